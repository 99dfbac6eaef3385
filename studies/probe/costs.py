"""Keep true costs apart from the offers that a probe alters.

Rules say `cost otherwise offer`, which in an ordinary run takes an offer to be the cost. A probe fills such a column's
empty cells from the honest offers before it alters any.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from tariffc.compiler import terms as t
from tariffc.compiler.plan import Formula, Plan
from tariffc.dsl.diagnostics import Diagnostic, Label
from tariffc.dsl.units import DOLLAR
from tariffc.runtime.case import Case
from tariffc.studies.diff.reach import Flow
from tariffc.studies.probe.controls import Change, Control, altered


def cost_columns(plan: Plan, controls: Sequence[Control]) -> dict[str, Control]:
    """By `table.column`, those that fall back on a control, and that no market and no payment reads."""
    flow, operator = Flow(plan), {step.name for step in (*plan.markets, *plan.settlements)}
    controlled = {(each.table, each.column): each for each in controls}
    found = {}
    for node in (node for step in plan.steps if isinstance(step, Formula) for node in t.walk(step)):
        match node:
            case t.Otherwise(t.Cell() as cost, t.Cell() as offer) if (cost.table, cost.keys) == (
                offer.table,
                offer.keys,
            ):
                name, control = f"{cost.table}.{cost.column}", controlled.get((offer.table, offer.column))
                if control and (cost.table, cost.column) not in controlled and not flow.reach([name]) & operator:
                    found[name] = control
    return found


def with_costs(case: Case, columns: dict[str, Control]) -> Case:
    changes = []
    for name, control in columns.items():
        column = name.rpartition(".")[2]
        present = case.tables[control.table].columns[column].present
        empty = [] if present is None else np.flatnonzero(~present).tolist()
        changes += [Change(control.table, row, column, control.honest(case, row)) for row in empty]
    return altered(case, (change for change in changes if change.value is not None))


def mixed_costs(plan: Plan, case: Case, profit: str, controls: Sequence[Control]) -> Iterator[Diagnostic]:
    """A warning for each controlled price that the profit subtracts, and so probably takes for a cost."""
    subtracted = {(cell.table, cell.column): cell for cell in _subtracted(plan, case, profit)}
    for control in controls:
        cell = subtracted.get((control.table, control.column))
        if cell and isinstance(cell.type, t.Quantity) and cell.type.unit.dimension[0] == DOLLAR.dimension[0]:
            column, true = control.column, f"true_{control.column}"
            yield Diagnostic(
                "offer-as-cost",
                f"`{profit}` subtracts `{column}`, so a higher offer counts as a higher cost, and gains may be wrong",
                (Label(cell.span),),
                f"add `extend table {control.table}: {true} {cell.type.unit.text} optional`, and take the cost to be "
                f"`({true} otherwise {column})`",
                "warning",
            )


def _subtracted(plan: Plan, case: Case, name: str) -> Iterator[t.Cell]:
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
            case t.Otherwise(t.Cell(table, column) as cell, _) if case.tables[table].columns[column].present is None:
                pending.append((cell, minus))
            case t.If(_, first, second) | t.Otherwise(first, second):
                pending += [(first, minus), (second, minus)]
            case t.Aggregate("sum" | "mean", _, body) | t.Provided(_, body):
                pending.append((body, minus))
