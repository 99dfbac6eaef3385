"""Find the best point of one problem: linear, quadratic or with integers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from tariffc.runtime.direct.arrays import Floats, Mask
from tariffc.runtime.direct.clearing.decomposition import Structure, relax
from tariffc.runtime.direct.clearing.highs import NEVER, Deadline, Solver, Unsolved
from tariffc.runtime.direct.clearing.problem import Problem
from tariffc.runtime.direct.clearing.quadratic import minimise_quadratic

ABSOLUTE_GAP = 1e-6
"""In dollars. A bound this near proves a point the best."""

_FEW_INTEGERS = 200
"""Up to here, plain branching ends sooner than any heuristic pays."""

_INTERIOR_POINT_ENTRIES = 1_000_000
_DECOMPOSITION_ENTRIES = 400_000
WHOLE = 1e-6

_START_NODES = 200
"""A search near the relaxation is limited by nodes, not seconds, so that its answer does not depend on the machine."""

_START_GAP = 0.002
"""A start need be no better, for the rest of the gap is more likely the bound's."""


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
        return _minimise_integer(problem, gap, deadline)
    if len(problem.squares):
        point = minimise_quadratic(problem, deadline)
        return Best(point, problem.objective(point), problem.objective(point))
    solver = solve_linear(problem, deadline)
    return Best(solver.point, solver.objective, solver.objective, solver=solver)


def solve_linear(problem: Problem, deadline: Deadline, presolve: bool = True) -> Solver:
    solver = Solver(problem, presolve="choose" if presolve else "off")
    large = np.count_nonzero((problem.lower < problem.upper)[problem.matrix.columns]) > _INTERIOR_POINT_ENTRIES
    solver.optimise(deadline, ("ipm", "simplex") if large else ("simplex", "ipm"))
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
            mip_find_analytic_centre=False,
        )
    return solver


def _minimise_integer(problem: Problem, gap: float, deadline: Deadline) -> Best:
    start, bound = _from_relaxation(problem, gap, deadline) if problem.integer.sum() > _FEW_INTEGERS else (None, -inf)
    if start and relative_gap(start.objective, bound) <= gap:
        return start
    solver = integer_solver(problem, gap)
    solver.set(objective_target=_target(bound, gap))
    if len(problem.matrix) > _INTERIOR_POINT_ENTRIES:
        solver.set(mip_lp_solver="ipm")
    if start:
        solver.start_from(start.point)
    status = solver.run(deadline)
    if status in ("optimal", "stopped"):
        bound = max(bound, solver.proven_bound)
        if solver.has_point and (start is None or solver.objective < start.objective):
            start = _polished(problem, solver.point, bound)
    if start is None:
        raise Unsolved(status)
    return replace(start, bound=bound, timed_out=status != "optimal" and relative_gap(start.objective, bound) > gap)


def _target(bound: float, gap: float) -> float:
    """An objective that this bound proves to be within the gap."""
    return bound + gap * abs(bound) / (1 + gap) if bound > -inf else bound


def _from_relaxation(problem: Problem, gap: float, deadline: Deadline) -> tuple[Best | None, float]:
    """The best point found in ever wider searches around the relaxation's, and the bound that it proves."""
    structure = Structure.of(problem)
    large = structure if len(problem.matrix) > _DECOMPOSITION_ENTRIES else None
    relaxation = large and _decomposed(problem, large, gap, deadline.share(0.7))
    if (relaxation := relaxation or _relaxation(problem, structure, deadline.share(0.7))) is None:
        return None, -inf
    (point, bound), best = relaxation, None
    for free in _neighbourhoods(problem, point, large):
        solver = integer_solver(problem.fixed(~free, np.where(problem.integer, np.rint(point), point)), 0.0)
        solver.set(
            mip_rel_gap=max(gap, _START_GAP) / 4,
            mip_max_nodes=_START_NODES,
            objective_target=_target(bound, gap),
            mip_find_analytic_centre=False,
            mip_heuristic_run_feasibility_jump=False,
        )
        solver.run(deadline.share(0.6))
        if solver.has_point and (best is None or solver.objective < best.objective):
            best = _polished(problem, solver.point, bound)
        if not deadline.seconds_left or (best and relative_gap(best.objective, bound) <= max(gap, _START_GAP)):
            break
    return best, bound


def _decomposed(problem: Problem, structure: Structure, gap: float, deadline: Deadline) -> tuple[Floats, float] | None:
    try:
        return relax(problem, structure, max(gap, _START_GAP / 4) / 4, deadline)
    except Unsolved:
        return None


def _relaxation(problem: Problem, structure: Structure | None, deadline: Deadline) -> tuple[Floats, float] | None:
    try:
        # Presolve would substitute the blocks' rows into the long ones, and so make every step dearer.
        solver = solve_linear(problem.relaxed(), deadline, presolve=structure is None)
    except Unsolved as unsolved:
        if unsolved.status == "infeasible":
            raise
        return None
    return solver.point, solver.objective


def _neighbourhoods(problem: Problem, point: Floats, structure: Structure | None) -> Iterator[Mask]:
    """The columns that each search leaves free: the integers left fractional, and then those in a row with one.

    Given a structure, the blocks that came out whole first stay just as they are, which leaves a far smaller problem.
    """
    matrix, continuous = problem.matrix, ~problem.integer
    fractional = problem.integer & (np.abs(point - np.rint(point)) > WHOLE)
    if structure:
        unsettled = np.isin(structure.blocks, np.append(structure.blocks[fractional], -1))
        yield fractional | (unsettled & continuous)
        yield unsettled
    yield fractional | continuous
    near = np.zeros(problem.width, np.bool_)
    near[matrix.columns[np.isin(matrix.rows, matrix.rows[fractional[matrix.columns]])]] = True
    yield near | fractional | continuous


def _polished(problem: Problem, point: Floats, bound: float) -> Best:
    """With the integers exactly whole and the rest solved again for them, as the prices will take them."""
    point = np.where(problem.integer, np.rint(point), point)
    try:
        solver = solve_linear(problem.fixed(problem.integer, point).relaxed(), NEVER)
    except Unsolved:
        return Best(point, problem.objective(point), bound)
    return Best(solver.point, solver.objective, bound, solver=solver)
