"""The PGLib-UC cases, beside Egret's tight model."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

from rows.measuring import Bench, Line, Measured, require, seconds, speed

GAP = 0.01
RTS_DAYS = ("rts_gmlc_2020-07-06", "rts_gmlc_2020-06-09", "rts_gmlc_2020-08-12", "rts_gmlc_2020-09-20")
CA, FERC = "ca_2014-09-01_reserves_3", "ferc_2015-07-01_lw"
EGRET_SECONDS = 180
"""The most that HiGHS may spend on Egret's model of one case."""


def case_file(bench: Bench, name: str) -> Path:
    return bench.data(f"pglib-uc/{RTS_DAYS[0] if bench.quick else name}.json")


def title(path: Path) -> str:
    return f"`{path.stem.partition('_20')[0]}`"


@cache
def egret_build(bench: Bench, path: Path) -> float:
    return float(bench.peer("egret_commitment", path)["build"])


def builds(bench: Bench, engine: str) -> Iterator[tuple[str, float, float]]:
    for path in dict.fromkeys(case_file(bench, name) for name in (CA, FERC)):
        theirs = egret_build(bench, path)
        yield title(path), bench.ours("tariffc_build", path, engine)["build"], theirs


def build(bench: Bench) -> Iterator[Line]:
    for name, ours, theirs in builds(bench, "highs"):
        peer, target = f"Egret {seconds(theirs)}", "50×, at least 20×"
        yield Line(f"Build, {name}", seconds(ours), peer, speed(ours, theirs), target, theirs >= 50 * ours)


def module_build(bench: Bench) -> Iterator[Line]:
    for name, ours, theirs in builds(bench, "pyomo"):
        work = f"The Pyomo module's build, {name}"
        yield Line(work, seconds(ours), f"Egret {seconds(theirs)}", speed(ours, theirs), "1×", theirs >= ours)


def cleared(bench: Bench, path: Path, time_limit: float) -> Measured:
    return bench.ours("tariffc_commitment", path, GAP, time_limit)


def beside_egret(bench: Bench, work: str, paths: list[Path], target: float) -> Line:
    ours = theirs = 0.0
    stopped = False
    for path in paths:
        egret, own = bench.peer("egret_commitment", path, GAP, EGRET_SECONDS), cleared(bench, path, 300)
        # Schedules within a gap may differ, but neither can cost less than the other has proved possible.
        for cost, bound in ((own["cost"], egret["bound"]), (egret["cost"], own["bound"])):
            require(cost >= bound - 1e-6 * abs(bound), f"{path.stem} costs {cost:,.0f}, below the bound {bound:,.0f}")
        if not own["finished"]:
            return Line(work, f"not in {seconds(own['seconds'])}", seconds(egret["seconds"]), "", f"{target}×", False)
        ours, theirs, stopped = ours + own["seconds"], theirs + egret["seconds"], stopped or not egret["finished"]
    peer = f"Egret {'stopped at ' * stopped}{seconds(theirs)}"
    met = theirs >= target * ours or (None if stopped else False)
    return Line(work, seconds(ours), peer, "over " * stopped + speed(ours, theirs), f"{target}×", met)


def rts_prices(bench: Bench) -> Iterator[Line]:
    paths = list(dict.fromkeys(case_file(bench, name) for name in RTS_DAYS))
    days = f"{len(paths)} `rts_gmlc` day{'s' * (len(paths) > 1)}"
    yield beside_egret(bench, f"File to prices at a 1% gap, {days}", paths, 3)


def ca_prices(bench: Bench) -> Iterator[Line]:
    path = case_file(bench, CA)
    yield beside_egret(bench, f"File to prices at a 1% gap, {title(path)}", [path], 5)


def ferc_prices(bench: Bench) -> Iterator[Line]:
    path = case_file(bench, FERC)
    own = cleared(bench, path, 600)
    ours, gap = f"{seconds(own.seconds)}, {own.megabytes:,.0f} MB", (own["cost"] - own["bound"]) / own["cost"]
    met = own["finished"] and own.seconds <= 600 and own.megabytes <= 2000
    yield Line(f"{title(path)} to a 1% gap, whole process", ours, "", f"gap {gap:.2%}", "600 s, 2,000 MB", met)
