"""The syntax tree: a rule file as it is written. Nodes compare by meaning, whatever their place and layout."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from fractions import Fraction
from typing import Literal

from tariffc.dsl.diagnostics import Diagnostic
from tariffc.dsl.source import NOWHERE, Source, Span
from tariffc.dsl.units import Unit

LANGUAGE_VERSION = 1


@dataclass(frozen=True)
class Node:
    span: Span = field(kw_only=True, default=NOWHERE, compare=False, repr=False)


# Expressions


@dataclass(frozen=True)
class Expr(Node):
    pass


@dataclass(frozen=True)
class Number(Expr):
    value: Fraction
    unit: Unit


@dataclass(frozen=True)
class Truth(Expr):
    value: bool


@dataclass(frozen=True)
class Text(Expr):
    value: str


@dataclass(frozen=True)
class Time(Expr):
    value: datetime


@dataclass(frozen=True)
class Name(Expr):
    text: str


@dataclass(frozen=True)
class Subscript(Node):
    index: Name | None
    key: Expr


@dataclass(frozen=True)
class Subscripted(Expr):
    name: Name
    subscripts: tuple[Subscript, ...]


@dataclass(frozen=True)
class Original(Expr):
    name: Name


@dataclass(frozen=True)
class Result(Expr):
    """`price of`, `cost of`, `supply of`, `shortfall of` or `balance of`."""

    kind: str
    name: Name
    subscripts: tuple[Subscript, ...]
    without: Name | None


@dataclass(frozen=True)
class Unary(Expr):
    operator: str
    operand: Expr


@dataclass(frozen=True)
class Binary(Expr):
    operator: str
    left: Expr
    right: Expr


@dataclass(frozen=True)
class Comparison(Expr):
    """`a <= b < c` has three operands and two operators."""

    operands: tuple[Expr, ...]
    operators: tuple[str, ...]


@dataclass(frozen=True)
class Conditional(Expr):
    condition: Expr
    then: Expr
    otherwise: Expr


@dataclass(frozen=True)
class Exists(Expr):
    operand: Expr


@dataclass(frozen=True)
class Shifted(Expr):
    """`previous` is a step of -1 and `next` of 1."""

    steps: int
    operand: Expr
    along: Name | None


@dataclass(frozen=True)
class This(Expr):
    operand: Expr


@dataclass(frozen=True)
class Call(Expr):
    function: Name
    arguments: tuple[Expr, ...]


@dataclass(frozen=True)
class Window(Node):
    direction: Literal["last", "previous", "next"]
    length: Expr


@dataclass(frozen=True)
class Order(Node):
    by: Expr
    descending: bool


@dataclass(frozen=True)
class Range(Node):
    """What an aggregate runs over."""

    over: tuple[Name, ...]
    table: Name | None = None
    by: tuple[Name, ...] = ()
    where: Expr | None = None
    window: Window | None = None


@dataclass(frozen=True)
class Aggregate(Expr):
    function: Name
    body: Expr | None
    range: Range
    order: tuple[Order, ...] = ()
    proportion: Expr | None = None


@dataclass(frozen=True)
class Step(Node):
    """The `rest` has no width, and only a slope has an `end_price`."""

    width: Expr | None
    price: Expr
    end_price: Expr | None = None
    range: Range | None = None


@dataclass(frozen=True)
class Curve(Expr):
    steps: tuple[Step, ...]


# Parts of statements


@dataclass(frozen=True)
class Rows(Node):
    names: tuple[Name, ...] = ()
    where: Expr | None = None


@dataclass(frozen=True)
class UnitName(Node):
    unit: Unit


@dataclass(frozen=True)
class Version(Node):
    """The first version of a value is in force `since` always: None."""

    since: Time | None
    value: Expr


@dataclass(frozen=True)
class Column(Node):
    """`type` is a unit, an index or a word such as `truth`. With neither it nor `choices`, the name is an index's."""

    name: Name
    type: Name | None
    choices: tuple[str, ...] | None
    default: Expr | None
    optional: bool
    description: str


