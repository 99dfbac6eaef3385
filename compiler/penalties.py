"""Lower a requirement's penalty to decisions for its shortfall on each step, and their costs."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

from tariffc.compiler import names, operators, terms
from tariffc.compiler.durations import in_dollars
from tariffc.compiler.plan import Check, Constraint, Cost, Decision, Formula, PenaltyStep
from tariffc.compiler.program import Entry, Placed
from tariffc.compiler.rows import aggregate_rows
from tariffc.compiler.scope import Scope
from tariffc.compiler.terms import Among, Lookup, Match, Quantity, Rows, Term, unit_of
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import Label, rule_error
from tariffc.dsl.units import DOLLAR, HOUR

Side = Literal["short", "over"]
_SIDES: dict[str, tuple[Side, ...]] = {">=": ("short",), "<=": ("over",), "=": ("short", "over")}


class Penalty:
    """`softened` is the constraint with its shortfalls in it, and `shortfall` their sum."""

    def __init__(self, constraint: Constraint, penalty: syntax.Expr | None, scope: Scope) -> None:
        self.constraint = self.softened = constraint
        self.unit = unit_of(constraint.left)
        self.parameters = scope.checker.parameters
        self.parts: list[Decision | Formula | Check] = []
        self.costs: list[Cost] = []
        self.steps: list[PenaltyStep] = []
        self._amounts: list[Term] = []
        self._number = 0
        if penalty:
            for curve, in_force in self._curves(Placed(penalty, scope.prefix), scope):
                self._add_curve(curve.node, in_force, replace(scope, prefix=curve.prefix))
        total = operators.total(self._amounts) if self._amounts else operators.number(0, self.unit)
        self.shortfall = Formula(f"{constraint.name}:shortfall", constraint.rows, total, span=constraint.span)

    def _curves(self, penalty: Placed[syntax.Expr], scope: Scope) -> list[tuple[Placed[syntax.Curve], Term | None]]:
        """The curve, or each dated version of it with the condition under which that one is in force."""
        checker, expr = scope.checker, penalty.node
        entry = checker.program.find(penalty.prefix, expr) if isinstance(expr, syntax.Name) else None
        if entry and isinstance(entry.statement, syntax.Param) and not checker.parameter(entry, expr.span).versions:
            checker.note(expr.span, entry.name)
            return [
                (curve, operators.all_of((_in_force(entry, place, expr, scope), condition)))
                for place, version in enumerate(entry.versions)
                for curve, condition in self._curves(Placed(version.node.value, version.prefix), scope)
            ]
        curve = expr if isinstance(expr, syntax.Curve) else syntax.Curve((syntax.Step(None, expr, span=expr.span),))
        return [(Placed(curve, penalty.prefix), None)]

    def _add_curve(self, curve: syntax.Curve, in_force: Term | None, scope: Scope) -> None:
        rows = self.constraint.rows.narrowed(in_force)
        floor: Term | None = None
        for step in curve.steps:
            if step.width is None and step is not curve.steps[-1]:
                raise rule_error("bad-curve", "`rest` must be the last step", step.span)
            step_rows, inner = self._rows(step, rows, scope)
            width = inner.quantity(step.width, self.unit, "the width of this step")
            price = self._price(step.price, inner)
            end_price = self._price(step.end_price, inner) if step.end_price else None
            self._number += 1
            for side in _SIDES[self.constraint.relation]:
                self._add_step(side, step_rows, PenaltyStep("", width, price, end_price), inner)
            zero = operators.number(0)
            self._require(zero, width, step_rows, "a step cannot have a negative width")
            falling = "a penalty cannot fall as the shortage grows"
            self._require(floor or zero, price, step_rows, falling if floor else "a penalty cannot be negative")
            self._require(price, end_price, step_rows, falling)
            floor = end_price or price
            if step.range:
                table_rows, inner = aggregate_rows(step.range, scope)
                dearest = self._price(step.end_price or step.price, inner)
                floor = operators.fill(terms.Aggregate("max", table_rows, dearest, type=dearest.type), zero)
                floor = replace(floor, span=dearest.span)

    def _rows(self, step: syntax.Step, rows: Rows, scope: Scope) -> tuple[Rows, Scope]:
        """A step from a table has a row for each of that table's, within each row of the requirement."""
        if step.range is None:
            return rows, scope
        table_rows, inner = aggregate_rows(step.range, scope)
        # A key that the table shares with the requirement is joined on; any other tie to its row is a condition.
        shared = {each.inner: each.outer for each in table_rows.matches if isinstance(each.outer, terms.Variable)}
        ties = [operators.compare("=", tie.inner, tie.outer) for tie in table_rows.matches if tie.inner not in shared]
        generators = [terms.map_children(each, lambda key: shared.get(key, key)) for each in table_rows.generators]
        joined = Rows((*rows.generators, *generators), where=operators.all_of((rows.where, *ties, table_rows.where)))
        if len(set(joined.indexes)) < len(joined.indexes):
            raise rule_error("bad-curve", "the steps need an index that the requirement does not have", step.range.span)
        return joined, inner

    def _price(self, expr: syntax.Expr, scope: Scope) -> Term:
        price = operators.as_quantity(scope.term(expr))
        once = DOLLAR / self.unit
        units = [once / HOUR, once] if scope.timelines else [once]
        if any(unit_of(price).fits(unit) for unit in units):
            return price
        wanted = units[0] if self.unit.is_rate else once
        required = Label(self.constraint.left.span, f"in {self.unit}")
        subject = f"the penalty of `{scope.local(self.constraint.name)}`"
        if self.unit.is_rate and unit_of(price).fits(once / HOUR):
            message = f"{subject} is in {unit_of(price)}, but the requirement has no period to give it a duration"
            help = "a total over time is energy: multiply within each sum, as in `sum(energy * length(hour) over hour)`"
            raise rule_error("unit-mismatch", message, price.span, required, help=help)
        return operators.in_unit(price, wanted, subject, required)

    def _add_step(self, side: Side, rows: Rows, step: PenaltyStep, inner: Scope) -> None:
        constraint, type = self.constraint, Quantity(self.unit)
        name = f"{constraint.name}:{side}_{self._number}"
        amount = Lookup(name, rows.variables, type=type, span=step.price.span)
        rate = operators.multiply(step.price, amount)
        if step.end_price and step.width:
            # The area under a line. A step of no width holds no shortfall, so its slope does not matter.
            rise = operators.divide(operators.subtract(step.end_price, step.price), step.width)
            half_slope = operators.fill(operators.divide(rise, operators.number(2)), operators.number(0))
            square = replace(
                operators.multiply(operators.multiply(half_slope, amount), amount),
                span=step.price.span.to(step.end_price.span),
            )
            rate = operators.add(rate, square)
        self.parts += [
            Decision(name, rows, type, lower=operators.number(0, self.unit), upper=step.width, span=constraint.span),
            Formula(f"{name}_cost", rows, in_dollars(rate, inner, "a penalty"), span=constraint.span),
        ]
        self.costs.append(Cost(f"{name}_cost"))
        self.steps.append(replace(step, decision=name))

        whole: Term = amount
        if rows.variables != constraint.rows.variables:
            variables, fresh = [], inner
            for index in rows.indexes:
                variable, fresh = fresh.fresh(index)
                variables.append(variable)
            matches = tuple(map(Match, variables, constraint.rows.variables))
            theirs = Rows((Among(name, tuple(variables)),), matches)
            whole = terms.Aggregate("sum", theirs, replace(amount, keys=tuple(variables)), type=type)
        elif rows != constraint.rows:
            whole = operators.fill(amount, operators.number(0))
        self._amounts.append(whole)
        combine = operators.add if side == "short" else operators.subtract
        self.softened = replace(self.softened, left=combine(self.softened.left, whole))

    def _require(self, low: Term, high: Term | None, rows: Rows, message: str) -> None:
        """Hold `low <= high`: now if both are written as numbers, else in each run."""
        if high is None:
            return
        low, high = operators.alike([low, high], "join a step in {} to one in {}")
        values = [self._known(each) for each in (low, high)]
        if values[0] is not None and values[1] is not None:
            if values[1] < values[0]:
                raise rule_error("bad-curve", message, high.span)
            return
        condition = terms.Compare("<=", low, high, type=terms.Truth(), span=high.span)
        shown = tuple(each for each in (low, high) if not isinstance(each, terms.Constant))
        name = f"{self.constraint.name}:curve_{sum(isinstance(part, Check) for part in self.parts) + 1}"
        self.parts.append(Check(name, rows, condition, message, shown, span=high.span))

    def _known(self, term: Term) -> float | None:
        value = term.value if isinstance(term, terms.Constant) else None
        if isinstance(term, terms.ParameterValue):
            value = self.parameters[term.name].versions[term.version].value
        return value if isinstance(value, float) else None


def _in_force(entry: Entry, place: int, name: syntax.Expr, scope: Scope) -> Term | None:
    if len(entry.versions) == 1:
        return None
    dated = [
        (each.node.since.value if each.node.since else None, terms.Constant(other == place, type=terms.Truth()))
        for other, each in enumerate(entry.versions)
    ]
    return names.by_date(list(dated), name.span, scope)
