"""Line results up row by row. The first is the base, and every change is measured from it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from itertools import compress
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from tariffc.compiler.plan import Output
from tariffc.compiler.terms import Key, Quantity, Text
from tariffc.dsl.diagnostics import Diagnostic, did_you_mean, listing
from tariffc.runtime.columns import member_column, unit_text, value_column
from tariffc.runtime.result import Result
from tariffc.runtime.sections import Summary
from tariffc.runtime.writers import write_sheets
from tariffc.runtime.writers.destination import is_workbook
from tariffc.runtime.writers.record import run_record
from tariffc.runtime.writers.tables import Sheet, file_names, output_periods
from tariffc.studies.compare import naming

FORMAT_VERSION = 1


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """`comparison["lmp"]` is an output's key columns, then its value under each rule set, in the first one's unit.

    A row, or a whole output, that a rule set lacks is missing in its column.
    """

    results: tuple[Result, ...]

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """What tells each run from the others. These head the columns."""
        return naming.labels(self.results)

    @cached_property
    def shared(self) -> dict[str, Output]:
        """The outputs that the base and some other rule set have, with the same indexes and in units that convert."""
        return {name: output for name, output in self.results[0].plan.outputs.items() if sum(self.having(name)) > 1}

    @cached_property
    def unshared(self) -> dict[str, str]:
        """The outputs that are not compared under every rule set, each with the reason."""
        reasons = {}
        for name in dict.fromkeys(name for result in self.results for name in result if not all(self.having(name))):
            found = [label for label, result in zip(self.labels, self.results, strict=True) if name in result]
            differs = name in self.results[0] and len(found) > sum(self.having(name))
            reasons[name] = "its indexes or units differ" if differs else f"only in {', '.join(found)}"
        return reasons

    def having(self, name: str) -> tuple[bool, ...]:
        """For each rule set, whether it has this output in a form that can be set beside the base's."""
        base = self.results[0]
        return tuple(
            name in base and name in each and _shape(each, name) == _shape(base, name) for each in self.results
        )

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self.shared:
            if name in self.unshared:
                raise KeyError(f"`{name}` is not compared: {self.unshared[name]}")
            hint = did_you_mean(str(name), self.shared) or f"the outputs are {listing(self.shared)}"
            raise KeyError(f"there is no output `{name}`; {hint}")
        output = self.shared[name]
        runs = compress(zip(self.results, self.labels, strict=True), self.having(name))
        frame = reduce(
            partial(_joined, keys=list(output.indexes)), (_column(each, output, label) for each, label in runs)
        )
        frame = frame.reindex(columns=[*output.indexes, *self.labels])
        frame.attrs["unit"] = unit_text(output.type)
        return frame

    def keys(self) -> list[str]:
        """The names of the outputs that are compared."""
        return list(self.shared)

    def __iter__(self) -> Iterator[str]:
        return iter(self.shared)

    @property
    def net(self) -> pd.DataFrame:
        """Each party's net receipts in dollars under each rule set: 0 where it takes no part."""
        nets = (each.net.rename(columns={"net": label}) for each, label in zip(self.results, self.labels, strict=True))
        return reduce(partial(_joined, keys=["kind", "party"]), nets).fillna(dict.fromkeys(self.labels, 0.0))

    @property
    def notices(self) -> tuple[Diagnostic, ...]:
        """Each once. That a table goes unread is worth saying only if no rule set reads it."""
        found = dict.fromkeys(notice for result in self.results for notice in result.notices)
        everywhere = set(found).intersection(*(result.notices for result in self.results))
        return tuple(notice for notice in found if notice.code != "unread-table" or notice in everywhere)

    def summary(self) -> Summary:
        """Which prices move and who pays, in a few lines and small tables."""
        from tariffc.studies.compare.summary import summarize

        return summarize(self)

    def write(self, destination: str | PathLike[str]) -> None:
        """Write a folder of CSV files, or a workbook if the name ends in `.xlsx`."""
        names = file_names(self.shared, reserved=("net",))
        record = {
            "format": "tariffc comparison",
            "format_version": FORMAT_VERSION,
            "outputs": {name: f"{names[name]}.csv" for name in self.shared},
            "units": {name: unit_text(output.type) for name, output in self.shared.items()},
            "not_compared": self.unshared,
            "runs": {label: run_record(result) for label, result in zip(self.labels, self.results, strict=True)},
        }
        columns = (*self.labels, *(f"change: {label}" for label in self.labels[1:]))
        sheets = [
            Sheet(
                names[name],
                partial(self._with_changes, name),
                dict.fromkeys(columns, unit_text(output.type)),
                output_periods(self.results[0].plan, output),
            )
            for name, output in self.shared.items()
        ]
        sheets.append(Sheet("net", partial(self._with_changes, None), dict.fromkeys(columns, "$"), cents=columns))
        path = Path(destination)
        write_sheets(path, sheets, "compare.json", record, self.summary() if is_workbook(path) else None)

    def _with_changes(self, name: str | None) -> pd.DataFrame:
        frame = self.net if name is None else self[name]
        if name is None or isinstance(self.shared[name].type, Quantity):
            for label in self.labels[1:]:
                frame[f"change: {label}"] = (frame[label] - frame[self.labels[0]]).round(2 if name is None else 6) + 0.0
        return frame

    def __repr__(self) -> str:
        return f"<Comparison of {' and '.join(self.labels)}>"

    def _repr_html_(self) -> str:
        return self.summary().html()


def _shape(result: Result, name: str) -> object:
    """What must agree for two outputs to be set side by side."""
    output = result.plan.outputs[name]
    kinds = {index: result.case.members[index].kind for index in output.indexes}
    match output.type:
        case Quantity(unit):
            return kinds, unit.dimension
        case Text() | Key():
            return kinds, type(output.type)
    return kinds, output.type


def _column(result: Result, output: Output, label: str) -> pd.DataFrame:
    relation = result.solution.values[output.name]
    keys = dict(zip(relation.indexes, relation.keys, strict=True))
    type = output.type if isinstance(output.type, Quantity) else result.plan.outputs[output.name].type
    columns = {index: member_column(result.case, index, keys[index]) for index in output.indexes}
    return pd.DataFrame(columns | {label: value_column(result.case, type, np.array(relation.values))}, copy=False)


def _joined(left: pd.DataFrame, right: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    if not keys or left[keys].equals(right[keys]):
        return pd.concat([left, right.drop(columns=keys)], axis="columns")
    return left.merge(right, on=keys, how="outer")
