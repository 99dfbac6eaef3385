"""Check the definitions of a market: decisions, costs, supplies, limits and requirements."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from tariffc.compiler import operators, terms
from tariffc.compiler.checked import Checked, Contribution, Signature
from tariffc.compiler.durations import in_dollars, period_length
from tariffc.compiler.formulas import checked_formula, dated_value
from tariffc.compiler.penalties import Penalty
from tariffc.compiler.plan import Constraint, Cost, Decision, Formula, Requirement
from tariffc.compiler.rows import statement_rows
from tariffc.compiler.scope import Scope, SupplyUse
from tariffc.compiler.terms import Quantity, Term, unit_of
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import Label, rule_error
from tariffc.dsl.source import Span
from tariffc.dsl.units import DOLLAR, NUMBER


def decision_signature(decide: syntax.Decide, scope: Scope) -> Signature:
    """This needs only the declaration, so a decision's rows and bounds may mention formulas that hold others."""
    type = terms.Truth() if decide.domain == "yes/no" else Quantity(decide.unit.unit if decide.unit else NUMBER)
    return Signature(tuple(scope.bound), type, scope.tables)


def check_decide(decide: syntax.Decide, scope: Scope) -> Checked:
    rows, scope = statement_rows(decide.rows, scope)
    signature = decision_signature(decide, scope)
    if decide.domain == "yes/no" and (extra := decide.unit or decide.lower or decide.upper):
        help = "to rule it out in some rows, add a `limit`"
        raise rule_error("bad-decision", "a yes/no decision has no unit and no bounds", extra.span, help=help)
    unit = decide.unit.unit if decide.unit else NUMBER
    if decide.domain == "integer" and unit.scale != 1:
        help = "decide a plain whole number, and multiply it by the size of one"
        raise rule_error("bad-decision", f"an integer decision cannot be in {unit}", decide.name.span, help=help)
    what, zero = f"a bound on `{decide.name.text}`", operators.number(0, unit)
    lower, upper = scope.quantity(decide.lower, unit, what), scope.quantity(decide.upper, unit, what)
    if decide.domain == "yes/no":
        lower, upper = zero, operators.number(1)
    elif decide.keyword == "product":
        lower = terms.Call("max", (lower, zero), type=zero.type) if lower and lower != zero else zero
    eligible = scope.condition(decide.eligible)
    decision = Decision(scope.entry.name, rows, signature.type, decide.domain, lower, upper, eligible, span=decide.span)
    return Checked((decision,), signature)


def check_cost(cost: syntax.Cost, scope: Scope) -> Checked:
    rows, scope = statement_rows(cost.rows, scope)
    checked = checked_formula(rows, in_dollars(dated_value(scope), scope, f"a {cost.keyword}"), scope)
    return replace(checked, costs=(Cost(scope.entry.name, 1 if cost.keyword == "cost" else -1),))


def check_supply(supply: syntax.Supply, scope: Scope) -> Checked:
    product = scope.checker.require(supply.product, scope.prefix, "product")
    rows, scope = statement_rows(supply.rows, scope)
    type = scope.checker.signature(product, supply.product.span).type
    unit = type.unit if isinstance(type, Quantity) else NUMBER
    return checked_formula(
        rows, operators.in_unit(dated_value(scope), unit, f"a supply of `{supply.product.text}`"), scope
    )


def check_limit(limit: syntax.Limit, scope: Scope) -> Checked:
    rows, scope = statement_rows(limit.rows, scope)
    name = scope.entry.name
    constraints = [
        Constraint(f"{name}:{place}" if place > 1 else name, rows, *link, span=limit.span)
        for place, link in enumerate(_links(limit.relation, scope), 1)
    ]
    if limit.when:
        return Checked(tuple(constraints), when=scope.condition(limit.when))
    return Checked((*constraints, *([_price(constraints[0], scope)] if len(constraints) == 1 else [])))


