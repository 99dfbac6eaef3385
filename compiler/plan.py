"""The checked plan: what the compiler hands to both back ends.

Products, cascades, eligibility, penalties, dates and pools' balances are lowered away. What is left is tables,
formulas, linear or quadratic programs, payments and checks, in an order in which they can be worked out.

Names are qualified (`da.price`). A name with a colon (`balance:price`) is one that the compiler made, and the part
before the colon is the rule that it came from.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import field
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Literal

from tariffc.compiler.terms import Rows, Scalar, Term, Type
from tariffc.dsl.diagnostics import Diagnostic
from tariffc.dsl.frozen import frozen
from tariffc.dsl.source import NOWHERE, Source, Span

if TYPE_CHECKING:
    from tariffc.dsl import syntax

CALENDAR = ("interval", "hour", "day", "month", "year")
"""The calendar indexes, finest first. An interval lasts five minutes."""


@frozen
class Named:
    name: str
    span: Span = field(kw_only=True, default=NOWHERE, compare=False, repr=False)

    @property
    def rule(self) -> str:
        """The name of the statement that this came from, a key of `Plan.rules`."""
        return self.name.partition(":")[0]


# Inputs


@frozen
class Index(Named):
    """A calendar index, or one whose members are the distinct values of `column`, a key or a reference of `table`.

    Members are in order: as numbers if all are integers, as times if all are times, else as text.

    A calendar index has every period from the first to the last that holds a key or reference of its own in some
    table, or a member of the finest index that has data (dated periods with `lasting` count as the finest). One
    that this leaves empty covers the next coarser index that has members.

    `lasting` is a number of hours, or the column of `table` that holds them.
    """

    table: str | None = None
    column: str | None = None
    lasting: float | str | None = None

    @property
    def is_calendar(self) -> bool:
        return self.table is None

    @property
    def is_timeline(self) -> bool:
        """Whether its members have starts and lengths."""
        return self.is_calendar or self.lasting is not None


@frozen
class Column(Named):
    """A file's numbers are in the type's unit unless its header says otherwise; `default` is in base units.

    A default fills empty cells and a missing column. An optional column may be missing or have empty cells.
    A column of type `Key` is a reference, and its default is a member's label.
    """

    type: Type
    default: Scalar | None = None
    optional: bool = False
    description: str = ""


@frozen
class Table(Named):
    """`da.loads` is read from `da/loads`, else from `loads`. With no keys, a table has one row."""

    keys: tuple[str, ...]
    columns: Mapping[str, Column]
    optional: bool = False
    description: str = ""

    @property
    def key_headers(self) -> tuple[str, ...]:
        """The headers of the key columns: that of the index `da.period` is `period`."""
        return tuple(key.rpartition(".")[2] for key in self.keys)


@frozen
class Version:
    since: datetime | None
    value: Scalar


@frozen
class Parameter(Named):
    """`text` is its value as written. One that holds a curve or a formula of data has no versions, for it is
    expanded in each penalty that names it."""

    type: Type
    versions: tuple[Version, ...]
    text: str


# Steps. Their rows are sorted by key, and a gap in any of their terms stops the run.


@frozen
class Formula(Named):
    rows: Rows
    body: Term

    @property
    def type(self) -> Type:
        return self.body.type


@frozen
class Decision(Named):
    """Once solved, a yes/no decision is truth and any other a quantity. Bounds that cross make a market infeasible.

    `eligible` is a product's condition as written, kept for explanations; bounds and constraints enforce it.
    """

    rows: Rows
    type: Type
    domain: Literal["continuous", "yes/no", "integer"] = "continuous"
    lower: Term | None = None
    upper: Term | None = None
    eligible: Term | None = None


@frozen
class Constraint(Named):
    """Linear on both sides. For the pricing pass each row's right side moves by `hair` (1, -1 or 0) times its hair.

    A row's hair depends on the constraint's name and its keys' text alone (an integer's digits; a time's ISO form
    to the second, with no offset):

        h = crc32(name); for each key: h = (h * 1_000_003 + crc32(text)) % 2**32
        h = (h ^ h >> 16) * 0x45D9F3B % 2**32; h = (h ^ h >> 16) * 0x45D9F3B % 2**32
        hair = 1e-5 + 9e-5 * h / 2**32

    If the hairs make the problem infeasible, the rows that cannot take theirs (found by minimising the total hair
    left unmet) take the opposite one, and those that cannot take that either take none.
    """

    rows: Rows
    left: Term
    relation: Literal["<=", "=", ">="]
    right: Term
    hair: int = 0


@frozen
class Cost:
    """A formula of the market's body, in dollars, whose rows are summed into the objective with this sign."""

    formula: str
    sign: Literal[1, -1] = 1


