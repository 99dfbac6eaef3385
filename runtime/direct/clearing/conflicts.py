"""Find the few rows and bounds that leave a problem with no solution, or the columns that leave it with no least."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tariffc.runtime.direct.arrays import Floats, Mask, Positions, add_up
from tariffc.runtime.direct.clearing.highs import Deadline, Solver
from tariffc.runtime.direct.clearing.problem import NO_ENTRIES, Problem
from tariffc.runtime.direct.clearing.search import integer_solver

_SECONDS = 60.0
_SECONDS_TO_NARROW = 10.0
_NOTHING = 1e-8


@dataclass(frozen=True)
class Conflict:
    """`row` can come no nearer its bound than `reach`, given `rows` and the bounds of some columns.

    `also_unmet` are other rows that have to give way. If `lumpy`, the conflict arises only from the integers.
    """

    row: int
    reach: float
    rows: Positions
    at_lower: Positions
    at_upper: Positions
    also_unmet: Positions
    lumpy: bool


def find_conflict(problem: Problem, preferred: Mask) -> Conflict | None:
    """Let rows give way, as little as they can in all. The `preferred` ones are tried first, and take the blame."""
    deadline = Deadline.after(_SECONDS)
    for version in [problem.relaxed(), problem] if problem.integer.any() else [problem]:
        for elastic in (preferred, np.ones(problem.height, np.bool_)):
            if (point := _least_violation(version, elastic, deadline)) is not None:
                activity = version.activity(point)
                misses = np.maximum(version.row_lower - activity, activity - version.row_upper) * elastic
                if len(unmet := np.flatnonzero(misses > max(_NOTHING, 1e-6 * misses.max(initial=0)))):
                    return _blame(version, activity, unmet, deadline)
                break
    return None


def _least_violation(problem: Problem, elastic: Mask, deadline: Deadline) -> Floats | None:
    below, above = (np.flatnonzero(elastic & np.isfinite(bound)) for bound in (problem.row_lower, problem.row_upper))
    signs = np.repeat([1.0, -1.0], [len(below), len(above)])
    solver = integer_solver(problem.without_costs().with_slacks(np.append(below, above), signs), 0.0)
    return solver.point[: problem.width] if solver.run(deadline) == "optimal" else None


def _blame(problem: Problem, activity: Floats, unmet: Positions, deadline: Deadline) -> Conflict:
    """Hold the other unmet rows where they gave way, and push the first as near its bound as it will go."""
    row, others = int(unmet[0]), unmet[1:]
    row_lower, row_upper = problem.row_lower.copy(), problem.row_upper.copy()
    row_lower[others] = np.minimum(row_lower, activity)[others]
    row_upper[others] = np.maximum(row_upper, activity)[others]
    eased = replace(problem.without_costs(), row_lower=row_lower, row_upper=row_upper)
    reach, none = float(activity[row]), np.zeros(0, np.int64)
    if problem.integer.any():
        return Conflict(row, reach, _narrow(eased, row), none, none, others, lumpy=True)

    own = problem.matrix.only(problem.matrix.rows == row)
    costs = add_up(own.columns, own.values, problem.width) * (-1 if reach < problem.row_lower[row] else 1)
    solver = Solver(replace(eased, costs=costs))
    solver.bound_rows(np.array([row]), np.array([-np.inf]), np.array([np.inf]))
    if solver.run(deadline) != "optimal":
        return Conflict(row, reach, none, none, none, others, lumpy=False)
    # The rows and bounds that have a dual are the proof that it can go no further.
    rows, reduced = np.flatnonzero(np.abs(solver.duals) > _NOTHING), solver.reduced_costs
    at_lower = np.flatnonzero((reduced > _NOTHING) & (problem.lower != 0))
    return Conflict(row, reach, rows, at_lower, np.flatnonzero(reduced < -_NOTHING), others, lumpy=False)


def _narrow(problem: Problem, row: int) -> Positions:
    """The rows that keep `row` from being met. Integers give no duals, so ever smaller runs of rows are left out."""
    deadline, solver = Deadline.after(_SECONDS_TO_NARROW), integer_solver(problem, 0.0)
    kept = np.arange(problem.height) != row
    runs = [np.flatnonzero(kept)]
    while runs and deadline.seconds_left:
        run = runs.pop(0)
        solver.bound_rows(run, np.full(len(run), -np.inf), np.full(len(run), np.inf))
        if solver.run(deadline) == "infeasible":
            kept[run] = False
            continue
        solver.bound_rows(run, problem.row_lower[run], problem.row_upper[run])
        if len(run) > 1:
            runs += np.array_split(run, 2)
    return np.flatnonzero(kept)


def endless_direction(problem: Problem) -> Floats:
    """A direction that no bound stops and in which the cost falls, or zeros."""

    def cone(bounds: Floats, open_end: float) -> Floats:
        return np.where(np.abs(bounds) < 1e20, 0.0, open_end)

    # Quadratic costs must stay flat along it, which makes further rows.
    flat = np.zeros(problem.width)
    directions = replace(
        problem.relaxed(),
        squares=NO_ENTRIES,
        offset=0.0,
        lower=cone(problem.lower, -1.0),
        upper=cone(problem.upper, 1.0),
        row_lower=cone(problem.row_lower, -np.inf),
        row_upper=cone(problem.row_upper, np.inf),
    ).with_more_rows(problem.hessian, flat, flat)
    solver = Solver(directions)
    if solver.run(Deadline.after(_SECONDS)) != "optimal" or solver.objective > -_NOTHING:
        return flat
    return np.where(np.abs(solver.point) > _NOTHING, solver.point, 0.0)
