"""The expressions of a checked plan.

Nothing here is implicit: every name is resolved, every key of every lookup is spelt out, and every quantity is in
base units. A term is evaluated for a binding of its variables to index members, and yields a value or a *gap*.
A gap in an operand makes a gap of the result, except where a node says otherwise. Operands that a node does not
need for a row, such as the branch that an `If` does not take, are not evaluated for that row.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import field, fields, is_dataclass, replace
from datetime import datetime
from functools import cache
from typing import Any, Literal, TypeVar

from tariffc.dsl.frozen import frozen
from tariffc.dsl.source import NOWHERE, Span
from tariffc.dsl.units import NUMBER, Unit

ABSOLUTE_TOLERANCE = 1e-6
RELATIVE_TOLERANCE = 1e-9
"""Two quantities are equal if they differ by no more than ABSOLUTE + RELATIVE * the larger magnitude."""

# Types


@frozen
class Quantity:
    """A number. The unit is the one to show it in; its value is held in base units all the same."""

    unit: Unit = NUMBER


@frozen
class Truth:
    pass


@frozen
class Text:
    choices: tuple[str, ...] | None = None


@frozen
class Time:
    """An instant."""


@frozen
class Key:
    """A member of an index. Members compare in the index's order."""

    index: str


Type = Quantity | Truth | Text | Time | Key
Scalar = float | bool | str | datetime


def describe(type: Type) -> str:
    """A type in the author's words."""
    match type:
        case Quantity(unit):
            return str(unit)
        case Key(index):
            return f"a member of `{index}`"
        case Truth():
            return "true or false"
        case Text():
            return "text"
        case Time():
            return "a time"


# Leaves and lookups


@frozen
class Term:
    type: Type = field(kw_only=True)
    span: Span = field(kw_only=True, default=NOWHERE, compare=False, repr=False)


@frozen
class Constant(Term):
    """A time with no offset is on the case's own clock. Infinity occurs only in a bound, as the lack of one."""

    value: Scalar


@frozen
class ParameterValue(Term):
    """`plan.parameters[name].versions[version].value`."""

    name: str
    version: int = 0


@frozen
class Variable(Term):
    """A key bound by an enclosing `Rows`. No variable shadows another, and names are plain identifiers."""

    name: str


@frozen
class Member(Term):
    """The member with this label. The run stops if the index has none."""

    label: int | str | datetime


@frozen
class Cell(Term):
    """A cell of an input table; a gap if the row is absent or the cell empty."""

    table: str
    column: str
    keys: tuple[Term, ...]


@frozen
class HasRow(Term):
    """Whether an input table has this row. False, and no gap, if a key is a gap."""

    table: str
    keys: tuple[Term, ...]


@frozen
class Lookup(Term):
    """A row of a formula, decision or settlement; a gap if it has no such row.

    While a market is built, the decisions and formulas of its own body are expressions in its decisions.
    """

    name: str
    keys: tuple[Term, ...]


@frozen
class Shift(Term):
    """The member `steps` places later in the index's order; a gap past either end."""

    key: Term
    steps: int


@frozen
class Containing(Term):
    """The member of this term's index during which `moment`, a time or a key, starts; a gap if there is none.

    Periods that are numbered, not dated, lie end to end from zero. They can be placed within other numbered
    periods, but to place them among dated ones, or the reverse, stops the run.
    """

    moment: Term


# Operations


@frozen
class Arithmetic(Term):
    """On two quantities. Division by zero is a gap."""

    operator: Literal["+", "-", "*", "/"]
    left: Term
    right: Term


@frozen
class Negate(Term):
    operand: Term


Comparator = Literal["=", "!=", "<", "<=", ">", ">="]


@frozen
class Compare(Term):
    """On two values of one type. Quantities within the tolerance are equal. Truth and text take only = and !=."""

    operator: Comparator
    left: Term
    right: Term


@frozen
class Logic(Term):
    """`right` is evaluated only where `left` leaves the answer open."""

    operator: Literal["and", "or"]
    left: Term
    right: Term


@frozen
class Not(Term):
    operand: Term


