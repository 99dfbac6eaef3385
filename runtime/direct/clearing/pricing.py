"""The pricing pass: the linear program at the solution, with each priced row moved by its hair."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tariffc.runtime.direct.arrays import Floats, Positions
from tariffc.runtime.direct.clearing.highs import NEVER, Solver, Status, Unsolved
from tariffc.runtime.direct.clearing.problem import Problem
from tariffc.runtime.direct.clearing.search import solve_linear

_TOLERANCES = (1e-9, 1e-7, 1e-6)
"""The first lies far below the differences between hairs. The others serve a problem too badly scaled for it."""

_UNMET = 1e-8


def pricing_problem(problem: Problem, point: Floats, relaxed: bool) -> Problem:
    if len(problem.squares):
        return problem.tangent(point)
    return (problem if relaxed else problem.fixed(problem.integer, point)).relaxed()


def price(problem: Problem, solver: Solver | None = None) -> Solver:
    """A solver whose duals are the prices. It may be given one that has solved this problem without hairs."""
    solver = solver or solve_linear(problem, NEVER)
    rows = np.flatnonzero(problem.hairs)
    if not len(rows):
        return solver
    status: Status = "failed"
    for tolerance in _TOLERANCES:
        solver.set(primal_feasibility_tolerance=tolerance)
        hairs, refusals = problem.hairs[rows], np.zeros(len(rows), np.int64)
        while True:
            solver.bound_rows(rows, problem.row_lower[rows] + hairs, problem.row_upper[rows] + hairs)
            if (status := solver.run()) == "optimal":
                _release(problem, solver, rows[hairs == 0])
                return solver
            unmet = _unmet(problem, hairs, tolerance) > max(_UNMET, tolerance)
            if not unmet.any():
                break
            refusals += unmet
            hairs = problem.hairs[rows] * np.select([refusals == 0, refusals == 1], [1.0, -1.0], 0.0)
        solver.forget_basis()
    raise Unsolved("failed" if status != "stopped" else status)


def _release(problem: Problem, solver: Solver, stuck: Positions) -> None:
    """Any price fits a row that can move neither way. Theirs is 0, if the cost is the same without them."""
    if not len(stuck):
        return
    cost = solver.objective
    solver.bound_rows(stuck, np.full(len(stuck), -np.inf), np.full(len(stuck), np.inf))
    if solver.run() != "optimal" or solver.objective < cost - 1e-7 - 1e-12 * abs(cost):
        solver.bound_rows(stuck, problem.row_lower[stuck], problem.row_upper[stuck])
        solver.optimise()


def _unmet(problem: Problem, hairs: Floats, tolerance: float) -> Floats:
    """How much of each hair is left when the total left is least."""
    rows, moves = np.flatnonzero(problem.hairs), np.zeros(problem.height)
    moves[rows] = hairs
    moved = replace(problem, row_lower=problem.row_lower + moves, row_upper=problem.row_upper + moves)
    elastic = moved.without_costs().with_slacks(rows, np.where(hairs < 0, -1.0, 1.0), np.abs(hairs))
    solver = Solver(elastic, primal_feasibility_tolerance=tolerance)
    return solver.point[problem.width :] if solver.run() == "optimal" else np.zeros(len(rows))
