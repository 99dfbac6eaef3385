"""A table's rows once their cells are parsed, and the ways that rows from several files make one table."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tariffc.dsl.diagnostics import Diagnostic, Label
from tariffc.dsl.source import Span
from tariffc.runtime.readers.cells.times import Seconds
from tariffc.runtime.readers.findings import Findings, Place, counted, finding, first_few
from tariffc.runtime.readers.formats.files import check_rows
from tariffc.runtime.readers.formats.sheet import Cells, Coded, Positions, coded, is_empty, stacked, taken


@dataclass(frozen=True)
class Rows:
    """Numbers are in base units, times are coded instants, and other keys are coded text.

    `place(row, name)` names a row, or its cell in a key or column.
    """

    origin: str
    size: int
    cells: Mapping[str, Cells]
    place: Callable[[int, str | None], Place]

    def key(self, name: str) -> Coded:
        return coded(self.cells[name])

    def take(self, rows: Positions) -> Rows:
        place, cells = self.place, {name: taken(column, rows) for name, column in self.cells.items()}
        return Rows(self.origin, len(rows), cells, lambda row, name: place(int(rows[row]), name))


def _origin(parts: Sequence[Rows]) -> str:
    names = list(dict.fromkeys(part.origin for part in parts))
    return " and ".join(names) if len(names) < 3 else f"{names[0]} and {len(names) - 1} other files"


def stack(parts: Sequence[Rows]) -> Rows:
    """Files with the same columns, one beneath another."""
    if len(parts) == 1:
        return parts[0]
    starts, places = np.cumsum([0, *(part.size for part in parts)]), [part.place for part in parts]
    check_rows(int(starts[-1]), _origin(parts))

    def place(row: int, name: str | None) -> Place:
        part = int(np.searchsorted(starts, row, "right")) - 1
        return places[part](row - int(starts[part]), name)

    cells = {name: stacked([part.cells[name] for part in parts]) for name in parts[0].cells}
    return Rows(_origin(parts), int(starts[-1]), cells, place)


def join(parts: Sequence[Rows], keys: Sequence[str], describe: Callable[[Rows, int], str]) -> Rows:
    """Files with different columns, side by side. No cell may come from two of them."""
    if len(parts) == 1:
        return parts[0]
    whole = stack([replace(part, cells={key: part.cells[key] for key in keys}) for part in parts])
    identity = identities([whole.key(key) for key in keys], whole.size)
    _, firsts, joined = np.unique(identity, return_index=True, return_inverse=True)
    starts = np.cumsum([0, *(part.size for part in parts)])
    cells = {key: taken(whole.cells[key], firsts) for key in keys}
    sources: dict[str | None, Positions] = {}
    for name in dict.fromkeys(name for part in parts for name in part.cells if name not in keys):
        having = [at for at, part in enumerate(parts) if name in part.cells]
        rows = np.concatenate([np.arange(starts[at], starts[at + 1]) for at in having])
        sorted_order(joined[rows], whole.take(rows), describe)
        positions = np.full(len(firsts), -1)
        positions[joined[rows]] = np.arange(len(rows))
        cells[name] = taken(stacked([parts[at].cells[name] for at in having]), positions)
        sources[name] = np.append(rows, -1)[positions]
    origins = {name: _origin([part for part in parts if name in part.cells]) for name in sources}

    def place(row: int, name: str | None) -> Place:
        source = int(sources.get(name, firsts)[row])
        return whole.place(source, name) if source >= 0 else origins[name]

    return Rows(whole.origin, len(firsts), cells, place)


def identities(keys: Sequence[Coded], size: int) -> NDArray[np.int64]:
    """One number for each row, in the order of its keys' codes."""
    identity, count = np.zeros(size, np.int64), 1
    for key in keys:
        if count * len(key.labels) >= 2**62:
            identity, count = np.unique(identity, return_inverse=True)[1], size
        identity *= len(key.labels)
        identity += key.codes
        count *= len(key.labels)
    return identity


