"""Finding each of a table's columns in a sheet, by its name or as `case.toml` lays it out."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tariffc.compiler.plan import Table
from tariffc.compiler.terms import Quantity
from tariffc.dsl.diagnostics import did_you_mean, listing
from tariffc.runtime.readers.findings import Findings, Place, data_error, quoted
from tariffc.runtime.readers.formats.files import check_rows
from tariffc.runtime.readers.formats.headers import Wanted, folded, headings, written_unit
from tariffc.runtime.readers.formats.sheet import (
    HEADER,
    Cells,
    Coded,
    Positions,
    Sheet,
    as_text,
    coded,
    is_empty,
    stacked,
    taken,
    tidied,
)
from tariffc.runtime.readers.sources.settings import ColumnSource, Dialect, Layout, Wide

_DATE_AND_HOUR = ColumnSource(
    headers=("date", "day", "operating day", "operating date", "delivery date"),
    hours=("hour ending", "hour end", "hr end", "he"),
)
"""Headers that leave no doubt about their meaning, and so stand in for a time key with no `case.toml`."""
_EDGES = ("start", "beginning", "end", "ending")
"""So does `Interval Start`."""


@dataclass(frozen=True)
class Field:
    """A key or column of a table, as a file writes it. `hours` is the hour of each row, if `cells` are dates."""

    name: str
    cells: Cells
    place: Callable[[int], Place]
    header_place: Place
    unit: str | None = None
    source: ColumnSource = ColumnSource()
    hours: Field | None = None
    unformatted: bool = False

    def take(self, rows: Positions) -> Field:
        place, hours = self.place, self.hours and self.hours.take(rows)
        return replace(self, cells=taken(self.cells, rows), place=lambda row: place(int(rows[row])), hours=hours)


@dataclass(frozen=True)
class Selection:
    """The fields that a sheet has, by the table's names for them. `spare` are the headers that were not read."""

    origin: str
    fields: Mapping[str, Field]
    size: int
    place: Callable[[int], Place]
    header_place: Place
    spare: tuple[str, ...]
    layout: Layout
    delimiter: str | None

    def take(self, rows: Positions) -> Selection:
        place = self.place
        fields = {name: field.take(rows) for name, field in self.fields.items()}
        return replace(self, fields=fields, size=len(rows), place=lambda row: place(int(rows[row])))


def titles(table: Table) -> dict[str, str]:
    """What a file calls each key and column."""
    return dict(zip(table.keys, table.key_headers, strict=True)) | {name: name for name in table.columns}


def wanted_for(table: Table, layout: Layout, timelines: Collection[str]) -> Wanted:
    names, others = set(), {folded(header) for header in layout.where}
    for name, title in titles(table).items():
        source = layout.columns.get(title, ColumnSource())
        headers = {folded(header) for header in (*(source.headers or [title]), *source.hours)}
        names |= headers
        if name in timelines:
            others |= {folded(header) for header in (*_DATE_AND_HOUR.headers, *_DATE_AND_HOUR.hours)}
            others |= {folded(title + edge) for edge in _EDGES}
        if name not in table.columns or not isinstance(table.columns[name].type, Quantity):
            others |= headers
    times = [titles(table)[key] for key in table.keys if key in timelines]
    time = times[0] if len(times) == 1 else None
    return Wanted(frozenset(names | others), frozenset(names - others), layout.wide is not None, time)


