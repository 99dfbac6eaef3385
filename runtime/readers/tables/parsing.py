"""From the fields that files supply to each table's rows: parse the cells, place the times, combine the files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial

import numpy as np
from numpy.typing import NDArray

from tariffc.compiler.plan import Index, Plan, Table
from tariffc.compiler.terms import Key, Quantity, Text, Time, Truth
from tariffc.dsl.diagnostics import Diagnostic
from tariffc.runtime.readers.cells.clock import STEPS, Clock, choose_clock
from tariffc.runtime.readers.cells.fields import Field, Selection, titles
from tariffc.runtime.readers.cells.instants import settle_date_order, to_instants
from tariffc.runtime.readers.cells.labels import Kind, kind_of, read_keys, read_text, read_truth
from tariffc.runtime.readers.cells.numbers import check_plain_cells, decimal_mark, read_numbers
from tariffc.runtime.readers.cells.times import Seconds, Stamps, read_stamps
from tariffc.runtime.readers.findings import Findings, Place, data_error, finding, first_few, quoted
from tariffc.runtime.readers.formats.sheet import Cells, Coded, Positions, coded, is_empty
from tariffc.runtime.readers.sources.settings import Horizon, Layout
from tariffc.runtime.readers.tables.members import grain_of, home_of, references
from tariffc.runtime.readers.tables.rows import Rows, carry_forward, identities, join, sorted_order, stack


@dataclass(frozen=True)
class Keys:
    """What is known of the indexes before their members are."""

    plan: Plan
    kinds: Mapping[str, Kind]
    clock: Clock = Clock()

    def show(self, index: str, label: object) -> str:
        if self.kinds[index] == "time" and isinstance(label, int | np.integer):
            label = self.clock.show(int(label), grain_of(self.plan.indexes[index]))
        return quoted(label)

    def describe(self, table: Table, rows: Rows, row: int) -> str:
        """Such as "period `3`, bus `north`"."""
        cells = {key: rows.key(key) for key in table.keys}
        return ", ".join(f"{key} {self.show(key, each.labels[each.codes[row]])}" for key, each in cells.items())


@dataclass(frozen=True)
class _Part:
    """One file's rows. Its times wait in `stamps` until the case's clock is known."""

    table: Table
    layout: Layout
    rows: Rows
    stamps: Mapping[str, Stamps]


def parse_tables(
    plan: Plan, selections: Mapping[str, Sequence[Selection]], zone: str | None, horizon: Horizon, findings: Findings
) -> tuple[Keys, dict[str, Rows]]:
    """The rows of each table that the case has."""
    keys = Keys(plan, {name: _kind(plan, name, selections) for name in plan.indexes})
    parts = [_parse(plan.tables[name], each, keys, findings) for name in selections for each in selections[name]]
    columns = [stamps for part in parts for stamps in part.stamps.values()]
    for at, part in enumerate(parts):
        with findings.gathering():
            parts[at] = replace(
                part, stamps={name: settle_date_order(each, columns) for name, each in part.stamps.items()}
            )
    findings.stop_on_errors()
    columns = [stamps for part in parts for stamps in part.stamps.values()]
    keys = replace(keys, clock=choose_clock(zone, columns, findings))
    for at, part in enumerate(parts):
        with findings.gathering():
            parts[at] = replace(part, rows=_placed(part, parts, keys, findings), stamps={})
    findings.stop_on_errors()
    tables = {}
    for name in selections:
        with findings.gathering():
            tables[name] = _combined(plan.tables[name], parts, keys, horizon, findings)
    findings.stop_on_errors()
    return keys, tables


def _kind(plan: Plan, name: str, selections: Mapping[str, Sequence[Selection]]) -> Kind:
    index = plan.indexes[name]
    if index.table is None:
        return "time"
    table = plan.tables[index.table]
    home = home_of(index, table)
    fields = [each.fields[home] for each in selections.get(index.table, ()) if home in each.fields]
    return kind_of(index, fields, table.columns[home].default if home in table.columns else None)


def _parse(table: Table, selection: Selection, keys: Keys, findings: Findings) -> _Part:
    dialect = selection.layout.dialect
    types = {key: Key(key) for key in table.keys} | {name: column.type for name, column in table.columns.items()}
    cells: dict[str, Cells] = {}
    stamps = {}
    mark = None
    with findings.gathering():
        numeric = [field for name, field in selection.fields.items() if isinstance(types[name], Quantity)]
        mark = dialect.decimal or decimal_mark(numeric, selection.delimiter, findings)
    for name, field in selection.fields.items():
        with findings.gathering():
            if name in table.keys:
                _check_filled(field)
            match types[name]:
                case Quantity(unit) if mark:
                    cells[name] = read_numbers(field, unit, mark)
                    check_plain_cells(field, table.columns[name], findings)
                case Truth():
                    cells[name] = read_truth(field)
                case Text(choices):
                    cells[name] = read_text(field, choices)
                case Time():
                    stamps[name] = read_stamps(field, "instant", dialect, findings)
                case Key(index) if keys.kinds[index] == "time":
                    stamps[name] = read_stamps(field, grain_of(keys.plan.indexes[index]), dialect, findings)
                case Key(index):
                    cells[name] = read_keys(field, keys.kinds[index])
    places, row_place = {name: field.place for name, field in selection.fields.items()}, selection.place

    def place(row: int, name: str | None) -> Place:
        return places.get(name or "", row_place)(row)

    return _Part(table, selection.layout, Rows(selection.origin, selection.size, cells, place), stamps)


def _check_filled(field: Field) -> None:
    if (empty := np.flatnonzero(is_empty(field.cells))).size:
        message, help = f"the key `{field.name}` is empty", "every row needs its keys; remove a row of totals or notes"
        raise first_few(empty, lambda row: finding("empty-cell", message, field.place(row), help), len(empty))


def _placed(part: _Part, parts: Sequence[_Part], keys: Keys, findings: Findings) -> Rows:
    table, dialect, cells = part.table, part.layout.dialect, dict(part.rows.cells)
    for name, stamps in part.stamps.items():
        others = [
            part.stamps[key].cells if key in part.stamps else part.rows.key(key) for key in table.keys if key != name
        ]
        index = keys.plan.indexes.get(references(table).get(name, ""))
        grain = index and grain_of(index)
        peers = others if name in table.keys else None
        length = 0
        if stamps.ends and index and not stamps.field.hours and grain not in ("day", "month", "year"):
            length = STEPS.get(grain or "") or _length(stamps, index, parts)
        instants = cells[name] = to_instants(stamps, keys.clock, dialect, peers, length, findings)
        if grain:
            _check_starts(instants, stamps.field, grain, keys.clock)
    return replace(part.rows, cells=cells)


def _length(stamps: Stamps, index: Index, parts: Sequence[_Part]) -> int:
    """The seconds from a period's start to the end that labels it."""
    if isinstance(index.lasting, str):
        home = [part for part in parts if part.table.name == index.table]
        default = home[0].table.columns[index.lasting].default if home else None
        given = [np.asarray(part.rows.cells[index.lasting]) for part in home if index.lasting in part.rows.cells]
        hours = np.concatenate(given) if given else np.array([np.nan])
        steps = np.nan_to_num(hours, nan=default if isinstance(default, int | float) else 0) * 3600
    elif index.lasting:
        steps = np.array([index.lasting * 3600])
    else:
        steps = np.diff(np.unique(stamps.wall))
    if len(lengths := np.unique(np.round(steps))) != 1:
        message = "the times are said to name the ends of periods, but the periods are not all of one length"
        raise data_error("not-a-time", message, stamps.field.header_place, "name each period by its start")
    return int(lengths[0])