@frozen
class AsNumber(Term):
    """Truth as 1 or 0. While a market is built, the operand may be a `Lookup` of one of its yes/no decisions."""

    operand: Term


@frozen
class If(Term):
    condition: Term
    then: Term
    otherwise: Term


@frozen
class Otherwise(Term):
    """`value`, or `fallback` where that is a gap."""

    value: Term
    fallback: Term


@frozen
class Exists(Term):
    """Whether the operand is not a gap. This is data, even where the operand holds decisions."""

    operand: Term


@frozen
class Provided(Term):
    """`value`, but a gap where `key` is one."""

    key: Term
    value: Term


Function = Literal[
    "min",  # two or more quantities, times or keys
    "max",
    "abs",
    "floor",  # of a plain number, after adding ABSOLUTE_TOLERANCE
    "ceil",  # of a plain number, after taking ABSOLUTE_TOLERANCE away
    "power",  # a gap where the result is not a finite real number
    "position",  # of a key in its index, from 1
    "length",  # of a period, in hours
    "start",  # of a period, as a time; the run stops if periods are numbered
    "hours_between",  # from the first time to the second
    "hour_of_day",  # of a time on the case's clock: 0 to 23
    "day_of_week",  # Monday is 1 and Sunday 7
    "month_of_year",  # 1 to 12
]


@frozen
class Call(Term):
    function: Function
    arguments: tuple[Term, ...]


# Rows and aggregates


@frozen
class Each:
    """Binds a variable to each member of its index."""

    variable: Variable


@frozen
class Among:
    """Binds variables to the keys of each row of a table, formula, decision, constraint or settlement.

    A variable that an earlier generator of the same `Rows` binds must agree with it: a natural join.
    """

    name: str
    variables: tuple[Variable, ...]


@frozen
class Window:
    """Binds a variable to the members near `anchor`. Anchor and length are terms of the enclosing row.

    The distance between two members is that between their positions if `counted`, else the hours between their
    starts. "last" takes the anchor and the earlier members at a distance less than `length`. "previous" takes the
    earlier members, and "next" the later ones, at a distance of at most `length`. The tolerance applies.
    A gap in the anchor or the length makes a gap of the aggregate.
    """

    variable: Variable
    anchor: Term
    direction: Literal["last", "previous", "next"]
    length: Term
    counted: bool


@frozen
class Match:
    """Keeps the rows whose `inner` equals the enclosing row's `outer`. Both are keys of one index, or both text.

    `inner` uses only the variables of `Each` and `Among` generators, and `outer` only enclosing ones, so this is an
    equi-join. A row whose `inner` is a gap matches nothing. A gap in `outer` makes a gap of the aggregate.
    """

    inner: Term
    outer: Term


@frozen
class Rows:
    """The combinations of the generators that satisfy the matches and then `where`. A gap in `where` stops the run.

    With no generators there is one row. Only an aggregate's rows have matches or a window, which comes last.
    """

    generators: tuple[Each | Among | Window, ...] = ()
    matches: tuple[Match, ...] = ()
    where: Term | None = None

    @property
    def variables(self) -> tuple[Variable, ...]:
        """In the order that they are first bound. For a statement, these are the keys of its result."""
        groups = (each.variables if isinstance(each, Among) else (each.variable,) for each in self.generators)
        return tuple(dict.fromkeys(variable for group in groups for variable in group))

    @property
    def indexes(self) -> tuple[str, ...]:
        return tuple(index_of(variable) for variable in self.variables)

    def narrowed(self, condition: Term | None) -> Rows:
        """These rows, where a further condition holds."""
        if condition is None or self.where is None:
            return replace(self, where=condition or self.where)
        return replace(self, where=Logic("and", self.where, condition, type=Truth()))


@frozen
class Aggregate(Term):
    """A gap in `body` stops the run, so that no `otherwise` can hide a missing row. A count is a sum of ones.

    With no rows, "sum" is 0, "any" false, "all" true, and the others gaps. "min" and "max" also take keys and times.
    """

    operator: Literal["sum", "min", "max", "mean", "any", "all"]
    rows: Rows
    body: Term


