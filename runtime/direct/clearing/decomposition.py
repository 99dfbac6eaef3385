"""Solve a large relaxation whose blocks only a few long rows tie together, as demand ties a fleet of units.

Each step of the simplex method costs as much as those rows are long. So they are priced instead, and each block answers
the prices alone; a small master problem mixes the answers so far and proposes new prices (Dantzig and Wolfe), within a
box around the best yet (Marsten, Hogan and Blankenship). Any prices at all give a proven bound.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tariffc.runtime.direct.arrays import Floats, Mask, Positions, add_up, distinct
from tariffc.runtime.direct.clearing import pieces
from tariffc.runtime.direct.clearing.highs import Deadline, Solver, Unsolved, in_parallel
from tariffc.runtime.direct.clearing.problem import Entries, Problem

_MOST_TIES = 500
_LEAST_TIE = 20
_FEWEST_BLOCKS = 20
_BATCH = 10_000
_MOST_ROUNDS = 150
_ROUNDS_KEPT = 5
"""An answer that the master has not used for so many rounds is dropped."""

_WILDEST = 1e7
"""Prices so many times the usual are a sign that nothing can meet the ties."""

_NOTHING = 1e-7
_PRIMAL = 4


@dataclass(frozen=True, eq=False)
class Structure:
    """The rows that tie blocks together, and the block of each column, or -1 if it is in no other row.

    `sizes` counts each block's entries outside the ties.
    """

    ties: Mask
    blocks: Positions
    sizes: Positions

    @staticmethod
    def of(problem: Problem) -> Structure | None:
        matrix, lengths = problem.matrix, np.diff(problem.starts)
        long = lengths > max(_LEAST_TIE, np.sort(lengths)[-_MOST_TIES - 1 :][0])
        roots, within = pieces.roots(problem, long), problem.with_rows(long)
        # A long row that lies within one block ties nothing.
        ties, apart = long.copy(), roots[within.matrix.columns] != roots[within.leaders]
        ties[long] = add_up(within.matrix.rows, apart, within.height) > 0
        filled = np.flatnonzero((lengths > 0) & ~ties)
        sizes = add_up(roots[matrix.columns[problem.starts[filled]]], lengths[filled], problem.width)
        if not ties.any() or sizes.max() * _FEWEST_BLOCKS > sizes.sum() or not sizes.any():
            return None
        blocks = np.where(sizes > 0, np.cumsum(sizes > 0) - 1, -1)[roots]
        return Structure(ties, blocks, sizes[sizes > 0].astype(np.int64))


def relax(problem: Problem, structure: Structure, tolerance: float, deadline: Deadline) -> tuple[Floats, float]:
    """A point of the relaxation and a proven bound, within a relative tolerance unless half the time is gone first.

    Raises `Unsolved` if a block has no optimum, or if the ties cannot be met, which is left for another to prove.
    """
    problem, ties, half_time = problem.relaxed(), problem.with_rows(structure.ties), deadline.share(0.5)
    blocks, master = _Blocks(problem, structure), _Master(ties, structure.blocks)
    ratios = np.abs(problem.costs[ties.matrix.columns] / ties.matrix.values)
    usual_price = np.median(ratios[ratios > 0]) if ratios.any() else 1.0
    prices = centre = np.zeros(ties.height)
    reach, unmet = np.full(ties.height, usual_price), np.zeros(ties.height, np.bool_)
    bound, promised, settled = -np.inf, np.inf, False
    for _ in range(_MOST_ROUNDS):
        costs = problem.costs - add_up(ties.matrix.columns, ties.matrix.values * prices[ties.matrix.rows], ties.width)
        answers = blocks.answer(costs, deadline)
        value = _dual_value(ties, prices, costs, answers, structure.blocks < 0)
        # The box grows where it held a price back and the master was right, and shrinks when the master was wrong.
        if settled:
            reach[unmet] *= 4
        elif value < bound:
            reach /= 2
        elif np.isfinite(bound) and value - bound > 0.3 * (promised - bound):
            reach[unmet] *= 2
        if value > bound:
            bound, centre = value, prices
        if reach.max() > _WILDEST * usual_price:
            break
        master.add(answers, prices)
        prices, promised, unmet = master.solve(centre, reach, deadline)
        settled = promised - bound <= tolerance * max(abs(promised), 1.0) or not half_time.seconds_left
        if settled and not unmet.any():
            return master.point, bound
    raise Unsolved("failed")


def _dual_value(ties: Problem, prices: Floats, costs: Floats, answers: Floats, loose: Mask) -> float:
    """The least cost with the ties priced and not enforced, which no point that meets them can undercut."""

    def least(slopes: Floats, lower: Floats, upper: Floats) -> float:
        ends = np.where(slopes > 0, lower, upper)
        counted = np.isfinite(ends) | (np.abs(slopes) > _NOTHING)
        return float((slopes[counted] * ends[counted]).sum())

    of_blocks = ties.offset + float((costs * answers).sum())
    return (
        of_blocks
        + least(prices, ties.row_lower, ties.row_upper)
        + least(costs[loose], ties.lower[loose], ties.upper[loose])
    )


class _Blocks:
    """Held in batches, each by a solver that starts every round from its last basis."""

    def __init__(self, problem: Problem, structure: Structure) -> None:
        batches = distinct([np.cumsum(structure.sizes) // _BATCH])[1]
        count = int(batches.max()) + 1
        groups = np.where(structure.blocks >= 0, batches[structure.blocks], count)
        self._batches = pieces.cut(problem, groups, np.zeros(count + 1), structure.ties)[:-1]

        def hold(batch: pieces.Piece) -> Solver:
            return Solver(batch.problem.boxed(), presolve="off")

        self._solvers = in_parallel([partial(hold, each) for each in self._batches])

    def answer(self, costs: Floats, deadline: Deadline) -> Floats:
        """Each block's best point at these costs, and 0 in the columns that belong to none."""
        point = np.zeros(len(costs))

        def solve(columns: Positions, solver: Solver) -> None:
            solver.change_costs(np.arange(len(columns)), costs[columns])
            solver.optimise(deadline)
            point[columns] = solver.point

        in_parallel(
            [partial(solve, each.columns, solver) for each, solver in zip(self._batches, self._solvers, strict=True)]
        )
        return point


