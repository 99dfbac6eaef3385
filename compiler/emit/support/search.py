"""The least cost of a program, and its prices."""

import math
from dataclasses import replace
from time import monotonic

import numpy as np

from tariffc.compiler.emit.support.data import TOLERANCE
from tariffc.compiler.emit.support.programs import Array, Matrix, Program, as_matrix
from tariffc.compiler.emit.support.solvers import Goal, Outcome, Solver

# Where the stairs that stand for a square begin and end, on either side of a point.
STAIRS = np.append(0, 1e-8 * 4.0 ** np.arange(28))


def minimise(solver: Solver, program: Program, goal: Goal) -> Outcome:
    if len(program.weights):
        return minimise_squares(solver, program, goal)
    if not program.integer.any():
        return solver.solve(program, goal)
    outcome = minimise_integers(solver, program, goal)
    if outcome.point is None:
        return outcome
    # A solver's integers are whole only within a tolerance, which the other decisions may have leant on.
    point = np.where(program.integer, outcome.point.round(), outcome.point)
    polished = solver.solve(program.fixed(program.integer, point[program.integer]).relaxed(), Goal()).point
    return outcome._replace(point=point if polished is None else polished)


def minimise_integers(solver: Solver, program: Program, goal: Goal) -> Outcome:
    """A large search starts with the integers fixed that the relaxation leaves whole, which is often near enough."""

    def part_of_the_time(share: float) -> float:
        return monotonic() + share * (goal.deadline - monotonic())

    if program.integer.sum() <= 200:
        return solver.solve(program, goal)
    relaxation = solver.solve(program.relaxed(), Goal(deadline=part_of_the_time(0.5)))
    if relaxation.point is None:
        return solver.solve(program, goal)
    whole = program.integer & (abs(relaxation.point - relaxation.point.round()) <= TOLERANCE)
    narrowed = program.fixed(whole, relaxation.point[whole].round())
    start = solver.solve(narrowed, Goal(goal.gap / 2, part_of_the_time(0.7), nodes=200)).point
    if start is not None and program.cost(start) - relaxation.bound <= goal.gap * abs(program.cost(start)):
        return Outcome("optimal", start, bound=relaxation.bound)
    outcome = solver.solve(program, goal._replace(start=start))
    if start is not None and (outcome.point is None or program.cost(start) < program.cost(outcome.point)):
        outcome = outcome._replace(status="optimal" if outcome.status == "optimal" else "time_limit", point=start)
    return outcome._replace(bound=max(outcome.bound, relaxation.bound))


def with_stairs(program: Program) -> Program:
    """A linear program with a row for each square: what is squared, less the stairs up, plus the stairs down."""
    height, count, steps = len(program.row_lower), len(program.weights), len(STAIRS) - 1
    forms = program.squared._replace(rows=program.squared.rows + height)
    linear = replace(
        program,
        weights=np.zeros(0),
        squared=as_matrix([], [], []),
        matrix=Matrix(*map(np.append, program.matrix, forms)),
        row_lower=np.append(program.row_lower, np.zeros(count)),
        row_upper=np.append(program.row_upper, np.zeros(count)),
    )
    rows, signs = np.repeat(height + np.arange(count), 2 * steps), np.tile(np.repeat([-1.0, 1.0], steps), count)
    return linear.with_slacks(rows, signs, np.tile(np.diff(STAIRS), 2 * count), np.zeros(len(rows)))


def centred(stairs: Program, program: Program, centres: Array, flat: float = 0) -> Program:
    """Each stair costs the slope of its chord, or of the tangent at the centre if it is within `flat` of that."""
    beyond = np.where(STAIRS[1:] <= flat, 0, STAIRS[:-1] + STAIRS[1:])
    slopes = program.weights[:, None] * np.hstack([beyond + 2 * centres[:, None], beyond - 2 * centres[:, None]])
    moved = stairs.moved(np.append(np.zeros(len(program.row_lower)), centres))
    return replace(moved, costs=np.append(program.costs, slopes))


