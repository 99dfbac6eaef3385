"""Weight a rate of cost by the length of its period."""

from __future__ import annotations

from dataclasses import replace

from tariffc.compiler import operators
from tariffc.compiler.functions import length
from tariffc.compiler.scope import Scope
from tariffc.compiler.terms import Term, unit_of
from tariffc.dsl.units import DOLLAR, HOUR


def period_length(scope: Scope) -> Term:
    return length(scope.bound[scope.timelines[0]].key)


def in_dollars(cost: Term, scope: Scope, what: str) -> Term:
    cost = operators.as_quantity(cost)
    if scope.timelines and unit_of(cost).fits(DOLLAR / HOUR):
        cost = replace(operators.multiply(cost, period_length(scope)), span=cost.span)
    return operators.in_unit(cost, DOLLAR, what)
