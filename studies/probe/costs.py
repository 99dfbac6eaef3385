"""Keep true costs apart from the offers that a probe alters.

Rules say `cost otherwise offer`, which in an ordinary run takes an offer to be the cost. A probe keeps an honest copy
of each controlled column, and has what follows such an `otherwise` read the copy.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import Any

from tariffc.compiler import terms as t
from tariffc.compiler.plan import Formula, Plan, Step
from tariffc.dsl.diagnostics import Diagnostic, Label
from tariffc.runtime.case import Case
from tariffc.studies.diff.reach import Flow
from tariffc.studies.probe.controls import Control

_MONEY = 0
"""The place of dollars in a unit's dimension."""


class TrueCosts:
    """`plan` reads the honest copies. `columns` has each column of costs, with the text of what it falls back on.

    A column of costs is one that no market and no payment reads: the operator does not know it.
    """

    def __init__(self, plan: Plan, controls: Sequence[Control]) -> None:
        self.columns: dict[str, str] = {}
        self._values, self._flow = plan.values, Flow(plan)
        self._operator = {step.name for step in (*plan.markets, *plan.settlements)}
        self._formulas: dict[str, Formula | None] = {}
        self._copies: dict[tuple[str, str], str] = {}
        tables = dict(plan.tables)
        for control in controls:
            table = tables[control.table]
            names = (f"{'honest_' * times}{control.column}" for times in count(1))
            name = self._copies[control.table, control.column] = next(x for x in names if x not in table.columns)
            copy = replace(table.columns[control.column], name=name)
            tables[control.table] = replace(table, columns={**table.columns, name: copy})
        rewritten = [self._kept_apart(step) if isinstance(step, Formula) else step for step in plan.steps]
        steps: list[Step] = [each for step in rewritten for each in (step, self._formulas.get(step.name)) if each]
        self.plan = replace(plan, tables=tables, steps=tuple(steps))

    def case(self, honest: Case) -> Case:
        tables = dict(honest.tables)
        for (name, column), copy in self._copies.items():
            tables[name] = replace(tables[name], columns={**tables[name].columns, copy: tables[name].columns[column]})
        return replace(honest, tables=tables)

    def _kept_apart(self, node: Any) -> Any:
        match node:
            case t.Otherwise(t.Cell(table, column), fallback) if self._is_cost(table, column):
                if (honest := self._honest(fallback)) != fallback:
                    self.columns.setdefault(f"{table}.{column}", " ".join(fallback.span.text.split()))
                    return replace(node, fallback=honest)
        return t.map_children(node, self._kept_apart)

    def _is_cost(self, table: str, column: str) -> bool:
        return (table, column) not in self._copies and not self._flow.reach([f"{table}.{column}"]) & self._operator

    def _honest(self, node: Any) -> Any:
        """An aggregate is left as it is, for it may be a price that everyone's offers make."""
        match node:
            case t.Aggregate() | t.RunningSum() | t.Share():
                return node
            case t.Cell(table, column) if (table, column) in self._copies:
                return replace(node, column=self._copies[table, column])
            case t.Lookup(name) if copy := self._honest_formula(name):
                return replace(node, name=copy.name)
        return t.map_children(node, self._honest)

    def _honest_formula(self, name: str) -> Formula | None:
        if name not in self._formulas and isinstance(formula := self._values.get(name), Formula):
            body = self._honest(formula.body)
            self._formulas[name] = None if body == formula.body else replace(formula, name=f"{name}:honest", body=body)
        return self._formulas.get(name)


def mixed_costs(plan: Plan, profit: str, controls: Sequence[Control]) -> Iterator[Diagnostic]:
    """A warning for each controlled price that the profit subtracts, and so probably takes for a cost."""
    subtracted = {(cell.table, cell.column): cell for cell in _subtracted(plan, profit)}
    for control in controls:
        cell = subtracted.get((control.table, control.column))
        if cell and isinstance(cell.type, t.Quantity) and cell.type.unit.dimension[_MONEY]:
            column, true = control.column, f"true_{control.column}"
            yield Diagnostic(
                "offer-as-cost",
                f"`{profit}` subtracts `{column}`, so a higher offer counts as a higher cost, and gains may be wrong",
                (Label(cell.span),),
                f"add `extend table {control.table}: {true} {cell.type.unit.text} optional`, and take the cost to be "
                f"`({true} otherwise {column})`",
                "warning",
            )


def _subtracted(plan: Plan, name: str) -> Iterator[t.Cell]:
    """The cells that enter a formula with a minus sign, by sums and products alone. A payment is not looked into."""
    seen = set()
    pending: list[tuple[t.Term, bool]] = [(t.Lookup(name, (), type=t.Quantity()), False)]
    while pending:
        term, minus = pending.pop()
        match term:
            case t.Cell() if minus:
                yield term
            case t.Lookup(name) if isinstance(formula := plan.values.get(name), Formula) and (name, minus) not in seen:
                seen.add((name, minus))
                pending.append((formula.body, minus))
            case t.Arithmetic("/", left, _):
                pending.append((left, minus))
            case t.Arithmetic(operator, left, right):
                pending += [(left, minus), (right, minus != (operator == "-"))]
            case t.Negate(operand):
                pending.append((operand, not minus))
            case t.If(_, first, second) | t.Otherwise(first, second):
                pending += [(first, minus), (second, minus)]
            case t.Aggregate("sum" | "mean", _, body) | t.Provided(_, body):
                pending.append((body, minus))
