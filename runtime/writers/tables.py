"""The tables that a result is written as, whatever the file format."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import TYPE_CHECKING

import pandas as pd

from tariffc.compiler.plan import Output, Plan
from tariffc.compiler.terms import Key
from tariffc.runtime.columns import calendar_period, unit_text
from tariffc.runtime.ledger import key_headers

if TYPE_CHECKING:
    from tariffc.runtime.result import Result


@dataclass(frozen=True)
class Sheet:
    """A table that is built only when its turn comes to be written.

    By column, `units` has the unit of its numbers and `periods` the calendar period that its times name.
    `cents` are the columns of whole cents.
    """

    name: str
    frame: Callable[[], pd.DataFrame]
    units: Mapping[str, str] = field(default_factory=dict)
    periods: Mapping[str, str] = field(default_factory=dict)
    cents: tuple[str, ...] = ()


def file_names(outputs: Iterable[str], reserved: Iterable[str] = ("ledger",)) -> dict[str, str]:
    """A name for each output that no other file has, even where letter case is ignored. No output has a hyphen."""
    taken, names = set(reserved), {}
    for output in outputs:
        candidates = (output if number == 1 else f"{output}-{number}" for number in count(1))
        names[output] = next(name for name in candidates if name.casefold() not in taken)
        taken.add(names[output].casefold())
    return names


def output_periods(plan: Plan, output: Output) -> dict[str, str]:
    value = {output.name: output.type.index} if isinstance(output.type, Key) else {}
    columns = {index: index for index in output.indexes} | value
    return {header: calendar_period(plan, index) for header, index in columns.items()}


def result_sheets(result: Result) -> list[Sheet]:
    plan, names = result.plan, file_names(result)
    settled = {payments.rule for payments in result.payments}
    sheets = [
        Sheet(
            names[name],
            partial(result.__getitem__, name),
            {name: unit_text(output.type)},
            output_periods(plan, output),
            cents=(name,) if name in settled and unit_text(output.type) == "$" else (),
        )
        for name, output in plan.outputs.items()
    ]
    periods = {header: calendar_period(plan, index) for index, header in key_headers(result.payments).items()}
    return [*sheets, Sheet("ledger", lambda: result.ledger, {"amount": "$"}, periods, cents=("amount",))]
