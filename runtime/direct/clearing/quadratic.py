"""Convex quadratic costs."""

from __future__ import annotations

import numpy as np

from tariffc.runtime.direct.arrays import Floats, components, distinct, starts_of
from tariffc.runtime.direct.clearing.highs import Deadline, Solver, Unsolved
from tariffc.runtime.direct.clearing.problem import Problem

_REGULARISATION = 1e-7


def concave_column(problem: Problem) -> int | None:
    """A column along which, alone or with others, the objective bends downward."""
    squares = problem.squares
    crossed = squares.rows != squares.columns
    if (falling := ~crossed & (squares.values < 0)).any():
        return int(squares.rows[falling.argmax()])
    roots = components(problem.width, squares.rows[crossed], squares.columns[crossed])
    linked = squares.only(np.isin(roots[squares.rows], roots[squares.rows[crossed]]))
    examples, blocks = distinct([roots[linked.rows]])
    for entries in np.split(np.argsort(blocks, kind="stable"), starts_of(blocks, len(examples))[1:])[:-1]:
        block = linked.only(entries)
        columns = np.union1d(block.rows, block.columns)
        dense = np.zeros((len(columns), len(columns)))
        dense[np.searchsorted(columns, block.rows), np.searchsorted(columns, block.columns)] = block.values
        curvatures, directions = np.linalg.eigh(dense + dense.T)
        if curvatures[0] < -1e-9 * np.abs(curvatures).max():
            return int(columns[np.abs(directions[:, 0]).argmax()])
    return None


def minimise_quadratic(problem: Problem, deadline: Deadline) -> Floats:
    solver = Solver(problem, qp_regularization_value=_REGULARISATION)
    if (status := solver.run(deadline)) != "optimal":
        raise Unsolved(status)
    point = solver.point
    solver.change_costs(np.arange(problem.width), problem.costs - _REGULARISATION * point)
    return solver.point if solver.run(deadline) == "optimal" else point
