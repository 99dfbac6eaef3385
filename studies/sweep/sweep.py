"""What a sweep comes to, as pandas tables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tariffc.dsl.diagnostics import Diagnostic, listing
from tariffc.runtime.columns import member_column, time_texts, unit_text, value_column
from tariffc.runtime.sections import Summary, counted
from tariffc.runtime.writers import write_sheets
from tariffc.runtime.writers.destination import is_workbook
from tariffc.runtime.writers.tables import Sheet, file_names, output_periods
from tariffc.studies.batch.study import Study
from tariffc.studies.batch.tasks import Failure
from tariffc.studies.sweep.readings import Measure, Reading

FORMAT_VERSION = 1
_TABLE = ("status", "output", "measure", "value", "unit", "message")
_NET = ("kind", "party", "net")


@dataclass(frozen=True, repr=False, eq=False)
class Sweep:
    """`table` has every point, `net` who pays at each, and `sweep["lmp"]` each row of an output that was asked for.

    `resumed` counts the points that an earlier sweep had finished.
    """

    study: Study
    whole: tuple[str, ...]
    outcomes: tuple[Reading | Failure, ...]
    resumed: int

    @property
    def table(self) -> pd.DataFrame:
        """A row for each point and measure. A point that has no result has one row, whose `message` says why."""
        rows: list[tuple[Any, ...]] = []
        for point, outcome in enumerate(self.outcomes):
            if isinstance(outcome, Failure) or not outcome.measures:
                message = outcome.message if isinstance(outcome, Failure) else ""
                rows.append((point, outcome.status, "", "", np.nan, "", message))
            else:
                rows += [
                    (point, outcome.status, output, measure, value, unit, "")
                    for (output, measure, unit), value in outcome.measures.items()
                ]
        return self.study.grid.table(rows, _TABLE)

    @property
    def net(self) -> pd.DataFrame:
        """At each point, the dollars that each party receives less those that it pays: 0 where it takes no part."""
        rows = [(point, *party, amounts[point]) for point in self.readings for party, amounts in self.by_party.items()]
        return self.study.grid.table(rows, _NET)

    @property
    def statuses(self) -> dict[str, int]:
        """How many points ended in each way."""
        return dict(Counter(outcome.status for outcome in self.outcomes))

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self.whole:
            raise KeyError(f"the rows of `{name}` were not kept: `outputs` named {listing(self.whole)}")
        output, frames = self.study.plan.outputs[name], []
        for point, reading in self.readings.items():
            case, relation = self.study.cases[self.study.grid.case(point)], reading.rows[name]
            keys = zip(relation.indexes, relation.keys, strict=True)
            columns = {index: member_column(case, index, codes) for index, codes in keys}
            frames.append(pd.DataFrame(columns | {name: value_column(case, output.type, relation.values)}))
        if len({case.time_zone for case in self.study.cases}) > 1:  # A column of times has only one clock.
            periods = output_periods(self.study.plan, output)
            for each in frames:
                for header in (header for header in list(each.columns) if each[header].dtype.kind == "M"):
                    each[header] = time_texts(each[header], periods.get(header, ""))
        points = np.repeat(list(self.readings), [len(frame) for frame in frames])
        rows = pd.concat(frames) if frames else pd.DataFrame(columns=[*output.indexes, name])
        frame = self.study.grid.labelled(points, rows)
        frame.attrs["unit"] = unit_text(output.type)
        return frame

    def __iter__(self) -> Iterator[str]:
        return iter(self.whole)

    def keys(self) -> list[str]:
        """The names of the outputs whose rows were kept."""
        return list(self.whole)

    @cached_property
    def readings(self) -> dict[int, Reading]:
        return {point: outcome for point, outcome in enumerate(self.outcomes) if isinstance(outcome, Reading)}

    @cached_property
    def failures(self) -> dict[int, Failure]:
        return {point: outcome for point, outcome in enumerate(self.outcomes) if isinstance(outcome, Failure)}

    @cached_property
    def by_measure(self) -> dict[Measure, NDArray[np.float64]]:
        """Each measure at every point, and not a number where there is none."""
        return self._across([getattr(outcome, "measures", None) for outcome in self.outcomes], np.nan)

    @cached_property
    def by_party(self) -> dict[tuple[str, str], NDArray[np.float64]]:
        return self._across([getattr(outcome, "net", None) for outcome in self.outcomes], 0.0)

    @property
    def notices(self) -> tuple[Diagnostic, ...]:
        """What was said of the rules and the cases, and in full why the first point of each status has no result."""
        firsts = {failure.status: point for point, failure in reversed(self.failures.items())}
        found = []
        for point in sorted(firsts.values()):
            failure, place = self.failures[point], self.study.grid.text(point)
            others = self.statuses[failure.status] - 1
            where = f"this is at {place}" + (f"; the same status ends {counted(others, 'other point')}" * bool(others))
            is_finding = failure.status == "no_solution" and self.readings
            found.append(failure.diagnostic(where if place else "", "warning" if is_finding else "error"))
        return (*self.study.notices, *found)

    def summary(self) -> Summary:
        """What moves, and who gains, in a few lines and small tables."""
        from tariffc.studies.sweep.summary import summarize

        return summarize(self)

    def write(self, destination: str | PathLike[str]) -> None:
        """Write a folder of CSV files, or a workbook if the name ends in `.xlsx`."""
        plan, grid, path = self.study.plan, self.study.grid, Path(destination)
        names = file_names(self.whole, reserved=("sweep", "net"))
        units = {name: unit_text(plan.outputs[name].type) for name in self.whole}
        sheets = [
            Sheet("sweep", lambda: self.table, grid.units(_TABLE)),
            Sheet("net", lambda: self.net, grid.units(_NET) | {"net": "$"}, cents=("net",)),
        ]
        for name, output in ((name, plan.outputs[name]) for name in self.whole):
            columns = grid.units((*output.indexes, name)) | {name: units[name]}
            sheets.append(Sheet(names[name], partial(self.__getitem__, name), columns, output_periods(plan, output)))
        record = {"format": "tariffc sweep", "format_version": FORMAT_VERSION, **self.study.record()}
        record |= {"outputs": {name: f"{names[name]}.csv" for name in self.whole}, "units": units}
        record |= {"points": len(self.outcomes), "statuses": self.statuses, "resumed": self.resumed}
        write_sheets(path, sheets, "sweep.json", record, self.summary() if is_workbook(path) else None)

    def report(self, path: str | PathLike[str]) -> None:
        """Write the charts and tables as one HTML file that needs no network."""
        from tariffc.studies.sweep.charts import charts
        from tariffc.studies.sweep.summary import PAGE, summarize

        words = (word for name in self.whole for word in ("--output", name))
        self.study.write_page(Path(path), summarize(self, PAGE), charts(self), "sweep", *words)

    @staticmethod
    def _across(points: list[dict[Any, float] | None], absent: float) -> dict[Any, NDArray[np.float64]]:
        keys = dict.fromkeys(key for point in points for key in point or ())
        return {key: np.array([np.nan if each is None else each.get(key, absent) for each in points]) for key in keys}

    def __repr__(self) -> str:
        return f"<Sweep of {self.study.origin}: {counted(len(self.outcomes), 'point')}>"

    def _repr_html_(self) -> str:
        return self.summary().html()
