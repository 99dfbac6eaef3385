"""Gather the body of a market, and check that its terms are linear in its decisions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import count

from tariffc.compiler import operators, switching, terms
from tariffc.compiler.plan import Constraint, Decision, Formula
from tariffc.compiler.terms import Among, Lookup, Quantity, Rows, Term, Truth, children
from tariffc.dsl.diagnostics import Label, RuleError, rule_error
from tariffc.dsl.source import Span

Statement = Decision | Formula | Constraint


class Lineariser:
    """`body` gathers the statements of one market. `formulas` are all those of the program."""

    def __init__(self, decisions: Mapping[str, Decision], formulas: Mapping[str, Formula]) -> None:
        self.decisions, self.formulas = dict(decisions), formulas
        self.body: dict[str, Statement] = {}
        self._reading: dict[tuple[str, bool], bool] = {}
        self._choices = count(1)

    # Statements

    def add_decision(self, decision: Decision) -> None:
        self._check_rows(decision.rows)
        for bound in filter(None, (decision.lower, decision.upper)):
            self._check_data(bound, "a bound", "write it as a `limit`")
        if decision.eligible:
            self._add(switching.when_eligible(decision, *self._split(decision.eligible, decision)))
        else:
            self._add([decision])

    def add_constraint(self, constraint: Constraint, when: Term | None) -> None:
        self._check_rows(constraint.rows)
        condition, switches = self._split(when, constraint) if when else (None, [])
        constraint = replace(constraint, rows=constraint.rows.narrowed(condition))
        left, right = (self._first_degree(side, constraint) for side in (constraint.left, constraint.right))
        if switches:
            self._check_bounded((left, right), switches[0].span)
        self._add(switching.when_on(replace(constraint, left=left, right=right), switches))

    def add_formula(self, name: str) -> Formula:
        if name not in self.body:
            formula = self.formulas[name]
            self._check_rows(formula.rows)
            self._add(
                [replace(formula, body=self._linear(formula.body, formula)) if self.holds(formula.body) else formula]
            )
        added = self.body[name]
        assert isinstance(added, Formula)
        return added

    def _add(self, statements: Iterable[Statement]) -> None:
        for statement in statements:
            self.body[statement.name] = statement
            if isinstance(statement, Decision):
                self.decisions[statement.name] = statement
                statement = replace(statement, eligible=None)
            for node in terms.walk(statement):
                if isinstance(node, Lookup | Among) and node.name in self.formulas and self._reads(node.name, False):
                    self.add_formula(node.name)

    # What depends on the decisions

    def holds(self, node: object) -> bool:
        """Whether a term depends on the decisions' values, and not merely on which rows they have."""
        return self._mentions(node, True)

    def degree(self, term: Term) -> int:
        """Of a term that has been made linear, or quadratic."""
        if not self.holds(term):
            return 0
        if isinstance(term, Lookup):
            return 1 if term.name in self.decisions else self.degree(self.add_formula(term.name).body)
        degrees = [self.degree(child) for child in children(term) if isinstance(child, Term)]
        return sum(degrees) if isinstance(term, terms.Arithmetic) and term.operator == "*" else max(degrees)

    def _mentions(self, node: object, by_value: bool) -> bool:
        if by_value and isinstance(node, terms.Exists | terms.Extreme):
            return False
        if (isinstance(node, Lookup) or isinstance(node, Among) and not by_value) and self._reads(node.name, by_value):
            return True
        return any(self._mentions(child, by_value) for child in children(node))

    def _reads(self, name: str, by_value: bool) -> bool:
        if name not in self.formulas:
            return name in self.decisions
        if (name, by_value) not in self._reading:
            self._reading[name, by_value] = self._mentions(self.formulas[name], by_value)
        return self._reading[name, by_value]

    def _held_in(self, node: object) -> list[Lookup]:
        return [each for each in terms.walk(node) if isinstance(each, Lookup) and self.holds(each)]

    # Terms

    def _linear(self, term: Term, owner: Statement) -> Term:
        """The term as a quantity, with truth as 1 or 0."""

        def within(part: Term) -> Term:
            return self._linear(part, owner)

        if not self.holds(term):
            return operators.as_quantity(term)
        type = Quantity() if isinstance(term.type, Truth) else term.type
        if not isinstance(type, Quantity):
            self._check_data(term, terms.describe(type), "a market decides only quantities and yes/no")
        match term:
            case Lookup(name, keys):
                for key in keys:
                    self._check_data(key, "a key", "")
                if name in self.decisions:
                    return operators.as_quantity(term)
                self.add_formula(name)
                return replace(term, type=type)
            case terms.AsNumber(operand):
                return within(operand)
            case terms.Not(operand):
                return replace(switching.off(within(operand)), span=term.span)
            case terms.Logic(word, left, right) if not (self.holds(left) and self.holds(right)):
                data, switch = (right, within(left)) if self.holds(left) else (left, within(right))
                branches = (switch, operators.number(0)) if word == "and" else (operators.number(1), switch)
                return replace(operators.choose(data, *branches), span=term.span)
            case terms.Negate(operand):
                return replace(term, operand=within(operand))
            case terms.Provided(_, value):
                return replace(term, value=within(value), type=type)
            case terms.Otherwise(value, fallback):
                return replace(term, value=within(value), fallback=within(fallback), type=type)
            case terms.Arithmetic(sign, left, right):
                if sign == "/":
                    self._check_data(right, "a divisor", "multiply the other side by it instead")
                linear = replace(term, left=within(left), right=within(right))
                if sign == "*" and self.holds(left) and self.holds(right):
                    self._check_square(linear)
                return linear
            case terms.If(condition, then, otherwise) if not self.holds(condition):
                return replace(term, then=within(then), otherwise=within(otherwise), type=type)
            case terms.If():
                return replace(self._switched(term, owner), span=term.span)
            case terms.Aggregate("sum" | "mean", rows, body):
                self._check_rows(rows)
                return replace(term, body=within(body))
        raise _not_linear(term)

    def _first_degree(self, term: Term, owner: Statement) -> Term:
        linear = self._linear(term, owner)
        if self.degree(linear) > 1:
            square = [each for each in terms.walk(linear) if isinstance(each, Term) and self.degree(each) > 1][-1]
            help = "use straight segments, with one `limit` for each"
            raise rule_error("not-linear", "only a cost may hold the square of a decision", square.span, help=help)
        return linear

    def _split(self, condition: Term, owner: Statement) -> tuple[Term | None, list[Term]]:
        """The part of a condition that is data, and the switches that make up the rest."""
        parts = operators.conjuncts(condition)
        switches = [self._linear(part, owner) for part in parts if self.holds(part)]
        return operators.all_of(part for part in parts if not self.holds(part)), switches

    def _switched(self, choice: terms.If, owner: Statement) -> Term:
        condition, switches = self._split(choice.condition, owner)
        then, otherwise = self._first_degree(choice.then, owner), self._first_degree(choice.otherwise, owner)
        if len(switches) == 1 and not self.holds(then) and not self.holds(otherwise):
            value = switching.between_data(switches[0], then, otherwise)
        elif set(terms.free_variables(choice)) <= set(owner.rows.variables):
            self._check_bounded((then, otherwise), choice.condition.span)
            name = f"{owner.name}:choice_{next(self._choices)}"
            value = Lookup(name, owner.rows.variables, type=then.type, span=choice.span)
            whole = (terms.Exists(each, type=Truth()) for each in (*switches, then, otherwise))
            rows = owner.rows.narrowed(operators.all_of((condition, *whole)))
            self._add(switching.between_decisions(value, rows, switches, then, otherwise))
        else:
            message, help = "within an aggregate, this `if` cannot be made linear", "give it a `let` of its own"
            raise rule_error("not-linear", message, choice.span, help=help)
        return operators.choose(condition, value, otherwise) if condition else value

    # Refusals

    def _check_data(self, node: object, what: str, help: str) -> None:
        if self.holds(node):
            culprit = self._held_in(node)[0]
            message = f"{what} must be data, and `{culprit.name.partition(':')[0]}` depends on what the market decides"
            raise rule_error("not-linear", message, culprit.span, help=help)

    def _check_rows(self, rows: Rows) -> None:
        self._check_data(
            rows, "what picks the rows", "for a yes/no decision, use `when` in a limit, or `if` in a formula"
        )

    def _check_bounded(self, switched: Iterable[Term], switch: Span) -> None:
        """Which bound is needed depends on the data's signs, but a decision with neither can never serve."""
        for lookup in (each for term in switched for each in self._held_in(term)):
            decision = self.decisions.get(lookup.name)
            if decision and decision.lower is None and decision.upper is None:
                message = "this needs bounds, for a yes/no decision switches a limit on it"
                help = "`decide` it with `between … and …`"
                raise rule_error("unbounded-switch", message, lookup.span, Label(switch, "the switch"), help=help)

    def _check_square(self, product: terms.Arithmetic) -> None:
        """The product of two different decisions is never convex."""
        left, right = set(self._held_in(product.left)), set(self._held_in(product.right))
        if left != right or self.degree(product) > 2:
            help = "only the square of one decision is allowed, and only in a cost"
            if any(isinstance(each.type, Truth) for each in left | right):
                help = "to switch a quantity by a yes/no decision, write `if … then … else 0`"
            sides = Label(product.left.span, "a decision"), Label(product.right.span, "another")
            raise rule_error("not-linear", "cannot multiply one decision by another", *sides, help=help)


def _not_linear(term: Term) -> RuleError:
    match term:
        case terms.Compare():
            what, help = "a comparison", "`decide` a yes/no, and tie it to the comparison with `limit … when`"
        case terms.Logic(word):
            what, help = f"`{word}` between two decisions", "`decide` a yes/no for it, and tie the three with limits"
        case terms.Call("power"):
            what, help = "this power", "only a square is allowed, and only in a cost"
        case terms.Call(function) | terms.Aggregate(function):
            what, help = f"`{function}`", "`decide` the value, and add a `limit` for each thing that bounds it"
        case terms.RunningSum():
            what, help = "`running sum`", "write `sum(… over period where period <= this period)`"
        case _:
            what, help = "this", "work it out after the market, outside its costs and limits"
    message = f"{what} is not linear, so a market cannot apply it to its own decisions"
    return rule_error("not-linear", message, term.span, help=help)
