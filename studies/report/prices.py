"""Charts of prices: over time, and as duration curves."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from tariffc.compiler.plan import CALENDAR, Output
from tariffc.compiler.terms import ABSOLUTE_TOLERANCE
from tariffc.runtime.columns import member_texts, quantity_unit, row_text
from tariffc.runtime.result import Result
from tariffc.runtime.sections import counted
from tariffc.studies.report.charts import Chart, Series, bar_chart, line_chart

MOST_BARS = 16
Runs = Mapping[str, Result]


def price_charts(runs: Runs, output: Output) -> list[Chart]:
    """A price with few rows, and no time to set them along, is drawn as bars."""
    sizes = [len(result.solution.values[output.name].values) for result in runs.values()]
    if not output.indexes or not max(sizes):
        return []
    if index := _time_index(next(iter(runs.values())), output):
        return [_over_time(runs, output, index), _duration(runs, output, index)]
    return [_bars(runs, output) if max(sizes) <= MOST_BARS else _duration(runs, output, None)]


def _time_index(result: Result, output: Output) -> str | None:
    for index in output.indexes:
        members = result.case.members[index]
        is_time = members.kind == "time" or members.lengths is not None or index.rpartition(".")[2] in CALENDAR
        if is_time and len(members) > 1:
            return index
    return None


def _column(result: Result, output: Output) -> NDArray[np.float64]:
    values: NDArray[np.float64] = result.solution.values[output.name].values / float(quantity_unit(output.type).scale)
    return values


def _codes(result: Result, output: Output, index: str) -> NDArray[np.int32]:
    relation = result.solution.values[output.name]
    return relation.keys[relation.indexes.index(index)]


def _over_time(runs: Runs, output: Output, index: str) -> Chart:
    base = next(iter(runs.values()))
    series = []
    for name, result in runs.items():
        codes, values, periods = _codes(result, output, index), _column(result, output), result.case.members[index]
        counts = np.bincount(codes, minlength=len(periods))
        lines = {name: np.bincount(codes, values, len(periods)) / np.where(counts, counts, np.nan)}
        if len(runs) == 1 and np.abs(values - lines[name][codes]).max() > ABSOLUTE_TOLERANCE:
            lines = {
                "mean": lines[name],
                "highest": np.full(len(periods), np.nan),
                "lowest": np.full(len(periods), np.nan),
            }
            np.fmax.at(lines["highest"], codes, values)
            np.fmin.at(lines["lowest"], codes, values)
        x = np.asarray(member_texts(result.plan, result.case, index) if periods.kind != "integer" else periods.labels)
        if periods.kind == "time":  # Plotly has no time zones, so it is given the case's own clock.
            x = x.astype(f"U{len('2010-06-01T00:00')}")
        series += [Series(label, x, y) for label, y in lines.items()]
    others = [counted(len(base.case.members[each]), each) for each in output.indexes if each != index]
    others = [each for each in others if not each.startswith("1 ")]
    return line_chart(
        f"`{output.name}` by {index}",
        series,
        index,
        quantity_unit(output.type).text,
        caption=f"The simple mean over {' and '.join(others)}." if others else "",
        x_type={"time": "date", "integer": "linear", "text": "category"}[base.case.members[index].kind],
        shape="hvh",
    )


def _duration(runs: Runs, output: Output, index: str | None) -> Chart:
    series, timed = [], False
    for name, result in runs.items():
        values = _column(result, output)
        lengths = result.case.members[index].lengths if index else None
        timed = lengths is not None
        weights = lengths[_codes(result, output, index)] if index and lengths is not None else np.ones(len(values))
        order = np.argsort(-values)
        ends = np.cumsum(weights[order]) / (weights.sum() or 1) * 100
        series.append(
            Series(name, np.append(0, ends), np.append(values[order[:1]], values[order]) if len(ends) else [np.nan])
        )
    caption = "Every row, from the highest to the lowest" + (", each for as long as it lasts." if timed else ".")
    share = "% of the time at or above" if timed else "% of rows at or above"
    unit = quantity_unit(output.type).text
    return line_chart(f"`{output.name}` duration curve", series, share, unit, caption=caption, shape="vh")


def _bars(runs: Runs, output: Output) -> Chart:
    series = []
    for name, result in runs.items():
        relation = result.solution.values[output.name]
        places = [row_text(result.plan, result.case, relation, row) for row in range(len(relation.values))]
        series.append(Series(name, places, _column(result, output)))
    return bar_chart(f"`{output.name}`", series, quantity_unit(output.type).text)