def _check_starts(instants: Coded, field: Field, grain: str, clock: Clock) -> None:
    times = instants.labels.to_numpy(np.int64)
    starts = clock.floor(times, grain)

    def explain(at: int) -> tuple[str, str]:
        article = "an" if grain in STEPS else "a"
        help = f"{article} {grain} is named by its start, and this is within `{clock.show(int(starts[at]), grain)}`"
        return f"`{clock.show(int(times[at]))}` is not the start of {article} {grain}", help

    if causes := {int(at): partial(explain, int(at)) for at in np.flatnonzero(starts != times)}:
        raise instants.faults(causes, "not-a-period", field.place)


def _combined(table: Table, parts: Sequence[_Part], keys: Keys, horizon: Horizon, findings: Findings) -> Rows:
    groups: dict[tuple[frozenset[str], float], list[Rows]] = {}
    for part in parts:
        if part.table is table:
            groups.setdefault((frozenset(part.rows.cells), part.layout.carry_forward), []).append(part.rows)
    describe = partial(keys.describe, table)
    stacks = []
    for (_, limit), group in groups.items():
        rows = stack(group)
        if limit and rows.size:
            sorted_order(identities([rows.key(key) for key in table.keys], rows.size), rows, describe)
            along = next((key for key in table.keys if keys.kinds[key] == "time"), None)
            if along is None:
                message = f"`{table.name}` has no key that is a time, so there is nothing to carry values along"
                raise data_error("bad-settings", message, rows.origin, "take `carry_forward` out of case.toml")
            periods = _periods(along, parts, keys, horizon)
            wanted = periods[_inside(periods, along, keys, horizon)]
            rows = carry_forward(rows, table.keys, along, periods, wanted, limit, findings)
        stacks.append(_within(rows, table, keys, horizon))
    return join(stacks, table.keys, describe)