@frozen
class PenaltyStep:
    """One step of a penalty curve, for reports. Its terms are of the rows of `decision`, the shortfall on it."""

    decision: str
    width: Term | None
    price: Term
    end_price: Term | None = None


@frozen
class Requirement:
    """What reports need of a `require`: the name of its constraint, and those of the formulas that describe it."""

    name: str
    price: str
    shortfall: str | None
    curve: tuple[PenaltyStep, ...]


@frozen
class Market(Named):
    """Minimises its costs. Each statement of `body` needs only those before it and earlier steps.

    The body's formulas are expressions in the decisions: linear, or at most quadratic if they end in a cost. They
    last only while the market is built; one that is wanted afterwards is also a later step, under the same name.

    With `each`, every statement of the body has those indexes and no row refers to another part, so the parts can be
    solved one by one. Prices come from a second pass with hairs, in which integer decisions are fixed as solved, or
    relaxed if `relaxed_prices`. `exact` asks for a zero gap. `priced` names the constraints whose prices are read.
    """

    body: tuple[Decision | Formula | Constraint, ...]
    costs: tuple[Cost, ...]
    requirements: tuple[Requirement, ...] = ()
    priced: tuple[str, ...] = ()
    each: tuple[str, ...] = ()
    relaxed_prices: bool = False
    exact: bool = False


@frozen
class Settlement(Named):
    """Each party is an account's name or a key. The amount reads back in dollars, rounded to whole cents:
    sign * floor(abs(amount) * 100 + 0.5001), so that a solver's last digits do not decide a half cent."""

    rows: Rows
    payer: str | Term
    payee: str | Term
    amount: Term

    @property
    def type(self) -> Type:
        return self.amount.type


@frozen
class Check(Named):
    """A failure is reported with `message`, the row's keys, and the value of each term in `shown` beside its text."""

    rows: Rows
    condition: Term
    message: str
    shown: tuple[Term, ...] = ()


Step = Formula | Market | Settlement | Check

# The whole


@frozen
class Output(Named):
    """Publishes the formula, decision or settlement of the same name, in the unit of `type`.

    `role` is "price" if the unit is money for each unit of something other than time, "money" if it is dollars.
    """

    indexes: tuple[str, ...]
    type: Type
    role: Literal["price", "money", "other"]


@frozen
class Rule(Named):
    """A statement in force once `use`, `amends`, `set`, `replace` and `drop` are resolved.

    `kind` is its keyword. `prefix` (`da.`) is that of the copy in which its names are read.
    """

    kind: str
    statement: syntax.Definition
    description: str = ""
    assumed: bool = False
    market: str | None = None
    prefix: str = ""


@frozen
class Plan:
    """`sources` begins with the file that was asked for. `lineage` is that file and then each that it amends.
    `cascades` holds (higher, lower) pairs of products. `references` says what each name in the text stands for:
    a key of `rules` or `indexes`, or `table.column`."""

    title: str
    description: str
    sources: tuple[Source, ...]
    lineage: tuple[Source, ...]
    rules: Mapping[str, Rule]
    indexes: Mapping[str, Index]
    tables: Mapping[str, Table]
    parameters: Mapping[str, Parameter]
    accounts: tuple[str, ...]
    cascades: tuple[tuple[str, str], ...]
    steps: tuple[Step, ...]
    outputs: Mapping[str, Output]
    warnings: tuple[Diagnostic, ...] = ()
    references: tuple[tuple[Span, str], ...] = field(default=(), repr=False)

    @property
    def markets(self) -> Iterator[Market]:
        return (step for step in self.steps if isinstance(step, Market))

    @property
    def settlements(self) -> Iterator[Settlement]:
        return (step for step in self.steps if isinstance(step, Settlement))

    @cached_property
    def values(self) -> Mapping[str, Formula | Decision | Settlement]:
        """All that a `Lookup` outside a market can name."""
        found: dict[str, Formula | Decision | Settlement] = {}
        for step in self.steps:
            if isinstance(step, Market):
                found |= {each.name: each for each in step.body if isinstance(each, Decision)}
            elif not isinstance(step, Check):
                found[step.name] = step
        return found


@frozen
class InlineTable(Named):
    """A table written in an example. The first row is the header, and each cell is its text's place."""

    rows: tuple[tuple[Span, ...], ...]


@frozen
class Example(Named):
    """Its plan has the example's parameters, and each `expect` as a final check. Tables left out are empty."""

    plan: Plan
    tables: tuple[InlineTable, ...]
