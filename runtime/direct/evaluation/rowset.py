"""The keys of a table or a statement, and the search for rows among them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np
import pandas as pd

from tariffc.runtime.direct.arrays import Array, Mask, Positions, fits_table, pick
from tariffc.runtime.direct.evaluation.frame import Frame, varies_along
from tariffc.runtime.direct.evaluation.values import Values, either, gaps_in


@dataclass(frozen=True)
class Found:
    """A row for each row of a frame. With no `positions`, they are all the rows in their own order."""

    shape: tuple[int, ...]
    positions: Positions | None
    missing: Mask | None

    def take(self, column: Array) -> Array:
        return column.reshape(self.shape) if self.positions is None else pick(column, self.positions)


@dataclass(frozen=True, eq=False)
class RowSet:
    """Distinct rows, sorted by key. `extents` holds the number of members in each key's index."""

    keys: tuple[Array, ...]
    extents: tuple[int, ...]
    size: int

    @property
    def is_dense(self) -> bool:
        return self.size == prod(self.extents)

    def find(self, frame: Frame, keys: Sequence[Values]) -> Found:
        gaps, codes = gaps_in(keys), [key.data for key in keys]
        shape = np.broadcast_shapes(frame.shape_along(()), *(column.shape for column in codes))
        if not self.size:
            return Found(shape, frame.constant(0), frame.constant(True))
        if prod(shape) == self.size and self._are_own(codes):
            return Found(shape, None, gaps)
        if self.is_dense:
            return Found(shape, self._ravel(codes), gaps)
        positions = self._search(codes, shape)
        missing = positions < 0
        return Found(shape, np.maximum(positions, 0, out=positions), either(gaps, missing))

    def _are_own(self, codes: Sequence[Array]) -> bool:
        """Whether these keys name every row in order, as they do when a statement reads the table it ranges over."""
        if self.is_dense and all(column.size == extent for column, extent in zip(codes, self.extents, strict=True)):
            places = [place for column in codes for place in varies_along(column)]
            in_order = all(np.array_equal(column.ravel(), np.arange(column.size)) for column in codes)
            return in_order and places == sorted(set(places))
        return all(np.array_equal(column.ravel(), own) for column, own in zip(codes, self.keys, strict=True))

    def _ravel(self, codes: Sequence[Array]) -> Positions:
        combined: Array = codes[0].astype(np.int32 if prod(self.extents) < 2**31 else np.int64)
        for column, extent in zip(codes[1:], self.extents[1:], strict=True):
            combined = combined * extent + column
        return combined

    def _search(self, codes: Sequence[Array], shape: tuple[int, ...]) -> Positions:
        """The position of each key, or -1."""
        space = prod(self.extents)
        if space >= 2**62:
            wanted = pd.MultiIndex.from_arrays([np.broadcast_to(column, shape).ravel() for column in codes])
            return pd.MultiIndex.from_arrays(self.keys).get_indexer(wanted).reshape(shape)
        combined = self._ravel(codes)
        if fits_table(space, combined.size):
            slots = np.full(space, -1, np.int32)
            slots[self._ravelled] = np.arange(self.size, dtype=np.int32)
            return slots[combined]
        positions = np.minimum(np.searchsorted(self._ravelled, combined), self.size - 1)
        return np.where(self._ravelled[positions] == combined, positions, -1)

    @cached_property
    def _ravelled(self) -> Positions:
        return self._ravel(self.keys)
