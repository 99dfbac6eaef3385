"""`supply of`, `price of`, `shortfall of`, `cost of` and `balance of`."""

from __future__ import annotations

from dataclasses import replace

from tariffc.compiler import operators, terms
from tariffc.compiler.checked import Contribution, Signature
from tariffc.compiler.names import keys_at
from tariffc.compiler.program import Entry
from tariffc.compiler.rows import gathered
from tariffc.compiler.scope import Scope, SupplyUse
from tariffc.compiler.terms import Lookup, Match, Quantity, Rows, Term
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import Label, listing, rule_error
from tariffc.dsl.source import Span
from tariffc.dsl.units import DOLLAR

_SUBJECTS = {
    "supply": ("product",),
    "price": ("product", "require", "limit"),
    "shortfall": ("require",),
    "cost": ("market",),
    "balance": ("account",),
}


def result(expr: syntax.Result, scope: Scope) -> Term:
    entry = scope.checker.require(expr.name, scope.prefix, *_SUBJECTS[expr.kind])
    if expr.without and expr.kind != "cost":
        raise rule_error("misplaced", "only `cost of` a market takes `without`", expr.without.span)
    if expr.kind == "cost":
        return _market_cost(expr, entry, scope)
    if entry.statement.keyword in ("require", "limit"):
        return _reading(expr, entry, scope)
    scope = _at_subscripts(expr, entry, scope)
    if expr.kind == "supply":
        return _supply(expr, entry, scope)
    return _product_price(expr, entry, scope) if expr.kind == "price" else _balance(expr, entry, scope)


def _at_subscripts(expr: syntax.Result, entry: Entry, scope: Scope) -> Scope:
    """These results have no indexes of their own: a subscript adds to the row's keys, or takes the place of one."""
    inner = scope
    for subscript in expr.subscripts:
        if subscript.index:
            index = scope.checker.schema.index(scope.prefix, subscript.index).name
        elif isinstance(type := scope.term(subscript.key).type, terms.Key):
            index = type.index
        else:
            help = f"name the index, as in `{expr.kind} of {expr.name.text}[INDEX: {subscript.key.span.text}]`"
            raise rule_error("bad-subscript", "this does not say which index it picks from", subscript.span, help=help)
        inner = inner.bind(index, *keys_at((index,), expr.name.span, (subscript,), scope))
    return inner


def _gather(name: str, signature: Signature, scope: Scope, span: Span) -> tuple[Term, tuple[str, ...]]:
    """The sum of a definition's rows that lead to the row's keys, and the indexes to which they were found to lead."""
    among, alone = gathered(name, signature.indexes, signature.tables, scope)
    routes = {index: alone.route(index, span) for index in scope.bound}
    matches = [Match(route.key, scope.bound[index].key) for index, route in routes.items() if route]
    linked = [index for index, route in routes.items() if route]
    # A row of an hour also stands for each of the finer periods within it.
    for index, variable in zip(signature.indexes, among.variables, strict=True):
        finer = [each for each in scope.timelines if index in scope.checker.schema.coarser(each)]
        if finer and index not in scope.bound:
            matches.append(Match(variable, scope.key(index, span)))
            linked += finer
    body = Lookup(name, among.variables, type=signature.type, span=span)
    return terms.Aggregate("sum", Rows((among,), tuple(matches)), body, type=body.type, span=span), tuple(linked)


def _supply(expr: syntax.Result, product: Entry, scope: Scope) -> Term:
    checker = scope.checker
    own, linked = _gather(product.name, checker.signature(product, expr.span), scope, expr.span)
    parts = []
    for source in checker.sources_of(product.name):
        part, reached = _gather(source.name, checker.signature(source, expr.span), scope, expr.span)
        if missing := [scope.local(index) for index in linked if index not in reached]:
            message = f"`{source.name}` adds to this supply, but nothing says in which {missing[0]}"
            help = f"give its table a column that leads to {listing(missing)}"
            raise rule_error(
                "missing-index", message, source.statement.name.span, Label(expr.span, "counted here"), help=help
            )
        if not terms.unit_of(part).fits(terms.unit_of(own)):
            message = (
                f"`{source.name}` is in {terms.unit_of(part)}, so it cannot add to a supply in {terms.unit_of(own)}"
            )
            raise rule_error("unit-mismatch", message, source.statement.name.span, Label(expr.span, "counted here"))
        parts.append(part)
    scope.supplies.append(SupplyUse(expr.span, product.name, linked))
    return replace(operators.total(parts), type=own.type)


