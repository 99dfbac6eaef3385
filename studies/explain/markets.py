"""Explain what a market chose, what that cost, and the prices that follow.

A price is what one more unit would cost. The solver's basis says how each decision would move to supply it, and the
costs of those moves add up to the price.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tariffc.compiler import terms as t
from tariffc.compiler.plan import Decision, Formula
from tariffc.dsl import syntax
from tariffc.dsl.units import DOLLAR
from tariffc.runtime.direct.arrays import Floats, Mask
from tariffc.runtime.direct.clearing.market import Clearing
from tariffc.runtime.direct.clearing.pricing import price as priced
from tariffc.runtime.direct.clearing.pricing import pricing_problem
from tariffc.runtime.direct.wording import counted
from tariffc.studies.explain import aggregates, statements, tracing
from tariffc.studies.explain.explanation import Explanation, Role
from tariffc.studies.explain.replay import Replay, Row, one_line

_NOISE = 1e-7

# Decisions


def decision(node: Explanation, decided: Decision, row: Row, value: float) -> Explanation:
    market = row.replay.clearing_of[decided.name].market.name
    if (eligible := decided.eligible) and not row.value(eligible):
        remark = f"eligible only when {one_line(eligible.span)}"
        return replace(node, rule=remark, _parts=lambda: [tracing.node(eligible, row, "clause")])
    bounds = {"lower": decided.lower, "upper": decided.upper} if value and decided.domain != "yes/no" else {}
    if met := {
        side: bound for side, bound in bounds.items() if bound and abs((row.value(bound) or 0) - value) < _NOISE
    }:
        remark = f"chosen by market {market}, at its {' and '.join(met)} bound"
        return replace(node, rule=remark, _parts=lambda: tracing.operands(met.values(), row))
    return replace(node, rule=f"chosen by market {market}")


def limits_on(replay: Replay, name: str, codes: Sequence[int]) -> Iterator[Explanation]:
    """The limits and requirements that hold a decision and have no room to spare."""
    clearing = replay.clearing_of[name]
    column = clearing.program.decisions[name].start + (replay.position(name, codes) or 0)
    problem = clearing.problem
    rows = problem.matrix.rows[problem.matrix.columns == column]
    activity = problem.activity(clearing.point)[rows]
    room = np.minimum(activity - problem.row_lower[rows], problem.row_upper[rows] - activity)
    for row in rows[room < t.ABSOLUTE_TOLERANCE][: replay.most_rows]:
        yield _binding(replay, clearing, int(row))


def _binding(replay: Replay, clearing: Clearing, place: int) -> Explanation:
    block = clearing.program.constraint_at(place)
    constraint, codes = block.statement, block.codes(place)
    row = replay.row_of(constraint.name, codes)
    return Explanation(
        f"{replay.subject(constraint.name, codes)} binds",
        rule=_relation(replay, constraint.rule),
        place=str(constraint.span),
        _parts=lambda: [_shallow(each) for each in tracing.operands([constraint.left, constraint.right], row)],
    )


def _shallow(node: Explanation) -> Explanation:
    return replace(node, _folded=True)


def _relation(replay: Replay, rule: str) -> str:
    match replay.plan.rules[rule].statement:
        case syntax.Limit(relation=relation) | syntax.Require(relation=relation):
            return one_line(relation.span)
        case syntax.Decide(eligible=eligible) if eligible:
            return f"eligible only when {one_line(eligible.span)}"
    return ""


# Costs


def costs(term: t.MarketCost | t.CostWithout, row: Row) -> Iterator[Explanation]:
    replay, whole = row.replay, t.MarketCost(term.market, term.keys, type=term.type)
    if isinstance(term, t.CostWithout):
        yield replace(tracing.node(whole, row, "+"), subject=f"cost of {term.market}", _folded=True)
        member = replay.show(term.member.type, row.value(term.member))
        yield replay.node(
            f"rise when cleared without {member}", term.type, row.value(term) - row.value(whole), role="+"
        )
        return
    program = replay.markets.clearings[term.market].program
    part = program.part_at([np.array(code) for code in row.codes(term.keys) or ()], ())
    for cost in program.market.costs:
        values = replay.evaluator.columns[cost.formula]
        values = np.where(program.parts_of(cost.formula) == part, values, 0.0) if term.keys else values
        if np.abs(values).max(initial=0) > aggregates.NEGLIGIBLE:
            yield _cost(replay, cost.formula, values, "+" if cost.sign > 0 else "-")


def _cost(replay: Replay, name: str, values: Floats, role: Role) -> Explanation:
    def one(position: int) -> Explanation:
        return replace(statements.statement(replay, name, replay.codes(name, position)), role="+")

    dollars = t.Quantity(DOLLAR)
    total = replay.node(f"sum of {replay.title(name)}", dollars, values.sum(), role=role)
    return replace(total, _parts=lambda: aggregates.largest(replay, dollars, values, one))


# Prices


def price(node: Explanation, formula: Formula, row: Row) -> Explanation:
    relation = _relation(row.replay, formula.rule)
    if not node.value:
        return replace(node, rule=f"{relation}; tightening this would cost nothing")
    return replace(node, rule=relation, _parts=lambda: _price_parts(formula, row))


def _price_parts(formula: Formula, row: Row) -> Iterator[Explanation]:
    replay, clearing = row.replay, row.replay.clearing_of[formula.rule]
    block = clearing.program.constraints[formula.rule]
    codes = row.codes(formula.rows.variables) or ()
    place = block.start + (replay.position(formula.rule, codes) or 0)
    # The formula turns the dollars for each unit added to the right side into a price: it sets the sign, and the hours.
    factor = row.value(_per_dollar(formula.body))
    moves, duals, held = _response(clearing, place)
    moves *= np.sign(factor)

    changes = []
    for cost in clearing.market.costs:
        constant, form = clearing.program.cost_of(cost.formula)
        slopes = form.slopes(clearing.point)
        amounts = cost.sign * abs(factor) * slopes.at(moves, len(constant))
        for position in np.flatnonzero(np.abs(amounts) > _NOISE):
            columns = slopes.columns[slopes.rows == position]
            changes.append((cost.formula, int(position), amounts[position], columns[np.abs(moves[columns]) > _NOISE]))

    def one(number: int) -> Explanation:
        name, position, amount, columns = changes[number]
        found = _change(replay, name, position, formula.type, amount, {int(each): moves[each] for each in columns})
        keys = zip(replay.statements[name].rows.indexes, replay.codes(name, position), strict=True)
        others = [key for key in keys if key not in zip(formula.rows.indexes, codes, strict=True)]
        return replace(
            found, _cost=replay.title(name) + replay.keys(*zip(*others, strict=True)) if others else replay.title(name)
        )

    amounts = np.array([amount for _, _, amount, _ in changes])
    if len(changes) <= replay.most_rows:
        yield from map(one, range(len(changes)))
    else:
        yield from aggregates.largest(replay, formula.type, amounts, one)
    published = row.value(t.Lookup(formula.name, formula.rows.variables, type=formula.type))
    if abs(published - amounts.sum()) > 1e-4 + 1e-6 * abs(published):
        remark = "more than one price is right here, and the run's solver chose another"
        yield replay.node("remainder", formula.type, published - amounts.sum(), rule=remark, role="+")
    duals[place] = 0
    yield from _in_the_way(replay, clearing, moves, duals, held)


def _per_dollar(body: t.Term) -> t.Term:
    return t.Constant(1.0, type=body.type) if isinstance(body, t.ShadowPrice) else t.map_children(body, _per_dollar)


def _response(clearing: Clearing, place: int) -> tuple[Floats, Floats, Mask]:
    """How the columns move for each unit added to a row; each row's price; and the columns that a bound holds back."""
    problem = clearing.problem
    moves, duals, held = np.zeros(problem.width), np.zeros(problem.height), np.zeros(problem.width, np.bool_)
    for piece in clearing.pieces:
        if place in piece.rows:
            point = clearing.point[piece.columns]
            solver = priced(pricing_problem(piece.problem, point, clearing.market.relaxed_prices))
            moves[piece.columns] = solver.response(int(np.searchsorted(piece.rows, place)))[0]
            duals[piece.rows], held[piece.columns] = solver.duals, np.abs(solver.reduced_costs) > _NOISE
    return moves, duals, held


