"""Settlement of five-minute intervals, beside the same sums written in pandas."""

from collections.abc import Iterator

from rows.measuring import Bench, Line, figure, require, seconds


def year(bench: Bench) -> Iterator[Line]:
    days, repeats = (7, 1) if bench.quick else (365, 3)
    ours, theirs = (
        min((bench.ours("settlement", way, days) for _ in range(repeats)), key=lambda each: each["seconds"])
        for way in ("tariffc", "pandas")
    )
    require(ours["payments"] == theirs["payments"], f"{ours['payments']:,} payments, not {theirs['payments']:,}")
    require(ours["cents"] == theirs["cents"], "the monthly statements are not the same to the cent")
    time, memory = ours["seconds"] / theirs["seconds"], ours.megabytes / theirs.megabytes
    yield Line(
        f"Settlement of {ours['rows']:,} five-minute rows",
        f"{seconds(ours['seconds'])}, {ours.megabytes:,.0f} MB",
        f"pandas {seconds(theirs['seconds'])}, {theirs.megabytes:,.0f} MB",
        f"{figure(time)}× the time, {figure(memory)}× the memory",
        "2× each, at most",
        max(time, memory) <= 2,
    )
