"""Cut a problem into pieces that share no row, so that they can be solved apart and at the same time.

The cut depends on the problem alone, never on the number of threads, so a result is the same on every machine.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tariffc.runtime.direct.arrays import Floats, Mask, Positions, add_up, components, distinct, starts_of
from tariffc.runtime.direct.clearing.problem import Problem

_LINEAR_BATCH = 20_000
"""Small independent blocks are solved together up to about this many entries, to spread the cost of each call."""

_QUADRATIC_BATCH = 2_000
_INTEGER_BATCH = 50
"""Far smaller, since branching on blocks together multiplies the work."""


@dataclass(frozen=True)
class Piece:
    rows: Positions
    columns: Positions
    problem: Problem


def by_part(problem: Problem, parts: Positions, offsets: Floats) -> list[Piece]:
    """A piece for each part that has columns."""
    examples, groups = distinct([parts])
    return cut(problem, groups, offsets[parts[examples]])


def roots(problem: Problem, left_out: Mask | None = None) -> Positions:
    """For each column, the first that squares and rows, but for any left out, connect it to."""
    first, second, squares = problem.leaders, problem.matrix.columns, problem.squares
    if left_out is not None:
        entries = left_out[problem.matrix.rows]
        first[entries] = second[entries]
    if len(squares):
        first, second = np.append(first, squares.rows), np.append(second, squares.columns)
    return components(problem.width, first, second)


def by_block(problem: Problem) -> list[Piece]:
    if not problem.width:
        return []
    matrix, squares = problem.matrix, problem.squares
    examples, blocks = distinct([roots(problem)])
    count = len(examples)
    sizes = np.bincount(blocks, minlength=count) + np.bincount(blocks[matrix.columns], minlength=count)

    # Blocks are batched with others of their kind. One that fills a batch by itself stands alone.
    kinds = np.zeros(count, np.int64)
    kinds[blocks[squares.rows]] = 1
    kinds[blocks[problem.integer]] = 2
    kinds[sizes == 1] = 0
    batches = np.zeros(count, np.int64)
    for kind, batch in enumerate((_LINEAR_BATCH, _QUADRATIC_BATCH, _INTEGER_BATCH)):
        small = (kinds == kind) & (sizes < batch)
        batches[small] = np.cumsum(sizes[small]) // batch
        large = np.flatnonzero((kinds == kind) & (sizes >= batch))
        batches[large] = -1 - large
    examples, groups = distinct([kinds, np.abs(batches), batches < 0])

    offsets = np.zeros(len(examples))
    offsets[add_up(groups, sizes, len(examples)).argmax()] = problem.offset
    return cut(problem, groups[blocks], offsets)


def cut(problem: Problem, groups: Positions, offsets: Floats, left_out: Mask | bool = False) -> list[Piece]:
    """Rows that are left out, or have no entries, belong to no piece."""
    filled = np.flatnonzero((np.diff(problem.starts) > 0) & np.logical_not(left_out))
    row_groups = groups[problem.matrix.columns[problem.starts[filled]]]

    def runs(places: Positions, groups: Positions) -> list[Positions]:
        return np.split(places[np.argsort(groups, kind="stable")], starts_of(groups, len(offsets))[1:-1])

    return [
        Piece(rows, columns, problem.part(rows, columns, float(offset)))
        for rows, columns, offset in zip(
            runs(filled, row_groups), runs(np.arange(problem.width), groups), offsets, strict=False
        )
    ]
