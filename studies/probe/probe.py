"""What a probe comes to, as pandas tables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tariffc.compiler.terms import Quantity
from tariffc.dsl.diagnostics import Diagnostic
from tariffc.runtime.case import Case
from tariffc.runtime.columns import in_unit, unit_text
from tariffc.runtime.sections import Summary
from tariffc.runtime.writers import write_sheets
from tariffc.runtime.writers.destination import is_workbook
from tariffc.runtime.writers.tables import Sheet
from tariffc.studies.batch.study import Study
from tariffc.studies.probe.controls import Control, Offers, Value
from tariffc.studies.probe.question import Question
from tariffc.studies.probe.search import Response, Rounds, Trial

FORMAT_VERSION = 1
_HEADERS = {
    "gains": ("owner", "honest_profit", "best_profit", "gain", "tried", "failed", "complete", "offers"),
    "offers": ("owner", "column", "row", "honest", "best", "unit"),
    "tries": ("round", "owner", "offers", "status", "profit", "message"),
    "rounds": ("round", "owner", "profit_before", "profit_after", "offers", "ending"),
}
_MONEY = ("honest_profit", "best_profit", "gain", "profit", "profit_before", "profit_after")


@dataclass(frozen=True, repr=False, eq=False)
class Probe:
    """Every table starts with the case and the parameters that were varied. Profits are in dollars."""

    study: Study
    question: Question
    responses: tuple[tuple[int, Response], ...]
    iterations: Mapping[int, Rounds]

    @property
    def gains(self) -> pd.DataFrame:
        """Each owner's best response while the others are honest. It is `complete` if every combination was tried."""
        rows = [
            (
                *(point, each.owner, each.before, each.after, each.gain, len(each.tries), len(each.failures)),
                *(len(each.tries) == each.possible, self.text(point, each.best)),
            )
            for point, each in self.responses
        ]
        return self._table("gains", rows)

    @property
    def offers(self) -> pd.DataFrame:
        """Each cell that those responses change."""
        rows = []
        for point, response in self.responses:
            for change in sorted(response.best):
                control, case = self.question.control(change), self.case(point)
                values = (_in_unit(control, each) for each in (control.honest(case, change.row), change.value))
                place = f"{change.table}.{change.column}", self.question.row_text(case, change)
                rows.append((point, response.owner, *place, *values, unit_text(control.type)))
        return self._table("offers", rows)

    @property
    def tries(self) -> pd.DataFrame:
        """All that was tried. In round 0 the others are honest."""
        rows = []
        for point, number, response in self.searches():
            for offers, outcome in response.tries.items():
                found = (
                    (outcome.profits[response.owner], "") if isinstance(outcome, Trial) else (np.nan, outcome.message)
                )
                rows.append((point, number, response.owner, self.text(point, offers), outcome.status, *found))
        return self._table("tries", rows)

    @property
    def rounds(self) -> pd.DataFrame:
        """Each owner's turn in each round. The `ending` is `settled`, `cycle` or `unfinished`."""
        rows = [
            (
                point,
                number,
                each.owner,
                each.before,
                each.after,
                self.text(point, each.best),
                self.iterations[point].ending,
            )
            for point, number, each in self.searches()
            if number
        ]
        return self._table("rounds", rows)

    @property
    def notices(self) -> tuple[Diagnostic, ...]:
        return (*self.study.notices, *self.question.warnings)

    def searches(self) -> Iterator[tuple[int, int, Response]]:
        """Each search, with its point and its round."""
        yield from ((point, 0, response) for point, response in self.responses)
        for point, iteration in self.iterations.items():
            for number, turns in enumerate(iteration.rounds, 1):
                yield from ((point, number, response) for response in turns)

    def case(self, point: int) -> Case:
        return self.study.cases[self.study.grid.case(point)]

    def text(self, point: int, offers: Offers, most: int | None = None) -> str:
        return self.question.text(self.case(point), offers, most)

    def summary(self) -> Summary:
        """Who gains and how, and what was tried, in a few lines and small tables."""
        from tariffc.studies.probe.summary import summarize

        return summarize(self)

    def write(self, destination: str | PathLike[str]) -> None:
        """Write a folder of CSV files, or a workbook if the name ends in `.xlsx`."""
        question, grid, path = self.question, self.study.grid, Path(destination)
        sheets = [
            Sheet(name, partial(getattr, self, name), grid.units(headers) | dict.fromkeys(_MONEY, "$"), cents=_MONEY)
            for name, headers in _HEADERS.items()
            if name != "rounds" or question.rounds
        ]
        record = {"format": "tariffc probe", "format_version": FORMAT_VERSION, **self.study.record()}
        record["controls"] = {name: list(items) for name, items in question.ranges.items()}
        record |= {name: getattr(question, name) for name in ("profit", "owner", "tries", "rounds")}
        record |= {"only": list(question.only), "notices": [notice.message for notice in self.notices]}
        write_sheets(path, sheets, "probe.json", record, self.summary() if is_workbook(path) else None)

    def report(self, path: str | PathLike[str]) -> None:
        """Write the charts and tables as one HTML file that needs no network."""
        from tariffc.studies.probe.charts import charts
        from tariffc.studies.probe.summary import MOST_ROWS_ON_A_PAGE, summarize

        question = self.question
        words = [word for name, items in question.ranges.items() for word in ("--control", f"{name}={','.join(items)}")]
        words += ["--profit", question.profit, "--owner", question.owner, "--tries", str(question.tries)]
        words += [word for name in question.only for word in ("--only", name)]
        words += ["--rounds", str(question.rounds)] if question.rounds else []
        self.study.write_page(Path(path), summarize(self, MOST_ROWS_ON_A_PAGE), charts(self), "probe", *words)

    def _table(self, name: str, rows: list[Any]) -> pd.DataFrame:
        return self.study.grid.table(rows, _HEADERS[name])

    def __repr__(self) -> str:
        return f"<Probe of {self.study.origin}: {', '.join(self.question.ranges)} for {self.question.profit}>"

    def _repr_html_(self) -> str:
        return self.summary().html()


def _in_unit(control: Control, value: Value) -> Value:
    if isinstance(control.type, Quantity) and isinstance(value, float):
        return float(in_unit(np.array([value]), control.type.unit)[0])
    return value
