"""A term as a Python expression. A gap is an exception, so an operand that is not needed is not evaluated."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime

from tariffc.compiler import terms as t
from tariffc.compiler.emit import aggregates
from tariffc.compiler.emit import layout as py
from tariffc.compiler.emit.layout import Atom, Binding, Code, call
from tariffc.compiler.emit.scope import Scope

_TOLERANT = {"=": "equal", "<": "below", "<=": "at_most", ">": "above", ">=": "at_least"}


def expression(term: t.Term, scope: Scope) -> Code:
    def of(operand: t.Term) -> Code:
        return expression(operand, scope)

    match term:
        case t.Constant(value):
            return _on_case(literal(value, term.type), term.type, scope)
        case t.ParameterValue(name, version):
            return _on_case(Atom(scope.context.constants[name, version]), term.type, scope)
        case t.Variable():
            return Atom(scope.variables[term])
        case t.Member(label):
            return _on_case(literal(label), term.type, scope, dated=isinstance(label, datetime))
        case t.Cell(keys=keys) | t.Lookup(keys=keys) | t.ShadowPrice(keys=keys):
            return _lookup(term, [of(key) for key in keys], scope)
        case t.HasRow(table, keys):
            test = _contains(f"case.{scope.names.table(table)}", keys, scope)
            return call("otherwise", thunk(test), thunk(Atom("False"))) if may_gap(scope, *keys) else test
        case t.Shift(key, -1 | 1 as steps):
            return call(f"{scope.index(t.index_of(key))}.{'after' if steps > 0 else 'before'}", of(key))
        case t.Shift(key, steps):
            return call(f"{scope.index(t.index_of(key))}.shift", of(key), py.number(steps))
        case t.Containing(moment):
            source = moment.type.index if isinstance(moment.type, t.Key) else None
            numbered = source is not None and not scope.context.plan.indexes[source].is_calendar
            origin = [Atom(f"of={scope.index(source)}")] if source and numbered else []
            return call(f"{scope.index(t.index_of(term))}.containing", of(moment), *origin)
        case t.Arithmetic(operator, left, right):
            return py.infix(of(left), operator, of(right), Binding.SUM if operator in "+-" else Binding.PRODUCT)
        case t.Negate(operand):
            return py.prefixed("-", of(operand), Binding.SIGN)
        case t.Compare("!=", left, right) if isinstance(left.type, t.Quantity):
            return negation(call("equal", of(left), of(right)))
        case t.Compare(operator, left, right) if isinstance(left.type, t.Quantity):
            return call(_TOLERANT[operator], of(left), of(right))
        case t.Compare(operator, left, right):
            return py.infix(of(left), "==" if operator == "=" else operator, of(right), Binding.COMPARISON)
        case t.Logic(operator, left, right):
            return py.infix(of(left), operator, of(right), Binding.AND if operator == "and" else Binding.OR)
        case t.Not(operand):
            return negation(of(operand))
        case t.AsNumber(operand):
            return of(operand) if scope.holds_decisions(operand) else call("int", of(operand))
        case t.If(condition, then, otherwise):
            return py.conditional(of(condition), of(then), of(otherwise))
        case t.Otherwise(value, fallback):
            return _otherwise(value, fallback, scope)
        case t.Exists(operand):
            return _presence(operand, scope) or call("exists", thunk(of(operand)))
        case t.Provided(key, value):
            return call("provided", of(key), of(value)) if may_gap(scope, key) else of(value)
        case t.Call():
            return _function(term, scope)
        case t.Aggregate() | t.RunningSum() | t.Share():
            return aggregates.aggregate(term, scope)
        case t.Extreme(operand, greatest):
            return call("greatest" if greatest else "least", of(operand))
        case t.MarketCost(market, keys):
            cleared = f"case.{scope.names.market(market)}"
            return py.subscript(f"{cleared}.cost", [*map(of, keys)]) if keys else Atom(f"{cleared}.total_cost")
        case t.CostWithout(market, keys, member):
            scope.context.solved_again.add(market)
            cleared = f"case.{scope.names.market(market)}"
            return call("cost_without", Atom(cleared), aggregates.zeroed(term, scope), of(member), *map(of, keys))
    raise NotImplementedError(type(term))


def literal(value: t.Scalar, type: t.Type | None = None) -> Code:
    match value:
        case bool():
            return Atom(str(value))
        case datetime():
            return py.string(value.isoformat(timespec="seconds" if value.second else "minutes").removesuffix("T00:00"))
        case str():
            return py.string(value)
    scale = type.unit.scale if isinstance(type, t.Quantity) else 1
    written = round(value / scale, 9)
    if len(repr(value)) > 12 and scale.numerator == 1 < scale.denominator and written / scale.denominator == value:
        return py.infix(py.number(written), "/", py.number(scale.denominator), Binding.PRODUCT)  # Ten minutes: 10 / 60
    return py.number(value)


def thunk(code: Code) -> Code:
    return py.prefixed("lambda: ", code)


def negation(code: Code) -> Code:
    match code:
        case py.Chain((("not ", operand),)):
            return operand
        case py.Chain((left, ("in " | "== " as operator, right)), Binding.COMPARISON):
            return py.Chain((left, ("not in " if operator == "in " else "!= ", right)), Binding.COMPARISON)
    return py.prefixed("not ", code, Binding.NOT)


def may_gap(scope: Scope, *terms: t.Term) -> bool:
    """False only where each term is sure to have a value, so that plainer code will do."""
    plan = scope.context.plan

    def sure(term: t.Term) -> bool:
        match term:
            case t.Variable() | t.Constant() | t.ParameterValue() | t.Member():
                return True
            case t.Cell(table, column, keys):
                declared = plan.tables[table].columns[column]
                return (declared.default is not None or not declared.optional) and has_row(table, keys)
            case t.Lookup(name, keys):
                rows = scope.context.statements[name].rows
                every_row = rows.where is None and all(isinstance(each, t.Each) for each in rows.generators)
                return every_row and all(map(sure, keys))
        return False

    def has_row(table: str, keys: tuple[t.Term, ...]) -> bool:
        if any(isinstance(each, t.Among) and (each.name, each.variables) == (table, keys) for each in scope.among):
            return True
        return len(keys) == 1 and plan.indexes[t.index_of(keys[0])].table == table and sure(keys[0])

    return not all(map(sure, terms))


def _on_case(code: Code, type: t.Type, scope: Scope, dated: bool = False) -> Code:
    """A time or a label means something only on the case's clock, or among its members."""
    if dated or isinstance(type, t.Time):
        code = call("case.time", code)
    return call(f"{scope.index(type.index)}.named", code) if isinstance(type, t.Key) else code