def _change(
    replay: Replay, name: str, position: int, type: t.Type, amount: float, moves: dict[int, float]
) -> Explanation:
    """What the moves of some columns add to one row of a cost."""
    program, formula = replay.clearing_of[name].program, replay.statements[name]
    assert isinstance(formula, Formula)
    codes, remarks, moved = replay.codes(name, position), [], set()
    for column, move in moves.items():
        block = program.decision_at(column)
        subject, kind = replay.subject(block.statement.name, block.codes(column)), block.statement.type
        size = replay.show(kind if isinstance(kind, t.Quantity) else t.Quantity(), abs(move))
        remarks.append(f"{subject} {'rises' if move > 0 else 'falls'} by {size}")
        moved.add(subject)

    def prices() -> list[Explanation]:
        found = tracing.operands([formula.body], replay.row_of(name, codes))
        return [each for each in found if each.subject not in moved and not each.subject.startswith("length of")]

    return replay.node(
        replay.subject(name, codes),
        type,
        amount,
        rule=", ".join(remarks),
        place=str(formula.span),
        role="+",
        _parts=prices,
    )


def _in_the_way(replay: Replay, clearing: Clearing, moves: Floats, duals: Floats, held: Mask) -> Iterator[Explanation]:
    """The limits that shape a move: those it presses on, and bounds on what costs nothing, such as a line's flow."""
    problem, program = clearing.problem, clearing.program
    touched = np.zeros(problem.height, np.bool_)
    touched[problem.matrix.rows[np.abs(moves[problem.matrix.columns]) > _NOISE]] = True
    pressed = np.flatnonzero(touched & (np.abs(duals) > _NOISE) & (problem.row_lower < problem.row_upper))
    beside = np.unique(problem.matrix.columns[touched[problem.matrix.rows]])
    free = ~problem.integer & (problem.costs == 0) & (problem.lower < problem.upper) & (np.abs(clearing.point) > _NOISE)
    bounded = [
        int(column)
        for column in beside[(held & free)[beside]]
        if replay.plan.rules[program.decision_at(column).statement.rule].kind == "decide"
    ]

    def limits() -> Iterator[Explanation]:
        for column in bounded[: replay.most_rows]:
            block = program.decision_at(column)
            yield statements.statement(replay, block.statement.name, block.codes(column))
        for row in pressed[np.argsort(-np.abs(duals[pressed]), kind="stable")][: replay.most_rows]:
            yield _binding(replay, clearing, int(row))

    if count := len(pressed) + len(bounded):
        yield Explanation(f"{counted(count, 'limit')} in the way", _parts=lambda: map(_shallow, limits()))
