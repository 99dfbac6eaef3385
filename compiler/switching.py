"""The linear forms of things that yes/no decisions switch. A *switch* is a linear term that is 1 or 0."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from tariffc.compiler import operators, terms
from tariffc.compiler.operators import add, multiply, number, subtract
from tariffc.compiler.plan import Constraint, Decision
from tariffc.compiler.terms import Lookup, Rows, Term, unit_of
from tariffc.dsl.diagnostics import rule_error


def off(*switches: Term) -> Term:
    """How many of the switches are off."""
    return subtract(number(len(switches)), operators.total(switches))


def when_on(constraint: Constraint, switches: Sequence[Term], excess: Term | None = None) -> Iterator[Constraint]:
    """A constraint that gives way, where a switch is off, by as much as its left side can ever be from its right.

    `excess` stands for that difference, where the bounds of the left side alone would not limit it.
    """
    if not switches:
        yield constraint
    elif constraint.relation == "=":
        yield from when_on(replace(constraint, name=f"{constraint.name}:at_most", relation="<="), switches, excess)
        yield from when_on(replace(constraint, name=f"{constraint.name}:at_least", relation=">="), switches, excess)
    else:
        excess, at_most = excess or subtract(constraint.left, constraint.right), constraint.relation == "<="
        extreme = terms.Extreme(excess, at_most, type=excess.type, span=constraint.span)
        slack = terms.Call("max" if at_most else "min", (extreme, number(0, unit_of(excess))), type=excess.type)
        yield replace(constraint, right=add(constraint.right, multiply(slack, off(*switches))))


def when_eligible(
    product: Decision, condition: Term | None, switches: Sequence[Term]
) -> Iterator[Decision | Constraint]:
    """A product that is 0 unless a condition on data holds and all the switches are on."""
    amount = operators.as_quantity(Lookup(product.name, product.rows.variables, type=product.type))
    zero = number(0, unit_of(amount))
    lower, upper = product.lower or zero, product.upper
    rows = product.rows.narrowed(condition)
    for place, switch in enumerate(switches, 1):
        if upper is None:
            message = f"`{product.name}` needs an upper bound, for a yes/no decision switches it off"
            raise rule_error("unbounded-switch", message, switch.span, help="add `at most …`, the most it can ever be")
        name = f"{product.name}:eligible" + (f"_{place}" if place > 1 else "")
        yield Constraint(name, rows, amount, "<=", multiply(upper, switch), span=product.span)
    if switches and not operators.is_constant(lower, 0):
        least = multiply(lower, subtract(number(1), off(*switches)))
        yield Constraint(f"{product.name}:least", rows, amount, ">=", least, span=product.span)
        lower = zero
    if condition:
        upper = operators.choose(condition, upper or replace(zero, value=math.inf), zero)
        lower = lower if operators.is_constant(lower, 0) else operators.choose(condition, lower, zero)
    yield replace(product, lower=lower, upper=upper)


def between_data(switch: Term, then: Term, otherwise: Term) -> Term:
    on = multiply(then, switch)
    return on if operators.is_constant(otherwise, 0) else add(on, multiply(otherwise, off(switch)))


def between_decisions(
    value: Lookup, rows: Rows, switches: Sequence[Term], then: Term, otherwise: Term
) -> Iterator[Decision | Constraint]:
    """A new decision that is `then` where all the switches are on, and `otherwise` elsewhere.

    It needs no bounds of its own, for when it is not the one branch it is the other.
    """
    name, span = value.name, value.span
    yield Decision(name, rows, value.type, span=span)
    yield from when_on(Constraint(f"{name}_on", rows, value, "=", then, span=span), switches, subtract(otherwise, then))
    for place, switch in enumerate(switches, 1):
        constraint = Constraint(f"{name}_off_{place}", rows, value, "=", otherwise, span=span)
        yield from when_on(constraint, [off(switch)], subtract(then, otherwise))
