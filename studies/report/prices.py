"""Charts of prices: over time, as duration curves, and of how they change."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tariffc.compiler.plan import Output
from tariffc.compiler.terms import ABSOLUTE_TOLERANCE
from tariffc.runtime.case import Case
from tariffc.runtime.columns import quantity_unit, row_text
from tariffc.runtime.measures import leading_index, time_index, weights
from tariffc.runtime.result import Result
from tariffc.runtime.sections import counted
from tariffc.runtime.solution import Relation
from tariffc.studies.report.charts import Chart, Series, bar_chart, line_chart

MOST_BARS = 16

Rows = Mapping[str, tuple[Result, Relation]]
"""By the name of its series: a run, and its rows of a price, in the unit that is shown."""


class PriceCharts:
    """`names` are those of all the runs, so that each keeps its colour and dash in every chart."""

    def __init__(self, output: Output, names: Sequence[str]) -> None:
        self.output, self.names, self.unit = output, names, quantity_unit(output.type)

    def draw(self, runs: Mapping[str, Result], changes: Mapping[str, Relation], leading: bool) -> list[Chart]:
        """The `leading` price has a chart as wide as the page, and one of its `changes` from the first of the runs."""
        levels = {name: (result, self._shown(result)) for name, result in runs.items()}
        levels = {name: each for name, each in levels.items() if len(each[1].values)}
        if not self.output.indexes or not levels:
            return []
        base, name = next(iter(runs.values())), f"`{self.output.name}`"
        moves = {label: (base, relation) for label, relation in changes.items() if leading and len(relation.values)}
        if index := time_index(base.case, self.output.indexes):
            charts = [self._over_time(levels, index, f"{name} over time", wide=bool(moves))]
            charts += [self._over_time(moves, index, f"The change in {name}")] if moves else []
            return [*charts, self._duration(levels, f"{name} duration curve")]
        if max(len(relation.values) for _, relation in levels.values()) <= MOST_BARS:
            return [self._bars(levels, name), *([self._bars(moves, f"The change in {name}")] if moves else [])]
        charts = [self._duration(levels, f"{name}, from highest to lowest", wide=not moves)]
        return [*charts, *([self._duration(moves, f"The change in {name}")] if moves else [])]

    def _shown(self, result: Result) -> Relation:
        relation = result.solution.values[self.output.name]
        keys = tuple(relation.keys[relation.indexes.index(index)] for index in self.output.indexes)
        return Relation(self.output.indexes, keys, relation.values / float(self.unit.scale))

    def _series(self, name: str, x: Any, y: Any) -> Series:
        return Series(name, x, y, self.names.index(name))

    def _over_time(self, rows: Rows, index: str, title: str, wide: bool = False) -> Chart:
        series, spread = [], False
        for name, (result, relation) in rows.items():
            codes, values = relation.keys[relation.indexes.index(index)], relation.values
            size = len(result.case.members[index])
            counts = np.bincount(codes, minlength=size)
            means = np.bincount(codes, values, size) / np.where(counts, counts, np.nan)
            spread |= bool(np.abs(values - means[codes]).max() > ABSOLUTE_TOLERANCE)
            if len(self.names) == 1 and spread:
                highest, lowest = np.full((2, size), np.nan)
                np.fmax.at(highest, codes, values)
                np.fmin.at(lowest, codes, values)
                lines = {"mean": means, "highest": highest, "lowest": lowest}
                series += [Series(label, *_along(result.case, index, y)) for label, y in lines.items()]
            else:
                series.append(self._series(name, *_along(result.case, index, means)))
        case = result.case
        others = [each for each in self.output.indexes if each != index and len(case.members[each]) > 1]
        across = " and ".join(counted(len(case.members[each]), each) for each in others)
        kind = case.members[index].kind
        return line_chart(
            title,
            series,
            "" if kind == "time" else index,
            self.unit.text,
            caption=f"{'Over' if len(self.names) == 1 else 'The simple mean over'} {across}." if spread else "",
            x_type={"time": "date", "integer": "linear", "text": "category"}[kind],
            shape="hv" if kind == "time" else "hvh",
            wide=wide,
            legend=len(self.names) > 1,
        )

    def _duration(self, rows: Rows, title: str, wide: bool = False) -> Chart:
        curves = {}
        for name, (result, relation) in rows.items():
            lasting = weights(result.case, self.output, relation.keys)
            order = np.argsort(-relation.values)
            ends = np.cumsum(np.ones(len(order)) if lasting is None or not lasting.any() else lasting[order])
            curves[name] = np.append(0, ends / ends[-1] * 100), relation.values[np.append(order[0], order)]
        # A price that is nearly always zero would be a line along the axes, so only the start of it is drawn.
        reach = max(x[np.abs(y) > ABSOLUTE_TOLERANCE].max(initial=0) for x, y in curves.values())
        edge = 1.25 * reach if 0 < reach < 20 else 100
        series = []
        for name, (x, y) in curves.items():
            count = int(np.searchsorted(x, edge)) + 1
            series.append(self._series(name, np.minimum(x[:count], edge), y[:count]))
        index = leading_index(result.case, self.output.indexes) or "row"
        whole = "the time" if time_index(result.case, self.output.indexes) else counted(len(order), index)
        return line_chart(
            title,
            series,
            f"% of {whole} at or above",
            self.unit.text,
            caption="It is zero for the rest." if edge < 100 else "",
            shape="vh",
            wide=wide,
            legend=len(self.names) > 1,
        )

    def _bars(self, rows: Rows, title: str) -> Chart:
        series = []
        for name, (result, relation) in rows.items():
            places = [row_text(result.plan, result.case, relation, row) for row in range(len(relation.values))]
            series.append(self._series(name, places, relation.values))
        return bar_chart(title, series, self.unit.text, legend=len(self.names) > 1)


def _along(case: Case, index: str, values: NDArray[np.float64]) -> tuple[NDArray[Any], NDArray[np.float64]]:
    """A dated period's value is held until it ends. Plotly has no time zones, so it is given the case's own clock."""
    periods = case.members[index]
    if periods.kind != "time":
        return np.asarray(periods.labels), values
    starts = np.asarray(periods.labels.tz_localize(None), "datetime64[m]")  # type: ignore[attr-defined]
    last = starts[-1] - starts[-2] if periods.lengths is None else np.timedelta64(round(periods.lengths[-1] * 60), "m")
    return np.append(starts, starts[-1] + last).astype(str), np.append(values, values[-1])
