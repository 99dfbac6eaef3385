"""A conflict among a market's rows, in the words and figures of its rules."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from tariffc.compiler import terms as t
from tariffc.compiler.plan import Constraint, Decision
from tariffc.dsl.diagnostics import Diagnostic, Label, NoSolution
from tariffc.dsl.units import NUMBER
from tariffc.runtime.direct.arrays import Floats, Positions
from tariffc.runtime.direct.clearing.conflicts import Conflict
from tariffc.runtime.direct.clearing.program import Block, Program, Statement
from tariffc.runtime.direct.wording import counted, for_keys, keys_text, member_text, rule_text

_RULES_SHOWN = 8
_ROWS_SHOWN = 4


def figure(statement: Decision | Constraint, value: float) -> str:
    """A bare 0 on one side has no unit to speak of, so the other side's is preferred."""
    kinds = [statement.type] if isinstance(statement, Decision) else [statement.right.type, statement.left.type]
    unit = next((kind.unit for kind in kinds if isinstance(kind, t.Quantity) and kind.unit != NUMBER), NUMBER)
    return unit.show(round(float(value), 7))


def infeasible(program: Program, conflict: Conflict) -> NoSolution:
    """The conflict's rows and columns are those of the whole market."""
    block, givens = program.constraint_at(conflict.row), list(_givens(program, conflict))
    notes = [f"given {text}" for _, text in givens[:_RULES_SHOWN]]
    if len(givens) > _RULES_SHOWN:
        notes.append(f"and {counted(len(givens) - _RULES_SHOWN, 'more rule')}")
    if program.problem.starts[conflict.row] == program.problem.starts[conflict.row + 1]:
        notes.append("no decision counts toward it")
    if conflict.lumpy:
        notes.append("there would be a solution if yes/no and integer decisions could take fractions")
    unmet = list(_by_block(program.constraints, conflict.also_unmet))[:_RULES_SHOWN]
    notes += [f"also unmet: {rule_text(each.statement.name)}{_rows_text(program, each, rows)}" for each, rows in unmet]

    spans = dict.fromkeys(each.span for each, _ in givens[:_RULES_SHOWN] if each.span != block.statement.span)
    labels = (Label(block.statement.span, "cannot be met"), *map(Label, spans))
    message = f"market `{program.market.name}` has no solution: {_shortage(program, conflict)}"
    return NoSolution(Diagnostic("infeasible", message, labels, _advice(program, block.statement), notes=tuple(notes)))


def _advice(program: Program, constraint: Constraint) -> str:
    requirement = next((each for each in program.market.requirements if each.name == constraint.name), None)
    if requirement is None:
        return "correct the data, or loosen one of these rules"
    if requirement.curve:
        return "correct the data, or end the penalty's steps with `rest at …` so that any shortfall has a price"
    return "correct the data, or give the requirement a `penalty` so that it may fall short at a price"


def _shortage(program: Program, conflict: Conflict) -> str:
    """What a row needs, beside the nearest that its decisions can come."""
    row, problem = conflict.row, program.problem
    block, short = program.constraint_at(row), conflict.reach < problem.row_lower[row]
    miss = conflict.reach - (problem.row_lower[row] if short else problem.row_upper[row])
    subject = rule_text(block.statement.name) + for_keys(program.keys_text(block, row))
    if (sides := _right_sides(program, block, np.array([row]))) is None:
        return f"{subject} misses by {figure(block.statement, abs(miss))}"
    needed, reached = figure(block.statement, sides[0]), figure(block.statement, sides[0] + miss)
    if conflict.lumpy and block.statement.relation == "=" or not conflict.proven:
        return f"{subject} needs {needed}, and the nearest {'possible' if conflict.proven else 'found'} is {reached}"
    if short:
        return f"{subject} needs {needed}, and at most {reached} can be supplied"
    return f"{subject} allows only {needed}, and there must be at least {reached}"


def _right_sides(program: Program, block: Block[Constraint], rows: Positions) -> Floats | None:
    """As the rule writes them, unless they hold decisions."""
    frame = block.frame.merge([0], rows - block.start)
    with program.evaluator.working_on(block.statement):
        constant, form = program.lineariser.expression(block.statement.right, frame)
    return None if len(form) else frame.flat(constant.data)


def _givens(program: Program, conflict: Conflict) -> Iterator[tuple[Decision | Constraint, str]]:
    for constraint, rows in _by_block(program.constraints, conflict.rows):
        sides = _right_sides(program, constraint, rows)
        shown = sides if sides is not None and sides.any() else None
        yield constraint.statement, rule_text(constraint.statement.name) + _rows_text(program, constraint, rows, shown)
    steps = {step.decision for requirement in program.market.requirements for step in requirement.curve}
    for side, columns, bounds in (
        ("upper", conflict.at_upper, program.problem.upper),
        ("lower", conflict.at_lower, program.problem.lower),
    ):
        for decision, places in _by_block(program.decisions, columns):
            name = decision.statement.name
            what = f"a step of the penalty of {rule_text(name)}" if name in steps else f"the {side} bound of `{name}`"
            yield decision.statement, what + _rows_text(program, decision, places, bounds[places])


def _by_block(
    blocks: Mapping[str, Block[Statement]], places: Positions
) -> Iterator[tuple[Block[Statement], Positions]]:
    for block in blocks.values():
        if len(own := places[(places >= block.start) & (places < block.places.stop)]):
            yield block, own


def _rows_text(program: Program, block: Block[Statement], places: Positions, figures: Floats | None = None) -> str:
    """` for period 18 and resource coal (800 MW), gas (250 MW)`: the keys that all the rows share come once."""
    case, indexes = program.evaluator.case, block.statement.rows.indexes
    keys = {index: codes[places - block.start] for index, codes in zip(indexes, block.rowset.keys, strict=True)}
    shared = {index: codes[0] for index, codes in keys.items() if (codes == codes[0]).all()}
    varying = [index for index in indexes if index not in shared]
    common = keys_text(case, shared, shared.values())
    if not varying:
        return for_keys(common) + ("" if figures is None else f" ({figure(block.statement, figures[0])})")

    # The largest figures say the most, and rows that are not eligible would only fill the list with zeros.
    crowded = figures is not None and len(places) > _ROWS_SHOWN
    shown = np.argsort(-np.abs(figures), kind="stable") if crowded and figures is not None else np.arange(len(places))
    texts: list[str] = []
    for row in shown[:_ROWS_SHOWN]:
        codes = [int(keys[index][row]) for index in varying]
        named = (
            member_text(case, varying[0], codes[0]) if texts and len(codes) == 1 else keys_text(case, varying, codes)
        )
        texts.append(named if figures is None else f"{named} ({figure(block.statement, figures[row])})")
    text = f" for {common}{' and ' if common else ''}{(', ' if len(varying) == 1 else '; ').join(texts)}"
    if len(places) > _ROWS_SHOWN:
        text += f" and {len(places) - _ROWS_SHOWN:,} more"
    return text + (f", {figure(block.statement, figures.sum())} in all" if crowded and figures is not None else "")
