"""The built-in functions."""

from __future__ import annotations

from typing import Any

from tariffc.compiler import operators
from tariffc.compiler.scope import Scope
from tariffc.compiler.terms import Call, Key, Quantity, Term, Time, describe, unit_of
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import RuleError, did_you_mean, listing, rule_error
from tariffc.dsl.units import HOUR, NUMBER

AGGREGATES = ("sum", "min", "max", "mean", "count", "any", "all", "running sum", "share")
FUNCTIONS = {
    "min": "min(a, b)",
    "max": "max(a, b)",
    "abs": "abs(x)",
    "floor": "floor(x, 100 MW)",
    "ceil": "ceil(x, 100 MW)",
    "round": "round(x, $0.01)",
    "position": "position(period)",
    "start": "start(period)",
    "length": "length(period)",
    "hour_of_day": "hour_of_day(hour)",
    "day_of_week": "day_of_week(day)",
    "month_of_year": "month_of_year(month)",
}
"""Each function, with an example of its use."""

_SPREADSHEET_WORDS = {"average": "mean", "avg": "mean", "ceiling": "ceil", "sumif": "sum", "countif": "count"}


def call(expr: syntax.Call, scope: Scope) -> Term:
    function: Any = expr.function.text
    if function not in FUNCTIONS and function not in AGGREGATES:
        raise unknown_function(expr.function)
    if function in AGGREGATES and (function not in FUNCTIONS or len(expr.arguments) == 1):
        help = f"write `{function}(… over INDEX)`" + (
            "; to add a few values, write `a + b`" if function == "sum" else ""
        )
        raise rule_error("bad-arguments", f"`{function}` does not say what it runs over", expr.span, help=help)
    arguments = scope.terms(expr.arguments)
    match function, arguments:
        case "min" | "max", _:
            arguments = operators.alike([ordered(each) for each in arguments], "compare {} with {}")
            return Call(function, tuple(arguments), type=arguments[0].type)
        case "abs", [value]:
            value = operators.as_quantity(value)
            return Call("abs", (value,), type=value.type)
        case "floor" | "ceil" | "round", [value]:
            value = operators.as_quantity(value)
            if not unit_of(value).fits(NUMBER):
                help = f"give the step too, as in `{function}(…, {unit_of(value).show(float(unit_of(value).scale))})`"
                raise rule_error("unit-mismatch", f"`{function}` needs to know what to round to", expr.span, help=help)
            return _whole(function, value)
        case "floor" | "ceil" | "round", [value, step]:
            value, step = operators.alike(list(map(operators.as_quantity, arguments)), "round {} to {}")
            return operators.multiply(_whole(function, operators.divide(value, step)), step)
        case "position", [key]:
            if not isinstance(key.type, Key):
                raise rule_error("type-mismatch", f"expected an index, not {describe(key.type)}", key.span)
            return Call("position", (key,), type=Quantity())
        case "length", [period]:
            return length(_period(period, scope))
        case "start", [period]:
            return Call("start", (_period(period, scope),), type=Time())
        case "hour_of_day" | "day_of_week" | "month_of_year", [moment]:
            if not isinstance(moment.type, Time):
                moment = Call("start", (_period(moment, scope),), type=Time(), span=moment.span)
            return Call(function, (moment,), type=Quantity())
    message = f"`{function}` cannot take {len(arguments)} values"
    raise rule_error("bad-arguments", message, expr.span, help=f"write it like `{FUNCTIONS[function]}`")


def length(period: Term) -> Term:
    return Call("length", (period,), type=Quantity(HOUR))


def ordered(term: Term) -> Term:
    """A term of a type that has a least and a greatest."""
    return term if isinstance(term.type, Key | Time) else operators.as_quantity(term)


def unknown_function(name: syntax.Name) -> RuleError:
    known = dict.fromkeys((*AGGREGATES, *FUNCTIONS))
    help = did_you_mean(_SPREADSHEET_WORDS.get(name.text.lower(), name.text), known)
    if name.text.lower() == "if":
        help = "write `if CONDITION then A else B`"
    help = help or f"keys go in square brackets, and the functions are {listing(known)}"
    return rule_error("unknown-function", f"there is no function `{name.text}`", name.span, help=help)


def _period(term: Term, scope: Scope) -> Term:
    if not isinstance(term.type, Key):
        raise rule_error("type-mismatch", f"expected a period, not {describe(term.type)}", term.span)
    if not scope.checker.schema.indexes[term.type.index].is_timeline:
        index = scope.local(term.type.index)
        help = f"write `index {index} lasting 1 h`, or name a column of durations"
        raise rule_error("not-time", f"`{index}` does not say how long it lasts", term.span, help=help)
    return term


def _whole(function: Any, value: Term) -> Term:
    if function != "round":
        return Call(function, (value,), type=Quantity())
    # Halves go away from zero, as in a spreadsheet.
    half, zero = operators.number(0.5), operators.number(0)
    down, up = _whole("ceil", operators.subtract(value, half)), _whole("floor", operators.add(value, half))
    return operators.choose(operators.compare("<", value, zero), down, up)