def select(sheet: Sheet, table: Table, layout: Layout, timelines: Collection[str], findings: Findings) -> Selection:
    finder = _Finder(sheet, layout, {folded(title) for title in titles(table).values()})
    fields = {}
    for name, title in titles(table).items():
        source = layout.columns.get(title, ColumnSource())
        if source.value is not None or (layout.wide and title in (layout.wide.key, layout.wide.value)):
            continue
        with findings.gathering():
            if source.headers:
                fields[name] = finder.mapped(title, source)
            elif (
                (field := finder.find(title, [title], source))
                and _unit_is_meant(field, table)
                or name in timelines
                and name in table.keys
                and (field := finder.time(title))
            ):
                fields[name] = field
    keep = np.ones(sheet.size, bool)
    for header, values in layout.where.items():
        cells = coded(finder.mapped(header, ColumnSource((header,))).cells)
        keep &= cells.spread(np.array([as_text(label) in values for label in cells.labels], bool), "" in values)
    place = partial(_place, sheet.place, None)
    selection = Selection(sheet.name, fields, sheet.size, place, place(HEADER), (), layout, sheet.delimiter)
    if layout.wide:
        selection = _lengthened(selection, table, layout.wide, finder)
        keep = np.tile(keep, selection.size // max(sheet.size, 1))
        keep &= ~is_empty(selection.fields[layout.wide.value].cells)
    keep &= _filled(selection.fields.values(), selection.size)
    if not keep.all():
        selection = selection.take(np.flatnonzero(keep))
    spare = tuple(header for at, header in enumerate(sheet.headers) if header and at not in finder.used)
    return replace(selection, fields={**selection.fields, **_constants(selection, table)}, spare=spare)


def find_fields(sheet: Sheet, headers: Sequence[str], dialect: Dialect) -> dict[str, Field]:
    """The columns of a file whose layout is fixed, without its empty rows."""
    finder = _Finder(sheet, Layout(dialect), set(map(folded, headers)))
    fields = {header: finder.mapped(header, ColumnSource((header,)), "") for header in headers}
    rows = np.flatnonzero(_filled(fields.values(), sheet.size))
    return {header: field.take(rows) for header, field in fields.items()}


def _place(place: Callable[[int, int | None], Place], position: int | None, row: int) -> Place:
    return place(row, position)


def _filled(fields: Collection[Field], size: int) -> np.ndarray:
    filled = np.zeros(size, bool)
    for field in fields:
        filled |= ~is_empty(field.cells)
        if filled.all():
            break
    return filled if fields else ~filled


def _unit_is_meant(field: Field, table: Table) -> bool:
    """`load_mw` is the load, but `load_day` is some other column."""
    if field.unit is None or not field.source.headers:
        return True
    column = table.columns.get(field.name)
    return bool(column and isinstance(column.type, Quantity) and written_unit(field.unit).fits(column.type.unit))


def _constants(selection: Selection, table: Table) -> dict[str, Field]:
    fields = {}
    for name, title in titles(table).items():
        source = selection.layout.columns.get(title)
        if source and source.value is not None:
            cells = Coded(np.zeros(selection.size, np.int32), coded([source.value]).labels).pruned()
            place = f"case.toml, `{title}` of {selection.origin}"
            fields[name] = Field(title, cells, partial(_same, place), place, source.unit, source)
    return fields


def _same(place: Place, row: int) -> Place:
    return place


class _Finder:
    """Looks columns up by header, and remembers which have been read."""

    def __init__(self, sheet: Sheet, layout: Layout, declared: set[str]) -> None:
        self.sheet, self.layout, self.declared = sheet, layout, declared
        self.used: set[int] = set()

    def matches(self, name: str) -> list[tuple[int, int, str | None]]:
        """The rank, position and unit of each header that reads as this name, the most literal first."""
        found = {}
        for position, header in enumerate(self.sheet.headers):
            for heading in reversed(headings(header)):
                is_another = heading.rank == 2 and folded(header) in self.declared
                if heading.name == folded(name) and position in self.sheet.cells and not is_another:
                    found[position] = (heading.rank, position, heading.unit)
        return sorted(found.values())

    def time(self, title: str) -> Field | None:
        """A time key that has no column of its own name."""
        if all(any(map(self.matches, names)) for names in (_DATE_AND_HOUR.headers, _DATE_AND_HOUR.hours)):
            return self.mapped(title, _DATE_AND_HOUR)
        for edge in _EDGES:
            if field := self.find(title, [title + edge], ColumnSource()):
                return replace(field, unit=f"{edge} {field.unit or ''}")
        return None

    def find(self, title: str, names: Sequence[str], source: ColumnSource) -> Field | None:
        matches = next(filter(None, map(self.matches, names)), None)
        if not matches:
            return None
        rivals = [match for match in matches if max(match[0], 1) == max(matches[0][0], 1)]
        if len(rivals) > 1 and source.headers:
            rivals = [match for match in rivals if self.sheet.headers[match[1]] in names] or rivals
        if len(rivals) > 1:
            first, second = (quoted(self.sheet.headers[match[1]]) for match in rivals[:2])
            message = f"two columns, {first} and {second}, could be `{title}`"
            raise data_error("duplicate-column", message, self.sheet.place(HEADER, None), "remove or rename one")
        rank, position, unit = rivals[0]
        if source.headers and self.sheet.headers[position] in names and unit is None:
            unit = next((heading.unit for heading in headings(self.sheet.headers[position]) if heading.rank < 2), None)
        field = self.field(title, position, source.unit or unit, source)
        return replace(field, source=replace(source, headers=(title,))) if rank == 2 and not source.unit else field

    def field(self, title: str, position: int, unit: str | None, source: ColumnSource) -> Field:
        self.used.add(position)
        place = partial(_place, self.sheet.place, position)
        cells = tidied(self.sheet.cells[position], self.layout.dialect.missing)
        return Field(title, cells, place, place(HEADER), unit, source, unformatted=self.sheet.unformatted)

    def mapped(self, title: str, source: ColumnSource, why: str = ", which case.toml asks for") -> Field:
        field = self.find(title, source.headers, source)
        if field is None:
            message = f"there is no column {listing(source.headers, 'or')}{why}"
            help = did_you_mean(source.headers[0], self.sheet.headers) or _found(self.sheet.headers)
            raise data_error("missing-column", message, self.sheet.place(HEADER, None), help)
        return replace(field, hours=self.mapped(title, ColumnSource(source.hours))) if source.hours else field


def _found(headers: Sequence[str]) -> str:
    shown = [quoted(header) for header in headers if header]
    return f"its columns are {', '.join(shown[:20])}{' …' if len(shown) > 20 else ''}" if shown else ""


def _lengthened(selection: Selection, table: Table, wide: Wide, finder: _Finder) -> Selection:
    """One row for each cell of a wide table."""
    source, headers, size = (
        selection.layout.columns.get(wide.value, ColumnSource()),
        finder.sheet.headers,
        selection.size,
    )
    if wide.members:
        members = list(wide.members.values())
        columns = [finder.mapped(wide.value, replace(source, headers=(header,))) for header in wide.members]
    else:
        positions = [at for at, header in enumerate(headers) if header and at not in finder.used]
        units = [
            next((each.unit for each in headings(headers[at]) if each.rank < 2 and each.unit), None) for at in positions
        ]
        members = [
            headers[at].replace("(", "[").rpartition("[")[0].strip() or headers[at] if unit else headers[at]
            for at, unit in zip(positions, units, strict=True)
        ]
        columns = [
            finder.field(wide.value, at, source.unit or unit, source) for at, unit in zip(positions, units, strict=True)
        ]
    if not columns:
        raise data_error("missing-column", f"no column is left to be a `{wide.key}`", selection.header_place)
    if other := next((column for column in columns if column.unit != columns[0].unit), None):
        raise data_error("wrong-unit", "the columns of a wide table must all be in one unit", other.header_place)
    check_rows(size * len(columns), selection.origin)
    long = selection.take(np.tile(np.arange(size), len(columns)))
    key = table.keys[table.key_headers.index(wide.key)]
    keys = taken(coded(members), np.repeat(np.arange(len(columns)), size))
    cells = stacked([column.cells for column in columns])
    fields = {
        key: Field(wide.key, keys, lambda row: columns[row // size].header_place, selection.header_place),
        wide.value: replace(columns[0], cells=cells, place=lambda row: columns[row // size].place(row % size)),
    }
    return replace(long, fields={**long.fields, **fields})
