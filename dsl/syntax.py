"""The syntax tree: a rule file as it is written. Nodes compare by meaning, whatever their place and layout."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import field
from datetime import datetime
from fractions import Fraction
from typing import Literal

from tariffc.dsl.diagnostics import Diagnostic
from tariffc.dsl.frozen import frozen
from tariffc.dsl.source import NOWHERE, Source, Span
from tariffc.dsl.units import Unit

LANGUAGE_VERSION = 1


@frozen
class Node:
    span: Span = field(kw_only=True, default=NOWHERE, compare=False, repr=False)


# Expressions


@frozen
class Expr(Node):
    pass


@frozen
class Number(Expr):
    value: Fraction
    unit: Unit


@frozen
class Truth(Expr):
    value: bool


@frozen
class Text(Expr):
    value: str


@frozen
class Time(Expr):
    value: datetime


@frozen
class Name(Expr):
    text: str


@frozen
class Subscript(Node):
    index: Name | None
    key: Expr


@frozen
class Subscripted(Expr):
    name: Name
    subscripts: tuple[Subscript, ...]


@frozen
class Original(Expr):
    name: Name


@frozen
class Result(Expr):
    """`price of`, `cost of`, `supply of`, `shortfall of` or `balance of`."""

    kind: str
    name: Name
    subscripts: tuple[Subscript, ...]
    without: Name | None


@frozen
class Unary(Expr):
    operator: str
    operand: Expr


@frozen
class Binary(Expr):
    operator: str
    left: Expr
    right: Expr


@frozen
class Comparison(Expr):
    """`a <= b < c` has three operands and two operators."""

    operands: tuple[Expr, ...]
    operators: tuple[str, ...]


@frozen
class Conditional(Expr):
    condition: Expr
    then: Expr
    otherwise: Expr


@frozen
class Exists(Expr):
    operand: Expr


@frozen
class Shifted(Expr):
    """`previous` is a step of -1 and `next` of 1."""

    steps: int
    operand: Expr
    along: Name | None


@frozen
class This(Expr):
    operand: Expr


@frozen
class Call(Expr):
    function: Name
    arguments: tuple[Expr, ...]


@frozen
class Window(Node):
    direction: Literal["last", "previous", "next"]
    length: Expr


@frozen
class Order(Node):
    by: Expr
    descending: bool


@frozen
class Range(Node):
    """What an aggregate runs over."""

    over: tuple[Name, ...]
    table: Name | None = None
    by: tuple[Name, ...] = ()
    where: Expr | None = None
    window: Window | None = None


@frozen
class Aggregate(Expr):
    function: Name
    body: Expr | None
    range: Range
    order: tuple[Order, ...] = ()
    proportion: Expr | None = None


@frozen
class Step(Node):
    """The `rest` has no width, and only a slope has an `end_price`."""

    width: Expr | None
    price: Expr
    end_price: Expr | None = None
    range: Range | None = None


@frozen
class Curve(Expr):
    steps: tuple[Step, ...]


# Parts of statements


@frozen
class Rows(Node):
    names: tuple[Name, ...] = ()
    where: Expr | None = None


@frozen
class UnitName(Node):
    unit: Unit


@frozen
class Version(Node):
    """The first version of a value is in force `since` always: None."""

    since: Time | None
    value: Expr


@frozen
class Column(Node):
    """`type` is a unit, an index or a word such as `truth`. With neither it nor `choices`, the name is an index's."""

    name: Name
    type: Name | None
    choices: tuple[str, ...] | None
    default: Expr | None
    optional: bool
    description: str


# Definitions: the statements that give a name its meaning


@frozen
class Definition(Node):
    """`keyword` is the word that it starts with."""

    keyword: str
    name: Name
    description: str = field(kw_only=True, default="")
    assumed: bool = field(kw_only=True, default=False)


@frozen
class Param(Definition):
    unit: UnitName | None
    versions: tuple[Version, ...]
    choices: tuple[str, ...] | None


@frozen
class Table(Definition):
    keys: tuple[Name, ...]
    optional: bool
    columns: tuple[Column, ...]


@frozen
class Account(Definition):
    pass


@frozen
class Formula(Definition):
    rows: Rows
    versions: tuple[Version, ...]


@frozen
class Let(Formula):
    """`let` or `output`."""

    unit: UnitName | None


@frozen
class Cost(Formula):
    """`cost` or `benefit`."""


@frozen
class Supply(Formula):
    product: Name


@frozen
class Settle(Formula):
    payer: Name
    payee: Name


@frozen
class Decide(Definition):
    """`decide` or `product`."""

    rows: Rows
    unit: UnitName | None = None
    domain: Literal["continuous", "yes/no", "integer"] = "continuous"
    lower: Expr | None = None
    upper: Expr | None = None
    eligible: Expr | None = None


@frozen
class Limit(Definition):
    rows: Rows
    when: Expr | None
    relation: Expr


@frozen
class Require(Definition):
    rows: Rows
    relation: Expr
    penalty: Expr | None
    at_last: bool


@frozen
class Check(Definition):
    rows: Rows
    condition: Expr


@frozen
class Market(Definition):
    each: tuple[Name, ...]
    body: tuple[Node, ...] = ()


# Other statements


@frozen
class Header(Node):
    title: str
    description: str


@frozen
class Language(Node):
    version: int


@frozen
class Use(Node):
    path: Text
    amends: bool = False
    copy: Name | None = None
    sharing: tuple[Name, ...] = ()


@frozen
class Index(Node):
    name: Name
    table: Name | None
    lasting: Expr | None
    within: Name | None
    description: str


@frozen
class Extend(Node):
    table: Name
    columns: tuple[Column, ...]


@frozen
class Cascade(Node):
    products: tuple[Name, ...]


@frozen
class Relaxation(Node):
    pass


@frozen
class Publish(Node):
    names: tuple[Name, ...]
    unit: UnitName | None
    description: str


@frozen
class Drop(Node):
    names: tuple[Name, ...]


@frozen
class Replace(Node):
    definition: Definition


@frozen
class Setting(Node):
    name: Name
    version: Version


@frozen
class Set(Node):
    settings: tuple[Setting, ...]


@frozen
class Expect(Node):
    condition: Expr
    within: Expr | None


@frozen
class InlineTable(Node):
    """The first row is the header."""

    name: Name
    rows: tuple[tuple[Text, ...], ...]


@frozen
class Example(Node):
    title: str
    body: tuple[Node, ...] = ()


@frozen
class Unreadable(Node):
    """A statement with a syntax error. It is kept so that what it meant to define is not reported as unknown."""


@frozen
class File:
    source: Source = field(compare=False)
    statements: tuple[Node, ...]
    diagnostics: tuple[Diagnostic, ...] = ()


def walk(node: object) -> Iterator[Node]:
    """Every node in a node, or in a tuple of them, outermost first."""
    if isinstance(node, tuple):
        for item in node:
            yield from walk(item)
    elif isinstance(node, Node):
        yield node
        for part in vars(node).values():
            if isinstance(part, Node | tuple):
                yield from walk(part)
