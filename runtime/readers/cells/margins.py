"""The rows round a table that are not its data: units beneath the header, and totals at the foot."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tariffc.compiler.plan import Table
from tariffc.compiler.terms import Quantity
from tariffc.runtime.readers.cells.fields import Field, Selection
from tariffc.runtime.readers.findings import Findings, quoted
from tariffc.runtime.readers.formats.headers import folded, is_unit
from tariffc.runtime.readers.formats.sheet import Coded, as_text, is_empty

_TOTALS = ("total", "totals", "grandtotal", "sum", "average")


def _text(field: Field, row: int) -> str:
    cells = field.cells
    if isinstance(cells, Coded):
        return as_text(cells.labels[int(cells.codes[row])]) if cells.codes[row] >= 0 else ""
    return "" if is_empty(cells[[row]])[0] else as_text(cells[row])


def with_units_row(selection: Selection, table: Table) -> Selection:
    """A first row with no keys, and with a unit or nothing under each number's header, gives the columns' units."""
    if not selection.size or selection.layout.wide:
        return selection
    written = {name: field for name, field in selection.fields.items() if field.source.value is None}
    first = {name: _text(field, 0).strip("[]()- ") for name, field in written.items()}
    numbers = {name for name, column in table.columns.items() if isinstance(column.type, Quantity)}
    units = {name: text for name, text in first.items() if name in numbers and text}
    others = {text.casefold() for name, text in first.items() if name not in numbers}
    if not all(map(is_unit, units.values())) or not others <= {"", "unit", "units"}:
        return selection
    # A row of dashes says nothing, but where the file has no keys it may be data.
    if not (units or written.keys() & set(table.keys)) or any(
        written[name].unit not in (None, unit) for name, unit in units.items()
    ):
        return selection
    body = selection.take(np.arange(1, selection.size))
    fields = {name: replace(field, unit=units.get(name, field.unit)) for name, field in body.fields.items()}
    return replace(body, fields=fields)


def check_totals_row(selection: Selection, table: Table, findings: Findings) -> None:
    for key in (selection.fields[key] for key in table.keys if key in selection.fields and selection.size > 2):
        if key.source.value is None and folded(text := _text(key, selection.size - 1)) in _TOTALS:
            message = f"{quoted(text)} is read as one more {key.name}, but looks like a total of the others"
            findings.warn("totals-row", message, key.place(selection.size - 1), "if it is a total, remove it")
