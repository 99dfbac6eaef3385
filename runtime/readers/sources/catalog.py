"""What tables a source offers, and how to open each. Nothing large is read until a rule asks for it."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import pandas as pd

from tariffc.compiler import library
from tariffc.compiler.pipeline import compile_rules
from tariffc.runtime.readers.findings import Findings, data_error, quoted
from tariffc.runtime.readers.formats.delimited import read_delimited
from tariffc.runtime.readers.formats.files import check_exists, file_hash, reading
from tariffc.runtime.readers.formats.frames import read_frame, read_parquet, sheet_hash
from tariffc.runtime.readers.formats.headers import Wanted, folded
from tariffc.runtime.readers.formats.sheet import Sheet
from tariffc.runtime.readers.formats.workbook import Workbook
from tariffc.runtime.readers.sources.case_file import CaseFile, TableFile, read_case_file
from tariffc.runtime.readers.sources.settings import ColumnSource, Dialect, Horizon, Layout
from tariffc.runtime.readers.standard import KINDS, StandardCase, read_standard

CaseSource = str | os.PathLike[str] | Mapping[str, "pd.DataFrame | str | os.PathLike[str]"]

TEXT = (".csv", ".tsv", ".tab", ".txt")
WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
TABLES = (*TEXT, ".parquet", *WORKBOOKS)
_UNREADABLE = (".gz", ".bz2", ".xz", ".zst", ".zip", ".7z", ".json", ".xml", ".numbers", ".feather", ".pkl", ".h5")
"""A file such as `lines.csv.gz` is meant as a table, and an optional one must not pass for absent."""
MAX_BASES = 20


@dataclass(frozen=True)
class Part:
    """A file, a sheet or a DataFrame. `place` is where `case.toml` lays it out, if it does."""

    name: str
    open: Callable[[Wanted, Dialect], Sheet]
    layout: Layout = Layout()
    place: str = ""


@dataclass(frozen=True)
class Entry:
    """One table. `rivals` are other files of the same name. A `quiet` one may go unread without a notice."""

    title: str
    parts: tuple[Part, ...]
    rivals: tuple[str, ...] = ()
    quiet: bool = False


@dataclass(frozen=True)
class Catalog:
    """`entries` are by folded name."""

    name: str
    entries: Mapping[str, Entry] = field(default_factory=dict)
    time_zone: str | None = None
    horizon: Horizon = Horizon()


class Opener:
    """Opens sources, and keeps the hash of each input that is read."""

    def __init__(self, findings: Findings, folders: Sequence[str] = ()) -> None:
        """`folders` are the subfolders that may hold tables, such as `da`."""
        self.findings = findings
        self.folders = {folded(folder) for folder in folders}
        self.hashes: dict[str, str] = {}
        self._workbooks: dict[Path, Workbook] = {}

    def catalog(self, source: CaseSource) -> Catalog:
        if isinstance(source, Mapping):
            return Catalog("tables", _by_name([self._given(str(name), table) for name, table in source.items()]))
        if not isinstance(source, str | os.PathLike):
            help = "give a path, or a dict of DataFrames by table name"
            raise data_error("bad-case", f"a {type(source).__name__} is not a case", help=help)
        path = Path(source)
        return self._open(path, path.name if path.is_file() else "", Dialect(), Horizon(), ())

    def _open(self, path: Path, name: str, dialect: Dialect, horizon: Horizon, above: tuple[Path, ...]) -> Catalog:
        """`name` is the path as seen from the case, and `above` the settings files whose base this is."""
        check_exists(path, str(path))
        suffix = path.suffix.lower()
        with reading(str(path)):
            beneath = path.iterdir() if path.is_dir() else ()
            if settings := next((each for each in beneath if each.name.lower() == "case.toml"), None):
                return self._configured(settings, _within(name, settings.name), horizon, above)
        if standard := read_standard(path, name, horizon):
            return self._standard(path, standard)
        if path.is_dir():
            return Catalog(path.resolve().name, self._folder(path, name, dialect))
        if suffix == ".toml":
            return self._configured(path, name, horizon, above)
        if suffix in WORKBOOKS:
            sheets = self._workbook(path, name).sheets
            parts = [replace(self._file(path, name, sheet), layout=Layout(dialect)) for sheet in sheets]
            return Catalog(
                path.name, _by_name([Entry(sheet, (part,)) for sheet, part in zip(sheets, parts, strict=True)])
            )
        help = f"a case is a folder of tables, a workbook, a case.toml, {KINDS}"
        if suffix in TABLES:
            help = "give the folder that holds this table and the others"
        raise data_error("bad-case", "this file is not a case", str(path), help)

    def _standard(self, path: Path, case: StandardCase) -> Catalog:
        self.findings.remarks += case.notices
        self.hashes |= case.hashes
        entries = []
        for table, frame in case.tables.items():
            name = f"`{table}` of {path.resolve().name}"
            entries.append(Entry(table, (Part(name, partial(_open_frame, frame, name)),)))
        return Catalog(path.resolve().name, _by_name(entries))

    def _given(self, title: str, table: object) -> Entry:
        if isinstance(table, str | os.PathLike):
            check_exists(Path(table), str(table))
            return Entry(title, (self._file(Path(table), str(table), None, title),))
        if isinstance(table, pd.Series):
            table = table.to_frame()
        if not isinstance(table, pd.DataFrame):
            message = f"the table {quoted(title)} is a {type(table).__name__}"
            raise data_error("bad-case", message, help="give a DataFrame, or the path of a file")
        frame, name = table, f"the DataFrame {quoted(title)}"

        def open(wanted: Wanted, dialect: Dialect) -> Sheet:
            sheet = read_frame(frame, name, wanted)
            self.hashes[title] = sheet_hash(sheet)
            return sheet

        return Entry(title, (Part(name, open),))

    def _folder(self, folder: Path, name: str, dialect: Dialect) -> dict[str, Entry]:
        entries = []
        pending = [(folder, "")]
        while pending:
            here, prefix = pending.pop(0)
            with reading(str(here)):
                paths = [path for path in sorted(here.iterdir()) if not path.name.startswith((".", "~$"))]
            for path in paths:
                if path.is_dir() and folded(prefix + path.name) in self.folders and folded(path.name):
                    pending.append((path, f"{prefix}{path.name}/"))
                elif (suffix := path.suffix.lower()) in TABLES + _UNREADABLE:
                    part = replace(self._file(path, _within(name, prefix + path.name)), layout=Layout(dialect))
                    title = prefix + re.sub(r"(?i)\.(csv|tsv|parquet|xlsx)$", "", path.stem)
                    entries.append(Entry(title, (part,), quiet=suffix in (".txt", *_UNREADABLE)))
        return _by_name(entries)

    def _workbook(self, path: Path, name: str) -> Workbook:
        if path not in self._workbooks:
            self._workbooks[path] = Workbook(path, name)
        return self._workbooks[path]

    def _file(self, path: Path, name: str, sheet: str | None = None, title: str = "") -> Part:
        def open(wanted: Wanted, dialect: Dialect) -> Sheet:
            if path.suffix.lower() in _UNREADABLE:
                help = "unpack it, or save it as CSV, Parquet or a workbook"
                raise data_error("bad-file", f"a table cannot be read from a `{path.suffix}` file", name, help)
            if path.suffix.lower() in WORKBOOKS:
                book = self._workbook(path, name)
                found = book.read(sheet or book.choose(title or path.stem, wanted), wanted)
            elif path.suffix.lower() == ".parquet":
                found = read_parquet(path, name, wanted)
            else:
                found = read_delimited(path, name, wanted, dialect, self.findings)
            if name not in self.hashes:
                self.hashes[name] = file_hash(path, name)
            return found

        return Part(f"{name}, sheet {quoted(sheet)}" if sheet else name, open)

    def _configured(self, path: Path, name: str, outer: Horizon, above: tuple[Path, ...]) -> Catalog:
        if path.resolve() in above or len(above) >= MAX_BASES:
            cause = "is its own base" if path.resolve() in above else f"is more than {MAX_BASES} bases deep"
            raise data_error("bad-settings", f"this case {cause}", name)
        settings = read_case_file(path, name)
        self.hashes[name] = file_hash(path, name)
        prefix = name.rpartition("/")[0]
        horizon = Horizon(outer.start or settings.horizon.start, outer.stop or settings.horizon.stop)
        base = Catalog("")
        if settings.base is not None:
            check_exists(target := _base(path.parent, settings.base), f"{name}, `base`")
            base = self._open(
                target, _within(prefix, settings.base), settings.dialect, horizon, (*above, path.resolve())
            )
        entries = {key: replace(entry, quiet=True) for key, entry in base.entries.items()}
        beside = self._folder(path.parent, prefix, settings.dialect)
        entries |= beside
        for title, files in settings.tables.items():
            parts = [self._listed(path.parent, prefix, title, file, entries.get(folded(title))) for file in files]
            entries[folded(title)] = Entry(title, tuple(part for each in parts for part in each))
        _quieten(entries, beside, settings, prefix)
        horizon = Horizon(horizon.start or base.horizon.start, horizon.stop or base.horizon.stop)
        title = path.resolve().parent.name if path.name.lower() == "case.toml" else path.name
        return Catalog(title, entries, settings.time_zone or base.time_zone, horizon)

    def _listed(self, folder: Path, prefix: str, title: str, file: TableFile, own: Entry | None) -> list[Part]:
        parts: list[Part] = []
        if not file.files:
            if own is None or file.sheets or file.name_as:
                raise data_error("bad-settings", f"`tables.{title}` needs a `file`", file.place)
            parts += [replace(part, layout=file.layout) for part in own.parts]
        for pattern in file.files:
            pattern = pattern.replace("\\", "/")
            matches = [pattern] if (folder / pattern).exists() else sorted(glob.glob(pattern, root_dir=folder))  # noqa: PTH207
            for match in matches or [pattern]:
                check_exists(path := folder / match, file.place)
                name = _within(prefix, match)
                if file.sheets and path.suffix.lower() not in WORKBOOKS:
                    raise data_error(
                        "bad-settings", f"{quoted(match)} is not a workbook, so it has no sheets", file.place
                    )
                sheets = self._workbook(path, name).matching(file.sheets, file.place) if file.sheets else [None]
                parts += [
                    replace(self._file(path, name, sheet, title), layout=_named(file, sheet or path.stem))
                    for sheet in sheets
                ]
        return [replace(part, place=file.place) for part in parts]


def _base(folder: Path, name: str) -> Path:
    """A case beside the settings, else the sample of the bundled rule set that has this name."""
    rules = None if os.path.lexists(folder / name) else library.bundled().get(name)
    return (rules and library.sample_case(compile_rules(rules))) or folder / name


def _named(file: TableFile, name: str) -> Layout:
    constant = {file.name_as: ColumnSource(value=name)} if file.name_as else {}
    return replace(file.layout, columns={**file.layout.columns, **constant})


def _quieten(entries: dict[str, Entry], beside: Mapping[str, Entry], settings: CaseFile, prefix: str) -> None:
    """A file that the settings use, or stand in for, is not a table that went unread."""
    used = {part.name.partition(", sheet ")[0] for title in settings.tables for part in entries[folded(title)].parts}
    if settings.base:
        used.add(_within(prefix, settings.base))
    for key, entry in beside.items():
        if entries[key] is entry and entry.parts[0].name in used:
            entries[key] = replace(entry, quiet=True)


def _open_frame(frame: pd.DataFrame, name: str, wanted: Wanted, dialect: Dialect) -> Sheet:
    return read_frame(frame, name, wanted)


def _within(folder: str, name: str) -> str:
    return Path(os.path.normpath(Path(folder, name))).as_posix()


def _by_name(entries: Sequence[Entry]) -> dict[str, Entry]:
    found: dict[str, Entry] = {}
    for entry in sorted(entries, key=lambda entry: entry.quiet):
        first = found.setdefault(folded(entry.title), entry)
        if first is not entry and not entry.quiet:
            found[folded(entry.title)] = replace(first, rivals=(*first.rivals, entry.parts[0].name))
    return found
