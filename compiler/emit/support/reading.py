"""Reading a folder of CSV tables."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from tariffc.compiler.emit.support.data import Case, Index, Table, Values, on_clock
from tariffc.compiler.emit.support.faults import Fault, spell, spell_row, written

# Each generated module has its own.
UNITS: dict[str, tuple[float, dict[str, int]]] = {}

TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def measure(unit: str) -> tuple[float, dict[str, int]]:
    """A unit's size in base units, and their powers. A hyphen multiplies, and all that follows a slash divides."""
    size, powers = 1.0, dict[str, int]()
    for place, side in enumerate(unit.split("/") if unit else ()):
        for name, _, exponent in (factor.partition("^") for factor in side.split("-")):
            if name not in UNITS:
                raise ValueError(f"`{name}` is not a unit")
            times = int(exponent or 1) * (-1 if place else 1)
            size *= UNITS[name][0] ** times
            powers |= {base: powers.get(base, 0) + each * times for base, each in UNITS[name][1].items()}
    return size, {base: each for base, each in powers.items() if each}


@dataclass(frozen=True)
class Column:
    """`kind` is "number", "truth", "text", "time", or "key" of `index`. A number's default is in base units."""

    kind: str
    unit: str = ""
    index: str = ""
    choices: Sequence[str] = ()
    default: Any = None
    optional: bool = False
    header: str = ""


@dataclass
class File:
    """A table as read. `keys` come first among its `columns`, and keys are still text in its `cells`."""

    name: str
    keys: Sequence[str]
    columns: dict[str, Column]
    lines: list[int] = field(default_factory=list)
    cells: dict[str, list[Any]] = field(default_factory=dict)


