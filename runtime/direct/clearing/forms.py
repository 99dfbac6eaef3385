"""Linear and quadratic expressions in a market's decisions, one for each row of a frame."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tariffc.runtime.direct.arrays import Array, Floats, Mask, Positions, add_up, combine, pair_up, starts_of, unroll
from tariffc.runtime.direct.limits import MAX_ENTRIES, allow

_SHIFT = 32
_CANCELLED = 1e-13
"""Like terms that add up to less than this share of their magnitudes have cancelled, but for rounding."""


@dataclass(frozen=True)
class Form:
    """The terms that hold decisions; the constant part is kept apart, as data.

    A monomial is a column's number, with one more than a second column's in its upper half if it is a product.
    """

    rows: Positions = field(default_factory=lambda: np.zeros(0, np.int64))
    monomials: Positions = field(default_factory=lambda: np.zeros(0, np.int64))
    coefficients: Floats = field(default_factory=lambda: np.zeros(0))

    def __len__(self) -> int:
        return len(self.rows)

    @staticmethod
    def of_columns(first: int, count: int) -> Form:
        return Form(np.arange(count), np.arange(first, first + count), np.ones(count))

    @staticmethod
    def total(forms: Sequence[Form]) -> Form:
        forms = [form for form in forms if len(form)]
        if len(forms) < 2:
            return forms[0] if forms else Form()
        allow(sum(map(len, forms)), MAX_ENTRIES, "terms")
        return Form(
            np.concatenate([form.rows for form in forms]),
            np.concatenate([form.monomials for form in forms]),
            np.concatenate([form.coefficients for form in forms]),
        )

    @property
    def columns(self) -> Positions:
        return self.monomials & (1 << _SHIFT) - 1

    @property
    def partners(self) -> Positions:
        """The second column of a product, or -1."""
        return (self.monomials >> _SHIFT) - 1

    def __neg__(self) -> Form:
        return replace(self, coefficients=-self.coefficients)

    def only(self, entries: Mask | Positions) -> Form:
        return Form(self.rows[entries], self.monomials[entries], self.coefficients[entries])

    def moved(self, new_rows: Positions) -> Form:
        return replace(self, rows=new_rows[self.rows])

    def scaled(self, factors: Array) -> Form:
        """By a factor for each row."""
        return replace(self, coefficients=self.coefficients * factors[self.rows])

    def times(self, other: Form) -> Form:
        left, right = pair_up([self.rows], [other.rows])
        pair = self.monomials[left], other.monomials[right]
        monomials = np.maximum(*pair) + (np.minimum(*pair) + 1 << _SHIFT)
        return Form(self.rows[left], monomials, self.coefficients[left] * other.coefficients[right])

    def take(self, wanted: Positions, size: int, missing: Mask | None = None) -> Form:
        """A row for each of `wanted`, which are among this form's `size` rows."""
        starts = starts_of(self.rows, size)
        counts = np.diff(starts)[wanted]
        if missing is not None:
            counts[missing] = 0
        rows, entries = unroll(starts[wanted], counts, MAX_ENTRIES, "terms")
        if (self.rows[1:] < self.rows[:-1]).any():
            entries = np.argsort(self.rows, kind="stable")[entries]
        return Form(rows, self.monomials[entries], self.coefficients[entries])

    def simplified(self) -> Form:
        """With like terms added and zeros dropped, sorted by row."""
        if (self.rows[1:] > self.rows[:-1]).all():
            return self.only(self.coefficients != 0)
        keys = combine([self.rows, self.monomials])
        order = np.argsort(keys, kind="stable")
        keys, sums = keys[order], self.coefficients[order]
        kept = sums != 0
        if not (leading := np.append(True, keys[1:] != keys[:-1])).all():
            firsts = np.flatnonzero(leading)
            order, sizes, sums = order[firsts], np.add.reduceat(np.abs(sums), firsts), np.add.reduceat(sums, firsts)
            kept = ~(np.abs(sums) <= _CANCELLED * sizes) | np.isinf(sums)
        order = order[kept]
        return Form(self.rows[order], self.monomials[order], sums[kept])

    def at(self, point: Floats, size: int) -> Floats:
        """The value of each row."""
        padded = np.append(point, 1.0)
        return add_up(self.rows, self.coefficients * padded[self.columns] * padded[self.partners], size)

    def slopes(self, point: Floats) -> Form:
        """The linear form that this is tangent to at a point."""
        square = self.only(self.partners >= 0)
        return Form.total(
            [
                self.only(self.partners < 0),
                Form(square.rows, square.columns, square.coefficients * point[square.partners]),
                Form(square.rows, square.partners, square.coefficients * point[square.columns]),
            ]
        )
