"""Follow a change forward to everything that is worked out from it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from tariffc.compiler import terms as t
from tariffc.compiler.plan import Constraint, Decision, Market, Named, Plan, Rule
from tariffc.dsl import syntax


class Flow:
    """What reads what, in any of some plans.

    Its nodes are the names of a plan's parts, with `table.column` for a column and `[index]` for an index.
    Whatever enters a market can move all that comes out of it.
    """

    def __init__(self, *plans: Plan) -> None:
        self._readers: defaultdict[str, set[str]] = defaultdict(set)
        for plan in plans:
            for name, table in plan.tables.items():
                self._readers[name] |= {f"{name}.{column}" for column in table.columns}
            for name, index in plan.indexes.items():
                if index.table:
                    for source in (index.table, f"{index.table}.{index.column}", f"{index.table}.{index.lasting}"):
                        self._readers[source].add(f"[{name}]")
            for name in plan.parameters:
                self._add_parameter(plan, plan.rules[name])
            for step in plan.steps:
                if isinstance(step, Market):
                    self._add_market(step)
                else:
                    self._add(step)

    def _add(self, part: Named) -> None:
        for name in _reads(part):
            self._readers[name].add(part.name)

    def _add_parameter(self, plan: Plan, rule: Rule) -> None:
        """Arithmetic on other parameters is done when compiling, so only the text shows which it reads."""
        for node in syntax.walk(rule.statement):
            if isinstance(node, syntax.Name):
                own = rule.prefix + node.text
                self._readers[own if own in plan.parameters else node.text].add(rule.name)

    def _add_market(self, market: Market) -> None:
        costs = {cost.formula for cost in market.costs}
        for part in market.body:
            self._add(part)
            if isinstance(part, Decision | Constraint) or part.name in costs:
                self._readers[part.name].add(market.name)
                self._readers[market.name].add(part.name)

    def reach(self, starts: Iterable[str]) -> set[str]:
        reached, pending = set(), list(starts)
        while pending:
            if (name := pending.pop()) not in reached:
                reached.add(name)
                pending += self._readers.get(name, ())
        return reached


def _reads(part: Named) -> Iterator[str]:
    for node in t.walk(part):
        match node:
            case t.Cell(table, column):
                yield f"{table}.{column}"
            case t.ParameterValue(name) | t.Lookup(name) | t.Among(name) | t.HasRow(name) | t.ShadowPrice(name):
                yield name
            case t.MarketCost(market) | t.CostWithout(market):
                yield market
            case t.Term(type=t.Key(index)):
                yield f"[{index}]"