class Reader:
    """Reads each table, then gathers each index, and then makes the case."""

    def __init__(self, folder: str | Path, time_zone: str | None) -> None:
        if not Path(folder).is_dir():
            raise Fault(f"{folder} is not a folder")
        try:
            self.case = Case(time_zone)
        except (KeyError, ValueError, OSError):
            raise Fault(f"`{time_zone}` is not a time zone, as America/New_York is") from None
        self.folder, self.files = Path(folder), dict[str, File]()

    def table(self, name: str, keys: Sequence[str], /, **columns: Column) -> None:
        self.read(name, keys, columns, optional=False)

    def optional_table(self, name: str, keys: Sequence[str], /, **columns: Column) -> None:
        self.read(name, keys, columns, optional=True)

    def read(self, name: str, keys: Sequence[str], columns: dict[str, Column], optional: bool) -> None:
        *copies, stem = written(name).split(".")
        places = [self.folder.joinpath(*copies[:depth], f"{stem}.csv") for depth in range(len(copies), -1, -1)]
        path = next((each for each in places if each.is_file()), None)
        if path is None and not optional:
            raise Fault(f"the case has no table {places[-1]}")
        headed = {f"#{key}": Column("key", index=key, header=written(key).rpartition(".")[2]) for key in keys}
        named = {key: replace(column, header=column.header or key) for key, column in columns.items()}
        file = self.files[name] = File(str(path or f"there is no {places[-1]}"), list(headed), headed | named)
        file.cells = {key: [] for key in file.columns}
        if path is not None:
            try:
                with path.open(encoding="utf-8-sig", newline="") as text:
                    reader = csv.reader(text, strict=True)
                    self.fill(file, [(reader.line_num, row) for row in reader if any(map(str.strip, row))])
            except (UnicodeError, csv.Error) as error:
                raise Fault(f"{path} is not CSV in UTF-8: {error}") from None

    def fill(self, file: File, rows: list[tuple[int, list[str]]]) -> None:
        (_, headers), *rows = rows or [(1, [])]
        file.lines = [line for line, _ in rows]
        for line, row in rows:
            if len(row) != len(headers):
                raise Fault(f"{file.name}:{line}: {len(row)} cells, but the header has {len(headers)}")
        titles = [header.strip().removesuffix("]").partition("[") for header in headers]
        for key, column in file.columns.items():
            places = [place for place, title in enumerate(titles) if title[0].strip().lower() == column.header.lower()]
            if len(places) > 1 or not (places or column.optional or column.default is not None):
                raise Fault(f"{file.name} has {'more than one' if places else 'no'} column `{column.header}`")
            line = 1
            try:
                unit = (titles[places[0]][2].strip() if places else "") or column.unit
                size, powers = measure(unit)
                if powers != measure(column.unit)[1]:
                    raise ValueError(f"{unit} does not convert to {column.unit or 'a plain number'}")
                for line, row in rows:  # noqa: B007
                    file.cells[key].append(self.cell(column, row[places[0]].strip() if places else "", size))
            except ValueError as error:
                raise Fault(f"{file.name}:{line}: `{column.header}`: {error}") from None

    def cell(self, column: Column, text: str, size: float) -> Any:
        if not text:
            if column.default is None and not column.optional:
                raise ValueError("the cell is empty")
            return self.time(column.default) if column.kind == "time" and column.default else column.default
        if column.kind == "number":
            if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text) or not math.isfinite(float(text)):
                raise ValueError(f"`{spell(text)}` is not a number")
            return float(text) * size
        if column.kind == "truth":
            if text.lower() not in TRUTHS:
                raise ValueError(f"`{spell(text)}` is neither true nor false")
            return TRUTHS[text.lower()]
        if column.choices and text not in column.choices:
            raise ValueError(f"`{spell(text)}` is not one of {', '.join(map(spell, column.choices))}")
        return self.time(text) if column.kind == "time" else text

    def time(self, text: str) -> datetime:
        """ISO 8601, or a month or a year."""
        try:
            time = datetime.fromisoformat(text + "-01" * {4: 2, 7: 1}.get(len(text), 0))
        except ValueError:
            raise ValueError(f"`{spell(text)}` is not a time, as 2020-07-17T13:00 is") from None
        if time.tzinfo and not self.case.time_zone:
            raise ValueError(f"{text} has an offset, so name the case's time zone with --time-zone")
        local = on_clock(time, self.case.time_zone)
        if not time.tzinfo and local.replace(tzinfo=None) != time:
            raise ValueError(f"the clocks skip {text} in {self.case.time_zone}")
        return local

    def times(self, file: File, column: str) -> Iterator[tuple[int, str, datetime]]:
        """Each distinct text of a column, with a line that has it and the time that it names."""
        for text, line in dict(zip(file.cells[column], file.lines, strict=True)).items():
            try:
                if text is not None:
                    yield line, text, self.time(text)
            except ValueError as error:
                raise Fault(f"{file.name}:{line}: {error}") from None

    def index(self, name: str, table: str, column: str = "", lasting: float | str | None = None) -> None:
        """Members are the table's own keys or those in `column`. `lasting` is hours, or the column that has them."""
        file, column = self.files[table], column or f"#{name}"
        texts = {text for text in file.cells[column] if text is not None}
        labels: dict[str, Any] = {text: text for text in texts}
        if all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", text) for text in texts):
            labels = {text: int(text) for text in texts}
        elif all(re.fullmatch(r"\d{4}-\d\d(-\d\d([T ]\d\d:\d\d.*)?)?", text) for text in texts):
            labels = {text: time for _, text, time in self.times(file, column)}
        members, lengths = sorted(set(labels.values())), dict[Any, float]()
        if lasting is not None:
            hours = file.cells[lasting] if isinstance(lasting, str) else [lasting] * len(file.lines)
            for line, text, length in zip(file.lines, file.cells[column], hours, strict=True):
                if text is not None and not 0 < (length or 0) == lengths.setdefault(labels[text], length):
                    raise Fault(f"{file.name}:{line}: each {written(name)} needs one length, above zero")
        setattr(self.case, name, Index(written(name), members, [lengths[each] for each in members if lengths]))

    def members(self, file: File, column: str) -> list[Any]:
        """A column of keys, as members of their index."""
        index = getattr(self.case, file.columns[column].index)
        known = {str(member): member for member in index}
        if index.dated:
            known = {text: time for _, text, time in self.times(file, column) if time in index.places}
        for line, text in zip(file.lines, file.cells[column], strict=True):
            if text is not None and text not in known:
                raise Fault(f"{file.name}:{line}: the case has no {index.name} `{spell(text)}`")
        return [known.get(text) for text in file.cells[column]]

    def finish(self) -> Case:
        for name, file in self.files.items():
            setattr(self.case, name, self.keyed(written(name), file))
        return self.case

    def keyed(self, name: str, file: File) -> Table:
        cells = {key: self.members(file, key) if each.index else file.cells[key] for key, each in file.columns.items()}
        key_columns, indexes = [cells.pop(key) for key in file.keys], [file.columns[key].header for key in file.keys]
        places: dict[Any, int] = {}
        for place, line in enumerate(file.lines):
            key = key_columns[0][place] if len(key_columns) == 1 else tuple(each[place] for each in key_columns)
            if places.setdefault(key, place) != place:
                raise Fault(f"{file.name}:{line}: a second row{spell_row(indexes, key)}")
        rows = sorted(places.items())

        def locate(key: Any) -> str:
            return f"{file.name}:{file.lines[places[key]]}" if key in places else file.name

        def column(attribute: str) -> Values:
            filled = ((key, cells[attribute][place]) for key, place in rows if cells[attribute][place] is not None)
            return Values(f"{name}.{file.columns[attribute].header}", indexes, filled, locate)

        return Table((key for key, _ in rows), **{attribute: column(attribute) for attribute in cells})
