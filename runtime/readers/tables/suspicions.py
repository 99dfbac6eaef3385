"""Warnings about data that can be read, but is probably not what was meant."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping

import numpy as np

from tariffc.compiler.plan import Index, Plan, Table
from tariffc.runtime.case import CaseTable, Members
from tariffc.runtime.readers.cells.clock import Clock
from tariffc.runtime.readers.cells.labels import Kind
from tariffc.runtime.readers.cells.times import DAY
from tariffc.runtime.readers.findings import Findings, quoted
from tariffc.runtime.readers.tables.members import grain_of, instants_of
from tariffc.runtime.readers.tables.rows import Rows

_YEAR = 365 * DAY


def check_spellings(members: Members, rows: Rows, column: str, findings: Findings) -> None:
    """Nothing refuses a slip in the column that lists an index's members: it makes one more zone."""
    if members.kind != "text":
        return
    cells, seen = rows.key(column), dict[str, str]()
    for at, label in enumerate(cells.labels.tolist()):
        plain = " ".join(unicodedata.normalize("NFKC", label).casefold().rstrip(".").split())
        if (first := seen.setdefault(plain, label)) != label:
            message = f"{quoted(label)} and {quoted(first)} are read as two different members of `{members.index}`"
            place = rows.place(cells.first_row(at), column)
            findings.warn("alike-keys", message, place, "if they are the same, spell them the same")
            return


def check_stray_times(
    plan: Plan, tables: Mapping[str, Rows], kinds: Mapping[str, Kind], clock: Clock, findings: Findings
) -> None:
    """One mistyped year stretches the calendar, and would be reported only as years of missing rows."""
    for name, rows in tables.items():
        for key in (key for key in plan.tables[name].keys if kinds[key] == "time" and plan.indexes[key].is_timeline):
            cells = rows.key(key)
            times = np.sort(cells.labels.to_numpy(np.int64))
            if len(times) < 4:
                continue
            steps = np.diff(times)
            after = int(steps.argmax()) + 1
            fewer = min(times[:after], times[after:], key=len)
            if steps.max() > max(_YEAR - 31 * DAY, 20 * np.median(steps)) and len(fewer) <= max(1, len(times) // 100):
                time = clock.show(int(fewer[0]), grain_of(plan.indexes[key]))
                message = f"`{time}` is {steps.max() // DAY:,} days from the rest of `{name}`"
                place = rows.place(cells.first_row(int(np.argmax(cells.labels == fewer[0]))), key)
                findings.warn("stray-time", message, place, "is its year mistyped?")


def check_series(
    table: Table, found: CaseTable, index: Index, members: Members, clock: Clock, findings: Findings
) -> None:
    """A table whose one key is a calendar index should have every period between its first and its last."""
    codes = found.keys[0]
    if found.size and (missing := int(codes[-1] - codes[0]) + 1 - found.size):
        row = int(np.argmax(np.diff(codes) > 1))
        first = clock.show(int(instants_of(members)[codes[row] + 1]), grain_of(index))
        message = f"`{table.name}` has no row for {index.name} `{first}`"
        message += f", nor for {missing - 1:,} more" if missing > 1 else ""
        help = "add what is missing, or say `carry_forward = true` for this table in case.toml"
        findings.warn("gap-in-time", message, found.locate(row + 1, None), help)
