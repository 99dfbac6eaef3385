"""Each index's members, and the checks that a timeline must pass."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from tariffc.compiler.plan import CALENDAR, Index, Plan, Table
from tariffc.compiler.terms import Key
from tariffc.dsl.diagnostics import Diagnostic
from tariffc.runtime.case import Members
from tariffc.runtime.readers.cells.clock import Clock
from tariffc.runtime.readers.cells.labels import Kind
from tariffc.runtime.readers.cells.times import Seconds, seconds_of
from tariffc.runtime.readers.findings import Findings, counted, finding, first_few, quoted
from tariffc.runtime.readers.tables.rows import Rows


def references(table: Table) -> dict[str, str]:
    """The index of each key, and of each column that refers to one."""
    columns = {name: column.type.index for name, column in table.columns.items() if isinstance(column.type, Key)}
    return {key: key for key in table.keys} | columns


def home_of(index: Index, table: Table) -> str:
    """The key or column of its table that lists an index's members."""
    assert index.column is not None
    return index.column if index.column in references(table) else index.name


def grain_of(index: Index) -> str | None:
    return index.name.rpartition(".")[2] if index.is_calendar else None


def instants_of(members: Members) -> Seconds:
    return seconds_of(pd.DatetimeIndex(members.labels))


def listed_members(index: Index, kind: Kind, labels: pd.Index, clock: Clock) -> Members:
    match kind:
        case "time":
            return Members(index.name, kind, clock.labels(np.sort(labels.to_numpy(np.int64))))
        case "integer":
            return Members(index.name, kind, pd.Index(np.sort(labels.to_numpy(object).astype(np.int64))))
        case "text":
            return Members(index.name, kind, pd.Index(sorted(labels), dtype=object))


def calendar_members(
    plan: Plan, tables: Mapping[str, Rows], listed: Mapping[str, Members], clock: Clock, findings: Findings
) -> dict[str, Members]:
    """See `Index` for the periods that each calendar index has."""
    names = {grain: name for name, index in plan.indexes.items() if (grain := grain_of(index))}
    own: dict[str, list[int]] = {grain: [] for grain in CALENDAR}
    for name, rows in tables.items():
        for column, index in references(plan.tables[name]).items():
            if (grain := grain_of(plan.indexes[index])) and len(labels := rows.key(column).labels):
                own[grain] += [int(labels.min()), int(labels.max())]
    dated = [each for each in listed.values() if each.kind == "time" and plan.indexes[each.index].is_timeline]
    finest = [int(instant) for each in dated if len(each) for instant in instants_of(each)[[0, -1]]]
    edges: dict[str, Seconds] = {}
    for grain in CALENDAR:
        finest = finest or own[grain]
        if grain in names and (span := own[grain] + finest):
            edges[grain] = clock.edges(min(span), max(span), grain)
    if not dated and (fine := next((grain for grain in edges if own[grain]), None)) and "month" in edges:
        _check_months(edges[fine], edges["month"], clock, findings)
    members, coarser = {}, None
    for grain in reversed(CALENDAR):
        if grain in names and grain not in edges and coarser is not None:
            edges[grain] = clock.edges(int(coarser[0]), int(coarser[-1]) - 1, grain)
        coarser = edges.get(grain, coarser)
        if grain in names:
            bounds = edges.get(grain, np.zeros(1, np.int64))
            starts = bounds[:-1]
            members[names[grain]] = Members(
                names[grain], "time", clock.labels(starts), starts / 3600, np.diff(bounds) / 3600
            )
    return members


def _check_months(fine: Seconds, months: Seconds, clock: Clock, findings: Findings) -> None:
    covered = np.diff(np.clip(months, fine[0], fine[-1]))
    for at in np.flatnonzero((covered > 0) & (covered < np.diff(months))):
        hours = f"{covered[at] / 3600:,.4g} of the {(months[at + 1] - months[at]) // 3600:,} hours"
        message = f"the data covers only {hours} of {clock.show(int(months[at]), 'month')}"
        findings.notice("partial-month", message, help="a sum over that month is a sum over that part of it")


def with_lengths(
    index: Index, members: Members, rows: Rows, codes: np.ndarray, clock: Clock, findings: Findings
) -> Members:
    """An index with `lasting`. `codes` gives the member of each row of its table."""
    column = index.lasting if isinstance(index.lasting, str) else None
    named = np.flatnonzero(codes >= 0)
    row_of = np.zeros(len(members), np.int64)
    row_of[codes[named[::-1]]] = named[::-1]
    hours = np.asarray(rows.cells[column]) if column else np.full(rows.size, index.lasting, float)
    lengths = hours[row_of]

    def label(at: int) -> str:
        text = clock.show(int(instants_of(members)[at])) if members.kind == "time" else members.labels[at]
        return f"{index.name} {quoted(text)}"

    def refuse(faulty: np.ndarray, cause: str, help: str) -> None:
        def describe(row: int) -> Diagnostic:
            length = "no time" if np.isnan(hours[row]) else f"{hours[row]:g} h"
            return finding("bad-duration", f"{label(codes[row])} lasts {length}{cause}", rows.place(row, column), help)

        if faulty.size:
            raise first_few(faulty, describe, len(faulty))

    refuse(named[~(hours[named] > 0)], "", "a period must last longer than 0")
    refuse(named[hours[named] != lengths[codes[named]]], " here, but not in an earlier row", "give it one duration")
    if members.kind != "time":
        _check_order(members, rows, findings)
        return replace(members, starts=np.cumsum(lengths) - lengths, lengths=lengths)
    starts = instants_of(members) / 3600
    # A duration typed as 0.0833 h is meant to be five minutes.
    slack = (np.diff(starts) - lengths[:-1]) * 3600
    help = f"set its `{column}`, which may carry a unit: `{column} [min]`" if column else "correct the times"
    refuse(row_of[:-1][slack < -2], ", so it runs into the next", help)
    if (holes := np.flatnonzero(slack > 2)).size:
        at = int(holes[0])
        message = f"no {index.name} covers the {slack[at] / 3600:g} h before {label(at + 1)}"
        message += f"; there are {counted(len(holes), 'such gap')}" if len(holes) > 1 else ""
        help = "nothing is cleared or summed in a gap; add the missing rows, unless it is meant"
        findings.warn("gap-in-time", message, rows.place(int(row_of[at + 1]), None), help)
    return replace(members, starts=starts, lengths=lengths)


def _check_order(members: Members, rows: Rows, findings: Findings) -> None:
    labels = members.labels.tolist()
    if members.kind == "integer":
        if holes := [at for at in range(1, len(labels)) if labels[at] != labels[at - 1] + 1]:
            message = f"`{members.index}` goes from {labels[holes[0] - 1]} to {labels[holes[0]]}, which lie end to end"
            findings.notice("gap-in-time", message, rows.origin, "add the missing rows, unless that is meant")
        return
    natural = sorted(labels, key=lambda label: re.sub("[0-9]+", lambda digits: digits[0].zfill(20), label))
    if natural != labels:
        at = next(at for at, label in enumerate(labels) if label != natural[at])
        message = (
            f"the members of `{members.index}` are text, so {quoted(labels[at])} comes before {quoted(natural[at])}"
        )
        findings.warn("period-order", message, rows.origin, "name the periods by whole numbers, or by times")