# Definitions: the statements that give a name its meaning


@dataclass(frozen=True)
class Definition(Node):
    """`keyword` is the word that it starts with."""

    keyword: str
    name: Name
    description: str = field(kw_only=True, default="")
    assumed: bool = field(kw_only=True, default=False)


@dataclass(frozen=True)
class Param(Definition):
    unit: UnitName | None
    versions: tuple[Version, ...]
    choices: tuple[str, ...] | None


@dataclass(frozen=True)
class Table(Definition):
    keys: tuple[Name, ...]
    optional: bool
    columns: tuple[Column, ...]


@dataclass(frozen=True)
class Account(Definition):
    pass


@dataclass(frozen=True)
class Formula(Definition):
    rows: Rows
    versions: tuple[Version, ...]


@dataclass(frozen=True)
class Let(Formula):
    """`let` or `output`."""

    unit: UnitName | None


@dataclass(frozen=True)
class Cost(Formula):
    """`cost` or `benefit`."""


@dataclass(frozen=True)
class Supply(Formula):
    product: Name


@dataclass(frozen=True)
class Settle(Formula):
    payer: Name
    payee: Name


@dataclass(frozen=True)
class Decide(Definition):
    """`decide` or `product`."""

    rows: Rows
    unit: UnitName | None = None
    domain: Literal["continuous", "yes/no", "integer"] = "continuous"
    lower: Expr | None = None
    upper: Expr | None = None
    eligible: Expr | None = None


@dataclass(frozen=True)
class Limit(Definition):
    rows: Rows
    when: Expr | None
    relation: Expr


@dataclass(frozen=True)
class Require(Definition):
    rows: Rows
    relation: Expr
    penalty: Expr | None
    at_last: bool


@dataclass(frozen=True)
class Check(Definition):
    rows: Rows
    condition: Expr


@dataclass(frozen=True)
class Market(Definition):
    each: tuple[Name, ...]
    body: tuple[Node, ...] = ()


# Other statements


@dataclass(frozen=True)
class Header(Node):
    title: str
    description: str


@dataclass(frozen=True)
class Language(Node):
    version: int


@dataclass(frozen=True)
class Use(Node):
    path: Text
    amends: bool = False
    copy: Name | None = None
    sharing: tuple[Name, ...] = ()


@dataclass(frozen=True)
class Index(Node):
    name: Name
    table: Name | None
    lasting: Expr | None
    within: Name | None
    description: str


@dataclass(frozen=True)
class Extend(Node):
    table: Name
    columns: tuple[Column, ...]


@dataclass(frozen=True)
class Cascade(Node):
    products: tuple[Name, ...]


@dataclass(frozen=True)
class Relaxation(Node):
    pass


@dataclass(frozen=True)
class Publish(Node):
    names: tuple[Name, ...]
    unit: UnitName | None
    description: str


@dataclass(frozen=True)
class Drop(Node):
    names: tuple[Name, ...]


@dataclass(frozen=True)
class Replace(Node):
    definition: Definition


@dataclass(frozen=True)
class Setting(Node):
    name: Name
    version: Version


@dataclass(frozen=True)
class Set(Node):
    settings: tuple[Setting, ...]


@dataclass(frozen=True)
class Expect(Node):
    condition: Expr
    within: Expr | None


@dataclass(frozen=True)
class InlineTable(Node):
    """The first row is the header."""

    name: Name
    rows: tuple[tuple[Text, ...], ...]


@dataclass(frozen=True)
class Example(Node):
    title: str
    body: tuple[Node, ...] = ()


@dataclass(frozen=True)
class Unreadable(Node):
    """A statement with a syntax error. It is kept so that what it meant to define is not reported as unknown."""


@dataclass(frozen=True)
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
