"""Find the few rows and bounds that leave a problem with no solution, or the columns that leave it with no least."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from tariffc.runtime.direct.arrays import Floats, Mask, Positions
from tariffc.runtime.direct.clearing.highs import Deadline, Solver
from tariffc.runtime.direct.clearing.problem import NO_ENTRIES, Problem
from tariffc.runtime.direct.clearing.search import integer_solver

_SECONDS = 60.0
_SECONDS_FOR_INTEGERS = 15.0
_NOTHING = 1e-8
_NONE = np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Conflict:
    """`row` can come no nearer its bound than `reach`, given `rows` and the bounds of some columns.

    `also_unmet` are other rows that have to give way. If `lumpy`, the conflict arises only from the integers, and
    then there may have been no time for `reach` to be `proven` the nearest.
    """

    row: int
    reach: float
    also_unmet: Positions
    rows: Positions = field(default_factory=_NONE.copy)
    at_lower: Positions = field(default_factory=_NONE.copy)
    at_upper: Positions = field(default_factory=_NONE.copy)
    lumpy: bool = False
    proven: bool = True

    def within(self, rows: Positions, columns: Positions) -> Conflict:
        """In a larger problem, of which this one is these rows and columns."""
        return replace(
            self,
            row=int(rows[self.row]),
            also_unmet=rows[self.also_unmet],
            rows=rows[self.rows],
            at_lower=columns[self.at_lower],
            at_upper=columns[self.at_upper],
        )


def find_conflict(problem: Problem, preferred: Mask) -> Conflict | None:
    """Let rows give way, as little as they can in all. The `preferred` ones are tried first, and take the blame."""
    problem = problem.without_costs()
    for version in [problem.relaxed(), problem] if problem.integer.any() else [problem]:
        for elastic in (preferred, np.ones(problem.height, np.bool_)):
            if (nearest := _least_violation(version, elastic)) is not None:
                activity = version.activity(nearest[0])
                misses = np.maximum(version.row_lower - activity, activity - version.row_upper) * elastic
                if len(unmet := np.flatnonzero(misses > max(_NOTHING, 1e-6 * misses.max(initial=0)))):
                    return _blame(version, activity, unmet)
                break
    return None


def _least_violation(problem: Problem, elastic: Mask) -> tuple[Floats, Solver, bool] | None:
    """The nearest point found, the solver that found it, and whether that is proven the nearest."""
    below, above = (np.flatnonzero(elastic & np.isfinite(bound)) for bound in (problem.row_lower, problem.row_upper))
    signs, lumpy = np.repeat([1.0, -1.0], [len(below), len(above)]), problem.integer.any()
    solver = integer_solver(problem.with_slacks(np.append(below, above), signs), 0.0)
    status = solver.run(Deadline.after(_SECONDS_FOR_INTEGERS if lumpy else _SECONDS))
    if status == "optimal" or (lumpy and status == "stopped" and solver.has_point):
        return solver.point[: problem.width], solver, status == "optimal"
    return None


def _blame(problem: Problem, activity: Floats, unmet: Positions) -> Conflict:
    """The first unmet row that cannot be met along with those before it. The later ones are left out altogether, so
    that every figure in the conflict is one that the rules give."""
    feasible, infeasible, lumpy = 0, len(unmet), bool(problem.integer.any())
    solver, deadline = integer_solver(problem, 0.0), Deadline.after(_SECONDS_FOR_INTEGERS if lumpy else _SECONDS)
    while infeasible - feasible > 1:
        count = (feasible + infeasible) // 2 if feasible else 1
        eased = _without(problem, unmet[count:])
        solver.bound_rows(unmet, eased.row_lower[unmet], eased.row_upper[unmet])
        feasible, infeasible = (count, infeasible) if solver.run(deadline) == "optimal" else (feasible, count)
    row, eased = int(unmet[feasible]), _without(problem, unmet[infeasible:])
    conflict = Conflict(row, float(activity[row]), unmet[infeasible:], lumpy=lumpy, proven=False)
    nearest = _least_violation(eased, np.arange(problem.height) == row)
    if nearest is None or nearest[1].objective <= _NOTHING:
        return conflict
    point, solver, proven = nearest
    conflict = replace(conflict, reach=float(problem.activity(point)[row]), proven=proven)
    if lumpy:
        return replace(conflict, rows=_narrow(eased, row) if proven else _NONE)
    # The rows and bounds that have a dual are the proof that it can go no further.
    rows, reduced = np.flatnonzero(np.abs(solver.duals) > _NOTHING), solver.reduced_costs[: problem.width]
    at_lower, at_upper = (reduced > _NOTHING) & (problem.lower != 0), reduced < -_NOTHING
    return replace(
        conflict, rows=rows[rows != row], at_lower=np.flatnonzero(at_lower), at_upper=np.flatnonzero(at_upper)
    )


def _without(problem: Problem, rows: Positions) -> Problem:
    row_lower, row_upper = problem.row_lower.copy(), problem.row_upper.copy()
    row_lower[rows], row_upper[rows] = -np.inf, np.inf
    return replace(problem, row_lower=row_lower, row_upper=row_upper)


def _narrow(problem: Problem, row: int) -> Positions:
    """The rows that keep `row` from being met. Integers give no duals, so ever smaller runs of rows are left out."""
    deadline, solver = Deadline.after(_SECONDS_FOR_INTEGERS), integer_solver(problem, 0.0)
    kept = (np.arange(problem.height) != row) & (np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper))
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