def _mapping(term: t.Cell | t.Lookup | t.ShadowPrice, scope: Scope) -> str:
    match term:
        case t.Cell(table, column):
            return f"case.{scope.names.table(table)}.{scope.context.columns[table][column]}"
        case t.ShadowPrice(constraint):
            return f"case.{scope.names.price(constraint)}"
    return scope.relation(term.name)


def _lookup(term: t.Cell | t.Lookup | t.ShadowPrice, keys: Sequence[Code], scope: Scope) -> Code:
    mapping = _mapping(term, scope)
    if keys:
        return py.subscript(mapping, keys)
    if isinstance(term, t.Lookup) and term.name in scope.body:
        # Pyomo's key for a component with no index is None, which fails if `where` has left its one row out.
        return Atom(mapping if scope.body[term.name].rows.where is None else f"{mapping}[None]")
    return Atom(f"{mapping}.value")


def _contains(mapping: str, keys: Sequence[t.Term], scope: Scope) -> Code:
    return py.infix(py.key([expression(key, scope) for key in keys]), "in", Atom(mapping), Binding.COMPARISON)


def _presence(term: t.Term, scope: Scope) -> Code | None:
    """`key in mapping`, if that alone decides whether the term is a gap."""
    if isinstance(term, t.Cell | t.Lookup | t.ShadowPrice) and term.keys and not may_gap(scope, *term.keys):
        return _contains(_mapping(term, scope), term.keys, scope)
    return None


def _otherwise(value: t.Term, fallback: t.Term, scope: Scope) -> Code:
    instead = expression(fallback, scope)
    if (presence := _presence(value, scope)) is None:
        return call("otherwise", thunk(expression(value, scope)), thunk(instead))
    assert isinstance(value, t.Cell | t.Lookup | t.ShadowPrice)
    if may_gap(scope, fallback) or isinstance(fallback, t.Member) or scope.holds_decisions(value):
        return py.conditional(presence, expression(value, scope), instead)
    return call(f"{_mapping(value, scope)}.get", py.key([expression(key, scope) for key in value.keys]), instead)


def _function(term: t.Call, scope: Scope) -> Code:
    first = term.arguments[0]
    arguments = [expression(argument, scope) for argument in term.arguments]
    subject = py.tight(arguments[0], Binding.ATOM).flat
    match term.function:
        case "power" if scope.holds_decisions(first):
            return py.infix(py.tight(arguments[0], Binding.ATOM), "**", arguments[1], Binding.POWER)
        case "position" | "length" | "start":
            return call(f"{scope.index(t.index_of(first))}.{term.function}", *arguments)
        case "hour_of_day":
            return Atom(f"{subject}.hour")
        case "day_of_week":
            return Atom(f"{subject}.isoweekday()")
        case "month_of_year":
            return Atom(f"{subject}.month")
    return call(term.function, *arguments)
