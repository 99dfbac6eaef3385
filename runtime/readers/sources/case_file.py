"""Reading `case.toml`. It is only data: names of files and columns, numbers and choices."""

from __future__ import annotations

import codecs
import math
import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from tariffc.dsl.diagnostics import DataError, did_you_mean, listing
from tariffc.runtime.readers.findings import data_error, quoted
from tariffc.runtime.readers.formats.files import MAX_SETTINGS_BYTES, check_size, reading
from tariffc.runtime.readers.formats.sheet import as_text
from tariffc.runtime.readers.sources.settings import ColumnSource, Dialect, Horizon, Layout, Wide

VERSION = 1
_DIALECT = tuple(each.name for each in fields(Dialect))
_CHOICES = {
    "decimal": (".", ","),
    "date_order": ("month first", "day first"),
    "time_labels": ("start", "end"),
    "hour_numbers": ("clock", "elapsed"),
}
_NOUNS = {str: "text in quotes", dict: "a table of settings", float: "a number", date: "a date such as 2020-07-17"}


@dataclass(frozen=True)
class TableFile:
    """One `[[tables.NAME]]`. With no `files`, it is about the table's own file in the case's folder.

    `name_as` is the column that takes the name of each sheet, or else of each file.
    """

    files: tuple[str, ...]
    sheets: tuple[str, ...]
    layout: Layout
    place: str
    name_as: str | None = None


@dataclass(frozen=True)
class CaseFile:
    base: str | None = None
    time_zone: str | None = None
    horizon: Horizon = Horizon()
    dialect: Dialect = Dialect()
    tables: Mapping[str, tuple[TableFile, ...]] = field(default_factory=dict)


@dataclass(frozen=True)
class _Section:
    """A TOML table, with what is needed to say where a fault in it is."""

    values: Mapping[str, Any]
    file: str
    text: str = field(repr=False)
    path: tuple[str, ...] = ()
    offset: int = 0

    def find(self, key: str) -> int:
        """TOML's parser keeps no positions, so this is the key's first use after the section starts."""
        found = re.compile(rf"(?m)^[^#\n]*?(?<![\w-])({re.escape(key)})[\"']?\s*[=.\]]").search(self.text, self.offset)
        return found.start() if found else self.offset

    def place(self, key: str | None = None) -> str:
        return f"{self.file}:{self.text.count(chr(10), 0, self.find(key) if key else self.offset) + 1}"

    def fault(self, key: str, cause: str, help: str = "") -> DataError:
        return data_error("bad-settings", f"{quoted('.'.join((*self.path, key)))} {cause}", self.place(key), help)

    def allow(self, *keys: str) -> None:
        for key in self.values:
            if key not in keys:
                raise self.fault(key, "is not a setting", did_you_mean(key, keys) or f"here there are {listing(keys)}")

    def get(self, key: str, kind: type, default: Any = None) -> Any:
        value = self.values.get(key, default)
        if kind is float and type(value) in (int, float) and abs(value) < 1e300:
            return float(value)
        if value is not None and (kind is float or not isinstance(value, kind)):
            raise self.fault(key, f"must be {_NOUNS[kind]}")
        return value

    def texts(self, key: str) -> tuple[str, ...]:
        value = self.values.get(key, [])
        values = value if isinstance(value, list) else [value]
        if not all(isinstance(each, str | int | float) and "\0" not in str(each) for each in values):
            raise self.fault(key, "must be text in quotes, or a list of texts")
        return tuple(map(as_text, values))

    def section(self, key: str) -> _Section:
        return replace(self, values=self.get(key, dict, {}), path=(*self.path, key), offset=self.find(key))


def read_case_file(path: Path, name: str) -> CaseFile:
    top = _load(path, name)
    version = top.values.get("version", VERSION)
    if type(version) is not int or version != VERSION:
        later = type(version) is int and version > VERSION
        help = "upgrade tariffc" if later else f"write `version = {VERSION}`, with no quotes"
        raise top.fault("version", f"is {quoted(version)}, and this tariffc reads version {VERSION}", help)
    top.allow("version", "base", "start", "end", "tables", *_DIALECT)
    dialect = _dialect(top, Dialect())
    zone, dialect = dialect.time_zone, replace(dialect, time_zone=None)
    horizon = between(top.get("start", date), top.get("end", date), top.place("end"))
    listed = top.section("tables")
    tables = {}
    for table, value in listed.values.items():
        entries, offset = [], listed.find(table)
        for entry in value if isinstance(value, list) else [value]:
            if not isinstance(entry, dict):
                raise listed.fault(table, "must be a table of settings", f'write `[tables.{table}]`, then `file = "…"`')
            entries.append(_table_file(replace(listed, values=entry, path=("tables", table), offset=offset), dialect))
            offset = replace(listed, offset=top.text.find("\n", offset) + 1).find(table)
        tables[table] = tuple(entries)
    return CaseFile(next(iter(top.texts("base")), None), zone, horizon, dialect, tables)