def minimise_squares(solver: Solver, program: Program, goal: Goal) -> Outcome:
    """Solve a linear program that is exact at a point and ever coarser away from it, move there, and repeat.

    Each round gains more than half of what is left to gain, so this ends, as an active-set method may not.
    """
    stairs, centres = with_stairs(program), np.zeros(len(program.weights))
    for _ in range(100):
        outcome = solver.solve(centred(stairs, program, centres), goal._replace(precise=True))
        if outcome.point is None:
            return outcome
        point = outcome.point[: len(program.costs)]
        moves = abs(program.forms(point) - centres)
        centres = program.forms(point)
        if ((moves <= 2 * STAIRS[1]) | (moves * program.weights <= 2e-9)).all():
            break
    return Outcome("optimal", point, bound=program.cost(point))


def shadow_prices(solver: Solver, program: Program, point: Array, hairs: Array, relaxed: bool) -> Outcome:
    """Solve again with each row moved by its hair, and with the integers fixed as at `point`, or else `relaxed`."""
    if len(program.weights):
        hairs = np.append(hairs, np.zeros(len(program.weights)))
        program = centred(with_stairs(program), program, program.forms(point), flat=1)
    elif not relaxed:
        program = program.fixed(program.integer, point[program.integer].round())
    program = program.relaxed()
    refusals = np.zeros(len(hairs), int)
    while True:
        # A row takes its hair if it can, else the opposite one, else none.
        moves = hairs * np.select([refusals == 0, refusals == 1], [1, -1], 0)
        outcome = solver.solve(program.moved(moves), Goal(precise=True))
        if outcome.point is not None:
            return without_stuck_rows(solver, program.moved(moves), refusals > 1, outcome)
        if not len(rows := np.flatnonzero(moves)):
            return outcome
        elastic = program.moved(moves).without_costs()
        elastic = elastic.with_slacks(rows, np.sign(moves[rows]), abs(moves[rows]), np.ones(len(rows)))
        nearest = solver.solve(elastic, Goal(precise=True)).point
        unmet = rows[:0] if nearest is None else rows[nearest[len(program.costs) :] > 1e-7]
        refusals[unmet if len(unmet) else rows] += 1


def without_stuck_rows(solver: Solver, program: Program, stuck: Array, outcome: Outcome) -> Outcome:
    """Any price fits a row that can move neither way. Theirs is zero, if the cost is the same without them."""
    if not stuck.any():
        return outcome
    lower, upper = np.where(stuck, -math.inf, program.row_lower), np.where(stuck, math.inf, program.row_upper)
    freed = solver.solve(replace(program, row_lower=lower, row_upper=upper), Goal(precise=True))
    return freed if freed.bound >= outcome.bound - 1e-7 - 1e-12 * abs(outcome.bound) else outcome


def least_misses(solver: Solver, program: Program, weights: Array, deadline: float) -> Array | None:
    """How far each row must give way for there to be a solution, at the least weighted total. None if not found."""
    rows = np.tile(np.arange(len(weights)), 2)
    signs, widths = np.repeat([1.0, -1.0], len(weights)), np.full(len(rows), math.inf)
    elastic = program.without_costs().with_slacks(rows, signs, widths, weights[rows])
    for each in (elastic.relaxed(), elastic):
        if (outcome := solver.solve(each, Goal(0.01, deadline))).point is None:
            return None
        misses: Array = outcome.point[len(program.costs) :].reshape(2, -1).sum(axis=0)
        if (misses > 1e-8).any():
            break
    return misses


def endless_column(solver: Solver, program: Program) -> int | None:
    """The column that gains most, along a direction in which the cost falls without end."""
    lower, upper = np.where(np.isinf(program.lower), -1.0, 0), np.where(np.isinf(program.upper), 1.0, 0)
    row_lower, row_upper = (np.where(np.isinf(each), each, 0) for each in (program.row_lower, program.row_upper))
    cone = replace(program.without_costs(), lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
    cone = replace(cone, costs=program.costs).fixed(program.squared.columns, 0).relaxed()
    direction = solver.solve(cone, Goal()).point
    return None if direction is None or program.costs @ direction > -1e-9 else int((program.costs * direction).argmin())
