"""What a run comes to: its outputs and its ledger, as pandas tables that are built when they are asked for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path

import pandas as pd

from tariffc.compiler.plan import Plan
from tariffc.dsl.diagnostics import Diagnostic, did_you_mean, listing
from tariffc.runtime.case import Case
from tariffc.runtime.columns import member_column, unit_text, value_column
from tariffc.runtime.ledger import Payments, ledger_frame, net_frame, payments_of
from tariffc.runtime.sections import Summary
from tariffc.runtime.solution import Options, Solution


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """`result[name]` is an output: its key columns, then its value in the declared unit."""

    origin: str
    plan: Plan
    case: Case
    solution: Solution
    engine: str
    options: Options
    overrides: Mapping[str, str]
    seconds: Mapping[str, float]
    case_path: str | None = None
    """As it was given, unless the case is tables in memory."""
    sample_of: str | None = None
    """The rule set whose sample the case is, if none was given."""

    @property
    def name(self) -> str:
        """What the rules were loaded as, and what was set."""
        changes = ", ".join(f"{name}={value}" for name, value in self.overrides.items())
        return f"{self.origin} ({changes})" if changes else self.origin

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self:
            hint = did_you_mean(str(name), self) or f"the outputs are {listing(self)}"
            raise KeyError(f"there is no output `{name}`; {hint}")
        type, relation = self.plan.outputs[name].type, self.solution.values[name]
        keys = zip(relation.indexes, relation.keys, strict=True)
        columns = {index: member_column(self.case, index, codes) for index, codes in keys}
        frame = pd.DataFrame(columns | {name: value_column(self.case, type, relation.values.copy())}, copy=False)
        frame.attrs["unit"] = unit_text(type)
        return frame

    def __iter__(self) -> Iterator[str]:
        return iter(self.plan.outputs)

    def __contains__(self, name: object) -> bool:
        return name in self.plan.outputs

    def keys(self) -> list[str]:
        """The names of the outputs."""
        return list(self)

    @property
    def ledger(self) -> pd.DataFrame:
        """Every payment of a cent or more: `rule`, `from`, `to`, the keys, and `amount` in dollars."""
        return ledger_frame(self.plan, self.case, self.payments)

    @property
    def net(self) -> pd.DataFrame:
        """For each `party`, of a `kind` that is "account" or an index, the dollars it receives less those it pays."""
        return self._net.copy()

    @cached_property
    def _net(self) -> pd.DataFrame:
        return net_frame(self.plan, self.case, self.payments)

    @cached_property
    def payments(self) -> tuple[Payments, ...]:
        return tuple(payments_of(settlement, self.solution) for settlement in self.plan.settlements)

    @property
    def status(self) -> str:
        """`optimal`, or `time_limit` if time ran out with a solution that may not be the best."""
        stopped = any(market.status != "optimal" for market in self.solution.markets.values())
        return "time_limit" if stopped else "optimal"

    @property
    def gap(self) -> float:
        """The most by which any market's cost may exceed the least possible, as a fraction."""
        return max((float(market.gap) for market in self.solution.markets.values()), default=0.0)

    @property
    def notices(self) -> tuple[Diagnostic, ...]:
        """What was said of the rules, the case and the solution, short of an error."""
        return (*self.plan.warnings, *self.case.notices, *self.solution.notices)

    def summary(self) -> Summary:
        """Prices, shortages and payments in a few small tables."""
        from tariffc.runtime.summary import summarize

        return summarize(self)

    def write(self, destination: str | PathLike[str]) -> None:
        """Write a folder of CSV files, or a workbook if the name ends in `.xlsx`."""
        from tariffc.runtime.writers import write_result

        write_result(self, Path(destination))

    def __repr__(self) -> str:
        return f"<Result of {self.name} on {self.case.name}: {', '.join(self)}>"

    def _repr_html_(self) -> str:
        return self.summary().html()
