"""Work out a parameter's value on each date, once every `set` is applied."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING, Any

from tariffc.compiler import operators, terms
from tariffc.compiler.plan import Parameter, Version
from tariffc.compiler.program import Entry, Placed
from tariffc.compiler.scope import Scope
from tariffc.compiler.terms import Quantity, Term
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import Label, rule_error

if TYPE_CHECKING:
    from tariffc.compiler.checker import Checker

_OPERATIONS: dict[str, Any] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "power": math.pow,
    "min": min,
    "max": max,
    "abs": abs,
}


def check_parameter(entry: Entry, checker: Checker) -> Parameter:
    check_dates(entry)
    text = " ".join(_as_written(each.node) for each in entry.versions)
    type = declared_type(entry, checker)
    if not all(_is_constant(each, checker) for each in entry.versions):
        return Parameter(entry.name, type or Quantity(), (), text, span=entry.statement.span)
    others = [other for each in entry.versions for other in _parameters_in(each, checker)]
    dates = {each.node.since.value for each in entry.versions if each.node.since}
    dates |= {version.since for other in others for version in other.versions if version.since}
    versions: list[Version] = []
    for date in (datetime.min, *sorted(dates)):
        written = [each for each in entry.versions if not each.node.since or each.node.since.value <= date][-1]
        term = _term(written, entry, date, checker)
        type = type or term.type
        value = _fold(_fitted(term, type, entry), checker)
        if not versions or value != versions[-1].value or written.node.since and written.node.since.value == date:
            versions.append(Version(date if versions else None, value))
    assert type
    return Parameter(entry.name, type, tuple(versions), text, span=entry.statement.span)


def declared_type(entry: Entry, checker: Checker) -> terms.Type | None:
    """The type that the `param` statement gives, which no `set` may change. That of a curve is its prices'."""
    statement = entry.statement
    assert isinstance(statement, syntax.Param)
    if statement.unit:
        return Quantity(statement.unit.unit)
    if statement.choices:
        return terms.Text(statement.choices)
    first = Placed(statement.versions[0], entry.prefix)
    if isinstance(first.node.value, syntax.Curve):
        first = Placed(replace(first.node, value=first.node.value.steps[0].price), entry.prefix)
    return _term(first, entry, datetime.min, checker).type if _is_constant(first, checker) else None


def check_dates(entry: Entry) -> None:
    dates = [each.node.since for each in entry.versions if each.node.since]
    for date in dates:
        if date.value.tzinfo:
            help = "leave the offset out: a rule changes on the case's own clock"
            raise rule_error("date-order", "the date of a version cannot have an offset", date.span, help=help)
    for earlier, later in zip(dates, dates[1:], strict=False):
        if later.value <= earlier.value:
            message, help = "this date is not later than the one before it", "list the versions from the earliest on"
            raise rule_error("date-order", message, later.span, Label(earlier.span, "the one before"), help=help)


def _as_written(version: syntax.Version) -> str:
    value = " ".join(version.value.span.text.split())
    return f"from {version.since.span.text}: {value}" if version.since else value


def _term(version: Placed[syntax.Version], entry: Entry, date: datetime, checker: Checker) -> Term:
    return Scope(checker, entry, version.prefix, date=date).term(version.node.value)


def _fitted(term: Term, type: terms.Type, entry: Entry) -> Term:
    declared = Label(entry.statement.name.span, f"declared as {terms.describe(type)}")
    if isinstance(type, Quantity) and isinstance(term.type, Quantity):
        return operators.in_unit(term, type.unit, f"`{entry.name}`", declared)
    if not isinstance(term.type, type.__class__):
        message = f"`{entry.name}` must be {terms.describe(type)}, and this is {terms.describe(term.type)}"
        raise rule_error("type-mismatch", message, term.span, declared)
    operators.check_choice(term, type)
    return term


def _values_in(expr: object) -> Iterator[syntax.Node]:
    """The nodes of an expression, less the names of functions."""
    nodes = list(syntax.walk(expr))
    functions = {node.function.span for node in nodes if isinstance(node, syntax.Call)}
    return (node for node in nodes if not (isinstance(node, syntax.Name) and node.span in functions))


def _parameters_in(version: Placed[syntax.Version], checker: Checker) -> Iterator[Parameter]:
    for node in _values_in(version.node.value):
        if isinstance(node, syntax.Name):
            entry = checker.program.find(version.prefix, node)
            if entry and isinstance(entry.statement, syntax.Param):
                yield checker.parameter(entry, node.span)


def _is_constant(version: Placed[syntax.Version], checker: Checker) -> bool:
    """Whether a value needs no data. A name that stands for nothing counts as constant, so that it is reported."""
    for node in _values_in(version.node.value):
        if isinstance(node, syntax.Curve | syntax.Aggregate | syntax.Result | syntax.Shifted):
            return False
        if isinstance(node, syntax.Name):
            entry = checker.program.find(version.prefix, node)
            if entry and isinstance(entry.statement, syntax.Param):
                if not checker.parameter(entry, node.span).versions:
                    return False
            elif entry or checker.is_data(version.prefix, node):
                return False
    return True


def _fold(term: Term, checker: Checker) -> Any:
    match term:
        case terms.Constant(value):
            return value
        case terms.ParameterValue(name, version):
            return checker.parameters[name].versions[version].value
        case terms.AsNumber(operand):
            return float(_fold(operand, checker))
        case terms.Negate(operand):
            return -_fold(operand, checker)
        case terms.Not(operand):
            return not _fold(operand, checker)
        case terms.If(condition, then, otherwise):
            return _fold(then if _fold(condition, checker) else otherwise, checker)
        case terms.Arithmetic(sign, left, right):
            return _apply(sign, (left, right), term, checker)
        case terms.Call(function, arguments) if function in _OPERATIONS:
            return _apply(function, arguments, term, checker)
    message = "a parameter is a literal, or arithmetic on other parameters"
    raise rule_error("not-a-constant", message, term.span, help="make this a `let`")


def _apply(operation: str, operands: tuple[Term, ...], whole: Term, checker: Checker) -> Any:
    try:
        value = _OPERATIONS[operation](*(_fold(each, checker) for each in operands))
    except (ArithmeticError, ValueError):
        value = math.nan
    if isinstance(value, float) and not math.isfinite(value):
        raise rule_error("bad-number", "this has no value: it divides by zero, or is too large", whole.span)
    return value
