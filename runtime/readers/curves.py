"""A penalty curve from a file, for `--set name=@curve.csv`."""

from __future__ import annotations

import os
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from tariffc.compiler.plan import CALENDAR, Column, Table
from tariffc.compiler.terms import Quantity
from tariffc.dsl.diagnostics import DataError, Diagnostic
from tariffc.dsl.units import DOLLAR, HOUR, MONTH, NAMED, Unit, parse_unit
from tariffc.runtime.readers.cells.fields import Field, select, wanted_for
from tariffc.runtime.readers.cells.margins import with_units_row
from tariffc.runtime.readers.cells.numbers import decimal_mark, field_unit, read_numbers
from tariffc.runtime.readers.findings import Findings, data_error, quoted
from tariffc.runtime.readers.formats.headers import folded
from tariffc.runtime.readers.formats.sheet import coded, tidied
from tariffc.runtime.readers.sources.catalog import Opener
from tariffc.runtime.readers.sources.settings import Dialect, Layout

_WIDTHS = ("quantity", "width")
_TABLE = Table("curve", (), {name: Column(name, Quantity()) for name in (*_WIDTHS, "price")})
MAX_STEPS = 1000
_PLAIN_HELP = {
    "ambiguous-number": "write it with no thousands separator, or with a fourth decimal place",
    "encoding": "save it as CSV UTF-8",
    "ambiguous-table": "name that sheet `curve`",
}


def read_curve(path: str | os.PathLike[str], unit: Unit | str, indexes: Collection[str] = ()) -> str:
    """A `steps(…)` literal, from columns `quantity` (or `width`) and `price`. `unit` is that of a price with none.

    A column named for one of the rules' `indexes` is refused: it is meant to tell several curves apart.
    """
    findings = Findings()
    try:
        literal = _read_curve(path, unit, indexes, findings)
        if doubts := [each for each in findings.remarks if each.severity == "warning"]:
            raise DataError(*doubts)
    except DataError as error:
        raise DataError(*map(_without_settings, error.diagnostics)) from None
    return literal


def _without_settings(fault: Diagnostic) -> Diagnostic:
    """A curve has no case.toml in which to settle a doubt."""
    help = _PLAIN_HELP.get(fault.code, "" if "case.toml" in fault.help else fault.help)
    return replace(fault, help=help, severity="error")


def _read_curve(path: str | os.PathLike[str], unit: Unit | str, indexes: Collection[str], findings: Findings) -> str:
    name = str(Path(path))
    price_unit = parse_unit(unit) if isinstance(unit, str) else unit
    (part,) = Opener(findings).catalog({"curve": path}).entries[folded("curve")].parts
    sheet = part.open(replace(wanted_for(_TABLE, Layout(), ()), numbers=frozenset()), Dialect())
    found = with_units_row(select(sheet, _TABLE, Layout(), (), findings), _TABLE)
    findings.stop_on_errors()
    given = [found.fields[each] for each in _WIDTHS if each in found.fields]
    if len(given) != 1 or "price" not in found.fields:
        help = "each row is a step, and the last one's quantity may be `rest`"
        message = "a curve needs two columns: `quantity` (or `width`) and `price`"
        raise data_error("missing-column", message, found.header_place, help)
    if keys := [each for each in found.spare if folded(each) in {*map(folded, indexes), *CALENDAR} - {"step"}]:
        help = "for curves that differ, use a table of the case: `steps(width at price over step in TABLE, rest at …)`"
        message = f"this file holds one curve for all rows, so it cannot differ by {quoted(keys[0])}"
        raise data_error("bad-curve", message, found.header_place, help)
    if not 0 < found.size <= MAX_STEPS:
        raise data_error("bad-curve", f"the curve has {found.size:,} steps, and needs 1 to {MAX_STEPS:,}", name)
    width = replace(given[0], cells=tidied(coded(given[0].cells), ("rest", "Rest", "REST", "inf", "Inf")))
    price = found.fields["price"]
    mark = decimal_mark([width, price], found.delimiter, findings)
    width_unit = _width_unit(width, price_unit)
    widths = read_numbers(width, width_unit, mark) / float(width_unit.scale)
    prices = read_numbers(price, price_unit, mark) / float(price_unit.scale)
    for row in range(found.size):
        if np.isnan(prices[row]):
            raise data_error("empty-cell", "this step has no price", price.place(row))
        if np.isnan(widths[row]) and row < found.size - 1:
            raise data_error("bad-curve", "only the last step may be the rest", width.place(row), "give its width")
        if widths[row] < 0:
            raise data_error("bad-curve", "a step's width cannot be negative", width.place(row))
        if row and prices[row] < prices[row - 1]:
            help = "steps count from the first unit short, so list the cheapest first"
            raise data_error("bad-curve", "this step's price is below that of the one before", price.place(row), help)
    steps = (
        f"{'rest' if np.isnan(size) else _literal(size, width_unit)} at {_literal(cost, price_unit)}"
        for size, cost in zip(widths, prices, strict=True)
    )
    return f"steps({', '.join(steps)})"


def _width_unit(width: Field, price: Unit) -> Unit:
    """The header's unit; else MW, if the price is for power or for power over time; else what the price is for."""
    if width.unit is not None:
        return field_unit(width, None)
    priced = DOLLAR / price
    return NAMED["MW"] if any(priced.fits(NAMED["MW"] * each) for each in (HOUR, MONTH)) else priced


def _literal(number: float, unit: Unit) -> str:
    return f"{np.format_float_positional(number, precision=12, trim='-')} {unit.text}".strip()
