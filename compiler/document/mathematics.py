"""A definition's expressions as mathematics: shaped as their author wrote them, with every key spelt out."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from datetime import datetime

from tariffc.compiler import operators, terms
from tariffc.compiler.document import notation
from tariffc.compiler.document.notation import Math, applied, bracketed, joined, large, listed, mark, sign, text
from tariffc.compiler.document.reading import Reading
from tariffc.compiler.terms import Rows, Term
from tariffc.dsl import syntax

# How tightly each form binds. A sum sign takes in a product, and stops at a plus.
FALLBACK, OR, AND, NOT, COMPARISON, ADDITION, SUMMATION, PRODUCT, POWER, ATOM = range(10)
_BINDINGS = {"otherwise": FALLBACK, "or": OR, "and": AND, "+": ADDITION, "-": ADDITION, "*": PRODUCT, "/": PRODUCT}
_SIGNS = {"-": "−", "*": "×", "<=": "≤", ">=": "≥", "!=": "≠"}
_LARGE = {"any": "⋁", "all": "⋀", "min": "min", "max": "max", "mean": "mean"}
_BRACKETS = {"abs": "||", "floor": "⌊⌋", "ceil": "⌈⌉"}
_READINGS = {"price": "λ", "shortfall": "σ", "penalty": "Π"}
_WORTH = ":worth"
_WIDEST_FRACTION = 56

Bound = tuple[Math, int]


@dataclass(frozen=True)
class Typesetter:
    """Sets the expressions of one definition. `pinned` holds the variables that stand for a key of an outer row."""

    reading: Reading
    definition: str
    pinned: dict[str, Math] = field(default_factory=dict)

    def meaning(self, expr: syntax.Expr) -> Term:
        return self.reading.meanings[self.definition, expr.span][0]

    def expression(self, expr: syntax.Expr, at_least: int = FALLBACK) -> Math:
        math, binding = self._expression(expr)
        return math if binding >= at_least else bracketed(math)

    def _expression(self, expr: syntax.Expr) -> Bound:
        match expr:
            case syntax.Number(_, unit):
                return text(written_number(expr.span.text)), PRODUCT if unit.text.strip("$%") else ATOM
            case syntax.Text(value):
                return text(f"“{value}”"), ATOM
            case syntax.Name() | syntax.Subscripted() | syntax.Original() | syntax.Result():
                return self._reference(expr)
            case syntax.Shifted(operand=operand) | syntax.This(operand):
                return self._expression(operand)
            case syntax.Unary("-", operand):
                math, binding = self._expression(operand)
                is_whole = binding >= SUMMATION and not isinstance(operand, syntax.Unary)
                return mark("−") + (math if is_whole else bracketed(math)), min(
                    binding, PRODUCT
                ) if is_whole else PRODUCT
            case syntax.Unary(_, operand):
                return text("not ") + self.expression(operand, ADDITION), NOT
            case syntax.Binary():
                return self._binary(expr)
            case syntax.Comparison(operands, signs):
                sides = [self.expression(each, ADDITION) for each in operands]
                links = (relation(each) + side for each, side in zip(signs, sides[1:], strict=True))
                return sum(links, sides[0]), COMPARISON
            case syntax.Conditional():
                return self._cases(expr), SUMMATION
            case syntax.Exists(operand):
                if isinstance(term := self.meaning(expr), terms.HasRow):
                    return self.term(term), COMPARISON
                return self.expression(operand, PRODUCT) + text(" exists"), COMPARISON
            case syntax.Call(function, (argument,)) if function.text in _BRACKETS:
                return bracketed(self.expression(argument), _BRACKETS[function.text]), ATOM
            case syntax.Call(function, arguments):
                return applied(function.text, *map(self.expression, arguments)), ATOM
            case syntax.Aggregate():
                return self._aggregate(expr), SUMMATION
        return text(expr.span.text), ATOM

    def _reference(self, expr: syntax.Expr) -> Bound:
        term, scope = self.reading.meanings[self.definition, expr.span]
        if isinstance(expr, syntax.Name) and isinstance(term, terms.ParameterValue | terms.If):
            return notation.name(scope.qualify(expr.text)), ATOM
        if isinstance(term, terms.Otherwise):
            term = term.value
        is_sum = isinstance(term, terms.Arithmetic | terms.Negate | terms.Aggregate)
        is_worth = isinstance(term, terms.Lookup) and _WORTH in term.name
        return self.term(term), ADDITION if is_sum or is_worth else ATOM

    def _binary(self, expr: syntax.Binary) -> Bound:
        if expr.operator == "^":
            return notation.scripted(self._base(expr.left), above=self.expression(expr.right)), POWER
        if expr.operator == "/":
            above, below = self.expression(expr.left), self.expression(expr.right)
            if max(notation.width(above), notation.width(below)) <= _WIDEST_FRACTION:
                return notation.fraction(above, below), POWER
        binding = _BINDINGS[expr.operator]
        # `otherwise` is not common notation, so nothing is left to its precedence.
        left, right = (PRODUCT, SUMMATION) if binding == FALLBACK else (binding, binding + 1)
        if isinstance(expr.right, syntax.Number):
            right = binding if expr.operator == "*" else right
        elif isinstance(expr.right, syntax.Unary) and expr.right.operator == "-" and binding >= ADDITION:
            right = ATOM
        between = sign(_SIGNS.get(expr.operator, expr.operator), binding)
        return self.expression(expr.left, left) + between + self.expression(expr.right, right), binding

    def _base(self, expr: syntax.Expr) -> Math:
        """The base of a power, braced so that its own scripts and the exponent do not collide."""
        *front, last = self.expression(expr, ATOM)
        return (*front, replace(last, latex=f"{{{last.latex}}}"))

    def _cases(self, expr: syntax.Expr) -> Math:
        branches = []
        while isinstance(expr, syntax.Conditional):
            branches.append((self.expression(expr.then), text("if ") + self.expression(expr.condition)))
            expr = expr.otherwise
        return notation.cases([*branches, (self.expression(expr), text("otherwise"))])

    def _aggregate(self, expr: syntax.Aggregate) -> Math:
        term = self.meaning(expr)
        assert isinstance(term, terms.Aggregate | terms.RunningSum | terms.Share)
        inner, conditions = self.ranging(term.rows, expr.range)
        if expr.proportion and expr.body and isinstance(term, terms.Share):
            own = {variable.name: self.key(key) for variable, key in zip(term.rows.variables, term.own, strict=True)}
            weight = replace(self, pinned=self.pinned | own).expression(expr.proportion)
            total = large("∑", conditions) + inner.expression(expr.proportion, SUMMATION)
            return self.expression(expr.body, PRODUCT) + sign("×", PRODUCT) + notation.fraction(weight, total)
        if isinstance(term, terms.RunningSum):
            free = [place for place, each in enumerate(term.rows.variables) if each.name not in inner.pinned]
            theirs = _tuple([inner.key(term.rows.variables[place]) for place in free])
            conditions.append(theirs + sign("⪯") + _tuple([self.key(term.own[place]) for place in free]))
            conditions += [
                text("by ") + inner.expression(each.by) + text(" descending") * each.descending for each in expr.order
            ]
        body = inner.expression(expr.body, SUMMATION) if expr.body else text("1")
        return large(_LARGE.get(expr.function.text, "∑"), conditions) + body

    # Rows

    def ranging(self, rows: Rows, written: syntax.Range | syntax.Rows | None) -> tuple[Typesetter, list[Math]]:
        """The typesetter within some rows, and what they run over and their conditions, one to a line."""
        pins = {
            each.inner.name: self.key(each.outer) for each in rows.matches if isinstance(each.inner, terms.Variable)
        }
        inner = replace(self, pinned=self.pinned | pins)
        sets, lines = [], []
        for generator in rows.generators:
            match generator:
                case terms.Among(table, variables) if table in self.reading.plan.tables:
                    sets += [inner.term(terms.HasRow(table, variables, type=terms.Truth()))] * bool(variables)
                case terms.Among(_, variables):
                    sets += [inner.key(each) for each in variables if each.name not in pins]
                case terms.Each(variable) if variable.name not in pins:
                    sets.append(inner.key(variable))
                case terms.Window() if isinstance(written, syntax.Range) and written.window:
                    lines.append(self._window(generator, self.expression(written.window.length, PRODUCT)))
        ties = (each for each in rows.matches if not isinstance(each.inner, terms.Variable))
        lines += [inner.key(each.inner) + sign("=") + self.key(each.outer) for each in ties]
        # The checker puts the conditions that `in` and `by` imply before the author's own.
        implied = list(operators.conjuncts(rows.where)) if rows.where else []
        where = written.where if written else None
        own = len(list(operators.conjuncts(self.meaning(where)))) if where else 0
        lines += map(inner.term, implied[: len(implied) - own])
        return inner, [listed(sets)] * bool(sets) + lines + ([inner.expression(where)] if where else [])

    def _window(self, window: terms.Window, length: Math) -> Math:
        member, anchor = self.key(window.variable), self.key(window.anchor)
        if window.direction == "next":
            return anchor + sign("<") + member + sign("≤") + anchor + sign("+") + length
        first, second = "<≤" if window.direction == "last" else "≤<"
        return anchor + sign("−") + length + sign(first) + member + sign(second) + anchor

    # What the checker supplied

    def symbol(self, name: str, keys: tuple[Term, ...]) -> Math:
        """A definition at some keys. A decision is bold, and what is read from a requirement is a Greek letter."""
        below = listed(map(self.key, keys))
        rule, _, reading = name.partition(":")
        if reading in _READINGS:
            return notation.scripted(notation.letter(_READINGS[reading]), below, notation.name(rule))
        entry = self.reading.program.entries.get(name)
        base = notation.name(rule, bold=bool(entry and isinstance(entry.statement, syntax.Decide)))
        return notation.scripted(base, below, text(reading.replace(":", " ").replace("_", " ")) if reading else ())

    def key(self, term: Term) -> Math:
        """As a subscript, a reference reads better as a function: `bus(r)`."""
        match term:
            case terms.Variable(name):
                index = terms.index_of(term)
                self.reading.indexes_shown.add(index)
                copy = name.removeprefix(index.replace(".", "_")).lstrip("_")
                return self.pinned.get(name) or notation.letter(self.reading.letters[index], int(copy or 1) - 1)
            case terms.Shift(key, steps):
                return self.key(key) + mark("−" if steps < 0 else "+") + text(str(abs(steps)))
            case terms.Containing(moment):
                return applied(terms.index_of(term), self.key(moment))
            case terms.Member(label):
                shown = written_time(label) if isinstance(label, datetime) else label
                return text(f"“{label}”" if isinstance(label, str) else str(shown))
            case terms.Cell(table, column, keys) if keys:
                return applied(self._column(table, column, isinstance(term.type, terms.Key)), *map(self.key, keys))
        return self.term(term)

    def term(self, term: Term) -> Math:
        match term:
            case terms.Lookup(name, keys) if _WORTH in name:
                return self._worth(name, keys)
            case terms.Lookup(name, keys):
                return self.symbol(name, keys)
            case terms.Cell(table, column, keys) if not (keys and isinstance(term.type, terms.Key)):
                return notation.scripted(notation.name(self._column(table, column)), listed(map(self.key, keys)))
            case terms.Variable() | terms.Shift() | terms.Containing() | terms.Member() | terms.Cell():
                return self.key(term)
            case terms.HasRow(table, keys):
                return _tuple(list(map(self.key, keys))) + sign("∈") + notation.name(table)
            case terms.MarketCost(market, keys) | terms.CostWithout(market, keys):
                left_out = sign("without") + self.key(term.member) if isinstance(term, terms.CostWithout) else ()
                scripts = listed(map(self.key, keys)), notation.name(market) + left_out
                return notation.scripted(notation.name("cost"), *scripts)
            case terms.Compare(operator, left, right):
                return self.term(left) + relation(operator) + self.term(right)
        return self._total(term)

    def _worth(self, name: str, keys: tuple[Term, ...]) -> Math:
        """A requirement's price, times the factor with which a supply counts toward it."""
        requirement = name.partition(":")[0]
        formula = self.reading.definitions[requirement].formula(name)
        assert formula
        pinned = {variable.name: self.key(key) for variable, key in zip(formula.rows.variables, keys, strict=True)}
        return Typesetter(self.reading, requirement, pinned).term(formula.body)

    def _total(self, term: Term) -> Math:
        """The sums that `supply of`, `price of` and `balance of` stand for."""
        written = self.reading.written.get(term.span)
        if written and not isinstance(written, syntax.Result):
            return self.expression(written, POWER)
        match term:
            case terms.Arithmetic(operator, left, right):
                return self.term(left) + sign(_SIGNS.get(operator, operator), ADDITION) + self.term(right)
            case terms.Negate(operand):
                return mark("−") + self.term(operand)
            case terms.If(condition, then, otherwise):
                branches = (
                    (self.term(then), text("if ") + self.term(condition)),
                    (self.term(otherwise), text("otherwise")),
                )
                return notation.cases(branches)
            case terms.Call(function, arguments):
                return applied(function, *map(self.term, arguments))
            case terms.AsNumber(value) | terms.Otherwise(value, _):
                return self.term(value)
            case terms.Aggregate(_, rows, body):
                inner, conditions = self.ranging(rows, None)
                return (large("∑", conditions) if conditions else ()) + inner.term(body)
            case terms.Constant(float(value)):
                return text(terms.unit_of(term).show(value))
        return text(term.span.text)

    def _column(self, table: str, column: str, is_reference: bool = False) -> str:
        """A column goes by its own name, unless a definition or another table's column has that name too."""
        copy, dot, _ = table.rpartition(".")
        short = copy + dot + column
        holders = [each for each in self.reading.local_tables(copy + dot) if column in each.columns]
        is_plain = len(holders) < 2 and short not in self.reading.program.entries
        return column if is_reference else short if is_plain else f"{table}.{column}"


def relation(operator: str) -> Math:
    return sign(_SIGNS.get(operator, operator), COMPARISON)


def for_all(conditions: list[Math]) -> Math:
    """What follows an equation: the rows for which it holds."""
    if not conditions:
        return ()
    first, *others = conditions
    # A few keys are not worth a line of their own.
    rows = notation.space(-2 if others or notation.width(first) > 12 else None) + mark("∀") + text(" ") + first
    return rows + sign("where") + joined(others, sign("and")) if others else rows


def _tuple(keys: list[Math]) -> Math:
    return keys[0] if len(keys) == 1 else bracketed(listed(keys))


def written_number(written: str) -> str:
    """A value as print sets it: `$1,000/MW²-h`."""
    return re.sub(r"(?<=\d)_(?=\d{3}\b|\d{3}_)", ",", " ".join(written.split())).replace("^2", "²")


def written_time(time: datetime) -> str:
    return time.isoformat(" ", "minutes").removesuffix(" 00:00")