def _product_price(expr: syntax.Result, product: Entry, scope: Scope) -> Term:
    contributions = scope.checker.contributions(product, expr.span)
    if not contributions:
        help = f"add a requirement on `supply of {expr.name.text}`, or put it above another product in a `cascade`"
        message = f"no requirement counts `{expr.name.text}`, so it has no price"
        raise rule_error("unpriced", message, expr.span, help=help)
    parts = [_worth(each, scope, expr.span) for each in contributions]
    return operators.total(operators.alike(parts, "add a price in {} and one in {}"))


def _worth(contribution: Contribution, scope: Scope, span: Span) -> Term:
    """What one more unit of supply, at the row's keys, is worth to one requirement."""
    formula, indexes = contribution.formula, contribution.formula.rows.indexes
    keys = dict(zip(contribution.linked, scope.keys(contribution.linked, span), strict=True))
    if set(keys) == set(indexes):
        worth = Lookup(formula.name, tuple(keys[index] for index in indexes), type=formula.type, span=span)
        everywhere = not formula.rows.where and all(isinstance(each, terms.Each) for each in formula.rows.generators)
        return worth if everywhere else replace(operators.fill(worth, operators.number(0)), span=span)
    among, _ = gathered(formula.name, indexes, (), scope)
    matches = tuple(
        Match(variable, keys[index]) for index, variable in zip(indexes, among.variables, strict=True) if index in keys
    )
    body = Lookup(formula.name, among.variables, type=formula.type, span=span)
    return terms.Aggregate("sum", Rows((among,), matches), body, type=body.type, span=span)


def _reading(expr: syntax.Result, entry: Entry, scope: Scope) -> Term:
    """The price or the shortfall of one requirement or limit."""
    formula = scope.checker.checked(entry, expr.span).formula(f"{entry.name}:{expr.kind}")
    if formula is None:
        help = "only a limit with one comparison and no `when` has a price; split this one, or use `where`"
        raise rule_error("unpriced", f"`{expr.name.text}` has no one price", expr.span, help=help)
    return Lookup(
        formula.name, keys_at(formula.rows.indexes, expr.name.span, expr.subscripts, scope), type=formula.type
    )


def _market_cost(expr: syntax.Result, market: Entry, scope: Scope) -> Term:
    checker = scope.checker
    keys = keys_at(checker.each(market), expr.name.span, expr.subscripts, scope)
    if expr.without is None:
        return terms.MarketCost(market.name, keys, type=Quantity(DOLLAR))
    index = checker.schema.index(scope.prefix, expr.without).name
    zeroed = []
    for entry in checker.parts_of(market.name):
        is_decision = isinstance(entry.statement, syntax.Decide)
        if is_decision and (route := checker.row_scope(entry).route(index, expr.without.span)):
            zeroed.append(terms.Zeroed(entry.name, route.key))
    if not zeroed:
        message = f"no decision of `{expr.name.text}` belongs to a member of `{expr.without.text}`"
        raise rule_error("missing-index", message, expr.without.span)
    member = scope.key(index, expr.without.span)
    return terms.CostWithout(market.name, keys, member, tuple(zeroed), type=Quantity(DOLLAR))


def _balance(expr: syntax.Result, account: Entry, scope: Scope) -> Term:
    balance: Term = operators.number(0, DOLLAR)
    for entry, received in scope.checker.pools.postings(account.name, scope.entry):
        amount, linked = _gather(entry.name, scope.checker.signature(entry, expr.span), scope, expr.span)
        if missing := [scope.local(index) for index in scope.bound if index not in linked]:
            message = f"the balance of `{expr.name.text}` cannot be split by {listing(missing)}"
            culprit = Label(entry.statement.name.span, f"this settlement has no {missing[0]}")
            help = f"read the balance in a `let` whose rows lack {listing(missing)}"
            raise rule_error("missing-index", message, expr.span, culprit, help=help)
        if operators.is_constant(balance, 0):
            balance = amount if received else operators.negate(amount)
        else:
            balance = (operators.add if received else operators.subtract)(balance, amount)
    return balance
