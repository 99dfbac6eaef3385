"""Grouping and joining on columns of small integers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tariffc.runtime.direct.limits import MAX_ROWS, allow

Array = NDArray[Any]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Positions = NDArray[np.signedinteger[Any]]


def fits_table(space: int, rows: int) -> bool:
    """Whether a slot for every possible key costs little beside the rows, and so beats sorting or searching."""
    return space <= 4 * rows + 65_536


def combine(columns: Sequence[Array]) -> Positions:
    """One number for each row, from 0 up, that orders the rows as their columns do."""
    combined = np.zeros(len(columns[0]), np.int64)
    if not len(combined):
        return combined
    for column in columns:
        least = int(column.min())
        width = int(column.max()) - least + 1
        if (int(combined.max()) + 1) * width >= 2**62:
            combined = np.unique(combined, return_inverse=True)[1]
            column = np.unique(column, return_inverse=True)[1]
            least, width = 0, len(column)
        combined *= width
        combined += column
        combined -= least
    return combined


def distinct(columns: Sequence[Array]) -> tuple[Positions, Positions]:
    """A row that stands for each distinct combination, in order, and the number of each row's combination."""
    combined = combine(columns)
    space = int(combined.max(initial=0)) + 1
    if not fits_table(space, len(combined)):
        return np.unique(combined, return_index=True, return_inverse=True)[1:]
    slots = np.full(space, -1)
    slots[combined] = np.arange(len(combined))
    used = slots >= 0
    return slots[used], (np.cumsum(used) - 1)[combined]


def starts_of(groups: Positions, count: int) -> Positions:
    """Where each group begins once the rows are sorted by group, and lastly where they all end."""
    return np.concatenate([[0], np.cumsum(np.bincount(groups, minlength=count))])


def unroll(starts: Array, counts: Array, limit: int = MAX_ROWS, things: str = "rows") -> tuple[Positions, Positions]:
    """For ranges laid end to end: which range each element is from, and the element."""
    allow(total := int(counts.sum()), limit, things)
    owners = np.repeat(np.arange(len(counts)), counts)
    elements = (starts - (np.cumsum(counts) - counts)).astype(np.int64, copy=False)[owners]
    elements += np.arange(total)
    return owners, elements


def pair_up(left: Sequence[Array], right: Sequence[Array]) -> tuple[Positions, Positions]:
    """The positions of each pair of rows that agree in every column, in the order of `left` and then of `right`."""
    examples, groups = distinct([np.concatenate(pair) for pair in zip(left, right, strict=True)])
    left_groups, right_groups = groups[: len(left[0])], groups[len(left[0]) :]
    starts = starts_of(right_groups, len(examples))
    owners, places = unroll(starts[left_groups], np.diff(starts)[left_groups])
    return owners, np.argsort(right_groups, kind="stable")[places]


def add_up(groups: Positions, amounts: Array, count: int) -> Floats:
    # With no rows, bincount answers in integers.
    return np.bincount(groups, amounts, count).astype(np.float64, copy=False)


def pick(column: Array, positions: Array) -> Array:
    """`column[positions]`. An empty column is only ever asked for rows that are gaps, and gives them filler."""
    return column[positions] if len(column) else np.zeros(positions.shape, column.dtype)


def components(count: int, first: Positions, second: Positions) -> Positions:
    """For each node of a graph with these edges, the least node that it is connected to."""
    roots = np.arange(count)
    while len(first):
        np.minimum.at(roots, np.maximum(first, second), np.minimum(first, second))
        while not np.array_equal(above := roots[roots], roots):
            roots = above
        first, second = roots[first], roots[second]
        apart = first != second
        first, second = first[apart], second[apart]
    return roots
