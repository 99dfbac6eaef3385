"""From parsed rows to a case: find the members, code the keys, and sort."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from tariffc.compiler.plan import Table
from tariffc.compiler.terms import Key, Text, Time, Truth, Type
from tariffc.dsl.diagnostics import did_you_mean
from tariffc.runtime.case import Case, CaseTable, Cells, Codes, Members
from tariffc.runtime.readers.findings import Findings, counted, data_error
from tariffc.runtime.readers.formats.sheet import Coded, coded, is_empty
from tariffc.runtime.readers.tables.members import (
    calendar_members,
    home_of,
    instants_of,
    listed_members,
    references,
    with_lengths,
)
from tariffc.runtime.readers.tables.parsing import Keys, with_defaults
from tariffc.runtime.readers.tables.rows import Rows, identities, sorted_order
from tariffc.runtime.readers.tables.suspicions import check_series, check_spellings, check_stray_times

_SUGGESTED_AMONG = 20_000
"""Beyond so many members, looking for the nearest takes longer than it saves."""


def assemble(name: str, keys: Keys, found: Mapping[str, Rows], hashes: Mapping[str, str], findings: Findings) -> Case:
    plan, clock = keys.plan, keys.clock
    rows = {
        each: with_defaults(table, found.get(each) or _absent(table), keys, findings)
        for each, table in plan.tables.items()
    }
    members = {}
    for index in plan.indexes.values():
        if index.table is not None:
            labels = rows[index.table].key(home_of(index, plan.tables[index.table])).labels
            members[index.name] = listed_members(index, keys.kinds[index.name], labels, clock)
            check_spellings(members[index.name], rows[index.table], home_of(index, plan.tables[index.table]), findings)
    check_stray_times(plan, rows, keys.kinds, clock, findings)
    members |= calendar_members(plan, rows, members, clock, findings)
    tables = {}
    for each, table in plan.tables.items():
        codes = {}
        for column, index_name in references(table).items():
            with findings.gathering():
                codes[column] = _codes(rows, each, column, members[index_name], keys)
        with findings.gathering():
            if each in found and not table.keys and not table.optional and not rows[each].size:
                raise data_error("missing-row", f"`{each}` needs one row beneath its header", rows[each].origin)
            if len(codes) == len(references(table)):
                tables[each] = _sorted(table, rows[each], codes, members, keys)
    findings.stop_on_errors()
    for index in plan.indexes.values():
        if index.table is not None and index.lasting is not None:
            with findings.gathering():
                home = _codes(rows, index.table, home_of(index, plan.tables[index.table]), members[index.name], keys)
                members[index.name] = with_lengths(index, members[index.name], rows[index.table], home, clock, findings)
    findings.stop_on_errors()
    for each, table in plan.tables.items():
        if len(table.keys) == 1 and not table.optional and (index := plan.indexes[table.keys[0]]).is_calendar:
            check_series(table, tables[each], index, members[index.name], clock, findings)
    return Case(name, members, tables, clock.zone, hashes, tuple(dict.fromkeys(findings.remarks)))


def _absent(table: Table) -> Rows:
    origin = f"`{table.name}`, which the case does not have"
    return Rows(origin, 0, {key: coded([]) for key in table.keys}, lambda row, name: origin)


def _codes(rows: Mapping[str, Rows], table: str, column: str, members: Members, keys: Keys) -> Codes:
    cells = rows[table].key(column)
    if members.kind == "time":
        positions = pd.Index(instants_of(members)).get_indexer(cells.labels.astype(np.int64))
    else:
        positions = pd.Index([str(label) for label in members.labels.tolist()], dtype=object).get_indexer(cells.labels)
    if unknown := np.flatnonzero(positions < 0).tolist():
        home = rows[keys.plan.indexes[members.index].table or table]
        causes = {at: partial(_unknown, cells.labels[at], members, home.origin, keys) for at in unknown}
        raise cells.faults(causes, "unknown-key", lambda row: rows[table].place(row, column))
    return cells.spread(positions.astype(np.int32), -1)


def _unknown(label: object, members: Members, home: str, keys: Keys) -> tuple[str, str]:
    index = members.index
    message = f"there is no {index} {keys.show(index, label)} in {home}"
    if not len(members):
        return message, f"each {index} must first be listed in `{keys.plan.indexes[index].table}`"
    if members.kind == "time":
        instants = instants_of(members)
        return message, f"the nearest is {keys.show(index, instants[np.argmin(abs(instants - int(str(label))))])}"
    names = [str(each) for each in members.labels[:_SUGGESTED_AMONG]]
    if padded := next((name for name in names if name.lstrip("0") == str(label).lstrip("0")), None):
        return message, f"did you mean `{padded}`? A spreadsheet drops leading zeros unless the column is text"
    return message, did_you_mean(str(label), names) or f"add it there, or use {_some(names, len(members), index, keys)}"


def _some(names: Sequence[str], total: int, index: str, keys: Keys) -> str:
    shown = ", ".join(keys.show(index, name) for name in names[:5])
    return f"one of {shown}" + (f" and {counted(total - 5, 'other')}" if total > 5 else "")


def _sorted(
    table: Table, rows: Rows, codes: Mapping[str, Codes], members: Mapping[str, Members], keys: Keys
) -> CaseTable:
    identity = identities([Coded(codes[key], members[key].labels) for key in table.keys], rows.size)
    order = sorted_order(identity, rows, partial(keys.describe, table))
    del identity

    def ordered(values: np.ndarray) -> np.ndarray:
        return values if order is None else values[order]

    columns = {}
    for name, column in table.columns.items():
        empty = is_empty(rows.cells[name])
        values = np.maximum(codes[name], 0) if name in codes else _values(rows, name, column.type)
        columns[name] = Cells(ordered(values), ordered(~empty) if empty.any() else None)
    place = rows.place

    def locate(row: int, column: str | None) -> str:
        return str(place(int(row if order is None else order[row]), column))

    return CaseTable(tuple(ordered(codes[key]) for key in table.keys), rows.size, columns, rows.origin, locate)


def _values(rows: Rows, name: str, type: Type) -> np.ndarray:
    cells = rows.cells[name]
    if not isinstance(cells, Coded):
        return cells
    match type:
        case Truth():
            return cells.spread(cells.labels.to_numpy(bool), False)
        case Time():
            return cells.spread(cells.labels.to_numpy(float) / 3600, np.nan)
    assert isinstance(type, Text | Key)
    return cells.spread(cells.labels.to_numpy(object), "")