def between(start: date | None, end: date | None, place: str = "") -> Horizon:
    """Both ends are kept: a date stands for its whole day."""
    first, stop = start, end
    if any(each and not 1900 <= each.year < 2200 for each in (start, end)):
        raise data_error("bad-settings", "the start and the end must be in the years 1900 to 2199", place)
    if start and not isinstance(start, datetime):
        first = datetime.combine(start, time())
    if end:
        stop = end + timedelta(seconds=1) if isinstance(end, datetime) else datetime.combine(end, time()) + timedelta(1)
    assert isinstance(first, datetime | None) and isinstance(stop, datetime | None)
    if first and stop and first.replace(tzinfo=None) >= stop.replace(tzinfo=None):
        raise data_error("bad-settings", f"the end, {end}, is before the start, {start}", place)
    return Horizon(first, stop)


def _load(path: Path, name: str) -> _Section:
    check_size(path, name, MAX_SETTINGS_BYTES)
    with reading(name):
        raw = path.read_bytes()
    try:
        text = raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
        text = re.sub("\r\n?", "\n", text)
        return _Section(tomllib.loads(text), name, text)
    except UnicodeError:
        raise data_error("encoding", "the file is not UTF-8", name, "save it as UTF-8") from None
    except RecursionError:
        raise data_error("bad-settings", "the settings are nested too deeply", name) from None
    except ValueError as error:
        cause, line = re.split(r" \(at |$", str(error))[0], re.search(r"at line (\d+)", str(error))
        help = "text goes in quotes, and a path is written with `/`"
        raise data_error(
            "bad-settings", f"this is not TOML: {cause}", f"{name}:{line[1]}" if line else name, help
        ) from None


def _dialect(section: _Section, inherited: Dialect) -> Dialect:
    given = {key: section.get(key, str) for key in _DIALECT if key in section.values and key != "missing"}
    for key, value in given.items():
        if key in _CHOICES and value not in _CHOICES[key]:
            raise section.fault(key, f"is {quoted(value)}, but must be {listing(_CHOICES[key], 'or')}")
    if "delimiter" in given and (len(given["delimiter"]) != 1 or given["delimiter"] not in ",;\t| :^~"):
        raise section.fault("delimiter", 'must be one character, such as ";" or "\\t"')
    if "encoding" in given:
        try:
            b"text".decode(given["encoding"], "ignore")
            given["encoding"] = codecs.lookup(given["encoding"]).name
        except (LookupError, ValueError):
            raise section.fault("encoding", "is not a known encoding", 'it might be "cp1252" or "utf-8"') from None
    if "time_zone" in given:
        try:
            ZoneInfo(given["time_zone"])
        except (LookupError, ValueError, OSError):
            help = did_you_mean(given["time_zone"], available_timezones()) or 'it might be "America/New_York"'
            raise section.fault("time_zone", f"is {quoted(given['time_zone'])}, which is no time zone", help) from None
    if "missing" in section.values:
        given["missing"] = section.texts("missing")
    return replace(inherited, **given)


def _table_file(section: _Section, dialect: Dialect) -> TableFile:
    section.allow("file", "sheet", "columns", "constants", "where", "wide", "carry_forward", "name_as", *_DIALECT)
    named, constants, where = (section.section(key) for key in ("columns", "constants", "where"))
    columns = {name: _column(named, name) for name in named.values}
    for name, value in constants.values.items():
        if isinstance(value, dict | list) or name in columns:
            raise constants.fault(name, "must be one value, for a column that is not also in `columns`")
        columns[name] = ColumnSource(value=value)
    if (name_as := section.get("name_as", str)) in columns:
        raise section.fault("name_as", "must be a column that is not also in `columns` or `constants`")
    carry = section.values.get("carry_forward", False)
    if not isinstance(carry, int) or carry < 0:
        raise section.fault("carry_forward", "must be true, or the most periods to carry a value")
    layout = Layout(
        _dialect(section, dialect),
        columns,
        {header: where.texts(header) for header in where.values},
        _wide(section.section("wide")) if "wide" in section.values else None,
        math.inf if carry is True else carry,
    )
    return TableFile(section.texts("file"), section.texts("sheet"), layout, section.place(), name_as)


def _column(columns: _Section, name: str) -> ColumnSource:
    if not isinstance(columns.values[name], dict):
        return ColumnSource(columns.texts(name))
    column = columns.section(name)
    if {"date", "hour_ending", "hour_beginning"} & set(column.values):
        hours = "hour_beginning" if "hour_beginning" in column.values else "hour_ending"
        column.allow("date", hours)
        _require(column, ("date", hours))
        return ColumnSource(
            column.texts("date"), hours=column.texts(hours), first_hour=1 if hours == "hour_ending" else 0
        )
    column.allow("from", "unit", "multiply", "divide", "add", "date", "hour_ending", "hour_beginning")
    if (divisor := column.get("divide", float, 1)) == 0:
        raise column.fault("divide", "cannot be 0")
    factor, offset = column.get("multiply", float, 1) / divisor, column.get("add", float, 0)
    return ColumnSource(column.texts("from"), unit=column.get("unit", str), factor=factor, offset=offset)


def _wide(wide: _Section) -> Wide:
    wide.allow("key", "value", "columns")
    _require(wide, ("key", "value"))
    if isinstance(wide.values.get("columns"), dict):
        members = {header: as_text(member) for header, member in wide.values["columns"].items()}
    else:
        members = {header: header for header in wide.texts("columns")}
    return Wide(wide.get("key", str), wide.get("value", str), members)


def _require(section: _Section, keys: Collection[str]) -> None:
    for key in keys:
        if not section.texts(key):
            raise data_error("bad-settings", f"`{'.'.join(section.path)}` needs `{key}`", section.place())
