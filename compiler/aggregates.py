"""`sum`, `count` and their kin, `running sum`, and `share`."""

from __future__ import annotations

from typing import Any

from tariffc.compiler import operators, terms
from tariffc.compiler.functions import AGGREGATES, FUNCTIONS, ordered, unknown_function
from tariffc.compiler.rows import aggregate_rows, run_over
from tariffc.compiler.scope import Scope
from tariffc.compiler.terms import Aggregate, Quantity, Term
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import rule_error
from tariffc.dsl.units import DOLLAR


def aggregate(expr: syntax.Aggregate, scope: Scope) -> Term:
    function: Any = expr.function.text
    _check_clauses(expr)
    rows, inner = aggregate_rows(expr.range, scope)
    if expr.body is None:
        return Aggregate("sum", rows, operators.number(1), type=Quantity())
    if expr.proportion:
        over, _ = run_over(expr.range, scope)
        whole = scope
        for name in expr.range.by:
            if (index := scope.qualify(name.text)) in scope.checker.schema.indexes:
                whole = whole.bind(index, scope.key(index, name.span))
        amount = operators.in_unit(whole.without(over).term(expr.body), DOLLAR, "an amount to share")
        weight = operators.as_quantity(inner.term(expr.proportion))
        return terms.Share(amount, rows, weight, scope.keys(rows.indexes, expr.range.span), type=amount.type)
    body = inner.term(expr.body)
    if function == "running sum":
        body = operators.as_quantity(body)
        order = tuple(terms.Order(inner.term(each.by), each.descending) for each in expr.order)
        return terms.RunningSum(rows, body, order, scope.keys(rows.indexes, expr.range.span), type=body.type)
    convert = {"any": operators.as_truth, "all": operators.as_truth, "min": ordered, "max": ordered}
    body = convert.get(function, operators.as_quantity)(body)
    return Aggregate(function, rows, body, type=body.type)


def _check_clauses(expr: syntax.Aggregate) -> None:
    function = expr.function.text
    if function not in AGGREGATES and function not in FUNCTIONS:
        raise unknown_function(expr.function)
    for wrong, message, help in (
        (function not in AGGREGATES, "does not run over anything", f"write `{function}(sum(… over …))`"),
        (function == "count" and expr.body, "takes no value", "write `count(over INDEX where CONDITION)`"),
        (function != "count" and not expr.body, "needs a value", f"write `{function}(VALUE over …)`"),
        (function != "running sum" and expr.order, "has no order", "only `running sum` takes `ordered by`"),
        (function != "share" and expr.proportion, "has no weights", "only `share` takes `in proportion to`"),
        (function == "share" and not expr.proportion, "needs weights", "add `in proportion to WEIGHT`"),
        (function in ("share", "running sum") and expr.range.window, "takes no window", "use `where`"),
    ):
        if wrong:
            raise rule_error("bad-arguments", f"`{function}` {message}", expr.span, help=help)
