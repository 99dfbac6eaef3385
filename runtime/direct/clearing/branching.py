"""Plain branch and bound, for a small problem that is solved exactly many times over with different bounds.

HiGHS begins each search for integers afresh, with presolve and cuts, which take longer than the whole of a small tree.
Here one linear program stays warm throughout.
"""

from __future__ import annotations

from math import inf

import numpy as np

from tariffc.runtime.direct.arrays import Floats, Positions
from tariffc.runtime.direct.clearing.highs import Deadline, Solver
from tariffc.runtime.direct.clearing.problem import Problem
from tariffc.runtime.direct.clearing.search import ABSOLUTE_GAP, WHOLE

MOST_INTEGERS = 100
_MOST_NODES = 1_000
_NOTHING = 1e-9


class Tree:
    """Remembers the solutions that it finds, since one of them may be a good start for the next search."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._solver = problem, Solver(problem.relaxed(), presolve="off")
        self._integers = np.flatnonzero(problem.integer)
        self._stakes = np.abs(problem.costs[self._integers]) + ABSOLUTE_GAP
        self._found: list[tuple[float, Floats]] = []

    def least_without(self, zeroed: Positions, deadline: Deadline) -> float | None:
        """The least cost with some columns at zero: infinite if there is none, and None if the tree is too large."""
        problem, solver, integers = self._problem, self._solver, self._integers
        lower, upper = problem.lower.copy(), problem.upper.copy()
        lower[zeroed] = upper[zeroed] = 0.0
        solver.bound_columns(np.arange(problem.width), lower, upper)
        allowed = (cost for cost, point in self._found if np.abs(point - point.clip(lower, upper)).max() < _NOTHING)
        least = min(allowed, default=inf)
        nodes = [(-inf, np.ceil(lower[integers] - WHOLE), np.floor(upper[integers] + WHOLE))]
        for _ in range(_MOST_NODES):
            while nodes and nodes[-1][0] >= least - ABSOLUTE_GAP:
                nodes.pop()
            if not nodes:
                return least
            lower, upper = nodes.pop()[1:]
            solver.bound_columns(integers, lower, upper)
            if (status := solver.run(deadline)) not in ("optimal", "infeasible"):
                return None
            if status == "infeasible" or (cost := solver.objective) >= least - ABSOLUTE_GAP:
                continue
            point = solver.point
            values = point[integers]
            apart = np.abs(values - np.rint(values))
            if not (apart > WHOLE).any():
                least = cost
                self._found.append((cost, point))
                continue
            # A column can move no further than its reduced cost allows before the best yet is passed.
            slopes = solver.reduced_costs[integers]
            steps = np.floor((least - cost) / np.maximum(np.abs(slopes), WHOLE))
            upper = np.where(slopes > WHOLE, np.minimum(upper, lower + steps), upper)
            lower = np.where(slopes < -WHOLE, np.maximum(lower, upper - steps), lower)
            # The dearest decision is settled first, and upward first, which finds a good solution soonest.
            place = np.where(apart > WHOLE, self._stakes, 0.0).argmax()
            below, above = upper.copy(), lower.copy()
            below[place], above[place] = np.floor(values[place]), np.ceil(values[place])
            nodes += [(cost, lower, below), (cost, above, upper)]
        return None