def sorted_order(identity: Positions, rows: Rows, describe: Callable[[Rows, int], str]) -> Positions | None:
    """The order that sorts the rows, or None if they are sorted. Two rows with the same keys are an error."""
    if (identity[1:] > identity[:-1]).all():
        return None
    if (count := int(identity.max()) + 1) <= 4 * len(identity):
        slots = np.full(count, -1, np.int32)
        slots[identity] = np.arange(len(identity), dtype=np.int32)
        if len(dense := slots[slots >= 0]) == len(identity):
            return dense
    order = np.argsort(identity, kind="stable")
    repeats = np.flatnonzero(np.diff(identity[order]) == 0)
    if not repeats.size:
        return order

    def repeated(at: int) -> Diagnostic:
        first, second = int(order[at]), int(order[at + 1])
        here, there, keys = rows.place(second, None), rows.place(first, None), describe(rows, second)
        if not keys:
            return finding("duplicate-key", "a table with no keys has one row, and this is another", here)
        help = "remove one of them, or correct its key"
        if any(hour in keys for hour in ("T01:00", "T02:00")) and any(month in keys for month in ("-10-", "-11-")):
            help += "; if the clocks went back then, name the `time_zone` in case.toml"
        if isinstance(here, Span) and isinstance(there, Span):
            labels = (Label(here, "again here"), Label(there, "first here"))
            return Diagnostic("duplicate-key", f"there are two rows for {keys}", labels, help)
        return finding("duplicate-key", f"there are two rows for {keys}: this and {there}", here, help)

    raise first_few(repeats[np.argsort(order[repeats + 1])], repeated, len(repeats))


def carry_forward(
    rows: Rows, keys: Sequence[str], along: str, periods: Seconds, wanted: Seconds, limit: float, findings: Findings
) -> Rows:
    """A row for each `wanted` one of the periods, whose empty cells take the latest value of the same series."""
    others = [key for key in keys if key != along]
    identity = identities([rows.key(key) for key in others], rows.size)
    _, firsts, series = np.unique(identity, return_index=True, return_inverse=True)
    check_rows(len(firsts) * len(wanted), rows.origin)
    times = rows.key(along)
    grid = np.union1d(periods, times.labels.to_numpy(np.int64))
    slots = series * len(grid) + times.spread(np.searchsorted(grid, times.labels), -1)
    new_series = np.repeat(np.arange(len(firsts)), len(wanted))
    new_slots = new_series * len(grid) + np.tile(np.searchsorted(grid, wanted), len(firsts))
    sources: dict[str | None, Positions] = {}
    for name in (name for name in rows.cells if name not in keys):
        filled = np.flatnonzero(~is_empty(rows.cells[name]))
        filled = filled[np.argsort(slots[filled])]
        latest = np.append(filled, -1)[np.searchsorted(slots[filled], new_slots, "right") - 1]
        age = new_slots - slots[latest]
        sources[name] = np.where((latest >= 0) & (series[latest] == new_series) & (age <= limit), latest, -1)
        if (carried := age[(sources[name] >= 0) & (age > 0)]).size:
            message = (
                f"`{name}` is carried forward into {counted(len(carried), 'gap')},"
                f" by at most {counted(int(carried.max()), 'period')}"
            )
            findings.notice("carried-forward", message, rows.origin)
    sources[None] = np.max([np.full(len(new_slots), -1), *sources.values()], axis=0)
    cells = {name: taken(rows.cells[name], source) for name, source in sources.items() if name}
    cells |= {key: taken(rows.cells[key], firsts[new_series]) for key in others}
    cells[along] = Coded(np.tile(np.arange(len(wanted)), len(firsts)), pd.Index(wanted))

    def place(row: int, name: str | None) -> Place:
        source = int(sources.get(name, sources[None])[row])
        return rows.place(source, name) if source >= 0 else rows.origin

    return Rows(rows.origin, len(new_slots), cells, place).take(np.flatnonzero(sources[None] >= 0))
