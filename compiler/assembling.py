"""Gather checked definitions into markets, and put every step after those that it needs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from tariffc.compiler import terms
from tariffc.compiler.checker import Checker
from tariffc.compiler.linear import Lineariser
from tariffc.compiler.plan import Check, Constraint, Decision, Formula, Market, Named, Settlement, Step
from tariffc.compiler.program import Entry
from tariffc.compiler.separating import check_separable
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import Label, RuleError, rule_error
from tariffc.dsl.source import Span

Item = TypeVar("Item", bound=Named)
Need = tuple[str, terms.Term | terms.Among]


def assemble(checker: Checker, extra: Sequence[Check] = ()) -> tuple[Step, ...]:
    """`extra` checks come last."""
    program = checker.program
    order = {name: place for place, name in enumerate(program.entries)}
    parts = [part for checked in checker.definitions.values() for part in checked.parts]
    parts.sort(key=lambda part: order[part.rule])
    formulas = {part.name: part for part in parts if isinstance(part, Formula)}
    markets, needs = [], _Needs()
    for entry in program.entries.values():
        if isinstance(entry.statement, syntax.Market):
            with program.recovering():
                markets.append(_market(entry, formulas, checker, needs))

    # What the compiler made is a step only if something wants it; what the author wrote always is.
    described = {name for each in markets for one in each.requirements for name in (one.price, one.shortfall)}
    steps: list[Step] = [part for part in parts if isinstance(part, Formula | Settlement | Check)]
    wanted = [step for step in steps if ":" not in step.name or step.name in described or isinstance(step, Check)]
    providers: dict[str, Step] = {step.name: step for step in steps}
    for market in markets:
        providers |= {part.name: market for part in (market, *market.body) if not isinstance(part, Formula)}
    early = [each for each in wanted if isinstance(each, Check) and not _needs_a_market(each, providers, needs)]
    written = sorted([*wanted, *markets], key=lambda step: order[step.rule])
    ordered = _in_order([*early, *written, *extra], providers, needs)

    read = [node for step in ordered for _, node in needs(step)]
    priced = dict.fromkeys(node.constraint for node in read if isinstance(node, terms.ShadowPrice))
    exact = {node.market for node in read if isinstance(node, terms.CostWithout)}
    return tuple(
        replace(step, priced=tuple(name for name in priced if providers.get(name) is step), exact=step.name in exact)
        if isinstance(step, Market)
        else step
        for step in ordered
    )


def _market(entry: Entry, formulas: Mapping[str, Formula], checker: Checker, needs: _Needs) -> Market:
    program = checker.program
    definitions = [
        checker.definitions[each.name] for each in checker.parts_of(entry.name) if each.name in checker.definitions
    ]
    decisions = {part.name: part for each in definitions for part in each.parts if isinstance(part, Decision)}
    costs = tuple(cost for each in definitions for cost in each.costs)
    lineariser = Lineariser(decisions, formulas)
    squares = []
    for definition in definitions:
        with program.recovering():
            for part in definition.parts:
                if isinstance(part, Decision):
                    lineariser.add_decision(part)
                elif isinstance(part, Constraint):
                    lineariser.add_constraint(part, definition.when)
            added = [lineariser.add_formula(cost.formula) for cost in definition.costs]
            squares += [formula for formula in added if lineariser.degree(formula.body) > 1]
    if squares and (lumpy := [each for each in decisions.values() if each.domain != "continuous"]):
        message = f"a quadratic cost or a sloped penalty cannot be cleared with {lumpy[0].domain} decisions"
        places = Label(squares[0].span, "this is quadratic"), Label(lumpy[0].span, f"this is {lumpy[0].domain}")
        raise rule_error("not-linear", message, *places, help="write the curve as flat steps")
    place = {name: number for number, name in enumerate(program.entries)}
    written = sorted(lineariser.body.values(), key=lambda part: place[part.rule])
    market = Market(
        entry.name,
        tuple(_in_order(written, lineariser.body, needs)),
        costs,
        tuple(each.requirement for each in definitions if each.requirement),
        each=checker.each(entry),
        relaxed_prices=entry.name in program.relaxed,
        span=entry.statement.span,
    )
    check_separable(market)
    return market


class _Needs:
    """The names that a statement reads, each with the node that reads it. A market needs none of its own parts."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Named, list[Need]]] = {}  # Each holds its statement, so that the id stays its own.

    def __call__(self, item: Named) -> list[Need]:
        if id(item) not in self._known:
            self._known[id(item)] = item, list(self._find(item))
        return self._known[id(item)][1]

    def _find(self, item: Named) -> Iterator[Need]:
        if isinstance(item, Market):
            own = {part.name for part in item.body}
            for name, node in (need for part in item.body for need in self(part)):
                if name not in own or not isinstance(node, terms.Lookup | terms.Among):
                    yield name, node
            return
        for node in terms.walk(replace(item, eligible=None) if isinstance(item, Decision) else item):
            match node:
                case terms.Lookup(name) | terms.Among(name) | terms.ShadowPrice(name) | terms.MarketCost(name):
                    yield name, node
                case terms.CostWithout(name):
                    yield name, node


def _needs_a_market(check: Check, providers: Mapping[str, Step], needs: _Needs) -> bool:
    seen: set[str] = set()
    pending: list[Named] = [check]
    while pending:
        if isinstance(current := pending.pop(), Market):
            return True
        names = {name for name, _ in needs(current) if name in providers} - seen
        seen |= names
        pending += (providers[name] for name in names)
    return False


def _in_order(wanted: Sequence[Item], providers: Mapping[str, Item], needs: _Needs) -> list[Item]:
    """The items wanted and those that they need, each after its needs and otherwise as given."""
    done: dict[str, Item] = {}

    def visit(item: Item, path: tuple[tuple[Item, Span], ...]) -> None:
        if item.name in done:
            return
        for place, (earlier, _) in enumerate(path):
            if earlier is item:
                raise _circle(path[place:])
        for name, node in needs(item):
            if name in providers:
                span = node.span if isinstance(node, terms.Term) and node.span.source.name else item.span
                visit(providers[name], (*path, (item, span)))
        done[item.name] = item

    for item in wanted:
        visit(item, ())
    return list(done.values())


def _circle(path: Sequence[tuple[Named, Span]]) -> RuleError:
    labels = [Label(span, f"`{item.rule}` needs this") for item, span in path if ":" not in item.name]
    for item, span in path:
        if isinstance(item, Market):
            message = f"the market `{item.name}` needs a result that it has yet to produce"
            help = "prices, costs and settlements are known only once a market has cleared; use them in a later market"
            return rule_error("cycle", message, Label(span), *(each for each in labels if each.span != span), help=help)
    return rule_error("cycle", f"`{path[0][0].rule}` depends on itself", *labels)
