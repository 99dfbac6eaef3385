"""A mathematical program as plain arrays, which know nothing of the rules that made them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tariffc.runtime.direct.arrays import Floats, Mask, Positions, add_up, starts_of, unroll


@dataclass(frozen=True)
class Entries:
    """A sparse matrix, sorted by row."""

    rows: Positions
    columns: Positions
    values: Floats

    def __len__(self) -> int:
        return len(self.rows)

    def only(self, entries: Mask | Positions) -> Entries:
        return Entries(self.rows[entries], self.columns[entries], self.values[entries])

    def within(self, rows: Positions, columns: Positions) -> Entries:
        """Some rows, numbered afresh, whose entries all lie in these sorted columns."""
        starts = np.searchsorted(self.rows, rows)
        new_rows, entries = unroll(starts, np.searchsorted(self.rows, rows, "right") - starts)
        return Entries(new_rows, np.searchsorted(columns, self.columns[entries]), self.values[entries])

    def plus(self, other: Entries) -> Entries:
        rows = np.concatenate([self.rows, other.rows])
        columns, values = np.concatenate([self.columns, other.columns]), np.concatenate([self.values, other.values])
        return Entries(rows, columns, values).only(np.argsort(rows, kind="stable"))


NO_ENTRIES = Entries(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


@dataclass(frozen=True)
class Problem:
    """Minimise `offset + costs · x` plus `value * x[row] * x[column]` for each of `squares`, whose row <= column.

    `hairs` is how far each row's bounds move in the pricing pass, and `priced` marks the rows whose prices are read.
    """

    costs: Floats
    squares: Entries
    offset: float
    lower: Floats
    upper: Floats
    integer: Mask
    matrix: Entries
    row_lower: Floats
    row_upper: Floats
    hairs: Floats
    priced: Mask

    @property
    def width(self) -> int:
        return len(self.costs)

    @property
    def height(self) -> int:
        return len(self.row_lower)

    @cached_property
    def starts(self) -> Positions:
        return starts_of(self.matrix.rows, self.height)

    def objective(self, point: Floats) -> float:
        squares = self.squares.values * point[self.squares.rows] * point[self.squares.columns]
        return float(self.offset + (self.costs * point).sum() + squares.sum())

    def gradient(self, point: Floats) -> Floats:
        rows, columns, values = self.squares.rows, self.squares.columns, self.squares.values
        halves = add_up(rows, values * point[columns], self.width), add_up(columns, values * point[rows], self.width)
        return self.costs + halves[0] + halves[1]

    def activity(self, point: Floats) -> Floats:
        return add_up(self.matrix.rows, self.matrix.values * point[self.matrix.columns], self.height)

    def part(self, rows: Positions, columns: Positions, offset: float = 0.0) -> Problem:
        """Sorted rows and columns that share no entry with the other columns."""
        return Problem(
            self.costs[columns],
            self.squares.within(columns, columns),
            offset,
            self.lower[columns],
            self.upper[columns],
            self.integer[columns],
            self.matrix.within(rows, columns),
            self.row_lower[rows],
            self.row_upper[rows],
            self.hairs[rows],
            self.priced[rows],
        )

    def with_rows(self, kept: Mask) -> Problem:
        entries = self.matrix.only(kept[self.matrix.rows])
        return replace(
            self,
            matrix=replace(entries, rows=(np.cumsum(kept) - 1)[entries.rows]),
            row_lower=self.row_lower[kept],
            row_upper=self.row_upper[kept],
            hairs=self.hairs[kept],
            priced=self.priced[kept],
        )

    def with_slacks(self, rows: Positions, signs: Floats, upper: Floats) -> Problem:
        """With a further column in each of these rows, from 0 to `upper`, and with their sum as the only cost."""
        count = len(rows)
        return replace(
            self,
            costs=np.concatenate([np.zeros(self.width), np.ones(count)]),
            squares=NO_ENTRIES,
            offset=0.0,
            lower=np.concatenate([self.lower, np.zeros(count)]),
            upper=np.concatenate([self.upper, upper]),
            integer=np.concatenate([self.integer, np.zeros(count, np.bool_)]),
            matrix=self.matrix.plus(Entries(rows, self.width + np.arange(count), signs)),
        )

    def without_costs(self) -> Problem:
        return replace(self, costs=np.zeros(self.width), squares=NO_ENTRIES, offset=0.0)

    def relaxed(self) -> Problem:
        return replace(self, integer=np.zeros(self.width, np.bool_))

    def fixed(self, columns: Mask, point: Floats) -> Problem:
        return replace(self, lower=np.where(columns, point, self.lower), upper=np.where(columns, point, self.upper))

    def tangent(self, point: Floats) -> Problem:
        """The linear program that has the same optimum and prices, if this point is the optimum."""
        return replace(self, costs=self.gradient(point), squares=NO_ENTRIES)

    def folded(self) -> tuple[Problem, Mask]:
        """With unpriced rows of one entry turned into bounds; and the rows that are left."""
        single = (np.diff(self.starts) == 1) & ~self.priced & (self.hairs == 0)
        entries = self.matrix.only(single[self.matrix.rows])
        ends = self.row_lower[entries.rows] / entries.values, self.row_upper[entries.rows] / entries.values
        lower, upper = self.lower.copy(), self.upper.copy()
        np.maximum.at(lower, entries.columns, np.minimum(*ends))
        np.minimum.at(upper, entries.columns, np.maximum(*ends))
        # Whether bounds cross by more than rounding is for the solver to judge, from the rows.
        crossed = lower > upper
        single[entries.rows[crossed[entries.columns]]] = False
        lower[crossed], upper[crossed] = self.lower[crossed], self.upper[crossed]
        return replace(self.with_rows(~single), lower=lower, upper=upper), ~single