def _periods(name: str, parts: Sequence[_Part], keys: Keys, horizon: Horizon) -> Seconds:
    """The periods to carry values into: an index's own members, or the calendar as far as any table goes."""
    index = keys.plan.indexes[name]
    if not (grain := grain_of(index)):
        home = [part.rows.key(home_of(index, part.table)) for part in parts if part.table.name == index.table]
        return np.unique(np.concatenate([each.labels.to_numpy(np.int64) for each in home]))
    dated = [(part, key) for part in parts for key in part.table.keys if keys.kinds[key] == "time" and part.rows.size]
    first = min(int(part.rows.key(key).labels.min()) for part, key in dated if key == name)
    last = max(int(part.rows.key(key).labels.max()) for part, key in dated)
    last = keys.clock.instant(horizon.stop) - 1 if horizon.stop else last
    return keys.clock.edges(first, max(first, last), grain)[:-1]


def _inside(times: Seconds, key: str, keys: Keys, horizon: Horizon) -> NDArray[np.bool_]:
    inside, grain = np.ones(len(times), bool), grain_of(keys.plan.indexes[key])
    if horizon.start:
        start = np.array([keys.clock.instant(horizon.start)])
        inside &= times >= (keys.clock.floor(start, grain) if grain else start)
    if horizon.stop:
        inside &= times < keys.clock.instant(horizon.stop)
    return inside


def _within(rows: Rows, table: Table, keys: Keys, horizon: Horizon) -> Rows:
    keep = np.ones(rows.size if horizon != Horizon() else 0, bool)
    for key in (key for key in table.keys if keys.kinds[key] == "time" and keep.size):
        cells = rows.key(key)
        keep &= cells.spread(_inside(cells.labels.to_numpy(np.int64), key, keys, horizon), False)
    return rows if keep.all() else rows.take(np.flatnonzero(keep))


def with_defaults(table: Table, rows: Rows, keys: Keys, findings: Findings) -> Rows:
    """Every declared column, with its default in each empty cell."""
    cells = dict(rows.cells)
    for name, column in table.columns.items():
        if name not in cells:
            is_number = isinstance(column.type, Quantity)
            cells[name] = np.full(rows.size, np.nan) if is_number else Coded(np.full(rows.size, -1), coded([]).labels)
        values, default = cells[name], column.default
        if (default is None and column.optional) or not (empty := is_empty(values)).any():
            continue
        if default is None:
            findings.errors += _empty_cells(table, rows, name, np.flatnonzero(empty), keys)
        elif isinstance(values, Coded):
            labels = [*values.labels.tolist(), _default_label(default, column.type, keys)]
            filled = Coded(np.where(empty, len(values.labels), values.codes), values.labels)
            cells[name] = filled.relabelled(labels)
        else:
            cells[name] = np.where(empty, default, values)  # type: ignore[arg-type]
    return replace(rows, cells=cells)


def _default_label(default: object, type: object, keys: Keys) -> object:
    if isinstance(type, Key) and keys.kinds[type.index] != "time":
        return read_keys(Field("", coded([default]), str, ""), keys.kinds[type.index]).labels[0]
    if isinstance(type, Key | Time):
        try:
            return keys.clock.instant(
                default if isinstance(default, datetime) else datetime.fromisoformat(str(default))
            )
        except ValueError:
            raise data_error(
                "not-a-time", f"the default {quoted(default)} is not a time, as the other keys are"
            ) from None
    return default


def _empty_cells(table: Table, rows: Rows, name: str, empty: Positions, keys: Keys) -> tuple[Diagnostic, ...]:
    help = f"`{titles(table)[name]}` has no default, so every row needs a value"
    if any(keys.kinds[key] == "time" for key in table.keys):
        help += "; `carry_forward = true` in case.toml fills gaps with the last value"

    def describe(row: int) -> Diagnostic:
        where = f" for {keys.describe(table, rows, row)}" if table.keys else ""
        return finding("empty-cell", f"`{name}` is empty{where}", rows.place(row, name), help)

    return first_few(empty, describe, len(empty)).diagnostics