def check_require(require: syntax.Require, scope: Scope) -> Checked:
    rows, scope = statement_rows(require.rows, scope)
    name = scope.entry.name
    (left, relation, right), *more = _links(require.relation, scope)
    if more:
        message, help = "a requirement has one price, so it makes one comparison", "write two requirements"
        raise rule_error("bad-relation", message, require.relation.span, help=help)
    uses = [use for use in scope.supplies if scope.checker.program.entries[use.product].market == scope.entry.market]
    if relation == "=" and uses and not any(_coefficient(left, use.span) for use in uses):
        left, right = right, left
    hair = (-1 if relation == "<=" else 1) * (-1 if require.at_last else 1)
    constraint = Constraint(name, rows, left, relation, right, hair, span=require.span)
    price = _price(constraint, scope)
    contributions = tuple(_contribution(use, place, constraint, price, scope) for place, use in enumerate(uses, 1))

    penalty = Penalty(constraint, require.penalty, scope)
    worths = (each.formula for each in contributions if each.formula is not price)
    requirement = Requirement(
        name, price.name, penalty.shortfall.name if require.penalty else None, tuple(penalty.steps)
    )
    parts = (*penalty.parts, penalty.softened, penalty.shortfall, price, *worths)
    return Checked(parts, costs=tuple(penalty.costs), requirement=requirement, contributions=contributions)


def _links(relation: syntax.Expr, scope: Scope) -> list[tuple[Term, Any, Term]]:
    """Each comparison in a limit or requirement, as its left side, its sign and its right side."""
    if not isinstance(relation, syntax.Comparison):
        help = "write it like `a <= b`"
        if isinstance(relation, syntax.Binary) and relation.operator == "otherwise":
            help = "put brackets round the part that has the gap: `(a otherwise b)`"
        elif isinstance(relation, syntax.Binary) and relation.operator == "and":
            help = "write one statement for each comparison"
        raise rule_error("bad-relation", "expected a comparison by `<=`, `=` or `>=`", relation.span, help=help)
    for sign in relation.operators:
        if sign not in ("<=", "=", ">="):
            help = f"write `{sign}=`" if sign != "!=" else "use a yes/no decision"
            raise rule_error("bad-relation", f"a limit or requirement cannot use `{sign}`", relation.span, help=help)
    sides = operators.alike(list(map(operators.as_quantity, scope.terms(relation.operands))), "compare {} with {}")
    return list(zip(sides[:-1], relation.operators, sides[1:], strict=True))


def _price(constraint: Constraint, scope: Scope) -> Formula:
    """The cost of tightening a constraint: for each hour, if it holds a rate for the length of a period."""
    unit = unit_of(constraint.left)
    price: Term = terms.ShadowPrice(constraint.name, constraint.rows.variables, type=Quantity(DOLLAR / unit))
    if constraint.relation == "<=":
        price = operators.negate(price)
    if unit.is_rate and scope.timelines:
        price = operators.divide(price, period_length(scope))
    return Formula(f"{constraint.name}:price", constraint.rows, price, span=constraint.span)


def _contribution(use: SupplyUse, place: int, constraint: Constraint, price: Formula, scope: Scope) -> Contribution:
    left, right = constraint.left, constraint.right
    gain = operators.subtract(right, left) if constraint.relation == "<=" else operators.subtract(left, right)
    factor = None if use.indirect else _coefficient(gain, use.span)
    if factor is None:
        message = f"the price of `{scope.local(use.product)}` cannot be traced through this"
        help = "write `supply of …` in the requirement itself, and outside any aggregate, `previous` or `otherwise`"
        raise rule_error("unpriced", message, Label(use.span), help=help)
    own = terms.Lookup(price.name, price.rows.variables, type=price.type)
    worth = operators.scaled(factor, own)
    # A supply that is not tied to one period counts in them all, each for its own length.
    if unit_of(left).is_rate and scope.timelines and scope.timelines[0] not in use.linked:
        worth = operators.multiply(worth, period_length(scope))
    formula = price if worth is own else Formula(f"{constraint.name}:worth_{place}", price.rows, worth, span=price.span)
    return Contribution(use.product, formula, use.linked)


def _coefficient(term: Term, part: Span) -> Term | None:
    """How much a term rises for each unit of the part of it that is written at `part`; None if that is not in it."""
    if term.span == part:
        return operators.number(1)
    match term:
        case terms.Negate(operand):
            return (found := _coefficient(operand, part)) and operators.negate(found)
        case terms.Arithmetic(sign, left, right) if found := _coefficient(left, part):
            if sign == "/":
                return operators.divide(found, right)
            return operators.scaled(found, right) if sign == "*" else found
        case terms.Arithmetic("+" | "-" | "*" as sign, left, right) if found := _coefficient(right, part):
            if sign == "*":
                return operators.scaled(found, left)
            return operators.negate(found) if sign == "-" else found
        case terms.If(condition, then, otherwise):
            branches = _coefficient(then, part), _coefficient(otherwise, part)
            if any(branches):
                return operators.choose(condition, *(each or operators.number(0) for each in branches))
    return None
