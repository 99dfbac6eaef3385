"""The keys that are known at a point in a formula, and the others that can be reached from them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import count, product
from typing import TYPE_CHECKING

from tariffc.compiler.operators import as_truth, in_unit
from tariffc.compiler.plan import Table
from tariffc.compiler.program import Entry
from tariffc.compiler.terms import Cell, Containing, Key, Term, Variable
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import RuleError, listing, rule_error
from tariffc.dsl.source import Span
from tariffc.dsl.units import Unit

if TYPE_CHECKING:
    from tariffc.compiler.checker import Checker


@dataclass(frozen=True)
class Route:
    """A way to a key.

    `depth` counts the aggregates entered when its innermost variable was bound. `detours` counts its references that
    are not named after their index, and `steps` all of them. `pinned` marks a key that `by` or `in` ties to the row's.
    """

    key: Term
    text: str
    depth: int = 0
    detours: int = 0
    steps: int = 0
    pinned: bool = False

    @property
    def rank(self) -> tuple[int, int, int]:
        return -self.depth, self.detours, self.steps


@dataclass(frozen=True)
class SupplyUse:
    """A `supply of`, at `span`, that is gathered to the `linked` indexes. An indirect one is within a `let`."""

    span: Span
    product: str
    linked: tuple[str, ...]
    indirect: bool = False


@dataclass(frozen=True)
class Scope:
    checker: Checker
    entry: Entry
    """The definition being checked."""
    prefix: str
    bound: Mapping[str, Route] = field(default_factory=dict)
    tables: tuple[str, ...] = ()
    """The tables ranged over, innermost last."""
    depth: int = 0
    taken: frozenset[str] = frozenset()
    """The names of the variables in use."""
    statement: Scope | None = None
    """Within an aggregate, the scope of the statement's own row."""
    date: datetime | None = None
    """Within a parameter's value, the date from which that value holds."""
    supplies: list[SupplyUse] = field(default_factory=list)
    """Gathers the statement's uses of `supply of`, from which prices follow."""

    def term(self, expr: syntax.Expr) -> Term:
        return self.checker.term(expr, self)

    def condition(self, expr: syntax.Expr | None) -> Term | None:
        return as_truth(self.term(expr)) if expr else None

    def quantity(self, expr: syntax.Expr | None, unit: Unit, what: str) -> Term | None:
        return in_unit(self.term(expr), unit, what) if expr else None

    def terms(self, exprs: Iterable[syntax.Expr]) -> list[Term]:
        """Check several expressions, and report the mistakes of all."""
        checked, errors = [], []
        for expr in exprs:
            try:
                checked.append(self.term(expr))
            except RuleError as error:
                errors.append(error)
        if errors:
            raise RuleError(*(diagnostic for error in errors for diagnostic in error.diagnostics))
        return checked

    def qualify(self, name: str) -> str:
        return self.checker.program.qualify(self.prefix, name)

    def local(self, name: str) -> str:
        """A qualified name as the author would write it here."""
        return name.removeprefix(self.prefix)

    # Entering and leaving

    def enter(self) -> Scope:
        return replace(self, depth=self.depth + 1, statement=self.statement or self)

    def fresh(self, index: str) -> tuple[Variable, Scope]:
        """A new variable of an index, not yet bound to it."""
        stem = index.replace(".", "_")
        names = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
        name = next(name for name in names if name not in self.taken)
        return Variable(name, type=Key(index)), replace(self, taken=self.taken | {name})

    def bind(self, index: str, key: Term) -> Scope:
        return self.with_route(index, Route(key, self.local(index), self.depth))

    def with_route(self, index: str, route: Route) -> Scope:
        return replace(self, bound={**self.bound, index: route})

    def without(self, indexes: Iterable[str]) -> Scope:
        hidden = set(indexes)
        return replace(self, bound={index: route for index, route in self.bound.items() if index not in hidden})

    def ranging_over(self, *tables: str) -> Scope:
        return replace(self, tables=(*self.tables, *tables))

    @property
    def timelines(self) -> list[str]:
        """The bound indexes of periods, the innermost and finest first."""
        schema = self.checker.schema
        found = [index for index in self.bound if schema.indexes[index].is_timeline]
        return sorted(found, key=lambda index: (-self.bound[index].depth, -len(schema.coarser(index))))

    # Finding keys

    def route(self, index: str, span: Span, *, beside: tuple[str, ...] = ()) -> Route | None:
        """The one best way to a member of an index. `beside` holds the other indexes of the operand that needs it."""
        direct = self.bound.get(index)
        if direct and (direct.pinned or direct.depth == self.depth):
            return direct
        routes = sorted(self._references(index, frozenset({index})), key=lambda route: route.rank)
        if direct:
            # In [bus], is `sum(price over resource)` at this bus or each resource's? `ptdf[resource, bus]` is plain.
            inner = [route for route in routes if route.depth > direct.depth and not route.detours]
            if not inner or any(self.bound[each].depth > direct.depth for each in beside if each in self.bound):
                return direct
            rivals = [f"this {direct.text}", inner[0].text]
        else:
            rivals = list(dict.fromkeys(route.text for route in routes if route.rank == routes[0].rank))
            if len(rivals) < 2:
                return routes[0] if routes else None
        word = self.local(index)
        choices = rivals if span.text == word else [f"{span.text}[{rival}]" for rival in rivals]
        message = f"there is more than one `{word}` that this could mean"
        raise rule_error("two-paths", message, span, help=f"write {listing(choices, 'or')}")

    def key(self, index: str, span: Span, *, beside: tuple[str, ...] = ()) -> Term:
        if route := self.route(index, span, beside=beside):
            return route.key
        word = self.local(index)
        rows = f"[{', '.join(map(self.local, self.bound))}]"
        if span.text == word:
            message = f"this statement has no `{word}`"
        else:
            message = f"`{span.text}` has a value for each {word}, and this statement has no {word}"
        help = f"add `{word}` to the rows{f' {rows}' if self.bound else ''}, or gather it: `sum(… over {word})`"
        if self.timelines and self._is_declared_timeline(index) and self._is_declared_timeline(self.timelines[0]):
            own = self.local(self.timelines[0])
            help = f"if each {own} falls within one {word}, write `index {own} within {word}`; or {help}"
        raise rule_error("missing-index", message, span, help=help)

    def _is_declared_timeline(self, index: str) -> bool:
        return self.checker.schema.indexes[index].lasting is not None

    def keys(self, indexes: tuple[str, ...], span: Span) -> tuple[Term, ...]:
        return tuple(self.key(index, span, beside=indexes) for index in indexes)

    def reaches(self, index: str) -> bool:
        return index in self.bound or any(self._references(index, frozenset({index})))

    def _best(self, index: str, visited: frozenset[str]) -> list[Route]:
        if index in self.bound:
            return [self.bound[index]]
        routes = [] if index in visited else list(self._references(index, visited | {index}))
        return [route for route in routes if route.rank == min(each.rank for each in routes)]

    def _references(self, index: str, visited: frozenset[str]) -> Iterator[Route]:
        """The ways to an index whose last step is a reference, or the period that contains a finer one."""
        schema, word = self.checker.schema, index.rpartition(".")[2]
        for table, column in self.checker.references_to(index):
            for starts in self._rows_of(table, visited):
                # A table that the statement neither ranges over nor reaches by one key is the last resort.
                remote = table.name not in self.tables and (len(starts) != 1 or table.name not in self._local_tables)
                via = [start.text for start in starts if start.steps]
                through = f"[{', '.join(via)}]" if via else ""
                yield Route(
                    Cell(table.name, column, tuple(start.key for start in starts), type=Key(index)),
                    f"{self.local(table.name)}.{column}{through}",
                    depth=max((start.depth for start in starts), default=0),
                    detours=sum(start.detours for start in starts) + (column != word) + 2 * remote,
                    steps=sum(start.steps for start in starts) + (1 if table.name in self.tables else 2),
                )
        for finer in schema.indexes:
            if finer not in visited and index in self.checker.coarser(finer):
                for start in self._best(finer, visited):
                    # Of two periods in the row, the coarser is the nearer to one that contains both.
                    steps = start.steps + 2 + len(schema.coarser(finer))
                    yield replace(start, key=Containing(start.key, type=Key(index)), steps=steps, pinned=False)

    def _rows_of(self, table: Table, visited: frozenset[str]) -> list[tuple[Route, ...]]:
        if visited & set(table.keys):
            return []
        return list(product(*(self._best(key, visited) for key in table.keys)))

    @property
    def _local_tables(self) -> list[str]:
        return [table.name for table in self.checker.local_tables(self.prefix)]
