"""Find the best point of one problem: linear, quadratic or with integers."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf

import numpy as np

from tariffc.runtime.direct.arrays import Floats
from tariffc.runtime.direct.clearing.highs import Deadline, Solver, Unsolved
from tariffc.runtime.direct.clearing.problem import Problem
from tariffc.runtime.direct.clearing.quadratic import minimise_quadratic

ABSOLUTE_GAP = 1e-6
"""In dollars. A bound this near proves a point the best."""

_FEW_INTEGERS = 200
"""Up to here, plain branching ends sooner than any heuristic pays."""

_INTERIOR_POINT_ENTRIES = 1_000_000
_WHOLE = 1e-6
_START_NODES = 200


@dataclass(frozen=True)
class Best:
    """`bound` is proven. `solver`, if there is one, holds the linear program that prices the point, already solved."""

    point: Floats
    objective: float
    bound: float
    timed_out: bool = False
    solver: Solver | None = None


def relative_gap(objective: float, bound: float) -> float:
    if objective - bound <= ABSOLUTE_GAP + 1e-12 * abs(objective):
        return 0.0
    return (objective - bound) / max(abs(objective), 1.0)


def minimise(problem: Problem, gap: float, deadline: Deadline) -> Best:
    """Raises `Unsolved` if no point is found."""
    if problem.integer.any():
        return _polished(problem, _minimise_integer(problem, gap, deadline))
    if len(problem.squares):
        point = minimise_quadratic(problem, deadline)
        return Best(point, problem.objective(point), problem.objective(point))
    solver = solve_linear(problem, deadline)
    return Best(solver.point, solver.objective, solver.objective, solver=solver)


def solve_linear(problem: Problem, deadline: Deadline) -> Solver:
    solver = Solver(problem)
    solver.optimise(
        deadline, ("ipm", "simplex") if len(problem.matrix) > _INTERIOR_POINT_ENTRIES else ("simplex", "ipm")
    )
    return solver


def integer_solver(problem: Problem, gap: float) -> Solver:
    solver = Solver(problem, mip_rel_gap=gap, mip_abs_gap=ABSOLUTE_GAP)
    if problem.integer.sum() <= _FEW_INTEGERS:
        solver.set(
            mip_heuristic_run_feasibility_jump=False,
            mip_heuristic_run_rins=False,
            mip_heuristic_run_rens=False,
            mip_heuristic_run_root_reduced_cost=False,
            mip_allow_restart=False,
        )
    return solver


def _minimise_integer(problem: Problem, gap: float, deadline: Deadline) -> Best:
    start = _from_relaxation(problem, gap, deadline) if problem.integer.sum() > _FEW_INTEGERS else None
    if start and relative_gap(start.objective, start.bound) <= gap:
        return start
    solver = integer_solver(problem, gap)
    if start:
        solver.start_from(start.point)
    status = solver.run(deadline)
    found = [(start.objective, start.point)] if start else []
    if status in ("optimal", "stopped") and solver.has_point:
        found.append((solver.objective, solver.point))
    if not found:
        raise Unsolved(status)
    objective, point = min(found, key=lambda each: each[0])
    bound = max(start.bound if start else -inf, solver.proven_bound if status in ("optimal", "stopped") else -inf)
    return Best(point, objective, bound, status != "optimal" and relative_gap(objective, bound) > gap)


def _from_relaxation(problem: Problem, gap: float, deadline: Deadline) -> Best | None:
    """Fix the integers that the relaxation leaves whole, and search among the rest. Its objective is the bound."""
    try:
        relaxation = solve_linear(problem.relaxed(), deadline.share(0.6))
    except Unsolved as unsolved:
        if unsolved.status == "infeasible":
            raise
        return None
    point, bound = relaxation.point, relaxation.objective
    del relaxation
    whole = problem.integer & (np.abs(point - np.rint(point)) <= _WHOLE)
    solver = integer_solver(problem.fixed(whole, np.rint(point)), gap / 4)
    # The search is limited by nodes, not seconds, so that its answer does not depend on the machine.
    solver.set(mip_max_nodes=_START_NODES, objective_target=bound + gap * abs(bound) / (1 + gap))
    solver.run(deadline.share(0.8))
    return Best(solver.point, solver.objective, bound) if solver.has_point else None


def _polished(problem: Problem, found: Best) -> Best:
    """With the integers exactly whole and the rest solved again for them, as the prices will take them."""
    point = np.where(problem.integer, np.rint(found.point), found.point)
    try:
        solver = solve_linear(problem.fixed(problem.integer, point).relaxed(), Deadline())
    except Unsolved:
        return Best(point, problem.objective(point), found.bound, found.timed_out)
    return Best(solver.point, solver.objective, found.bound, found.timed_out, solver)
