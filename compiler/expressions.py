"""Check an expression, and make a term of it in which nothing is implicit."""

from __future__ import annotations

from dataclasses import replace

from tariffc.compiler import names, operators, terms
from tariffc.compiler.aggregates import aggregate
from tariffc.compiler.functions import call
from tariffc.compiler.results import result
from tariffc.compiler.scope import Scope
from tariffc.compiler.terms import Constant, Key, Term, Truth
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import rule_error

_ARITHMETIC = {
    "+": operators.add,
    "-": operators.subtract,
    "*": operators.multiply,
    "/": operators.divide,
    "^": operators.power,
}


def elaborate(expr: syntax.Expr, scope: Scope) -> Term:
    return replace(_elaborate(expr, scope), span=expr.span)


def _elaborate(expr: syntax.Expr, scope: Scope) -> Term:
    match expr:
        case syntax.Number(value, unit):
            return operators.number(float(value * unit.scale), unit)
        case syntax.Truth(truth):
            return Constant(truth, type=Truth())
        case syntax.Text(text):
            return Constant(text, type=terms.Text())
        case syntax.Time(time):
            return Constant(time, type=terms.Time())
        case syntax.Name():
            return names.resolve(expr, (), scope)
        case syntax.Subscripted(name, subscripts):
            return names.resolve(name, subscripts, scope)
        case syntax.Original(name):
            return _original(name, scope)
        case syntax.Result():
            return result(expr, scope)
        case syntax.Unary("-", operand):
            return operators.negate(scope.term(operand))
        case syntax.Unary(_, operand):
            return terms.Not(operators.as_truth(scope.term(operand)), type=Truth())
        case syntax.Binary("and" | "or" as word, left, right):
            one, other = map(operators.as_truth, scope.terms((left, right)))
            return terms.Logic("and" if word == "and" else "or", one, other, type=Truth())
        case syntax.Binary("otherwise", left, right):
            return operators.fill(*_with_members(scope.terms((left, right)), scope))
        case syntax.Binary(sign, left, right):
            return _ARITHMETIC[sign](*scope.terms((left, right)))
        case syntax.Comparison(operands, signs):
            sides = scope.terms(operands)
            links = (_compare(sign, sides[place : place + 2], scope) for place, sign in enumerate(signs))
            return operators.all_of(links) or sides[0]
        case syntax.Conditional(condition, then, otherwise):
            test, *branches = scope.terms((condition, then, otherwise))
            return operators.choose(test, *_with_members(branches, scope))
        case syntax.Exists(operand):
            return _exists(operand, scope)
        case syntax.Shifted():
            return _shifted(expr, scope)
        case syntax.This(operand):
            if scope.statement is None:
                message, help = "`this` has a meaning only within an aggregate", "leave it out"
                raise rule_error("misplaced", message, expr.span, help=help)
            return replace(scope.statement, taken=scope.taken).term(operand)
        case syntax.Call():
            return call(expr, scope)
        case syntax.Aggregate():
            return aggregate(expr, scope)
    help = "write it after `penalty`, or as the value of a parameter that is used there"
    raise rule_error("misplaced", "a curve can only be the whole of a penalty", expr.span, help=help)


def _with_members(operands: list[Term], scope: Scope) -> list[Term]:
    """Beside a key, a literal names a member of the same index."""
    indexes = [each.type.index for each in operands if isinstance(each.type, Key)]
    if len(indexes) != 1:
        return operands
    return [names.as_key(each, indexes[0], scope) for each in operands]


def _compare(sign: str, sides: list[Term], scope: Scope) -> Term:
    def start(side: Term) -> Term:
        if isinstance(side.type, Key) and scope.checker.schema.indexes[side.type.index].is_timeline:
            return terms.Call("start", (side,), type=terms.Time(), span=side.span)
        return side

    if any(isinstance(side.type, terms.Time) for side in sides):
        sides = list(map(start, sides))
    return operators.compare(sign, *_with_members(sides, scope))


def _exists(operand: syntax.Expr, scope: Scope) -> Term:
    name = operand.name if isinstance(operand, syntax.Subscripted) else operand
    if isinstance(name, syntax.Name) and (table := scope.checker.schema.tables.get(scope.qualify(name.text))):
        scope.checker.note(name.span, table.name)
        subscripts = operand.subscripts if isinstance(operand, syntax.Subscripted) else ()
        return terms.HasRow(table.name, names.keys_at(table.keys, name.span, subscripts, scope), type=Truth())
    return terms.Exists(scope.term(operand), type=Truth())


def _shifted(expr: syntax.Shifted, scope: Scope) -> Term:
    if expr.along:
        index = scope.checker.schema.index(scope.prefix, expr.along).name
        here = scope.key(index, expr.along.span)
    elif scope.timelines:
        index = scope.timelines[0]
        here = scope.bound[index].key
    else:
        example = scope.local(next(iter(scope.bound), "period"))
        help = f"name the index, as in `{expr.span.text} along {example}`, or write `index {example} lasting 1 h`"
        raise rule_error("not-time", "this statement has no periods to step along", expr.span, help=help)
    there = terms.Shift(here, expr.steps, type=here.type, span=expr.span)
    moved = replace(scope.bound[index], key=there) if index in scope.bound else None
    value = (scope.with_route(index, moved) if moved else scope.bind(index, there)).term(expr.operand)
    if value == there or isinstance(value, terms.Lookup | terms.Cell) and there in value.keys:
        return value
    return terms.Provided(there, value, type=value.type)


def _original(name: syntax.Name, scope: Scope) -> Term:
    replaced = scope.entry.original
    if replaced is None or scope.qualify(name.text) != replaced.name.partition(":")[0]:
        message = f"`original {name.text}` has a meaning only where the formula `{name.text}` is replaced or set"
        raise rule_error("misplaced", message, name.span, help="for a parameter, write its new value in full")
    if not isinstance(replaced.statement, syntax.Formula):
        raise rule_error("wrong-kind", f"`{name.text}` was not a formula before it was replaced", name.span)
    # As a `let`, a cost is its unweighted rate and a settlement its unrounded amount, as they were written.
    was = replaced.statement
    unit = was.unit if isinstance(was, syntax.Let) else None
    formula = syntax.Let("let", was.name, was.rows, was.versions, unit, span=was.span)
    return names.definition(
        replace(replaced, name=f"{scope.entry.name}:original", statement=formula), name.span, (), scope
    )
