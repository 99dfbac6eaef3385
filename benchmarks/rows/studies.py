"""Work that has no peer: growth with size, counterfactuals, a sweep and `check`."""

import sys
from collections.abc import Iterator
from statistics import median

from rows.measuring import BENCHMARKS, Bench, Line, Skipped, figure, measure, require, seconds


def scaling(bench: Bench) -> Iterator[Line]:
    size = (4, 10) if bench.quick else (48, 200)
    base = bench.ours("scaling", *size, 1, 1)
    for things, copies in (("periods", (10, 1)), ("resources", (1, 10))):
        grown = bench.ours("scaling", *size, *copies)
        require(abs(grown["cost"] / base["cost"] - 10) < 1e-6, f"ten copies of the {things} do not cost ten times one")
        time, memory = grown["seconds"] / base["seconds"], grown["megabytes"] / base["megabytes"]
        yield Line(
            f"Ten times the {things}, outside the solver",
            f"{seconds(grown['seconds'])}, {figure(grown['megabytes'])} MB",
            f"a tenth: {seconds(base['seconds'])}, {figure(base['megabytes'])} MB",
            f"{figure(time)}× the time, {figure(memory)}× the memory",
            "12× each, at most",
            max(time, memory) <= 12,
        )


def counterfactuals(bench: Bench) -> Iterator[Line]:
    hours = 6 if bench.quick else 744
    own = bench.ours("vickrey", hours, patience=400)
    require(own["apart"] < 0.005, f"the engines' savings are ${own['apart']:.2f} apart")
    work, result = f"`regulation/vickrey`, {hours} hours of 30 resources", f"{own['counterfactuals']:,} counterfactuals"
    yield Line(work, seconds(own["seconds"]), "", result, "60 s", own["seconds"] < 60)


def sweep(bench: Bench) -> Iterator[Line]:
    for line in measure(sys.executable, BENCHMARKS / "sweep.py", *["--quick"] * bench.quick).answer:
        if "skipped" in line:
            raise Skipped(line["skipped"])
        yield Line(**line)


def check(bench: Bench) -> Iterator[Line]:
    def usual(*words: str) -> float:
        return median([measure(sys.executable, *words).seconds for _ in range(6)][1:])

    ours, floor = usual("-m", "tariffc.cli", "check", "isone/two_settlement"), usual("-c", "import click, lark")
    peer, result = f"importing Click and Lark {seconds(floor)}", f"{figure(ours / floor)}× the time"
    yield Line("`check isone/two_settlement`, whole process", seconds(ours), peer, result, "0.5 s", ours < 0.5)
