"""Convex quadratic costs, by linear programs alone.

HiGHS's own quadratic solver can cycle for ever on the ties that markets are full of, and it regularises, which moves
prices. So each square is replaced by a staircase of marginal costs, finest around the last solution, and the stairs are
refined until the same rows and bounds bind twice running. Given what binds, the conditions of optimality are linear,
and a solution of them is the exact optimum.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tariffc.runtime.direct.arrays import Floats, Mask, add_up, components, distinct, starts_of
from tariffc.runtime.direct.clearing.highs import Deadline, Solver, Unsolved
from tariffc.runtime.direct.clearing.problem import NO_ENTRIES, Entries, Problem

_EDGES = np.array([0.0, 1, 2, 4, 8, 16, 64, 256])
"""Where each stair begins, on either side of the centre, in widths of the first. The last has no end."""

_REFINEMENT = 8
_MOST_ROUNDS = 60
_FINEST = 1e-10
_FLAT = 1e-9
_USUAL_REACH = 1_000.0


class NotConvex(Exception):
    """The objective bends downward along this column, alone or with others."""

    def __init__(self, column: int) -> None:
        self.column = column


def square_roots(problem: Problem) -> Entries:
    """Linear forms, one to a row, whose squares add up to the quadratic part of the objective."""
    squares = problem.squares
    crossed = squares.rows != squares.columns
    pairs, own = squares.only(crossed), squares.only(~crossed)
    if (own.values < 0).any():
        raise NotConvex(int(own.rows[own.values.argmin()]))

    # 2axy is a(x + y)² less ax² and ay². That keeps the forms sparse, wherever the squares have so much to spare.
    halves, diagonal = np.abs(pairs.values) / 2, add_up(own.rows, own.values, problem.width)
    spare = diagonal - add_up(pairs.rows, halves, problem.width) - add_up(pairs.columns, halves, problem.width)
    blocks = components(problem.width, pairs.rows, pairs.columns)
    dense = np.isin(blocks, blocks[spare < -_FLAT * diagonal])
    pairs, singles = pairs.only(~dense[pairs.rows]), np.flatnonzero(~dense & (spare > _FLAT * diagonal))
    numbers, weights = np.arange(len(pairs)), np.sqrt(np.abs(pairs.values) / 2)
    forms = [
        Entries(np.arange(len(singles)), singles, np.sqrt(spare[singles])),
        Entries(numbers, pairs.rows, weights).plus(Entries(numbers, pairs.columns, weights * np.sign(pairs.values))),
    ]
    linked = squares.only(dense[squares.rows])
    examples, groups = distinct([blocks[linked.rows]])
    for entries in np.split(np.argsort(groups, kind="stable"), starts_of(groups, len(examples))[1:])[:-1]:
        forms.append(_eigenvectors(linked.only(entries)))
    return Entries.stacked(forms, [form.height for form in forms])


def _eigenvectors(block: Entries) -> Entries:
    columns = np.union1d(block.rows, block.columns)
    matrix = np.zeros((len(columns), len(columns)))
    matrix[np.searchsorted(columns, block.rows), np.searchsorted(columns, block.columns)] = block.values / 2
    curvatures, directions = np.linalg.eigh(matrix + matrix.T)
    flat = _FLAT * np.abs(curvatures).max()
    if curvatures[0] < -flat:
        raise NotConvex(int(columns[np.abs(directions[:, 0]).argmax()]))
    forms = (directions[:, curvatures > flat] * np.sqrt(curvatures[curvatures > flat])).T
    rows, places = np.nonzero(forms)
    return Entries(rows, columns[places], forms[rows, places])


def minimise_quadratic(problem: Problem, deadline: Deadline) -> Floats:
    """Raises `Unsolved` if there is no optimum, or no time to find it."""
    stairs = _Staircases(problem)
    point = np.clip(0.0, problem.lower, problem.upper)
    width, before, tried = stairs.first_width(), None, None
    for _ in range(_MOST_ROUNDS):
        try:
            point, moved = stairs.solve(point, width, deadline)
        except Unsolved as unsolved:
            # The last stair is flat where the true cost rises, so it may only be too low.
            if unsolved.status != "unbounded" or before is not None or width > 1 / _FINEST:
                raise
            width *= _EDGES[-1]
            continue
        binding, width = _Binding.at(problem, point), max(moved, width) / _REFINEMENT
        if width < _FINEST or (binding == before and binding != tried):
            if (exact := _exact_optimum(problem, tried := binding, deadline)) is not None:
                return exact
            if width < _FINEST:
                return point
        before = binding
    raise Unsolved("failed")


class _Staircases:
    """The problem with a further row for each square: its root is the centre, plus stairs up, less stairs down."""

    def __init__(self, problem: Problem) -> None:
        self._problem, roots = problem, square_roots(problem)
        count, stairs = roots.height, 2 * len(_EDGES)
        # Rows are scaled to the units of their decisions, for which the solver's tolerances are meant.
        self._scales = np.sqrt(add_up(roots.rows, roots.values**2, count))
        self._forms = replace(roots, values=roots.values / self._scales[roots.rows])
        self._rows, self._columns = problem.height + np.arange(count), problem.width + np.arange(count * stairs)
        self._signs = np.repeat([1.0, -1.0], len(_EDGES))
        zeros = np.zeros(count)
        linear = replace(problem, squares=NO_ENTRIES).with_more_rows(self._forms, zeros, zeros)
        self._solver = Solver(linear.with_slacks(np.repeat(self._rows, stairs), np.tile(-self._signs, count)))

    def first_width(self) -> float:
        ranges = self._problem.upper - self._problem.lower
        ranges = np.where(ranges < _USUAL_REACH**2, ranges, _USUAL_REACH)[self._forms.columns]
        reaches = self._scales * add_up(self._forms.rows, np.abs(self._forms.values) * ranges, len(self._scales))
        return max(float(reaches.max()), 1.0) / float(_EDGES[-2])

    def solve(self, centre: Floats, width: float, deadline: Deadline) -> tuple[Floats, float]:
        """The optimum on stairs of this width, and the furthest that it moves a root from the centre."""
        solver, scales = self._solver, self._scales[:, np.newaxis]
        middles = self._forms.times(centre, len(scales))
        chords = np.tile(_EDGES + np.append(_EDGES[1:], _REFINEMENT * _EDGES[-1]), 2) * width
        widths = np.tile(np.diff(_EDGES, append=np.inf), 2) * width / scales
        costs = scales * (2 * scales * middles[:, np.newaxis] * self._signs + chords)
        solver.bound_rows(self._rows, middles, middles)
        solver.bound_columns(self._columns, np.zeros(widths.size), widths.ravel())
        solver.change_costs(self._columns, costs.ravel())
        solver.optimise(deadline)
        point = solver.point[: self._problem.width]
        return point, float(np.abs((self._forms.times(point, len(scales)) - middles) * self._scales).max())


@dataclass(frozen=True, eq=False)
class _Binding:
    """Which bounds hold with equality: those of the columns, and then those of the rows."""

    at_lower: Mask
    at_upper: Mask

    @staticmethod
    def at(problem: Problem, point: Floats) -> _Binding:
        values = np.append(point, problem.activity(point))
        room = _FLAT * (1 + np.abs(values))
        lower, upper = np.append(problem.lower, problem.row_lower), np.append(problem.upper, problem.row_upper)
        return _Binding((values <= lower + room) | (lower == upper), (values >= upper - room) | (lower == upper))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, _Binding)
            and np.array_equal(self.at_lower, other.at_lower)
            and np.array_equal(self.at_upper, other.at_upper)
        )


def _exact_optimum(problem: Problem, binding: _Binding, deadline: Deadline) -> Floats | None:
    """A point at which these bounds bind, with a price for each that leaves no column a reason to move."""
    width, height, matrix = problem.width, problem.height, problem.matrix
    lower, upper = np.append(problem.lower, problem.row_lower), np.append(problem.upper, problem.row_upper)
    lower, upper = (
        np.where(binding.at_upper & ~binding.at_lower, upper, lower),
        np.where(binding.at_lower & ~binding.at_upper, lower, upper),
    )
    least_price, most_price = np.where(binding.at_upper, -np.inf, 0.0), np.where(binding.at_lower, np.inf, 0.0)
    reduced_costs = problem.hessian.plus(Entries(matrix.columns, width + matrix.rows, -matrix.values))
    conditions = Problem.of_rows(
        Entries.stacked([matrix, reduced_costs], [height, width]),
        row_lower=np.append(lower[width:], least_price[:width] - problem.costs),
        row_upper=np.append(upper[width:], most_price[:width] - problem.costs),
        lower=np.append(lower[:width], least_price[width:]),
        upper=np.append(upper[:width], most_price[width:]),
    )
    solver = Solver(conditions)
    return solver.point[:width] if solver.run(deadline) == "optimal" else None
