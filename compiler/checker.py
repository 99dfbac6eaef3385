"""Check every definition of a program, each once and as it is first needed, so that their order does not matter."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import TypeVar

from tariffc.compiler import formulas, markets
from tariffc.compiler.cascades import Cascades
from tariffc.compiler.checked import Checked, Contribution, Signature
from tariffc.compiler.expressions import elaborate
from tariffc.compiler.parameters import check_parameter
from tariffc.compiler.plan import Parameter, Table
from tariffc.compiler.pools import Pools
from tariffc.compiler.program import Entry, Program
from tariffc.compiler.rows import statement_rows
from tariffc.compiler.schema import Schema
from tariffc.compiler.scope import Scope
from tariffc.compiler.terms import Key, Term
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import Diagnostic, Label, RuleError, rule_error
from tariffc.dsl.source import Span

Found = TypeVar("Found")


class Checker:
    """A definition that fails is reported once. Those that need it are then passed over in silence."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.schema = Schema(program)
        self.cascades = Cascades(program)
        self.pools = Pools(program)
        self.parameters: dict[str, Parameter] = {}
        self.definitions: dict[str, Checked] = {}
        self.references: dict[Span, str] = {}
        self.used: set[str] = set()
        self.local_tables = cache(self.schema.local_tables)
        self.coarser = cache(self.schema.coarser)
        self.references_to = cache(self._references_to)
        self._failed: set[str] = set()
        self._open: list[tuple[Entry, Span]] = []

    def check_all(self) -> None:
        for entry in self.program.entries.values():
            with self.program.recovering():
                match entry.statement:
                    case syntax.Param():
                        self.parameter(entry, entry.statement.span)
                    case syntax.Market():
                        self.each(entry)
                    case syntax.Table() | syntax.Account():
                        pass
                    case _:
                        self.checked(entry, entry.statement.span)

    def term(self, expr: syntax.Expr, scope: Scope) -> Term:
        return elaborate(expr, scope)

    def note(self, span: Span, target: str) -> None:
        """Record what a name in the text stands for."""
        self.references.setdefault(span, target)
        self.used.add(target)

    def require(self, name: syntax.Name, prefix: str, *keywords: str) -> Entry:
        entry = self.program.require(prefix, name, *keywords)
        self.note(name.span, entry.name)
        return entry

    # Definitions. Each takes the place that asks for it, to show if that closes a circle.

    def parameter(self, entry: Entry, asked_at: Span) -> Parameter:
        return self._once(self.parameters, entry, asked_at, lambda: check_parameter(entry, self))

    def checked(self, entry: Entry, asked_at: Span) -> Checked:
        return self._once(self.definitions, entry, asked_at, lambda: self._check(entry))

    def signature(self, entry: Entry, asked_at: Span) -> Signature:
        if isinstance(entry.statement, syntax.Decide):
            return markets.decision_signature(entry.statement, self.row_scope(entry))
        signature = self.checked(entry, asked_at).signature
        assert signature
        return signature

    def row_scope(self, entry: Entry) -> Scope:
        """The scope within a decision's rows."""
        assert isinstance(entry.statement, syntax.Decide)
        return statement_rows(replace(entry.statement.rows, where=None), Scope(self, entry, entry.prefix))[1]

    def _once(self, done: dict[str, Found], entry: Entry, asked_at: Span, check: Callable[[], Found]) -> Found:
        if entry.name in done:
            return done[entry.name]
        if entry.name in self._failed:
            raise RuleError()
        names = [each.name for each, _ in self._open]
        if entry.name in names:
            raise self._circle([*self._open[names.index(entry.name) + 1 :], (entry, asked_at)])
        self._open.append((entry, asked_at))
        try:
            done[entry.name] = check()
        except RuleError as error:
            self._failed.add(entry.name)
            self.program.diagnostics += map(self._with_declarations, error.diagnostics)
            raise RuleError() from None
        finally:
            self._open.pop()
        return done[entry.name]

    def _with_declarations(self, diagnostic: Diagnostic) -> Diagnostic:
        """Beside the type of a name, say where it got that type."""

        def traced(label: Label) -> Label:
            target = self.references.get(label.span, "")
            table, _, column = target.rpartition(".")
            if target in self.program.entries:
                return Label(label.span, f"{label.text}, declared at {self.program.entries[target].statement.span}")
            if table in self.schema.tables:
                return Label(label.span, f"{label.text}, declared at {self.schema.tables[table].columns[column].span}")
            return label

        if diagnostic.code not in ("unit-mismatch", "type-mismatch"):
            return diagnostic
        return replace(diagnostic, labels=tuple(traced(each) if each.text else each for each in diagnostic.labels))

    def _circle(self, circle: list[tuple[Entry, Span]]) -> RuleError:
        entry, span = circle[-1]
        if len(circle) > 1:
            help = "break the circle; to let a market choose such values together, `decide` them and add a `limit`"
        elif entry.original:
            help = f"for the formula that this replaces, write `original {span.text}`"
        elif owners := [table.name for table in self.schema.tables.values() if span.text in table.columns]:
            help = f"for the column, write `{owners[0]}.{span.text}`"
        else:
            help = "for a value that builds up over periods, use `running sum`"
        labels = [Label(place, f"needs `{needed.name}`" if len(circle) > 1 else "") for needed, place in circle]
        return rule_error("cycle", f"`{entry.name}` depends on itself", *labels, help=help)

    def _check(self, entry: Entry) -> Checked:
        scope = Scope(self, entry, entry.prefix)
        match entry.statement:
            case syntax.Let() as let:
                return formulas.check_let(let, scope)
            case syntax.Settle() as settle:
                return formulas.check_settle(settle, scope)
            case syntax.Check() as check:
                return formulas.check_check(check, scope)
            case syntax.Decide() as decide:
                return markets.check_decide(decide, scope)
            case syntax.Cost() as cost:
                return markets.check_cost(cost, scope)
            case syntax.Supply() as supply:
                return markets.check_supply(supply, scope)
            case syntax.Limit() as limit:
                return markets.check_limit(limit, scope)
            case syntax.Require() as require:
                return markets.check_require(require, scope)
        raise AssertionError(entry.statement)

    # Questions about the whole program

    def each(self, market: Entry) -> tuple[str, ...]:
        assert isinstance(market.statement, syntax.Market)
        return tuple(self.schema.index(market.prefix, name).name for name in market.statement.each)

    def parts_of(self, market: str | None) -> Iterator[Entry]:
        return (entry for entry in self.program.entries.values() if entry.market == market)

    def sources_of(self, product: str) -> Iterator[Entry]:
        """All that adds to a product's supply: itself, the products above it, and each `supply` to any of them."""
        products = self.cascades.at_or_above(product)
        for entry in self.program.entries.values():
            supplied = entry.name
            if isinstance(entry.statement, syntax.Supply):
                supplied = self.program.qualify(entry.prefix, entry.statement.product.text)
            if supplied in products:
                yield entry

    def contributions(self, product: Entry, asked_at: Span) -> list[Contribution]:
        """The parts of a product's price: one for each requirement that its supply counts toward."""
        found: list[Contribution] = []
        for entry in self.parts_of(product.market):
            if isinstance(entry.statement, syntax.Require):
                results = (node for node in syntax.walk(entry.statement.relation) if isinstance(node, syntax.Result))
                counted = [
                    self.program.qualify(entry.prefix, each.name.text) for each in results if each.kind == "supply"
                ]
                if any(product.name in self.cascades.at_or_above(name) for name in counted):
                    found += self.checked(entry, asked_at).contributions
        if not found and (self.program.doubtful or self._failed):
            raise RuleError()
        return [each for each in found if product.name in self.cascades.at_or_above(each.product)]

    def is_data(self, prefix: str, name: syntax.Name) -> bool:
        """Whether a name could be that of an index or a column."""
        column = name.text.rpartition(".")[2]
        is_index = self.program.qualify(prefix, name.text) in self.schema.indexes
        return is_index or any(column in table.columns for table in self.schema.tables.values())

    def _references_to(self, index: str) -> list[tuple[Table, str]]:
        tables = self.schema.tables.values()
        return [
            (table, name) for table in tables for name, column in table.columns.items() if column.type == Key(index)
        ]
