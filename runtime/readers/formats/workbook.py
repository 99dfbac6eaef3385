"""Workbooks, read by calamine."""

from __future__ import annotations

import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from tariffc.dsl.diagnostics import DataError, did_you_mean, listing
from tariffc.runtime.readers.findings import data_error, quoted
from tariffc.runtime.readers.formats.files import MAX_WORKBOOK_BYTES, MEGABYTE, check_size, reading
from tariffc.runtime.readers.formats.headers import HEADER_ROWS, Wanted, folded
from tariffc.runtime.readers.formats.sheet import Sheet, as_text, coded
from tariffc.runtime.readers.formats.xlsx import Markup, column_letters

MAX_CELLS = 50_000_000
MAX_UNPACKED_BYTES = 1000 * MEGABYTE
MAX_PACKING = 100
"""Real sheets pack about tenfold. Beyond this, only a small workbook is let through."""


def _members(path: Path, name: str) -> list[str]:
    """The files within a workbook that is an archive, if they are of a size that can be unpacked."""
    if not zipfile.is_zipfile(path):
        return []
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limit = min(MAX_UNPACKED_BYTES, MAX_PACKING * max(path.stat().st_size, MEGABYTE))
        if unpacked > limit:
            message = (
                f"the workbook unpacks to {unpacked / MEGABYTE:,.0f} MB,"
                f" and the limit for one of its size is {limit / MEGABYTE:,.0f} MB"
            )
            raise data_error("too-large", message, name, "save its tables as CSV or Parquet")
        # The sizes are only what the archive claims. Here a member that is longer is cut short, and fails its checksum.
        if damaged := archive.testzip():
            raise zipfile.BadZipFile(f"{quoted(damaged)} within it is damaged")
        return archive.namelist()


class Workbook:
    def __init__(self, path: Path, name: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum

        check_size(path, name, MAX_WORKBOOK_BYTES)
        self.path, self.name = path, name
        with self._parsing():
            self._is_xlsx = "xl/workbook.xml" in _members(path, name)
            with path.open("rb") as file:
                self._book = CalamineWorkbook.from_filelike(file)
            self.sheets = [each.name for each in self._book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        self._last: tuple[str, list[list[Any]]] | None = None

    @contextmanager
    def _parsing(self) -> Iterator[None]:
        """A damaged file can fail anywhere in the parser, and even as a Rust panic, which is not an Exception."""
        try:
            with reading(self.name):
                yield
        except (DataError, KeyboardInterrupt, SystemExit, MemoryError):
            raise
        except BaseException as error:
            help = "open it in a spreadsheet and save it again as `.xlsx`, with no password"
            raise data_error("bad-file", f"this is not a sound workbook: {error}", self.name, help) from None

    def matching(self, patterns: Sequence[str], place: str) -> list[str]:
        """The sheets with these names, in which `*` stands for anything."""
        found = []
        for pattern in patterns:
            same = [sheet for sheet in self.sheets if "*" not in pattern and folded(sheet) == folded(pattern)]
            if not (same := same or [sheet for sheet in self.sheets if fnmatchcase(sheet.lower(), pattern.lower())]):
                help = did_you_mean(pattern, self.sheets) or f"its sheets are {listing(self.sheets)}"
                raise data_error("missing-table", f"{self.name} has no sheet {quoted(pattern)}", place, help)
            found += same
        return list(dict.fromkeys(found))

    def choose(self, title: str, wanted: Wanted) -> str:
        """The sheet that holds a table: that of its name, else the one whose header fits best."""
        named = [sheet for sheet in self.sheets if folded(sheet) == folded(title)]
        if len(candidates := named or self.sheets) > 1:
            scores = [max(map(wanted.score, self._rows(sheet)[:HEADER_ROWS]), default=0) for sheet in candidates]
            candidates = [sheet for sheet, score in zip(candidates, scores, strict=True) if score == max(scores)]
        if len(candidates) != 1:
            message = f"the table could be on the sheet {listing(candidates, 'or')}"
            raise data_error("ambiguous-table", message, self.name, 'say which in case.toml: `sheet = "…"`')
        return candidates[0]

    def _rows(self, sheet: str) -> list[list[Any]]:
        if self._last is None or self._last[0] != sheet:
            with self._parsing():
                markup = Markup.of(self.path, sheet) if self._is_xlsx else None
                self._check_extent(sheet, markup.extent() if markup else 0)
                found = self._book.get_sheet_by_name(sheet)
                self._check_extent(sheet, (found.end[0] + 1) * (found.end[1] + 1) if found.end else 0)
                rows: list[list[Any]] = found.to_python(skip_empty_area=False)
                if markup:
                    markup.restore(rows)
                for (top, left), (bottom, right) in found.merged_cell_ranges or ():
                    # A cell merged down a column belongs to each of its rows.
                    for row in rows[top + 1 : bottom + 1] if left == right < len(rows[0]) else ():
                        row[left] = rows[top][left]
            self._last = sheet, rows
        return self._last[1]

    def _check_extent(self, sheet: str, cells: int) -> None:
        if cells > MAX_CELLS:
            message = f"the sheet {quoted(sheet)} spans {cells:,} cells, and the limit is {MAX_CELLS:,}"
            raise data_error("too-large", message, self.name, "delete stray cells far from the table")

    def read(self, sheet: str, wanted: Wanted) -> Sheet:
        name = f"{self.name}, sheet {quoted(sheet)}"
        if not (rows := self._rows(sheet)):
            raise data_error("bad-file", "the sheet is empty", name, "its first row should name the columns")
        top = wanted.header_among(rows)
        headers, body = tuple(as_text(cell).strip() for cell in rows[top]), rows[top + 1 :]
        # TRUE is kept as text, or it would be taken for the number 1 when distinct values are found.
        cells = {
            position: coded([as_text(row[position]) if type(row[position]) is bool else row[position] for row in body])
            for position, header in enumerate(headers)
            if wanted.takes(header)
        }

        def place(row: int, position: int | None) -> str:
            if position is None:
                return f"{name}, row {top + row + 2}"
            return f"{name}, cell {column_letters(position)}{top + row + 2}, column {quoted(headers[position])}"

        return Sheet(name, headers, cells, len(body), place, delimiter=None, unformatted=not self._is_xlsx)
