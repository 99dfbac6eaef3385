"""Say why a market has no solution, in the words of its rules."""

from __future__ import annotations

from functools import partial

import numpy as np

from tariffc.compiler import terms as t
from tariffc.dsl.diagnostics import DataError, Diagnostic, Label, NoSolution, TariffError
from tariffc.runtime.direct.arrays import Positions
from tariffc.runtime.direct.clearing.conflicts import Conflict, endless_direction, find_conflict
from tariffc.runtime.direct.clearing.highs import Status, in_parallel
from tariffc.runtime.direct.clearing.pieces import Piece
from tariffc.runtime.direct.clearing.program import Block, Program, Statement
from tariffc.runtime.direct.clearing.quadratic import NotConvex, square_roots
from tariffc.runtime.direct.clearing.shortages import figure, infeasible
from tariffc.runtime.direct.evaluation.values import compare
from tariffc.runtime.direct.wording import counted
from tariffc.runtime.solution import Options

_ROWS_SHOWN = 3


def refuse_unsolvable(program: Program) -> None:
    """Raise what is plain without a solver."""
    problem = program.problem
    lower = np.where(problem.integer, np.ceil(problem.lower - t.ABSOLUTE_TOLERANCE), problem.lower)
    with np.errstate(invalid="ignore"):
        crossed = compare(">", t.Quantity(), lower, problem.upper) | np.isposinf(lower) | np.isneginf(problem.upper)
    if crossed.any():
        raise _crossed_bounds(program, np.flatnonzero(crossed))
    unmet = (problem.row_lower > t.ABSOLUTE_TOLERANCE) | (problem.row_upper < -t.ABSOLUTE_TOLERANCE)
    if len(rows := np.flatnonzero(unmet & (np.diff(problem.starts) == 0))):
        raise infeasible(program, Conflict(int(rows[0]), 0.0, rows[1:]))
    if len(problem.squares) and problem.integer.any():
        square, lumpy = int(problem.squares.rows[0]), int(problem.integer.argmax())
        message = f"market `{program.market.name}` mixes quadratic costs with yes/no or integer decisions"
        labels = _label(program.decision_at(square), "has a quadratic cost"), _label(program.decision_at(lumpy))
        raise DataError(Diagnostic("quadratic-with-integers", message, labels, "write the cost as steps"))
    try:
        square_roots(problem)
    except NotConvex as concave:
        column = concave.column
        message = f"the cost of {program.column_text(column)} is not convex: its marginal cost falls"
        advice = "a squared term of a cost may not be negative, nor one of a benefit positive"
        raise DataError(Diagnostic("not-convex", message, (_label(program.decision_at(column)),), advice)) from None


def no_solution(program: Program, piece: Piece, status: Status, options: Options) -> TariffError:
    if status in ("infeasible", "unbounded"):
        required = np.zeros(program.problem.height, np.bool_)
        for requirement in program.market.requirements:
            required[program.constraints[requirement.name].places] = True
        (conflict,) = in_parallel([partial(find_conflict, piece.problem, required[piece.rows])], options.threads)
        if conflict:
            return infeasible(program, conflict.within(piece.rows, piece.columns))
        (direction,) = in_parallel([partial(endless_direction, piece.problem)], options.threads)
        if status == "unbounded" and direction.any():
            gains = -piece.problem.costs * direction
            moving = np.flatnonzero(direction)
            moving = moving[np.argsort(-gains[moving], kind="stable")]
            return _unbounded(program, piece.columns[moving], direction[moving[0]] > 0)
    name = program.market.name
    if status == "stopped":
        message, advice = f"time ran out before any solution of market `{name}` was found", "allow more time"
        return NoSolution(Diagnostic("time-limit", message, (Label(program.market.span),), advice))
    message = f"the solver failed on market `{name}`" if status == "failed" else f"market `{name}` has no solution"
    advice = "look for numbers of very different sizes, such as a huge one that stands for no limit"
    code = "solver-failed" if status == "failed" else "infeasible"
    return NoSolution(Diagnostic(code, message, (Label(program.market.span),), advice))


def no_counterfactual(program: Program, term: t.CostWithout, status: Status) -> NoSolution:
    work = f"market `{program.market.name}` was solved without each {t.index_of(term.member)}"
    if status == "stopped":
        return NoSolution(
            Diagnostic("time-limit", f"time ran out while {work}", (Label(term.span),), "allow more time")
        )
    return NoSolution(Diagnostic("solver-failed", f"the solver failed while {work}", (Label(term.span),)))


def _label(block: Block[Statement], text: str = "") -> Label:
    return Label(block.statement.span, text)


def _crossed_bounds(program: Program, columns: Positions) -> NoSolution:
    column, problem = int(columns[0]), program.problem
    block = program.decision_at(column)
    lower, upper = (figure(block.statement, bound[column]) for bound in (problem.lower, problem.upper))
    whole = "a whole number, " if problem.lower[column] <= problem.upper[column] else ""
    message = (
        f"market `{program.market.name}` has no solution: "
        f"{program.column_text(column)} must be {whole}at least {lower} and at most {upper}"
    )
    notes = (f"the bounds of {counted(len(columns) - 1, 'other row')} cross too",) if len(columns) > 1 else ()
    advice = "correct the data that these bounds come from"
    return NoSolution(Diagnostic("infeasible", message, (_label(block),), advice, notes=notes))


def _unbounded(program: Program, columns: Positions, rising: bool) -> NoSolution:
    first, *others = map(int, columns[: 1 + _ROWS_SHOWN])
    message = (
        f"market `{program.market.name}` is unbounded: "
        f"its cost falls without end as {program.column_text(first)} {'rises' if rising else 'falls'}"
    )
    notes = tuple(f"{program.column_text(column)} moves with it" for column in others)
    advice = f"bound the decision with `at {'most' if rising else 'least'}` or a `limit`, or check the sign of its cost"
    return NoSolution(Diagnostic("unbounded", message, (_label(program.decision_at(first)),), advice, notes=notes))
