"""CSV and TSV files, in whatever encoding and dialect they were saved.

A large, regular file goes through Arrow's parser. Any other goes through Python's, which can say what is wrong.
"""

from __future__ import annotations

import csv
import re
from array import array
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from io import StringIO
from itertools import islice
from pathlib import Path

import numpy as np

from tariffc.runtime.readers.findings import Findings, counted, data_error, finding, first_few, quoted
from tariffc.runtime.readers.formats.encodings import survey
from tariffc.runtime.readers.formats.files import MAX_TABLE_BYTES, check_rows, check_size, reading
from tariffc.runtime.readers.formats.headers import HEADER_ROWS, Wanted
from tariffc.runtime.readers.formats.sheet import HEADER, Cells, Coded, Sheet, coded
from tariffc.runtime.readers.sources.settings import Dialect

LARGE_BYTES = 100_000
PADDED_THOUSANDS = re.compile(r"(?<![0-9])[1-9][0-9]{0,2}\.[0-9]{2}0(?![0-9])")
_BLOCK = 1 << 20
_DELIMITERS = ",;\t|"
_GUARDED = re.compile(r"'+\s*[-=+@\t\r\n]")
"""Text that a spreadsheet would take for a formula is written behind an apostrophe."""


@dataclass(frozen=True)
class _File:
    """`above` counts the lines down to the end of the header."""

    path: Path
    name: str
    encoding: str
    delimiter: str
    headers: tuple[str, ...]
    above: int
    rows: int = 0

    def records(self) -> Iterator[tuple[int, list[str]]]:
        """Each row beneath the header, with the line on which it starts."""
        with reading(self.name), self.path.open(encoding=self.encoding, newline="") as file:
            lines = (line.rstrip("\x1a") for line in islice(file, self.above, None))
            reader = csv.reader(self._closed(lines), delimiter=self.delimiter, skipinitialspace=True)
            start = self.above + 1
            try:
                for record in reader:
                    if record and record[-1].endswith("\0"):
                        if record == ["\0"]:
                            return
                        raise csv.Error
                    if record:
                        yield start, record
                    start = self.above + reader.line_num + 1
            except csv.Error:
                message = "a quote opens in this row and never closes, or a cell is too long"
                help = 'write a quote within a cell twice, and put quotes round the cell: "12"" pipe"'
                raise data_error("bad-file", message, f"{self.name}:{start}", help) from None

    @staticmethod
    def _closed(lines: Iterator[str]) -> Iterator[str]:
        """With a last line of NUL, which ends up within a cell if a quote was left open."""
        yield from lines
        yield "\0"

    @cached_property
    def lines(self) -> Sequence[int]:
        """The line of each row. Found only when a message needs one, as Arrow does not count lines."""
        with reading(self.name), self.path.open(encoding=self.encoding) as file:
            if sum(1 for _ in file) == self.above + self.rows:
                return range(self.above + 1, self.above + self.rows + 1)
        return array("q", (line for line, _ in self.records()))

    def place(self, row: int, position: int | None) -> str:
        line = self.above if row == HEADER else self.lines[row] if row < len(self.lines) else "?"
        return f"{self.name}:{line}" + ("" if position is None else f", column {quoted(self.headers[position])}")


def read_delimited(path: Path, name: str, wanted: Wanted, dialect: Dialect, findings: Findings) -> Sheet:
    size = check_size(path, name, MAX_TABLE_BYTES)
    with reading(name):
        encoding, quotes = survey(path, name, dialect.encoding, findings)
        file = _find_header(path, name, encoding, wanted, dialect.delimiter)
        positions = [position for position, header in enumerate(file.headers) if wanted.takes(header)]
        cells = None
        if size > LARGE_BYTES and positions and quotes % 2 == 0:
            plain = not dialect.missing and (dialect.decimal == "." or (not dialect.decimal and _has_points(file)))
            numbers = [each for each in positions if plain and wanted.holds_numbers(file.headers[each])]
            cells = _read_regular(file, positions, numbers, quotes > 0)
        if cells is None:
            cells = _read_irregular(file, positions, findings)
    rows = max(map(len, cells.values()), default=0)
    check_rows(rows, name)
    cells = {position: _unguarded(column) for position, column in cells.items()}
    return Sheet(name, file.headers, cells, rows, replace(file, rows=rows).place, file.delimiter)


