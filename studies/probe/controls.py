"""The cells that a participant controls, and the values that each may take."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tariffc.compiler.plan import Plan
from tariffc.compiler.terms import Quantity, Text, Truth, Type, describe
from tariffc.dsl.diagnostics import Diagnostic, RuleError, did_you_mean, listing
from tariffc.dsl.units import NUMBER
from tariffc.runtime.case import Case, Cells
from tariffc.studies.batch.ranges import expand, quantity

Value = float | bool | str | None
"""In base units. None is an empty cell."""
_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}


class Change(NamedTuple):
    table: str
    row: int
    column: str
    value: Value


Offers = frozenset[Change]
"""How a case differs from the honest one."""


@dataclass(frozen=True)
class Share:
    """A multiple of whatever the honest value is."""

    factor: float


@dataclass(frozen=True)
class Control:
    """`name` is as the author gave it."""

    name: str
    table: str
    column: str
    type: Type
    choices: tuple[Value | Share, ...]

    def honest(self, case: Case, row: int) -> Value:
        cells = case.tables[self.table].columns[self.column]
        value: Value = cells.values[row : row + 1].tolist()[0]
        return value if cells.present is None or cells.present[row] else None

    def values(self, case: Case, row: int) -> tuple[Value, ...]:
        """The honest value, then what each choice comes to in this row."""
        honest = self.honest(case, row)

        def value(choice: Value | Share) -> Value:
            if isinstance(choice, Share):
                choice = honest * choice.factor if isinstance(honest, float) else None
            is_honest = isinstance(choice, float) and isinstance(honest, float) and np.isclose(choice, honest, 1e-12, 0)
            return honest if is_honest else choice

        return honest, *map(value, self.choices)

    def show(self, value: Value) -> str:
        if isinstance(self.type, Quantity) and isinstance(value, float):
            return self.type.unit.show(value)
        return "empty" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def control(plan: Plan, cases: Sequence[Case], name: str, items: Sequence[str]) -> Control:
    """A bare `name` is not of a table that no case has, if it can be of another."""
    subject = f"--control {name}"
    columns = {
        f"{table.name}.{column}": (table.name, column) for table in plan.tables.values() for column in table.columns
    }
    matching = [full for full in columns if full == name] or [full for full in columns if full.endswith(f".{name}")]
    matching = [full for full in matching if any(case.tables[columns[full][0]].size for case in cases)] or matching
    if len(matching) > 1:
        raise mistake(f"more than one table has a column `{name}`", subject, f"write {listing(matching, 'or')}")
    if not matching:
        known = [*columns, *(column for _, column in columns.values())]
        help = "it is a parameter: use `--vary`" if name in plan.parameters else did_you_mean(name, known)
        raise mistake(f"no table has a column `{name}`", subject, help or f"the columns are {listing(columns)}")
    table, column = columns[matching[0]]
    type = plan.tables[table].columns[column].type
    is_length = any((index.table, index.lasting) == (table, column) for index in plan.indexes.values())
    if is_length or not isinstance(type, Quantity | Truth | Text):
        what = "the length of a period" if is_length else describe(type)
        raise mistake(f"`{name}` is {what}", subject, "a participant can control a quantity, a truth or a text")
    return Control(name, table, column, type, tuple(_choice(text, type, subject) for text in expand(items, subject)))


def _choice(text: str, type: Quantity | Truth | Text, subject: str) -> Value | Share:
    if isinstance(type, Truth):
        if text.lower() not in _TRUTHS:
            raise mistake(f"`{text}` is not true or false", subject)
        return _TRUTHS[text.lower()]
    if isinstance(type, Text):
        if type.choices and text.strip('"') not in type.choices:
            raise mistake(f"`{text}` is not {listing(type.choices, 'or')}", subject)
        return text.strip('"')
    written = quantity(text, subject)
    if written and written[1].text == "%" and type.unit.text != "%":
        return Share(float(written[0] / 100))
    if written and (written[1] == NUMBER or written[1].fits(type.unit)):
        return float(written[0] * (type.unit if written[1] == NUMBER else written[1]).scale)
    help = "write numbers in the column's unit, or shares of the honest value such as `100%..200%:25%`"
    raise mistake(f"`{text}` is not {f'a quantity in {type.unit}' if type.unit.text else 'a number'}", subject, help)


def altered(case: Case, changes: Iterable[Change]) -> Case:
    by_column: dict[tuple[str, str], list[Change]] = {}
    for change in changes:
        by_column.setdefault((change.table, change.column), []).append(change)
    tables = dict(case.tables)
    for (name, column), own in by_column.items():
        table, rows = tables[name], [change.row for change in own]
        values, present = table.columns[column].values.copy(), table.columns[column].present
        values[rows] = [change.value for change in own]
        if present is not None:
            present = present.copy()
            present[rows] = True
        cells = Cells(values, None if present is None or present.all() else present)
        tables[name] = replace(table, columns={**table.columns, column: cells})
    return replace(case, tables=tables)


def mistake(message: str, option: str, help: str = "") -> RuleError:
    return RuleError(Diagnostic("bad-probe", message, place=option, help=help))
