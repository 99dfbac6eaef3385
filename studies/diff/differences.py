"""Find the rules in which two plans differ.

A change to one rule alters how others are lowered: a new product joins every `supply of` below it in its cascade.
Only the rule that was changed is reported, and the others count toward its reach.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter
from typing import Literal

from tariffc.compiler.plan import Plan
from tariffc.dsl import syntax
from tariffc.runtime.sections import Section, Summary, counted, joined
from tariffc.studies.diff import quoting
from tariffc.studies.diff.meaning import column_meaning, differs, meaning, pieces, wording
from tariffc.studies.diff.quoting import Quote
from tariffc.studies.diff.reach import Flow


@dataclass(frozen=True)
class Difference:
    """`kind` is a statement's keyword. `reaches` names the outputs, and then the payments, that it can move."""

    name: str
    kind: str
    before: Quote | None
    after: Quote | None
    reaches: tuple[str, ...] = ()
    description: str = ""

    @property
    def change(self) -> Literal["added", "removed", "changed"]:
        return "added" if not self.before else "removed" if not self.after else "changed"


@dataclass(frozen=True, repr=False)
class Diff:
    """The differences from the rule set named `before` to the one named `after`. It is false if there are none."""

    before: str
    after: str
    differences: tuple[Difference, ...]
    out_of_reach: tuple[str, ...]
    """The outputs and payments of both that no difference can move."""

    def by_reach(self) -> dict[tuple[str, ...], list[Difference]]:
        """The differences, gathered by what they can reach, widest first."""
        groups: dict[tuple[str, ...], list[Difference]] = {}
        for difference in sorted(self, key=lambda each: -len(each.reaches)):
            groups.setdefault(difference.reaches, []).append(difference)
        return groups

    def describe_reach(self, reaches: tuple[str, ...], most: int) -> str:
        """A sentence that names what can move or, if that is much the shorter, what cannot."""
        every = dict.fromkeys([*(name for each in self for name in each.reaches), *self.out_of_reach])
        spared = [name for name in every if name not in reaches]
        if not reaches:
            return "Can move no output."
        if len(reaches) <= 8 or 2 * len(spared) > len(reaches):
            return f"Can move {joined(reaches, most)}."
        return f"Can move every output and payment{f' but {joined(spared, most)}' if spared else ''}."

    def __iter__(self) -> Iterator[Difference]:
        return iter(self.differences)

    def __len__(self) -> int:
        return len(self.differences)

    def __repr__(self) -> str:
        return f"<Diff from {self.before} to {self.after}: {counted(len(self), 'difference')}>"

    def _repr_html_(self) -> str:
        rows = tuple(
            (each.name, *(quote.text if quote else "" for quote in (each.before, each.after)), ", ".join(each.reaches))
            for each in self
        )
        table = Section(counted(len(self), "difference"), ("Rule", self.before, self.after, "Can reach"), rows)
        return Summary(f"From {self.before} to {self.after}", (), (table,)).html()


Found = tuple[Difference, set[str]]
"""A difference, and the nodes of `Flow` at which it enters."""


def diff(before: Plan, after: Plan, names: tuple[str, str]) -> Diff:
    flow = Flow(before, after)
    rules = _Rules(before, after)
    found = [*rules.rewritten(), *rules.cascades(), *_tables(before, after), *_indexes(before, after)]
    explained = flow.reach(node for _, starts in found for node in starts)
    found += rules.reread(explained)
    found += _publications(before, after)
    results = [_results(plan) for plan in (before, after)]
    differences = []
    for difference, starts in found:
        reached = flow.reach(starts)
        reaches = difference.reaches or tuple(name for name in results[0] | results[1] if name in reached)
        differences.append(replace(difference, reaches=reaches))
    moved = {name for difference in differences for name in difference.reaches}
    return Diff(*names, tuple(differences), tuple(name for name in results[0] if name in results[1].keys() - moved))


