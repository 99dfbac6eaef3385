"""A market's cost with one member's decisions held at zero."""

from __future__ import annotations

from functools import partial
from math import inf

import numpy as np

from tariffc.compiler import terms as t
from tariffc.runtime.direct.arrays import Floats, Positions, add_up, distinct, pair_up, starts_of
from tariffc.runtime.direct.clearing import failures
from tariffc.runtime.direct.clearing.branching import MOST_INTEGERS, Tree
from tariffc.runtime.direct.clearing.highs import Deadline, Solver, Unsolved, in_parallel, worker_count
from tariffc.runtime.direct.clearing.market import Clearing
from tariffc.runtime.direct.clearing.problem import Problem
from tariffc.runtime.direct.clearing.search import integer_solver, minimise

_MOST_FOR_ONE_SOLVER = 32
"""More counterfactuals than this on one piece are shared among solvers, which can then work side by side."""


def rises(clearing: Clearing, term: t.CostWithout, members: Positions, parts: Positions | None) -> Floats:
    """How much dearer each part, or the whole, is without each member. NaN where there is then no solution."""
    columns, owners = _owned(clearing, term)
    asked, offered = [members], [owners]
    if parts is not None:
        asked, offered = [members, parts], [owners, clearing.program.column_parts[columns]]
    requests, found = pair_up(asked, offered)
    columns = columns[found]

    # A trial is what one request does to one piece. One that zeroes only what is zero already changes nothing.
    piece_of = np.zeros(clearing.problem.width, np.int64)
    for number, piece in enumerate(clearing.pieces):
        piece_of[piece.columns] = number
    examples, trials = distinct([piece_of[columns], requests])
    zeroed = np.split(columns[np.argsort(trials, kind="stable")], starts_of(trials, len(examples))[1:-1])
    needed = np.flatnonzero(add_up(trials, np.abs(clearing.point[columns]), len(examples)))

    pieces = piece_of[columns[examples[needed]]]
    batches = [
        (clearing.pieces[number], run[first : first + _MOST_FOR_ONE_SOLVER])
        for number, run in enumerate(np.split(needed, starts_of(pieces, len(clearing.pieces))[1:-1]))
        for first in range(0, len(run), _MOST_FOR_ONE_SOLVER)
    ]
    options = clearing.options
    options.progress(f"solving {clearing.market.name} without each {t.index_of(term.member)}")
    tasks = [
        partial(
            _try_each,
            piece.problem,
            clearing.point[piece.columns],
            [np.searchsorted(piece.columns, zeroed[trial]) for trial in batch],
            options.time_limit,
        )
        for piece, batch in batches
    ]
    try:
        results = in_parallel(tasks, worker_count(options.threads))
    except Unsolved as unsolved:
        raise failures.no_counterfactual(clearing.program, term, unsolved.status) from None
    return add_up(requests[examples[needed]], np.concatenate([np.zeros(0), *results]), len(members))


def _owned(clearing: Clearing, term: t.CostWithout) -> tuple[Positions, Positions]:
    """The columns that can be zeroed, and the member that owns each."""
    columns, owners = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for zeroed in term.zeroed:
        block = clearing.program.decisions[zeroed.decision]
        frame = block.frame
        owner = clearing.program.evaluator.values(zeroed.owner, frame)
        owned = np.arange(frame.size) if owner.gaps is None else np.flatnonzero(~frame.flat(owner.gaps))
        columns.append(block.start + owned)
        owners.append(frame.flat(owner.data)[owned])
    return np.concatenate(columns), np.concatenate(owners)


def _try_each(problem: Problem, point: Floats, trials: list[Positions], time_limit: float | None) -> Floats:
    """One solver holds the problem throughout, and only the bounds change from one trial to the next."""
    tree = Tree(problem) if 0 < problem.integer.sum() <= MOST_INTEGERS else None
    costs, solver = np.zeros(len(trials)), None
    for number, columns in enumerate(map(np.unique, trials)):
        deadline = Deadline.after(time_limit)
        if tree is None or (cost := tree.least_without(columns, deadline)) is None:
            tree, solver = None, solver or (None if len(problem.squares) else integer_solver(problem, 0.0))
            cost = _cost_without(problem, solver, columns, deadline)
        costs[number] = cost
    return np.where(np.isinf(costs), np.nan, costs - problem.objective(point))


def _cost_without(problem: Problem, solver: Solver | None, columns: Positions, deadline: Deadline) -> float:
    try:
        if solver is None:
            zeroed = np.isin(np.arange(problem.width), columns)
            return minimise(problem.fixed(zeroed, np.zeros(problem.width)), 0.0, deadline).objective
        solver.bound_columns(columns, np.zeros(len(columns)), np.zeros(len(columns)))
        status, objective = solver.run(deadline), solver.objective
        solver.bound_columns(columns, problem.lower[columns], problem.upper[columns])
        if status != "optimal":
            raise Unsolved(status)
    except Unsolved as unsolved:
        # The market itself is bounded, so it stays so with some decisions fixed.
        if unsolved.status in ("infeasible", "unbounded"):
            return inf
        raise
    return objective