class _Master:
    """Its columns are those in no block, a slack each way in each tie, and then the weights of the blocks' answers."""

    def __init__(self, ties: Problem, blocks: Positions) -> None:
        self._ties, self._loose, self._count = ties, np.flatnonzero(blocks < 0), int(blocks.max()) + 1
        self._blocks = np.where(blocks < 0, self._count, blocks)
        outside = ties.matrix.only(blocks[ties.matrix.columns] < 0)
        master = Problem.of_rows(
            replace(outside, columns=np.searchsorted(self._loose, outside.columns)),
            np.append(ties.row_lower, np.ones(self._count)),
            np.append(ties.row_upper, np.ones(self._count)),
            ties.lower[self._loose],
            ties.upper[self._loose],
        )
        master = replace(master, costs=ties.costs[self._loose], offset=ties.offset)
        master = master.with_slacks(np.tile(np.arange(ties.height), 2), np.repeat([1.0, -1.0], ties.height))
        self._solver, self._first = Solver(master, presolve="off", simplex_strategy=_PRIMAL), master.width
        self._answers: list[Floats] = []
        self._weights = np.zeros(0, [("round", np.int64), ("block", np.int64), ("idle", np.int64)])
        self._worth = np.full(self._count, np.inf)

    def add(self, answers: Floats, prices: Floats) -> None:
        """Take on the answers that beat their blocks' present mixes, and drop those long unused."""
        ties, matrix, count = self._ties, self._ties.matrix, self._count
        cells = self._blocks[matrix.columns] * ties.height + matrix.rows
        shares = add_up(cells, matrix.values * answers[matrix.columns], (count + 1) * ties.height).reshape(
            count + 1, -1
        )
        costs = add_up(self._blocks, ties.costs * answers, count + 1)[:count]
        better = np.flatnonzero(costs - (shares[:count] * prices).sum(1) < self._worth - _NOTHING * (1 + np.abs(costs)))
        stale = self._weights["idle"] >= _ROUNDS_KEPT
        self._solver.drop_columns(self._first + np.flatnonzero(stale))

        new, rows = np.nonzero(shares[better])
        entries = Entries(new, rows, shares[better][new, rows])
        sums = Entries(np.arange(len(better)), ties.height + better, np.ones(len(better)))
        self._solver.add_columns(costs[better], entries.plus(sums))
        weights = np.zeros(len(better), self._weights.dtype)
        weights["round"], weights["block"] = len(self._answers), better
        self._weights = np.append(self._weights[~stale], weights)
        self._answers.append(answers)

    def solve(self, centre: Floats, reach: Floats, deadline: Deadline) -> tuple[Floats, float, Mask]:
        """New prices within reach of the centre, the bound that they promise, and the ties that need their slacks."""
        solver, height = self._solver, self._ties.height
        slacks = np.arange(len(self._loose), self._first)
        solver.change_costs(slacks, np.append(reach + centre, reach - centre))
        solver.optimise(deadline)
        duals, idle = solver.duals, solver.reduced_costs[self._first :] > _NOTHING
        self._worth, self._weights["idle"] = duals[height:], np.where(idle, self._weights["idle"] + 1, 0)
        return duals[:height], solver.objective, solver.point[slacks].reshape(2, -1).sum(0) > _NOTHING

    @property
    def point(self) -> Floats:
        values, weights = self._solver.point, np.zeros((len(self._answers), self._count + 1))
        weights[self._weights["round"], self._weights["block"]] = values[self._first :]
        point = np.zeros(self._ties.width)
        for answers, own in zip(self._answers, weights, strict=True):
            point += answers * own[self._blocks]
        point[self._loose] = values[: len(self._loose)]
        return point