class _Rules:
    """The definitions of two plans, other than their tables."""

    def __init__(self, before: Plan, after: Plan) -> None:
        self.plans = before, after
        self.old, self.new = pieces(before), pieces(after)
        self.names = [name for name, rule in {**before.rules, **after.rules}.items() if rule.kind != "table"]
        self.altered = {name for name in self.names if self.old.get(name) != self.new.get(name)}

    def rewritten(self) -> Iterator[Found]:
        for name in self.names:
            old, new = (plan.rules.get(name) for plan in self.plans)
            if old and new and (wording(old.statement), old.market) == (wording(new.statement), new.market):
                continue
            # A curve or a supply is lowered to nothing of its own: it shows in the rules that use it.
            own = self._nodes([name])
            starts = own or self._nodes(self._users(name))
            if not (old and new) or (name in self.altered if own else starts):
                yield self._difference(name), starts

    def cascades(self) -> Iterator[Found]:
        old, new = (_closure(plan.cascades) for plan in self.plans)
        if old != new:
            before, after = map(quoting.cascades, self.plans)
            yield Difference("", "cascade", before, after), self._nodes(self._gatherers())

    def reread(self, explained: set[str]) -> Iterator[Found]:
        """Rules whose words are the same and whose meaning is not, for no reason that has been reported."""
        for name in self.names:
            nodes = self._nodes([name])
            if differs(self.old.get(name, {}), self.new.get(name, {})) and not nodes & explained:
                yield self._difference(name), nodes

    def _difference(self, name: str) -> Difference:
        before, after = self.plans
        rule = after.rules.get(name) or before.rules[name]
        # A parameter's quotation is its value alone, and any other rule's has its description in it.
        description = rule.description if rule.kind == "param" else ""
        return Difference(name, rule.kind, quoting.rule(before, name), quoting.rule(after, name), (), description)

    def _nodes(self, rules: Iterable[str]) -> set[str]:
        return {node for rule in rules for side in (self.old, self.new) for node in side.get(rule, ())}

    def _users(self, name: str) -> set[str]:
        if any(isinstance(plan.rules[name].statement, syntax.Supply) for plan in self.plans if name in plan.rules):
            return self._gatherers()
        word = name.rpartition(".")[2]
        return {
            rule
            for rule, node in self._altered_text()
            if isinstance(node, syntax.Name) and node.text.rpartition(".")[2] == word
        }

    def _gatherers(self) -> set[str]:
        return {
            rule
            for rule, node in self._altered_text()
            if isinstance(node, syntax.Result) and node.kind in ("supply", "price")
        }

    def _altered_text(self) -> Iterator[tuple[str, syntax.Node]]:
        for plan in self.plans:
            for name in self.altered & plan.rules.keys():
                yield from ((name, node) for node in syntax.walk(plan.rules[name].statement))


def _tables(before: Plan, after: Plan) -> Iterator[Found]:
    for name in {**before.tables, **after.tables}:
        old, new = before.tables.get(name), after.tables.get(name)
        if not old or not new or (old.keys, old.optional) != (new.keys, new.optional):
            yield Difference(name, "table", quoting.rule(before, name), quoting.rule(after, name)), {name}
        for column in {**old.columns, **new.columns} if old and new else ():
            both = [table.columns.get(column) for table in (old, new) if table]
            if len({each and column_meaning(each) for each in both}) > 1:
                was, now = (quoting.written(each.span) if each else None for each in both)
                yield Difference(f"{name}.{column}", "column", was, now), {f"{name}.{column}"}


def _indexes(before: Plan, after: Plan) -> Iterator[Found]:
    """An index that only one has comes with a table, which is reported."""
    for name, old in before.indexes.items():
        if (new := after.indexes.get(name)) and meaning(old) != meaning(new):
            yield Difference(name, "index", quoting.index(old), quoting.index(new)), {f"[{name}]"}


def _publications(before: Plan, after: Plan) -> Iterator[Found]:
    for name in {**before.outputs, **after.outputs}:
        if name in before.rules and name in after.rules and (name in before.outputs) != (name in after.outputs):
            was, now = (Quote(f"output {name}") if name in plan.outputs else None for plan in (before, after))
            yield Difference(name, "output", was, now, reaches=(name,)), set()


def _results(plan: Plan) -> dict[str, None]:
    return dict.fromkeys([*plan.outputs, *(settlement.name for settlement in plan.settlements)])


def _closure(cascades: Iterable[tuple[str, str]]) -> set[tuple[str, str]]:
    """Every product with each that is anywhere below it."""
    below: dict[str, set[str]] = {}
    for higher, lower in cascades:
        below.setdefault(higher, set()).add(lower)
    for product in TopologicalSorter(below).static_order():
        below[product] = {each for lower in below.get(product, ()) for each in (lower, *below[lower])}
    return {(higher, lower) for higher, lowers in below.items() for lower in lowers}
