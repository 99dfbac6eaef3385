"""Reduce rules to values that are equal when the rules mean the same.

Places, descriptions, the units that quantities are shown in, the names of variables, and the order of the operands
of `+`, `*`, `and`, `or`, `min` and `max` are left out. No other algebra is tried: `2 * x` differs from `x + x`.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import fields, is_dataclass

from tariffc.compiler import plan as p
from tariffc.compiler import terms as t
from tariffc.dsl import syntax
from tariffc.dsl.units import Unit

Scope = tuple[t.Variable, ...]
_WORDING = {"span", "description", "assumed", "text", "message", "shown"}
_MIRRORED: dict[str, t.Comparator] = {">": "<", ">=": "<="}


def pieces(plan: p.Plan) -> dict[str, dict[str, Hashable]]:
    """For each rule, the meaning of everything that it was lowered to, by name."""
    found: dict[str, dict[str, Hashable]] = {}

    def add(part: p.Named, *more: Hashable) -> None:
        found.setdefault(part.rule, {})[part.name] = (meaning(part), *more)

    for parameter in plan.parameters.values():
        if parameter.versions:
            add(parameter)
    for step in plan.steps:
        if not isinstance(step, p.Market):
            add(step)
    for market in plan.markets:
        signs = {cost.formula: cost.sign for cost in market.costs}
        found.setdefault(market.rule, {})[market.name] = (market.each, market.relaxed_prices)
        for part in market.body:
            if isinstance(part, p.Formula) and part.name not in signs:
                add(part)
            else:
                add(part, market.name, signs.get(part.name))
    return found


def meaning(node: object, scope: Scope = ()) -> Hashable:
    """Of any part of a plan. A variable is known by its index, and by how many of that index enclose it."""
    match node:
        case float():
            return float(f"{node:.12g}") + 0.0
        case tuple():
            return tuple(meaning(each, scope) for each in node)
        case t.Quantity(unit):
            return unit.dimension
        case t.Text(choices):
            return "text", choices and tuple(sorted(choices))
        case t.Variable():
            alike = [variable for variable in scope if variable.type == node.type]
            return node.type, alike.index(node) if node in alike else node.name
        case t.Arithmetic("+" | "*" as operator) | t.Logic(operator):
            return operator, _unordered(tuple(_operands(node, operator)), scope)
        case t.Call("min" | "max" as function, arguments):
            return function, _unordered(arguments, scope)
        case t.Compare("=" | "!=" as operator, left, right):
            return operator, _unordered((left, right), scope)
        case t.Compare(">" | ">=" as operator, left, right):
            return meaning(t.Compare(_MIRRORED[operator], right, left, type=node.type), scope)
        case p.Constraint(name, rows, left, ">=", right, hair):
            return meaning(p.Constraint(name, rows, right, "<=", left, -hair), scope)
        case t.CostWithout(market, keys, member):  # What is zeroed follows from the market's own decisions.
            return "without", market, meaning(keys, scope), meaning(member, scope)
    if not is_dataclass(node):
        assert isinstance(node, Hashable)
        return node
    if isinstance(ranging := getattr(node, "rows", None), t.Rows):
        scope = tuple(dict.fromkeys((*scope, *ranging.variables)))
    derived = {"type"} if isinstance(node, t.Term) and not isinstance(node.type, t.Key) else set()
    kept = (each.name for each in fields(node) if each.name not in _WORDING | derived)
    return type(node).__name__, *(meaning(getattr(node, name), scope) for name in kept)


def column_meaning(column: p.Column) -> Hashable:
    """A column's own unit counts, because a file's numbers are read in it."""
    return meaning(column), column.type.unit.scale if isinstance(column.type, t.Quantity) else None


def wording(node: object) -> Hashable:
    """Of a statement as written. If this is the same and the meaning is not, the cause lies in another rule."""
    match node:
        case syntax.Number(value, unit):
            return value * unit.scale, unit.dimension
        case Unit():
            return node.dimension
        case syntax.Name(text):
            return text
        case syntax.Market(each=each):
            return "market", wording(each)
        case tuple():
            return tuple(map(wording, node))
        case syntax.Node():
            ignored = _WORDING | ({"keyword", "unit"} if isinstance(node, syntax.Let) else set())
            return type(node).__name__, *(wording(getattr(node, f.name)) for f in fields(node) if f.name not in ignored)
    assert isinstance(node, Hashable)
    return node


def differs(before: Mapping[str, Hashable], after: Mapping[str, Hashable]) -> bool:
    """In the pieces that both have. The compiler makes some, such as a price, only if another rule asks for them."""
    return any(before[name] != after[name] for name in before.keys() & after.keys())


def _operands(term: t.Term, operator: str) -> Iterator[t.Term]:
    if isinstance(term, t.Arithmetic | t.Logic) and term.operator == operator:
        yield from _operands(term.left, operator)
        yield from _operands(term.right, operator)
    else:
        yield term


def _unordered(terms: tuple[t.Term, ...], scope: Scope) -> Hashable:
    return tuple(sorted((meaning(term, scope) for term in terms), key=repr))