@frozen
class Order:
    """Quantities are rounded to nine decimals before they are ordered. `by` may be of any type."""

    by: Term
    descending: bool


@frozen
class RunningSum(Term):
    """The sum of `body` over the rows up to and including the enclosing row's own; a gap if that is not among them.

    Rows run in `order`, and then by `rows.variables`. `own` holds the enclosing row's key for each of those
    variables. A gap in `body` or `order` stops the run. It holds no decisions, and no window.
    """

    rows: Rows
    body: Term
    order: tuple[Order, ...]
    own: tuple[Term, ...]


@frozen
class Share(Term):
    """The enclosing row's part of `amount`, in dollars; 0 if that row is not among `rows`. `own` is as above.

    The amount, a term of the enclosing row, is rounded to cents as a settlement is. Each row takes the whole cents
    of its part of the magnitude, and the cents left go one each to the largest remainders (rounded to six
    decimals), ties by `rows.variables`. If the amount is 0 each part is 0; else weights that sum to 0 make a gap.
    A weight below -ABSOLUTE_TOLERANCE or a gap in one stops the run; a smaller negative counts as 0.
    """

    amount: Term
    rows: Rows
    weight: Term
    own: tuple[Term, ...]


# Markets


@frozen
class Extreme(Term):
    """The greatest or least value that a linear term can take within its decisions' bounds. This is data.

    Like terms are added first. The run stops, naming the decision, if the result is not finite.
    """

    operand: Term
    greatest: bool


@frozen
class ShadowPrice(Term):
    """The rise in the objective for each unit added to a constraint's right side; a gap if it has no such row."""

    constraint: str
    keys: tuple[Term, ...]


@frozen
class MarketCost(Term):
    """The objective of the part of a market with these `for each` keys; with none, of the whole market."""

    market: str
    keys: tuple[Term, ...]


@frozen
class Zeroed:
    """The rows of a decision for which `owner`, a term of that decision's own variables, is the member left out."""

    decision: str
    owner: Term


@frozen
class CostWithout(Term):
    """As `MarketCost`, solved again with one member's decisions fixed at zero; a gap if that is infeasible."""

    market: str
    keys: tuple[Term, ...]
    member: Term
    zeroed: tuple[Zeroed, ...]


# Traversal

Node = TypeVar("Node")
_PARTS = (Term, Rows, Each, Among, Window, Match, Order)


def index_of(key: Term) -> str:
    assert isinstance(key.type, Key)
    return key.type.index


def unit_of(term: Term) -> Unit:
    assert isinstance(term.type, Quantity)
    return term.type.unit


@cache
def _part_fields(kind: type) -> tuple[str, ...]:
    return tuple(each.name for each in fields(kind) if each.name not in ("type", "span"))


def children(node: Any) -> list[Any]:
    """The terms, rows and generators directly within a term or a statement of the plan."""
    found: list[Any] = []
    for name in _part_fields(node.__class__):
        value = getattr(node, name)
        if isinstance(value, tuple):
            found += [part for part in value if isinstance(part, _PARTS)]
        elif isinstance(value, _PARTS):
            found.append(value)
    return found


def walk(node: object) -> Iterator[Any]:
    """A node and all within it, outermost first."""
    pending = [node]
    while pending:
        yield (current := pending.pop())
        pending += reversed(children(current))


def map_children(node: Node, change: Callable[[Any], Any]) -> Node:
    """A copy of a node with `change` applied to each of its children."""

    def changed(value: object) -> object:
        if isinstance(value, tuple):
            return tuple(map(changed, value))
        return change(value) if isinstance(value, _PARTS) else value

    assert is_dataclass(node) and not isinstance(node, type)
    return replace(node, **{name: changed(getattr(node, name)) for name in _part_fields(node.__class__)})


def free_variables(node: object) -> tuple[Variable, ...]:
    """The variables that a term uses and does not bind, in order of first use."""
    if isinstance(node, Variable):
        return (node,)
    bound = node.rows.variables if isinstance(node, Aggregate | RunningSum | Share) else ()
    used = (variable for child in children(node) for variable in free_variables(child))
    return tuple(variable for variable in dict.fromkeys(used) if variable not in bound)
