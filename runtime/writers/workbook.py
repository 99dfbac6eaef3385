"""Results as one workbook: a summary, a sheet for each table, and the record of the run."""

from __future__ import annotations

import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from tariffc.runtime.columns import time_texts
from tariffc.runtime.sections import Entry, Figure, Summary
from tariffc.runtime.writers.destination import WORKBOOK_MARK
from tariffc.runtime.writers.tables import Sheet

SHEET_ROWS = 1_048_576
_NAME_LENGTH = 31
_DATE_FORMATS = {"day": "yyyy-mm-dd", "month": "yyyy-mm", "year": "yyyy"}
_MONEY = "#,##0.00"


def write_workbook(path: Path, summary: Summary, sheets: Sequence[Sheet], record: Mapping[str, Any]) -> None:
    book = _Book(path)
    book.add_summary(summary)
    for sheet in sheets:
        book.add_table(sheet)
    book.add_record(record)
    try:
        book.workbook.close()
    except FileCreateError as error:
        raise error.args[0] from None
    with zipfile.ZipFile(path, "a") as archive:
        archive.comment = WORKBOOK_MARK


class _Book:
    def __init__(self, path: Path) -> None:
        self.workbook = Workbook(path, {"constant_memory": True, "tmpdir": path.parent, "use_zip64": True})
        self.style = cache(lambda **properties: self.workbook.add_format(properties))
        self.names = {"summary", "about", "history"}  # Excel keeps the last for itself.

    def add_summary(self, summary: Summary) -> None:
        page = self.workbook.add_worksheet("Summary")
        page.hide_gridlines(2)
        page.set_landscape()
        page.fit_to_pages(1, 0)
        widths: dict[int, int] = {}
        rows = count()
        _put(page, next(rows), 0, summary.title, self.style(bold=True, font_size=14))
        for line in (*summary.lines, *summary.findings):
            _put(page, next(rows), 0, line)
        for section in summary.sections:
            next(rows)
            _put(page, next(rows), 0, section.title, self.style(bold=True, font_size=12))
            for number, entries in enumerate((section.headers, *section.rows) if section.rows else ()):
                row = next(rows)
                for column, (entry, numeric) in enumerate(zip(entries, section.numeric, strict=True)):
                    style = self._entry_style(entry, numeric) if number else self._header_style(numeric)
                    _put(page, row, column, entry.value if isinstance(entry, Figure) else entry, style)
                    widths[column] = max(widths.get(column, 0), len(str(entry)))
            if section.note:
                _put(page, next(rows), 0, section.note, self.style(italic=True))
        for column, width in widths.items():
            page.set_column(column, column, min(width, 50) + 3)

    def add_table(self, sheet: Sheet) -> None:
        """A table with more rows than a sheet holds goes on in `name (2)`, `name (3)` and so on."""
        frame = sheet.frame()
        for start in range(0, len(frame) or 1, SHEET_ROWS - 1):
            part = frame.iloc[start : start + SHEET_ROWS - 1]
            page = self.workbook.add_worksheet(self._free_name(sheet.name))
            columns = [self._column(part[header], header, sheet) for header in part.columns]
            for place, (header, (values, _)) in enumerate(zip(part.columns, columns, strict=True)):
                title = f"{header} [{sheet.units[header]}]" if sheet.units.get(header) else header
                page.set_column(place, place, min(max(len(title) + 4, 16, *(len(str(x)) for x in values[:200])), 50))
                _put(page, 0, place, title, self._header_style(numeric=False))
            page.freeze_panes(1, 0)
            page.autofilter(0, 0, len(part), len(columns) - 1)
            for row in range(len(part)):
                for place, (values, style) in enumerate(columns):
                    _put(page, row + 1, place, values[row], style)

    def add_record(self, record: Mapping[str, Any]) -> None:
        page = self.workbook.add_worksheet("About")
        page.set_column(0, 1, 66, self.style(align="left"))
        for row, (name, value) in enumerate(_flattened(record)):
            _put(page, row, 0, name)
            _put(page, row, 1, value)

    def _column(self, column: pd.Series, header: str, sheet: Sheet) -> tuple[list[Any], Any]:
        codes, distinct = pd.factorize(column)
        values, style = distinct.tolist(), None
        if column.dtype.kind == "M":
            period = sheet.periods.get(header, "")
            # Excel has no offsets, without which autumn's repeated hour would show twice, and no dates before 1900.
            if any((each.tzinfo and period not in _DATE_FORMATS) or each.year <= 1900 for each in values):
                values = time_texts(distinct, period)
            else:
                values = [each.tz_localize(None) for each in values]
                style = self.style(num_format=_DATE_FORMATS.get(period, "yyyy-mm-dd hh:mm"), align="left")
        elif column.dtype.kind == "f":
            unit, largest = sheet.units.get(header, ""), max(map(abs, values), default=0)
            decimals = _MONEY if unit.startswith("$") else "#,##0.000"
            style = self.style(num_format="General" if 0 < largest < 0.1 and unit != "$" else decimals)
        elif column.dtype.kind in "iu" and any(abs(each) >= 10**15 for each in values):
            values = list(map(str, values))  # Excel keeps fifteen digits.
        values.append(None)  # A missing value's code is -1.
        return [values[code] for code in codes.tolist()], style

    def _entry_style(self, entry: Entry, numeric: bool) -> Any:
        if not isinstance(entry, Figure):
            return self.style(align="right" if numeric else "left")
        decimals = len(str(replace(entry, bare=True)).partition(".")[2])
        number = "#,##0" + ("." + "0" * decimals if decimals else "")
        if not entry.bare and entry.unit:
            in_dollars = entry.unit.startswith("$")
            before, after = ('"$"', entry.unit[1:]) if in_dollars else ("", f" {entry.unit}")
            number = before + number + (f'"{after}"' if after else "")
        return self.style(num_format=f"+{number};-{number};{number}" if entry.change else number)

    def _header_style(self, numeric: bool) -> Any:
        return self.style(bold=True, bottom=1, bg_color="#EEF2F6", align="right" if numeric else "left")

    def _free_name(self, name: str) -> str:
        endings = ("" if number == 1 else f" ({number})" for number in count(1))
        candidates = (name[: _NAME_LENGTH - len(ending)] + ending for ending in endings)
        free = next(each for each in candidates if each.lower() not in self.names)
        self.names.add(free.lower())
        return free


def _put(page: Any, row: int, column: int, value: Any, style: Any = None) -> None:
    """Text is written as text, whatever it looks like."""
    match value:
        case None | "":
            page.write_blank(row, column, None, style)
        case bool():
            page.write_boolean(row, column, value, style)
        case float() | int():
            page.write_number(row, column, value, style)
        case str() if value.startswith("<r>"):  # XlsxWriter would copy this into the file as XML.
            page.write_rich_string(row, column, value[:1], value[1:2], value[2:])
        case str():
            page.write_string(row, column, value, style)
        case _:
            page.write_datetime(row, column, value, style)


def _flattened(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping | list):
        for key, part in value.items() if isinstance(value, Mapping) else enumerate(value, 1):
            yield from _flattened(part, f"{name} / {key}" if name else str(key))
    else:
        yield name, value
