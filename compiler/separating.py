"""Check that a market `for each` hour, say, really falls apart into hours."""

from __future__ import annotations

from tariffc.compiler import terms
from tariffc.compiler.plan import Market
from tariffc.compiler.terms import Term
from tariffc.dsl.diagnostics import Label, rule_error
from tariffc.dsl.source import Span


def check_separable(market: Market) -> None:
    for index in market.each:
        places = {}
        for part in market.body:
            if index not in part.rows.indexes:
                message = f"`{market.name}` clears each {index} alone, so `{part.rule}` needs `{index}` among its rows"
                raise rule_error("not-separable", message, part.span, Label(market.span, "declared here"))
            places[part.name] = part.rows.indexes.index(index)
        for part in market.body:
            if span := _crossing(part, {part.rows.variables[places[part.name]]}, places):
                message = f"`{market.name}` clears each {index} alone, and this reaches into another"
                help = "leave out `for each`, so that they clear together"
                raise rule_error("not-separable", message, span, Label(market.span, "declared here"), help=help)


def _crossing(node: object, same: set[Term], places: dict[str, int]) -> Span | None:
    """The first lookup of a part of the market at a key that is not known to be the `same` as the statement's."""
    if isinstance(node, terms.Aggregate):
        same = same | {each.inner for each in node.rows.matches if each.outer in same}
    if isinstance(node, terms.Lookup) and node.name in places and node.keys[places[node.name]] not in same:
        return node.span
    return next(filter(None, (_crossing(child, same, places) for child in terms.children(node))), None)
