"""Say why a market has no solution, in the words of its rules."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from tariffc.compiler import terms as t
from tariffc.compiler.plan import Constraint, Decision
from tariffc.dsl.diagnostics import DataError, Diagnostic, Label, NoSolution, TariffError
from tariffc.dsl.units import NUMBER, Unit
from tariffc.runtime.direct.arrays import Positions
from tariffc.runtime.direct.clearing.conflicts import Conflict, endless_direction, find_conflict
from tariffc.runtime.direct.clearing.highs import Status, in_parallel
from tariffc.runtime.direct.clearing.pieces import Piece
from tariffc.runtime.direct.clearing.program import Block, Program, Statement
from tariffc.runtime.direct.clearing.quadratic import NotConvex, square_roots
from tariffc.runtime.direct.evaluation.values import compare
from tariffc.runtime.direct.wording import counted, for_keys, rule_text
from tariffc.runtime.solution import Options

_RULES_SHOWN = 8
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
        error = _shortage(program, int(rows[0]), 0.0)
        raise _infeasible(program, int(rows[0]), error, ["no decision counts toward it", *_also(program, rows[1:])])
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
            return _conflict(program, piece, conflict)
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


def _unit(statement: Decision | Constraint) -> Unit:
    """A bare 0 on one side has no unit to speak of, so the other side's is preferred."""
    kinds = [statement.type] if isinstance(statement, Decision) else [statement.right.type, statement.left.type]
    return next((kind.unit for kind in kinds if isinstance(kind, t.Quantity) and kind.unit != NUMBER), NUMBER)


def _show(statement: Decision | Constraint, value: float) -> str:
    return _unit(statement).show(round(float(value), 7))


def _crossed_bounds(program: Program, columns: Positions) -> NoSolution:
    column, problem = int(columns[0]), program.problem
    block = program.decision_at(column)
    lower, upper = (_show(block.statement, bound[column]) for bound in (problem.lower, problem.upper))
    whole = "a whole number, " if problem.lower[column] <= problem.upper[column] else ""
    message = (
        f"market `{program.market.name}` has no solution: "
        f"{program.column_text(column)} must be {whole}at least {lower} and at most {upper}"
    )
    notes = (f"the bounds of {counted(len(columns) - 1, 'other row')} cross too",) if len(columns) > 1 else ()
    advice = "correct the data that these bounds come from"
    return NoSolution(Diagnostic("infeasible", message, (_label(block),), advice, notes=notes))


def _shortage(program: Program, row: int, reach: float) -> str:
    """What a row needs, beside the nearest that its decisions can come."""
    block, problem = program.constraint_at(row), program.problem
    short = reach < problem.row_lower[row]
    need = problem.row_lower[row] if short else problem.row_upper[row]
    # Data on the left side goes back there, so that the figures are those of the rule as it is written.
    frame = block.frame.row(row - block.start)
    with program.evaluator.working_on(block.statement):
        shift = program.lineariser.expression(block.statement.left, frame)[0].data.item()
        both_sides = len(program.lineariser.expression(block.statement.right, frame)[1])
    subject = rule_text(block.statement.name) + for_keys(program.keys_text(block, row))
    if both_sides:
        return f"{subject} misses by at least {_show(block.statement, abs(need - reach))}"
    needed, reached = _show(block.statement, need + shift), _show(block.statement, reach + shift)
    if short:
        return f"{subject} needs {needed}, and at most {reached} can be supplied"
    return f"{subject} allows {needed}, and there must be at least {reached}"


def _infeasible(program: Program, row: int, shortage: str, notes: list[str], *others: Label) -> NoSolution:
    block = program.constraint_at(row)
    hard = any(each.name == block.statement.name and not each.curve for each in program.market.requirements)
    advice = "correct the data, or give the requirement a `penalty` so that it may fall short at a price"
    message = f"market `{program.market.name}` has no solution: {shortage}"
    labels = {label.span: label for label in (*others, _label(block, "cannot be met"))}
    ordered = (labels.pop(block.statement.span), *labels.values())
    advice = advice if hard else "correct the data, or loosen one of these rules"
    return NoSolution(Diagnostic("infeasible", message, ordered, advice, notes=tuple(notes)))


def _conflict(program: Program, piece: Piece, conflict: Conflict) -> NoSolution:
    row, rows = int(piece.rows[conflict.row]), piece.rows[conflict.rows]
    notes, labels = [], []
    for constraint, places in _by_block(program.constraints, rows):
        notes.append(f"given {rule_text(constraint.statement.name)}{_some_keys(program, constraint, places)}")
        labels.append(_label(constraint))
    for side, columns in (("upper", conflict.at_upper), ("lower", conflict.at_lower)):
        bounds = program.problem.upper if side == "upper" else program.problem.lower
        for decision, places in _by_block(program.decisions, piece.columns[columns]):
            total = _show(decision.statement, bounds[places].sum()) + (" in all" if len(places) > 1 else "")
            name, keys = rule_text(decision.statement.name), _some_keys(program, decision, places)
            notes.append(f"given {name} at {'most' if side == 'upper' else 'least'} {total}{keys}")
            labels.append(_label(decision))
    if len(notes) > _RULES_SHOWN:
        notes[_RULES_SHOWN:] = [f"and {counted(len(notes) - _RULES_SHOWN, 'more rule')}"]
    if conflict.lumpy:
        notes.append("there would be a solution if yes/no and integer decisions could take fractions")
    notes += _also(program, piece.rows[conflict.also_unmet])
    return _infeasible(program, row, _shortage(program, row, conflict.reach), notes, *labels[:_RULES_SHOWN])


def _also(program: Program, rows: Positions) -> list[str]:
    return [
        f"also unmet: {rule_text(block.statement.name)}{_some_keys(program, block, places)}"
        for block, places in _by_block(program.constraints, rows)
    ][:_RULES_SHOWN]


def _by_block(blocks: dict[str, Block[Statement]], places: Positions) -> Iterator[tuple[Block[Statement], Positions]]:
    for block in blocks.values():
        if len(own := places[(places >= block.start) & (places < block.places.stop)]):
            yield block, own


def _some_keys(program: Program, block: Block[Statement], places: Positions) -> str:
    keys = "; ".join(program.keys_text(block, int(place)) for place in places[:_ROWS_SHOWN])
    return for_keys(keys) + (f"; and {len(places) - _ROWS_SHOWN:,} more" if len(places) > _ROWS_SHOWN else "")


def _unbounded(program: Program, columns: Positions, rising: bool) -> NoSolution:
    first, *others = map(int, columns[: 1 + _ROWS_SHOWN])
    message = (
        f"market `{program.market.name}` is unbounded: "
        f"its cost falls without end as {program.column_text(first)} {'rises' if rising else 'falls'}"
    )
    notes = tuple(f"{program.column_text(column)} moves with it" for column in others)
    advice = f"bound the decision with `at {'most' if rising else 'least'}` or a `limit`, or check the sign of its cost"
    return NoSolution(Diagnostic("unbounded", message, (_label(program.decision_at(first)),), advice, notes=notes))
