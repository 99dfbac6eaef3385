"""Check that a market's terms are linear in its decisions, and lower those that yes/no decisions switch."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from tariffc.compiler import operators, terms
from tariffc.compiler.plan import Constraint, Decision, Formula, Named
from tariffc.compiler.terms import Lookup, Quantity, Rows, Term, Truth, children
from tariffc.dsl.diagnostics import Label, RuleError, rule_error
from tariffc.dsl.source import Span

_ONE = operators.number(1)


@dataclass(frozen=True)
class Linear:
    """A quantity, and its degree in the decisions."""

    term: Term
    degree: int


class Lineariser:
    """Gathers `body`, the statements of one market. `formulas` are all those of the program."""

    def __init__(self, decisions: Mapping[str, Decision], formulas: Mapping[str, Formula]) -> None:
        self.decisions, self.formulas = decisions, formulas
        self.body: dict[str, Decision | Formula | Constraint] = {}
        self._degrees: dict[str, int] = {}
        self._needs: dict[tuple[str, bool], bool] = {}
        self._switches = 0

    # Statements

    def add_decision(self, decision: Decision) -> None:
        rows, lower, upper = self._rows(decision.rows), decision.lower, decision.upper
        for bound in filter(None, (lower, upper)):
            self._data(bound, "a bound", "write it as a `limit`")
        conditions, switches = self._split(decision.eligible, decision, rows)
        zero = replace(operators.number(0), type=lower.type) if lower else operators.number(0)
        if switches and upper is None:
            help = "add `between 0 and …`, with the most that it can ever be"
            message = f"`{decision.name}` needs an upper bound, for a yes/no decision switches it off"
            raise rule_error("unbounded-switch", message, switches[0].span, help=help)
        condition = operators.all_of(conditions)
        eligible_rows = replace(rows, where=operators.all_of((rows.where, condition)))
        amount = operators.as_quantity(Lookup(decision.name, rows.variables, type=decision.type))
        for place, switch in enumerate(switches, 1):
            assert upper
            name = f"{decision.name}:eligible_{place}" if place > 1 else f"{decision.name}:eligible"
            self._add(
                Constraint(name, eligible_rows, amount, "<=", operators.multiply(upper, switch), span=decision.span)
            )
        if switches and lower and not operators.is_constant(lower, 0):
            least = operators.multiply(lower, operators.subtract(_ONE, _count_off(switches)))
            self._add(Constraint(f"{decision.name}:least", eligible_rows, amount, ">=", least, span=decision.span))
            lower = zero
        if condition:
            upper = operators.choose(condition, upper or replace(zero, value=math.inf), zero)
            if lower and not operators.is_constant(lower, 0):
                lower = operators.choose(condition, lower, zero)
        self._add(replace(decision, lower=lower, upper=upper))

    def add_constraint(self, constraint: Constraint, when: Term | None) -> None:
        conditions, switches = self._split(when, constraint, constraint.rows)
        rows = replace(self._rows(constraint.rows), where=operators.all_of((constraint.rows.where, *conditions)))
        left, right = (self._at_most(1, side, constraint, rows) for side in (constraint.left, constraint.right))
        self._add_switched(replace(constraint, rows=rows, left=left, right=right), switches)

    def add_formula(self, name: str) -> int:
        """Bring in a formula that needs the market's decisions, and return its degree."""
        if name not in self._degrees:
            formula = self.formulas[name]
            self._degrees[name] = 0
            rows = self._rows(formula.rows)
            if self.holds(formula.body):
                linear = self._linear(formula.body, formula, rows)
                formula, self._degrees[name] = replace(formula, body=linear.term), linear.degree
            self._add(formula)
        return self._degrees[name]

    def _add(self, statement: Decision | Formula | Constraint) -> None:
        self.body[statement.name] = statement
        for node in terms.walk(statement):
            if isinstance(node, Lookup | terms.Among) and node.name in self.formulas and self._reads(node.name, False):
                self.add_formula(node.name)

    def _add_switched(self, constraint: Constraint, switches: list[Term]) -> None:
        """Where a switch is off, the constraint gives way by as much as its sides can ever be apart."""
        if not switches:
            self._add(constraint)
        elif constraint.relation == "=":
            self._add_switched(replace(constraint, name=f"{constraint.name}:at_most", relation="<="), switches)
            self._add_switched(replace(constraint, name=f"{constraint.name}:at_least", relation=">="), switches)
        else:
            excess, at_most = operators.subtract(constraint.left, constraint.right), constraint.relation == "<="
            self._check_bounded(excess, switches[0].span)
            extreme = terms.Extreme(excess, at_most, type=excess.type, span=constraint.span)
            zero = replace(operators.number(0), type=excess.type)
            slack = terms.Call("max" if at_most else "min", (extreme, zero), type=excess.type)
            self._add(
                replace(
                    constraint, right=operators.add(constraint.right, operators.multiply(slack, _count_off(switches)))
                )
            )

    def _check_bounded(self, term: Term, switch: Span) -> None:
        """Which bound is needed depends on the data's signs, but a decision with neither can never serve."""
        for node in terms.walk(term):
            decision = self.decisions.get(node.name) if isinstance(node, Lookup) else None
            if decision and decision.lower is None and decision.upper is None:
                message = f"`{decision.name}` needs bounds, for a yes/no decision switches a limit on it"
                help = f"add `between … and …` to `{decision.name}`"
                raise rule_error("unbounded-switch", message, node.span, Label(switch, "the switch"), help=help)

    # Terms

    def holds(self, node: object) -> bool:
        """Whether a term's value depends on the decisions' values, and not merely on which rows they have."""
        return self._mentions(node, True)

    def _mentions(self, node: object, by_value: bool) -> bool:
        if by_value and isinstance(node, terms.Exists | terms.Extreme):
            return False
        if isinstance(node, Lookup if by_value else Lookup | terms.Among) and self._reads(node.name, by_value):
            return True
        return any(self._mentions(child, by_value) for child in children(node))

    def _reads(self, name: str, by_value: bool) -> bool:
        if name not in self.formulas:
            return name in self.decisions
        if (name, by_value) not in self._needs:
            self._needs[name, by_value] = self._mentions(self.formulas[name], by_value)
        return self._needs[name, by_value]

    def _data(self, term: Term, what: str, help: str) -> Term:
        if self.holds(term):
            culprit = next(node for node in terms.walk(term) if isinstance(node, Lookup) and self.holds(node))
            message = f"{what} must be data, and `{culprit.name}` depends on what the market decides"
            raise rule_error("not-linear", message, culprit.span, help=help)
        return term

    def _rows(self, rows: Rows) -> Rows:
        for part in children(rows):
            self._data(
                part, "what picks the rows", "for a yes/no decision, use `when` in a limit, or `if` in a formula"
            )
        return rows

    def _at_most(self, degree: int, term: Term, owner: Named, rows: Rows) -> Term:
        linear = self._linear(term, owner, rows)
        if linear.degree > degree:
            products = (
                node for node in terms.walk(term) if isinstance(node, terms.Arithmetic) and node.operator == "*"
            )
            span = next((each.span for each in products if self.holds(each.left) and self.holds(each.right)), term.span)
            raise rule_error("not-linear", "only a cost may hold the square of a decision", span)
        return linear.term

    def _linear(self, term: Term, owner: Named, rows: Rows) -> Linear:
        def within(part: Term) -> Linear:
            return self._linear(part, owner, rows)

        if not self.holds(term):
            return Linear(operators.as_quantity(term), 0)
        type = Quantity() if isinstance(term.type, Truth) else term.type
        if not isinstance(type, Quantity):
            self._data(term, terms.describe(type), "a market decides only quantities and yes/no")
        match term:
            case Lookup(name, keys):
                for key in keys:
                    self._data(key, "a key", "")
                if name in self.decisions:
                    return Linear(operators.as_quantity(term), 1)
                return Linear(replace(term, type=type), self.add_formula(name))
            case terms.AsNumber(operand):
                return within(operand)
            case terms.Not(operand):
                return Linear(replace(operators.subtract(_ONE, within(operand).term), span=term.span), 1)
            case terms.Logic(word, left, right) if not (self.holds(left) and self.holds(right)):
                data, switch = (right, left) if self.holds(left) else (left, right)
                on, fixed = within(switch).term, operators.number(word == "or")
                return Linear(
                    replace(operators.choose(data, *((on, fixed) if word == "and" else (fixed, on))), span=term.span), 1
                )
            case terms.Negate(operand):
                return Linear(replace(term, operand=(inner := within(operand)).term), inner.degree)
            case terms.Provided(_, value):
                return Linear(replace(term, value=(inner := within(value)).term, type=type), inner.degree)
            case terms.Arithmetic(sign, left, right):
                if sign == "/":
                    self._data(right, "a divisor", "multiply the other side by it instead")
                one, other = within(left), within(right)
                if sign == "*" and one.degree and other.degree:
                    self._check_square(term, one, other)
                degree = one.degree + other.degree if sign == "*" else max(one.degree, other.degree)
                return Linear(replace(term, left=one.term, right=other.term), degree)
            case terms.Otherwise(value, fallback):
                one, other = within(value), within(fallback)
                return Linear(
                    replace(term, value=one.term, fallback=other.term, type=type), max(one.degree, other.degree)
                )
            case terms.If(condition, then, otherwise) if not self.holds(condition):
                one, other = within(then), within(otherwise)
                return Linear(
                    replace(term, then=one.term, otherwise=other.term, type=type), max(one.degree, other.degree)
                )
            case terms.If():
                return Linear(self._switched(term, owner, rows), 1)
            case terms.Aggregate("sum" | "mean", over, body):
                self._rows(over)
                return Linear(replace(term, body=(inner := within(body)).term), inner.degree)
        raise _not_linear(term)

    def _check_square(self, product: terms.Arithmetic, one: Linear, other: Linear) -> None:
        """The product of two different decisions is never convex."""
        held = [
            {node for node in terms.walk(each.term) if isinstance(node, Lookup) and self.holds(node)}
            for each in (one, other)
        ]
        if held[0] != held[1] or one.degree + other.degree > 2:
            switch = any(isinstance(each.type, Truth) for each in held[0] | held[1])
            help = (
                "to switch a quantity by a yes/no decision, write `if … then … else 0`"
                if switch
                else "make one of them data"
            )
            sides = Label(product.left.span, "a decision"), Label(product.right.span, "another")
            raise rule_error("not-linear", "cannot multiply one decision by another", *sides, help=help)

    def _split(self, condition: Term | None, owner: Named, rows: Rows) -> tuple[list[Term], list[Term]]:
        """The parts of a condition that are data, and the others as quantities that are 1 or 0."""
        parts = [
            each for part in (operators.conjuncts(condition) if condition else ()) for each in self._spelt_out(part)
        ]
        switches = [self._linear(part, owner, rows).term for part in parts if self.holds(part)]
        return [part for part in parts if not self.holds(part)], switches

    def _spelt_out(self, part: Term) -> list[Term]:
        """`not (a or b)` is `not a and not b`."""
        if isinstance(part, terms.Not) and isinstance(inner := part.operand, terms.Logic) and inner.operator == "or":
            sides = (terms.Not(side, type=Truth(), span=side.span) for side in (inner.left, inner.right))
            return [each for side in sides for each in self._spelt_out(side)]
        return [part]

    def _switched(self, choice: terms.If, owner: Named, rows: Rows) -> Term:
        """An `if` on yes/no decisions."""
        conditions, switches = self._split(choice.condition, owner, rows)
        then, otherwise = (self._at_most(1, each, owner, rows) for each in (choice.then, choice.otherwise))
        if len(switches) == 1 and not self.holds(then) and not self.holds(otherwise):
            value = operators.multiply(then, switches[0])
            if not operators.is_constant(otherwise, 0):
                value = operators.add(value, operators.multiply(otherwise, operators.subtract(_ONE, switches[0])))
        else:
            if not set(terms.free_variables(choice)) <= set(rows.variables):
                message, help = "within an aggregate, this `if` cannot be made linear", "give it a `let` of its own"
                raise rule_error("not-linear", message, choice.span, help=help)
            self._switches += 1
            name = f"{owner.name}:choice_{self._switches}"
            whole = (terms.Exists(each, type=Truth()) for each in (*switches, then, otherwise))
            rows = replace(rows, where=operators.all_of((rows.where, *conditions, *whole)))
            value = Lookup(name, rows.variables, type=then.type, span=choice.span)
            self._add(Decision(name, rows, then.type, span=owner.span))
            for place, (branch, when) in enumerate(
                [(then, switches), *((otherwise, [operators.subtract(_ONE, each)]) for each in switches)]
            ):
                # The new decision has no bounds of its own: it is always one branch or the other.
                other = otherwise if branch is then else then
                apart = operators.subtract(other, branch)
                self._check_bounded(apart, choice.condition.span)
                for relation, greatest in (("<=", True), (">=", False)):
                    extreme = terms.Extreme(apart, greatest, type=apart.type, span=choice.span)
                    slack = terms.Call(
                        "max" if greatest else "min",
                        (extreme, replace(operators.number(0), type=apart.type)),
                        type=apart.type,
                    )
                    right = operators.add(branch, operators.multiply(slack, _count_off(when)))
                    self._add(
                        Constraint(
                            f"{name}_{place}_{'at_most' if greatest else 'at_least'}",
                            rows,
                            value,
                            relation,
                            right,
                            span=owner.span,
                        )
                    )  # type: ignore[arg-type]
            self.decisions = {**self.decisions, name: self.body[name]}  # type: ignore[dict-item]
        condition = operators.all_of(conditions)
        return replace(operators.choose(condition, value, otherwise) if condition else value, span=choice.span)


def _count_off(switches: list[Term]) -> Term:
    return operators.subtract(operators.number(len(switches)), operators.total(switches))


def _not_linear(term: Term) -> RuleError:
    match term:
        case terms.Compare():
            what, help = "a comparison", "`decide` a yes/no, and tie it to the comparison with `limit … when`"
        case terms.Logic(word):
            what, help = f"`{word}` between two decisions", "`decide` a yes/no for it, and tie the three with limits"
        case terms.Call(function) | terms.Aggregate(function):
            what, help = f"`{function}`", "`decide` the value, and add a `limit` for each thing that bounds it"
        case terms.RunningSum():
            what, help = "`running sum`", "write `sum(… over period where period <= this period)`"
        case _:
            what, help = "this", "work it out after the market, outside its costs and limits"
    return rule_error(
        "not-linear", f"{what} is not linear, so a market cannot apply it to its own decisions", term.span, help=help
    )
