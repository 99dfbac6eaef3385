"""A generated module's fault as a diagnostic, which adds the rule's text, units and advice."""

from __future__ import annotations

from types import ModuleType
from typing import Any

from tariffc.compiler import terms as t
from tariffc.compiler.emit.support.faults import spell
from tariffc.compiler.plan import Check, Constraint, Named, Plan
from tariffc.dsl.diagnostics import CheckFailed, DataError, Diagnostic, Label, NoSolution, TariffError
from tariffc.dsl.units import NUMBER

_FILL = "give a value for such rows with `otherwise`, or leave them out with `where`"
_SCALES = "look for a wrong unit, or a huge number that stands for no limit"
_ADVICE = {
    "missing-row": f"add the row, or {_FILL}",
    "empty-cell": f"fill in the cell, or {_FILL}",
    "no-value": _FILL,
    "division-by-zero": _FILL,
    "negative-weight": "leave such rows out with `where`, or count them as nothing with `max(…, 0)`",
    "undated-periods": "name each period by its start, such as 2020-07-17T13:00",
    "unbounded-switch": "bound the decision with `between`",
    "not-convex": "a squared term of a cost may not be negative, nor one of a benefit positive",
    "number-too-large": _SCALES,
    "solver-failed": _SCALES,
    "infeasible": "correct the data, loosen a limit, or give a requirement a `penalty`",
    "unbounded": "bound the decision with `at most`, `at least` or a `limit`, or check the sign of its cost",
    "time-limit": "allow more time",
    "unknown-solver": "`pyomo help --solvers` lists those that Pyomo can find; `highs` is always there",
}
_RULES_SHOWN = 4


def as_error(fault: Any, module: ModuleType, plan: Plan) -> TariffError:
    """Each module has classes of its own for faults, and only those that its rules can raise."""
    statements: dict[str, Named] = {each.name: each for each in plan.steps}
    statements |= {each.name: each for market in plan.markets for each in market.body}
    statement, advice = statements.get(fault.rule), _ADVICE.get(fault.code, "")
    message, labels = str(fault), [Label(statement.span)] if statement else []
    if fault.code == "check-failed" and isinstance(statement, Check):
        values = zip(statement.shown, fault.shown, strict=True)
        shown = [Label(term.span, _show(term, value)) for term, (_, value) in values if value is not None]
        notes = (fault.extent,) if fault.extent else ()
        return CheckFailed(Diagnostic(fault.code, statement.message + fault.row, tuple(shown or labels), notes=notes))
    if misses := getattr(fault, "misses", ()):

        def constraint_of(row: Any) -> Any:
            return statements[module.written(row.parent_component().local_name)]

        message = fault.describe(lambda row, amount: _show_miss(constraint_of(row), amount))
        spans = dict.fromkeys(constraint_of(row).span for row, _ in misses)
        labels = [Label(span, "cannot be met") for span in spans][:_RULES_SHOWN]
    kind = NoSolution if fault.exit_status == 3 else DataError
    return kind(Diagnostic(fault.code, message, tuple(labels), advice))


def _show_miss(constraint: Constraint, amount: float) -> str:
    """A bare 0 on one side has no unit to speak of, so the other side's is preferred."""
    units = (side.type.unit for side in (constraint.right, constraint.left) if isinstance(side.type, t.Quantity))
    return next((unit for unit in units if unit != NUMBER), NUMBER).show(round(amount, 7))


def _show(term: t.Term, value: Any) -> str:
    match term.type:
        case t.Quantity(unit):
            return unit.show(round(value, 9))
        case t.Truth():
            return str(value).lower()
        case t.Text():
            return f'"{spell(value)}"'
    return spell(value)