def _find_header(path: Path, name: str, encoding: str, wanted: Wanted, delimiter: str | None) -> _File:
    with path.open(encoding=encoding, newline="") as file:
        head = file.read(_BLOCK)
    lines = list(islice(StringIO(head, newline=""), HEADER_ROWS))
    if not head.strip():
        raise data_error("bad-file", "the file is empty", name, "its first row should name the columns")
    if declared := re.fullmatch(r'\W*sep=([^\r\n])"?[,;\t]*\s*', lines[0], re.IGNORECASE):
        delimiter, lines[0] = delimiter or declared[1], "\n"
    choices = []
    for each in delimiter or _DELIMITERS:
        rows, ends = [], []
        with suppress(csv.Error, ValueError):
            for row in (reader := csv.reader(lines, delimiter=each, skipinitialspace=True)):
                rows.append(row)
                ends.append(reader.line_num)
        if rows:
            at = wanted.header_among(rows)
            headers = tuple(header.strip() for header in rows[at])
            choices.append(_File(path, name, encoding, each, headers, ends[at]))
    if not choices:
        raise data_error("bad-file", "the file has no header", name, "its first row should name the columns")
    return max(choices, key=lambda choice: (wanted.score(choice.headers), len(choice.headers)))


def _has_points(file: _File) -> bool:
    """Whether a point in a number can be taken for its decimal mark, without a look at all the others."""
    with file.path.open(encoding=file.encoding) as text:
        return file.delimiter == "," or (file.delimiter != ";" and not PADDED_THOUSANDS.search(text.read(_BLOCK)))


def _read_regular(file: _File, positions: list[int], numbers: list[int], quotes: bool) -> dict[int, Cells] | None:
    """None if some row is not as long as the header. If a number is not plain, all are read as text."""
    import pyarrow as pa
    import pyarrow.csv

    from tariffc.runtime.readers.formats.frames import from_arrow

    text = pa.dictionary(pa.int32(), pa.string())
    encoding = "utf8" if file.encoding.startswith("utf-8") else file.encoding
    names = [str(position) for position in range(len(file.headers))]
    for floats in [numbers, []] if numbers else [[]]:
        types = {str(position): pa.float64() if position in floats else text for position in positions}
        with suppress(pa.ArrowInvalid), file.path.open("rb") as stream:
            table = pyarrow.csv.read_csv(
                stream,
                pyarrow.csv.ReadOptions(skip_rows=file.above, column_names=names, encoding=encoding),
                pyarrow.csv.ParseOptions(delimiter=file.delimiter, newlines_in_values=quotes),
                pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types), null_values=[""]),
            )
            cells = {position: from_arrow(table[str(position)]) for position in positions}
            empty = {position: table[str(position)].null_count for position in floats}
            if any(np.isfinite(np.asarray(cells[each])).sum() + empty[each] != len(table) for each in floats):
                continue
            # Arrow keeps the quotes of a cell that has a space before it.
            labels = (column.labels for column in cells.values() if isinstance(column, Coded))
            return None if quotes and any(each.str.startswith(' "').any() for each in labels) else cells
    return None


def _read_irregular(file: _File, positions: list[int], findings: Findings) -> dict[int, Cells]:
    width = max((position + 1 for position, header in enumerate(file.headers) if header), default=0)
    needed = max(positions, default=-1) + 1
    columns: dict[int, list[str]] = {position: [] for position in positions}
    distinct: dict[str, str] = {}
    long, short = [], []
    row = -1
    for row, (_, record) in enumerate(file.records()):
        if len(record) > len(file.headers) and "".join(record[width:]).strip():
            long.append(row)
        elif len(record) < needed:
            if record[0].startswith("#") and not "".join(record[1:]):
                record = []
            if "".join(record).strip():
                short.append(row)
            record += [""] * needed
        for position, column in columns.items():
            column.append(distinct.setdefault(record[position], record[position]))
    if long and positions:
        message = f"this row has more cells than the {counted(width, 'column')} of the header"
        help = f'put quotes round a cell that holds {quoted(file.delimiter)}, as in "1{file.delimiter}250"'
        raise first_few(long, lambda at: finding("ragged-row", message, file.place(at, None), help), len(long))
    if short:
        message = f"the file has {counted(len(short), 'row')} shorter than the header; the cells left off are empty"
        findings.warn("ragged-row", message, file.place(short[0], None), "check that the file is whole")
    return {position: coded(column) for position, column in columns.items()}


def _unguarded(cells: Cells) -> Cells:
    if not isinstance(cells, Coded):
        return cells
    labels = cells.labels.tolist()
    if "'" not in "".join(labels):
        return cells
    return cells.relabelled([label[1:] if _GUARDED.match(label) else label for label in labels])
