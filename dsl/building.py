"""Turn Lark's parse tree into the syntax tree. Each method is named after a rule of the grammar."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

from lark import Token, Tree

from tariffc.dsl import literals, syntax
from tariffc.dsl.diagnostics import Label, rule_error
from tariffc.dsl.source import Span
from tariffc.dsl.syntax import Expr, Name, Node

_TEXT_ON_OWN_LINE = re.compile(r'\n\s*("(\\.|[^"\\])*"|“[^”]*”)$')
_PLAIN_SIGNS = {"−": "-", "–": "-", "×": "*", "·": "*", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!=", "<>": "!="}


@dataclass(frozen=True)
class Clause(Node):
    """An optional part of a statement, on its way to the node that holds it."""

    kind: str
    value: Any = True


class Clauses:
    """The optional parts of a statement. They come in any order, and most at most once."""

    def __init__(self, parts: tuple[Any, ...]) -> None:
        self.parts = parts

    def get(self, kind: str, default: Any = None) -> Any:
        found = [part for part in self.parts if isinstance(part, Clause) and part.kind == kind]
        if len(found) > 1:
            first = Label(found[0].span, "first said here")
            raise rule_error("repeated-clause", f"this statement gives its {kind} twice", found[1].span, first)
        return found[0].value if found else default

    @property
    def description(self) -> str:
        return " ".join(part.value for part in self.parts if isinstance(part, syntax.Text))

    @property
    def notes(self) -> dict[str, Any]:
        return {"description": self.description, "assumed": Clause("assumed") in self.parts}

    def versions(self, first: Expr) -> tuple[syntax.Version, ...]:
        later = (part for part in self.parts if isinstance(part, syntax.Version))
        return (syntax.Version(None, first, span=first.span), *later)


class Builder:
    """Builds the statement or value that lies in `whole`."""

    def __init__(self, whole: Span) -> None:
        self.whole = whole

    def build(self, tree: Tree[Token] | Token | None) -> Any:
        if not isinstance(tree, Tree):
            return tree
        built = getattr(self, tree.data)(*map(self.build, tree.children))
        if isinstance(built, Node) and not built.span.source.name:
            return replace(built, span=self._span(tree.meta.start_pos, tree.meta.end_pos))
        return built

    def _span(self, start: int | None, end: int | None) -> Span:
        assert start is not None and end is not None
        return self.whole.source.span(self.whole.start + start, self.whole.start + end)

    def _place(self, token: Token) -> Span:
        return self._span(token.start_pos, token.end_pos)

    def _all(self, *parts: Any) -> tuple[Any, ...]:
        return parts

    names = notes = columns = subscripts = over = _all

    def keys(self, names: tuple[Name, ...]) -> tuple[Name, ...]:
        return names

    # Tokens

    def name(self, token: Token) -> Name:
        return Name(str(token))

    column_type = name

    def comparator(self, sign: Token) -> Token:
        return sign

    def running(self) -> Name:
        return Name("running sum")

    def number(self, token: Token) -> Expr:
        return literals.number(self._place(token))

    def truth(self, token: Token) -> Expr:
        return syntax.Truth(token == "true")

    def text(self, token: Token) -> Expr:
        return literals.text(self._place(token))

    def time(self, token: Token) -> Expr:
        return literals.time(self._place(token))

    def path(self, token: Token) -> Expr:
        return self.text(token) if token.type == "STRING" else syntax.Text(str(token))

    def unit(self, token: Token) -> Node:
        return syntax.UnitName(literals.unit("" if token == "number" else str(token), self._place(token)))

    # Expressions

    def group(self, inner: Expr) -> Expr:
        return inner

    def unary(self, sign: Token, operand: Expr) -> Expr:
        return syntax.Unary(_plain(sign), operand)

    def binary(self, left: Expr, sign: Token, right: Expr) -> Expr:
        return syntax.Binary(_plain(sign), left, right)

    def comparison(self, left: Expr, sign: Token, right: Expr) -> Expr:
        bracketed = ")" in self.whole.source.text[left.span.end : self._place(sign).start]
        if isinstance(left, syntax.Comparison) and not bracketed:
            return syntax.Comparison((*left.operands, right), (*left.operators, _plain(sign)))
        return syntax.Comparison((left, right), (_plain(sign),))

    def shifted(self, *parts: Any) -> Expr:
        *words, operand, along = parts
        return syntax.Shifted(words.count("next") - words.count("previous"), operand, along)

    def result(self, words: Token, name: Name, subscripts: Any, without: Name | None) -> Expr:
        return syntax.Result(words.split()[0], name, subscripts or (), without)

    def call(self, function: Name, *arguments: Expr) -> Expr:
        return syntax.Call(function, arguments)

    def aggregate(self, function: Name, body: Expr | None, over: tuple[Any, Any], *parts: Clause) -> Expr:
        said = Clauses(parts)
        span = over[0][0].span.to((over[1] or over[0][-1]).span)
        range = syntax.Range(*over, said.get("`by`", ()), said.get("`where`"), said.get("window"), span=span)
        return syntax.Aggregate(function, body, range, said.get("order", ()), said.get("proportion"))

    def by(self, names: tuple[Name, ...]) -> Clause:
        return Clause("`by`", names)

    def where(self, condition: Expr) -> Clause:
        return Clause("`where`", condition)

    def window(self, direction: Any, length: Expr) -> Clause:
        return Clause("window", syntax.Window(direction.value, length, span=self._place(direction).to(length.span)))

    def ordered(self, *orders: syntax.Order) -> Clause:
        return Clause("order", orders)

    def order(self, by: Expr, direction: Token | None) -> Node:
        return syntax.Order(by, direction == "descending")

    def proportion(self, weight: Expr) -> Clause:
        return Clause("proportion", weight)

    def curve(self, *steps: syntax.Step) -> Expr:
        return syntax.Curve(steps)

    def flat_step(self, width: Expr, price: Expr, range: syntax.Range | None) -> Node:
        return syntax.Step(width, price, None, range)

    def rest_step(self, price: Expr) -> Node:
        return syntax.Step(None, price)

    def step_rows(self, index: Name, table: Name | None, where: Expr | None) -> Node:
        return syntax.Range((index,), table, where=where)

    conditional, exists, this, original = syntax.Conditional, syntax.Exists, syntax.This, syntax.Original
    subscript, subscripted, sloped_step = syntax.Subscript, syntax.Subscripted, syntax.Step

    # Parts of statements

    def rows(self, names: tuple[Name, ...] | None, where: Expr | None) -> Node:
        return syntax.Rows(names or (), where)

    def column(self, name: Name, type: Name | Clause | None, *parts: Any) -> Node:
        said = Clauses((type, *parts))
        word = type if isinstance(type, Name) else None
        optional = said.get("`optional`", False)
        return syntax.Column(name, word, said.get("choices"), said.get("default"), optional, said.description)

    def choices(self, *texts: syntax.Text) -> Clause:
        return Clause("choices", tuple(text.value for text in texts))

    def default(self, value: Expr) -> Clause:
        return Clause("default", value)

    def optional(self) -> Clause:
        return Clause("`optional`")

    def assumed(self) -> Clause:
        return Clause("assumed")

    def in_unit(self, unit: syntax.UnitName) -> Clause:
        return Clause("unit", unit)

    def yes_no(self) -> Clause:
        return Clause("kind", "yes/no")

    def integer(self) -> Clause:
        return Clause("kind", "integer")

    def between(self, lower: Expr, upper: Expr) -> tuple[Clause, Clause]:
        return self.at_least(lower), self.at_most(upper)

    def at_least(self, bound: Expr) -> Clause:
        return Clause("lower bound", bound, span=bound.span)

    def at_most(self, bound: Expr) -> Clause:
        return Clause("upper bound", bound, span=bound.span)

    def eligible(self, condition: Expr) -> Clause:
        return Clause("eligibility", condition)

    def penalty(self, price: Expr) -> Clause:
        return Clause("penalty", price)

    def at_last(self) -> Clause:
        return Clause("`priced at last`")

    def setting(self, name: Name, value: Expr) -> Node:
        return syntax.Setting(name, syntax.Version(None, value, span=value.span))

    def dated_setting(self, name: Name, since: syntax.Time, value: Expr) -> Node:
        return syntax.Setting(name, syntax.Version(since, value, span=since.span.to(value.span)))

    version = syntax.Version

    # Definitions

    def param(self, name: Name, unit: syntax.UnitName | None, value: Expr, *parts: Any) -> Node:
        said = Clauses(parts)
        return syntax.Param("param", name, unit, said.versions(value), said.get("choices"), **said.notes)

    def table(self, name: Name, keys: tuple[Name, ...] | None, *parts: Any) -> Node:
        said, columns = Clauses(parts[:-1]), parts[-1] or ()
        notes = said.notes
        # A text on a line of its own, at the very end, describes the whole table as it does any other definition.
        if columns and not said.description and (found := _TEXT_ON_OWN_LINE.search((last := columns[-1]).span.text)):
            notes["description"] = text = literals.text(
                replace(last.span, start=last.span.start + found.start(1))
            ).value
            columns = (*columns[:-1], replace(last, description=last.description.removesuffix(text).rstrip()))
        return syntax.Table("table", name, keys or (), said.get("`optional`", False), columns, **notes)

    def account(self, name: Name, notes: tuple[Any, ...]) -> Node:
        return syntax.Account("account", name, **Clauses(notes).notes)

    def let(self, name: Name, rows: Any, unit: syntax.UnitName | None, value: Expr, *parts: Any) -> syntax.Let:
        said = Clauses(parts)
        return syntax.Let("let", name, rows or syntax.Rows(), said.versions(value), unit, **said.notes)

    def output(self, names: tuple[Name, ...], *parts: Any) -> Node:
        if len(names) > 1:
            raise rule_error("syntax", "a formula has one name", names[1].span, help="give each its own `output`")
        return replace(self.let(names[0], *parts), keyword="output")

    def decide(self, name: Name, rows: Any, *parts: Any) -> syntax.Decide:
        said = Clauses(tuple(each for part in parts for each in (part if isinstance(part, tuple) else (part,))))
        features = said.get("unit"), said.get("kind", "continuous"), said.get("lower bound"), said.get("upper bound")
        return syntax.Decide("decide", name, rows or syntax.Rows(), *features, said.get("eligibility"), **said.notes)

    def product(self, *parts: Any) -> Node:
        return replace(self.decide(*parts), keyword="product")

    def cost(self, name: Name, rows: Any, value: Expr, *parts: Any) -> syntax.Cost:
        said = Clauses(parts)
        return syntax.Cost("cost", name, rows or syntax.Rows(), said.versions(value), **said.notes)

    def benefit(self, *parts: Any) -> Node:
        return replace(self.cost(*parts), keyword="benefit")

    def supply(self, name: Name, rows: Any, product: Name, value: Expr, *parts: Any) -> Node:
        said = Clauses(parts)
        return syntax.Supply("supply", name, rows or syntax.Rows(), said.versions(value), product, **said.notes)

    def limit(self, name: Name, rows: Any, when: Expr | None, relation: Expr, notes: tuple[Any, ...]) -> Node:
        return syntax.Limit("limit", name, rows or syntax.Rows(), when, relation, **Clauses(notes).notes)

    def require(self, name: Name, rows: Any, relation: Expr, *parts: Any) -> Node:
        said = Clauses(parts)
        pricing = said.get("penalty"), said.get("`priced at last`", False)
        return syntax.Require("require", name, rows or syntax.Rows(), relation, *pricing, **said.notes)

    def settle(self, name: Name, rows: Any, payer: Name, payee: Name, value: Expr, *parts: Any) -> Node:
        said = Clauses(parts)
        return syntax.Settle("settle", name, rows or syntax.Rows(), said.versions(value), payer, payee, **said.notes)

    def check(self, name: Name, rows: Any, condition: Expr, notes: tuple[Any, ...]) -> Node:
        return syntax.Check("check", name, rows or syntax.Rows(), condition, **Clauses(notes).notes)

    def market(self, name: Name, each: tuple[Name, ...] | None, notes: tuple[Any, ...]) -> Node:
        return syntax.Market("market", name, each or (), **Clauses(notes).notes)

    # Other statements

    def header(self, title: syntax.Text, *description: syntax.Text) -> Node:
        return syntax.Header(title.value, Clauses(description).description)

    def language(self, token: Token) -> Node:
        if token != str(syntax.LANGUAGE_VERSION):
            message = f"this file is in language version {token}, and this tariffc reads {syntax.LANGUAGE_VERSION}"
            raise rule_error("language-version", message, self._place(token), help="upgrade tariffc")
        return syntax.Language(int(token))

    def use(self, path: syntax.Text, copy: Name | None, sharing: tuple[Name, ...] | None) -> Node:
        return syntax.Use(path, copy=copy, sharing=sharing or ())

    def amends(self, path: syntax.Text) -> Node:
        return syntax.Use(path, amends=True)

    def index(self, name: Name, table: Any, lasting: Any, within: Any, notes: tuple[Any, ...]) -> Node:
        return syntax.Index(name, table, lasting, within, Clauses(notes).description)

    def cascade(self, *products: Name) -> Node:
        return syntax.Cascade(products)

    def publish(self, names: tuple[Name, ...], rows: Any, unit: Any, notes: tuple[Any, ...]) -> Node:
        if rows:
            help = "add `= …`, or leave out the brackets to publish a name that is already defined"
            raise rule_error("syntax", "this output has rows but no formula", rows.span, help=help)
        return syntax.Publish(names, unit, Clauses(notes).description)

    def set(self, *settings: syntax.Setting) -> Node:
        return syntax.Set(settings)

    def example(self, title: syntax.Text) -> Node:
        return syntax.Example(title.value)

    extend, relaxation, drop = syntax.Extend, syntax.Relaxation, syntax.Drop
    replacement, expect = syntax.Replace, syntax.Expect


def _plain(sign: Token) -> str:
    return _PLAIN_SIGNS.get(sign, str(sign))
