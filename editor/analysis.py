"""What is known of a file as it stands in an editor, mistakes and all."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from tariffc.compiler import library, terms
from tariffc.compiler.checker import Checker
from tariffc.compiler.composing import Composer
from tariffc.compiler.pipeline import compile_examples, compile_rules
from tariffc.compiler.plan import Column, Index, Table
from tariffc.compiler.program import NOUNS, Entry
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import Diagnostic, RuleError, listing
from tariffc.dsl.parser import parse
from tariffc.dsl.source import Source, Span


@dataclass(frozen=True)
class Symbol:
    """Something that has a name. `kind` is its keyword, or "column". `signature` has its indexes and its unit."""

    name: str
    kind: str
    signature: str
    description: str
    place: Span


@dataclass(frozen=True)
class Analysis:
    """`unsaved` holds the other open files, whose text counts rather than what is on disk."""

    source: Source
    unsaved: Sequence[Source] = ()

    def diagnostics(self) -> tuple[Diagnostic, ...]:
        found: tuple[Diagnostic, ...] = ()
        try:
            found = compile_rules(self.source, unsaved=self.unsaved).warnings
            compile_examples(self.source, unsaved=self.unsaved)
        except RuleError as error:
            found += error.diagnostics
        return found

    def place_of(self, diagnostic: Diagnostic) -> Span:
        """Where to show a diagnostic. One that lies wholly in other files is shown on the `use` that brings them in."""
        spans = [label.span for label in diagnostic.labels]
        if own := [span for span in spans if span.source == self.source]:
            return own[0]
        visible = self._checker.program.visible
        for use in self._uses():
            path = _path_of(use)
            brought = (seen for source, seen in visible.items() if source.path and source.path.resolve() == path)
            if any(span.source in seen for seen in brought for span in spans):
                return use.path.span
        return self.source.span(0, len(self.source.text.partition("\n")[0]))

    def used_file_at(self, offset: int) -> Span | None:
        for use in self._uses():
            if use.path.span.start <= offset <= use.path.span.end and (path := _path_of(use)):
                return Source(use.path.value, "", path).span()
        return None

    def symbol_at(self, offset: int) -> tuple[Span, Symbol] | None:
        names = (node for node in syntax.walk(parse(self.source).statements) if isinstance(node, syntax.Name))
        name = next((each for each in names if each.span.start <= offset <= each.span.end), None)
        if name is None:
            return None
        declared = (key for key, symbol in self.symbols.items() if symbol.place == name.span)
        # The checker notes the names in formulas. Those in `set`, `drop` and examples mean what they say.
        columns = (key for key, symbol in self.symbols.items() if symbol.kind == "column" and symbol.name == name.text)
        keys = (
            *declared,
            self._checker.references.get(name.span),
            self._checker.program.qualify("", name.text),
            *columns,
        )
        return next(((name.span, self.symbols[key]) for key in keys if key in self.symbols), None)

    @cached_property
    def symbols(self) -> dict[str, Symbol]:
        """By the names that the checker knows them by: a column's is `table.column`."""
        schema = self._checker.schema
        columns = {
            f"{table.name}.{name}": _column(table, column)
            for table in schema.tables.values()
            for name, column in table.columns.items()
        }
        indexes = {name: self._index(index) for name, index in schema.indexes.items()}
        return (
            columns | indexes | {name: self._definition(each) for name, each in self._checker.program.entries.items()}
        )

    @cached_property
    def _checker(self) -> Checker:
        checker = Checker(Composer(self.source, self.unsaved).program)
        with suppress(RecursionError):  # `diagnostics` reports it.
            checker.check_all()
        return checker

    def _uses(self) -> list[syntax.Use]:
        return [each for each in parse(self.source).statements if isinstance(each, syntax.Use)]

    def _definition(self, entry: Entry) -> Symbol:
        statement, checker = entry.statement, self._checker
        indexes: tuple[str, ...] = ()
        detail, notes = "", [statement.description, "Assumed." * statement.assumed]
        if parameter := checker.parameters.get(entry.name):
            detail = f" = {parameter.text}"
        elif table := checker.schema.tables.get(entry.name):
            indexes = table.keys
            detail = ": " * bool(table.columns) + ", ".join(map(_declaration, table.columns.values()))
        elif checked := checker.definitions.get(entry.name):
            indexes = next(part.rows.indexes for part in checked.parts if part.name == entry.name)
            detail = _typed(checked.signature.type) if checked.signature else ""
        if entry.market:
            notes.append(f"This {NOUNS[statement.keyword]} is in the market `{entry.market}`.")
        signature = f"{statement.keyword} {entry.name}{_bracketed(indexes)}{detail}"
        return Symbol(entry.name, statement.keyword, signature, " ".join(filter(None, notes)), statement.name.span)

    def _index(self, index: Index) -> Symbol:
        table = self._checker.schema.tables.get(index.table or "")
        if table is None:
            return Symbol(index.name, "index", f"index {index.name}", "A calendar index.", index.span)
        place = index.span if index.span.source.name else table.span
        return Symbol(index.name, "index", f"index {index.name} from {table.name}", "", place)


def _column(table: Table, column: Column) -> Symbol:
    signature = f"{table.name}.{column.name}{_bracketed(table.keys)}{_typed(column.type)}"
    description = f"{column.description} A column of {listing([table.name])}.".lstrip()
    place = column.span
    if written := re.match(r"[\w.]+", place.text):
        place = replace(place, end=place.start + written.end())
    return Symbol(column.name, "column", signature, description, place)


def _declaration(column: Column) -> str:
    is_measured = isinstance(column.type, terms.Quantity) and column.type.unit.text
    return f"{column.name} {terms.describe(column.type)}" if is_measured else column.name


def _bracketed(indexes: tuple[str, ...]) -> str:
    return f"[{', '.join(indexes)}]" if indexes else ""


def _typed(type: terms.Type) -> str:
    is_measured = isinstance(type, terms.Quantity) and type.unit.text
    return f" in {terms.describe(type)}" if is_measured else f"  # {terms.describe(type)}"


def _path_of(use: syntax.Use) -> Path | None:
    try:
        return library.locate(use.path.value, use.path.span).resolve()
    except RuleError:
        return None
