"""A mathematical program as plain arrays, which know nothing of the rules that made them."""

from __future__ import annotations

from collections.abc import Sequence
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

    @staticmethod
    def stacked(matrices: Sequence[Entries], heights: Sequence[int]) -> Entries:
        tops = np.cumsum(heights) - heights
        return Entries(
            np.concatenate([each.rows + top for each, top in zip(matrices, tops, strict=True)]),
            np.concatenate([each.columns for each in matrices]),
            np.concatenate([each.values for each in matrices]),
        )

    @property
    def height(self) -> int:
        """Up to the last row that has an entry."""
        return int(self.rows[-1]) + 1 if len(self) else 0

    def times(self, point: Floats, height: int) -> Floats:
        return add_up(self.rows, self.values * point[self.columns], height)

    def only(self, entries: Mask | Positions) -> Entries:
        return Entries(self.rows[entries], self.columns[entries], self.values[entries])

    def within(self, rows: Positions, starts: Positions, numbers: Positions) -> Entries:
        """Some rows, numbered afresh. `starts` are those of all the rows, and `numbers` the columns' new ones."""
        firsts = starts[rows]
        new_rows, entries = unroll(firsts, starts[rows + 1] - firsts)
        return Entries(new_rows, numbers[self.columns[entries]], self.values[entries])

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

    @staticmethod
    def of_rows(matrix: Entries, row_lower: Floats, row_upper: Floats, lower: Floats, upper: Floats) -> Problem:
        """With no costs and no integers."""
        columns, rows = np.zeros(len(lower)), np.zeros(len(row_lower))
        return Problem(
            columns, NO_ENTRIES, 0.0, lower, upper, columns > 0, matrix, row_lower, row_upper, rows, rows > 0
        )

    @property
    def width(self) -> int:
        return len(self.costs)

    @property
    def height(self) -> int:
        return len(self.row_lower)

    @cached_property
    def starts(self) -> Positions:
        return starts_of(self.matrix.rows, self.height)

    @cached_property
    def _square_starts(self) -> Positions:
        return starts_of(self.squares.rows, self.width)

    @property
    def leaders(self) -> Positions:
        """For each entry, the first column of its row."""
        lengths = np.diff(self.starts)
        return np.repeat(self.matrix.columns[self.starts[:-1][lengths > 0]], lengths[lengths > 0])

    def objective(self, point: Floats) -> float:
        squares = self.squares.values * point[self.squares.rows] * point[self.squares.columns]
        return float(self.offset + (self.costs * point).sum() + squares.sum())

    @property
    def hessian(self) -> Entries:
        squares, own = self.squares, self.squares.rows == self.squares.columns
        mirrored = Entries(squares.columns, squares.rows, squares.values).only(~own)
        return replace(squares, values=np.where(own, 2.0, 1.0) * squares.values).plus(mirrored)

    def gradient(self, point: Floats) -> Floats:
        return self.costs + self.hessian.times(point, self.width)

    def activity(self, point: Floats) -> Floats:
        return self.matrix.times(point, self.height)

    def part(self, rows: Positions, columns: Positions, offset: float = 0.0) -> Problem:
        """Sorted rows and columns that share no entry with the other columns."""
        if (len(rows), len(columns)) == (self.height, self.width):
            return replace(self, offset=offset)
        numbers = np.empty(self.width, np.int64)
        numbers[columns] = np.arange(len(columns))
        return Problem(
            self.costs[columns],
            self.squares.within(columns, self._square_starts, numbers) if len(self.squares) else NO_ENTRIES,
            offset,
            self.lower[columns],
            self.upper[columns],
            self.integer[columns],
            self.matrix.within(rows, self.starts, numbers),
            self.row_lower[rows],
            self.row_upper[rows],
            self.hairs[rows],
            self.priced[rows],
        )

    def with_rows(self, kept: Mask) -> Problem:
        if kept.all():
            return self
        matrix, entries = self.matrix, kept[self.matrix.rows]
        return replace(
            self,
            matrix=Entries(
                (np.cumsum(kept) - 1)[matrix.rows[entries]], matrix.columns[entries], matrix.values[entries]
            ),
            row_lower=self.row_lower[kept],
            row_upper=self.row_upper[kept],
            hairs=self.hairs[kept],
            priced=self.priced[kept],
        )

    def with_more_rows(self, matrix: Entries, lower: Floats, upper: Floats) -> Problem:
        return replace(
            self,
            matrix=Entries.stacked([self.matrix, matrix], [self.height, len(lower)]),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
            hairs=np.append(self.hairs, np.zeros(len(lower))),
            priced=np.append(self.priced, np.zeros(len(lower), np.bool_)),
        )

    def with_slacks(self, rows: Positions, signs: Floats, upper: Floats | float = np.inf) -> Problem:
        """With a further column in each of these rows, from 0 to `upper`, which costs 1."""
        count = len(rows)
        return replace(
            self,
            costs=np.append(self.costs, np.ones(count)),
            lower=np.append(self.lower, np.zeros(count)),
            upper=np.append(self.upper, np.broadcast_to(upper, count)),
            integer=np.append(self.integer, np.zeros(count, np.bool_)),
            matrix=self.matrix.plus(Entries(rows, self.width + np.arange(count), signs)),
        )

    def without_costs(self) -> Problem:
        return replace(self, costs=np.zeros(self.width), squares=NO_ENTRIES, offset=0.0)

    def relaxed(self) -> Problem:
        return replace(self, integer=np.zeros(self.width, np.bool_))

    def fixed(self, columns: Mask, point: Floats) -> Problem:
        return replace(self, lower=np.where(columns, point, self.lower), upper=np.where(columns, point, self.upper))

    def boxed(self) -> Problem:
        """With the upper bounds that its rows imply for columns that have none. The dual simplex method can then
        start from any basis, whatever the costs."""
        upper, telling = self.upper.copy(), np.zeros(self.height, np.bool_)
        telling[self.matrix.rows[np.isinf(upper)[self.matrix.columns]]] = True
        matrix = self.matrix.only(telling[self.matrix.rows])
        for sign, sides in ((1, self.row_upper), (-1, -self.row_lower)):
            rows, columns, values = matrix.rows, matrix.columns, sign * matrix.values
            room = sides - add_up(
                rows, values * np.where(values > 0, self.lower[columns], self.upper[columns]), self.height
            )
            open_ended = (values > 0) & np.isinf(self.upper[columns]) & np.isfinite(room[rows])
            rows, columns, values = rows[open_ended], columns[open_ended], values[open_ended]
            np.minimum.at(upper, columns, self.lower[columns] + np.maximum(room[rows], 0) / values)
        return replace(self, upper=upper)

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
