"""A rule set's document, section by section."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from hashlib import sha256
from pathlib import PurePath

from tariffc.compiler import terms
from tariffc.compiler.document import notation
from tariffc.compiler.document.blocks import (
    Block,
    Code,
    Equation,
    Grid,
    Heading,
    Items,
    Link,
    Paragraph,
    Phrase,
    Symbols,
    prose,
)
from tariffc.compiler.document.mathematics import written_number, written_time
from tariffc.compiler.document.provisions import described, objective, penalties_of, provision
from tariffc.compiler.document.reading import Reading
from tariffc.compiler.plan import Column, Index, Market, Table
from tariffc.compiler.program import NOUNS, Entry
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import listing
from tariffc.dsl.parser import parse
from tariffc.dsl.source import Span
from tariffc.dsl.units import HOUR

_IN_A_MARKET = (syntax.Decide, syntax.Supply, syntax.Cost, syntax.Limit, syntax.Require)
LEGEND = (
    "A name in bold is a decision of a market. A prime marks a second member of the same index, and `t−1` is the "
    "member before `t`. True counts as 1 and false as 0.",
    "For a requirement, `λ` is its price, `σ` its shortfall, which is never negative, and `Π` the penalty paid for "
    "that. A sum of rows or of prices takes in only those that exist.",
    "`a otherwise b` is `a` where that has a value, and `b` elsewhere. Beneath a sum, `⪯` keeps the rows up to and "
    "including this one, in the order given and then by key.",
    "Each settlement is rounded to whole cents. An amount shared in proportion is divided to the last cent, by "
    "largest remainders.",
)


@dataclass(frozen=True)
class Outline:
    """With `changes`, only what the file itself says. `link` gives the address of a used file's own document."""

    reading: Reading
    changes: bool = False
    link: Callable[[syntax.Use], str] | None = None

    def blocks(self) -> list[Block]:
        # The rules are set first, for the notation lists only the indexes that they use.
        rules = [*self._formulas(), *self._markets(), *self._results(), *self._settlement(), *self._checks()]
        data = list(self._data())
        front = [*self._opening(), *self._assumptions(), *self._parameters(), *self._notation()]
        return [*front, *data, *rules, *self._examples(), *self._sources()]

    # What is shown

    def _written(self) -> Iterator[syntax.Node]:
        """The statements of the file itself."""
        for statement in parse(self.reading.plan.sources[0]).statements:
            yield statement
            yield from statement.body if isinstance(statement, syntax.Market) else ()

    def _shows(self, span: Span) -> bool:
        """A value set from outside any file is a change too."""
        return not self.changes or span.source not in self.reading.plan.sources[1:]

    def _entries(self, *kinds: type) -> list[Entry]:
        entries = (each for each in self.reading.program.entries.values() if isinstance(each.statement, kinds))
        return list(filter(self._is_shown, entries))

    def _is_shown(self, entry: Entry) -> bool:
        """A requirement is also shown for a new curve, which is drawn there."""
        values = [each.node.value for each in entry.versions]
        if isinstance(entry.statement, syntax.Require) and entry.statement.penalty:
            curves = (each.value for each in penalties_of(entry.statement.penalty, entry, self.reading))
            values = [each for each in curves if isinstance(each, syntax.Curve)]
        return any(self._shows(each.span) for each in (entry.statement, *values))

    def _provisions(self, entries: Iterable[Entry]) -> list[Block]:
        return [block for entry in entries for block in provision(entry, self.reading)]

    # Front matter

    def _opening(self) -> Iterator[Block]:
        plan = self.reading.plan
        yield Heading(1, (plan.title,))
        if plan.description:
            yield Paragraph(prose(plan.description))
        if not self.changes:
            return
        items: list[Phrase] = []
        for each in self._written():
            if isinstance(each, syntax.Use):
                name = Link(each.path.value, self.link(each)) if self.link else Code(each.path.value)
                copy = f", as a copy named `{each.copy.text}`" if each.copy else ""
                copy += f" that shares {listing(name.text for name in each.sharing)}" if each.sharing else ""
                items.append(("It amends " if each.amends else "It uses ", name, *prose(f"{copy}.")))
            elif isinstance(each, syntax.Drop | syntax.Publish):
                verb = "drops" if isinstance(each, syntax.Drop) else "publishes"
                items.append(prose(f"It {verb} {listing(name.text for name in each.names)}."))
        if items:
            yield from (Paragraph(("Only what this file adds or changes is shown.",)), Items(tuple(items)))

    def _assumptions(self) -> Iterator[Block]:
        assumed = [entry for entry in self._entries(syntax.Definition) if entry.statement.assumed]
        if assumed and not self.changes:
            rows = tuple(
                ((Code(each.name),), (NOUNS[each.statement.keyword],), prose(each.statement.description))
                for each in assumed
            )
            introduction = Paragraph(("No source gives these figures and formulas.",))
            yield from _section("Assumptions", [introduction, Grid(("Name", "Kind", "Description"), rows).trimmed()])

    def _parameters(self) -> Iterator[Block]:
        rows = []
        for entry in self._entries(syntax.Param):
            for place, version in enumerate(each.node for each in entry.versions):
                later = [each.node.since for each in entry.versions[place + 1 :] if each.node.since]
                dates = [f"from {written_time(version.since.value)}"] if version.since else []
                dates += [f"before {written_time(later[0].value)}"] if later else []
                written = version.value.span.text
                written = written_number(written) if isinstance(version.value, syntax.Number) else written
                value = (Code(" ".join(written.split())), *self._worked_out(entry))
                unit = _type(self.reading.parameters[entry.name].type)
                words = () if place else described(entry.statement.description, entry.statement.assumed)
                rows.append(((Code(entry.name),), value, unit, (", ".join(dates),) if dates else (), words))
        grid = Grid(("Name", "Value", "Unit", "In force", "Description"), tuple(rows)).trimmed()
        yield from _section("Parameters", [grid] * bool(rows))

    def _worked_out(self, entry: Entry) -> Phrase:
        """The value of a parameter that is arithmetic on others."""
        parameter = self.reading.parameters[entry.name]
        if len(parameter.versions) != 1 or not isinstance(entry.versions[0].node.value, syntax.Binary | syntax.Name):
            return ()
        return " = ", Code(_value(parameter.versions[0].value, parameter.type))

    def _notation(self) -> Iterator[Block]:
        reading = self.reading
        rows = tuple(
            ((Symbols(notation.letter(reading.letters[name])),), (Code(name),), prose(self._members(index)))
            for name, index in reading.plan.indexes.items()
            if name in reading.indexes_shown or not self.changes
        )
        grid: list[Block] = [Grid(("Symbol", "Index", "Members"), rows)] if rows else []
        yield from _section("Notation", grid if self.link else [*grid, Items(tuple(map(prose, LEGEND)))])

    def _members(self, index: Index) -> str:
        program = self.reading.program
        facts = ["The calendar's, from the first to the last in the data."]
        if not index.is_calendar:
            facts = [f"Those of the table `{index.table}`."]
        if index.lasting is not None:
            facts.append(
                f"Each lasts `{index.lasting if isinstance(index.lasting, str) else HOUR.show(index.lasting)}`."
            )
        for each in program.indexes:
            if program.qualify(each.prefix, each.node.name.text) == index.name:
                if within := each.node.within:
                    facts.append(f"Each lies within a `{program.qualify(each.prefix, within.text)}`.")
                facts.append(each.node.description)
        return " ".join(filter(None, facts))

    def _data(self) -> Iterator[Block]:
        yield from _section(
            "Data", [block for table in self.reading.plan.tables.values() for block in self._table(table)]
        )

    def _table(self, table: Table) -> Iterator[Block]:
        columns = [column for column in table.columns.values() if self._shows(column.span)]
        if not columns and not self._shows(table.span):
            return
        yield Heading(3, (Code(table.name),))
        kind = "Optional table" if table.optional else "Table"
        rows = f"a row for each {listing(table.keys)}" if table.keys else "one row"
        about = f"{kind} with {rows}." if self._shows(table.span) else "Columns added to this table."
        yield Paragraph(prose(about), is_aside=True)
        if table.description and self._shows(table.span):
            yield Paragraph(prose(table.description))
        if columns:
            yield Grid(("Column", "Unit or type", "If empty", "Description"), tuple(map(_column, columns))).trimmed()

    # The rules

    def _solved(self) -> set[str]:
        """The formulas that need a market's results, and that no market reads."""
        after, within = set[str](), set[str]()
        for step in self.reading.plan.steps:
            if isinstance(step, Market):
                within |= {part.rule for part in step.body}
                after |= within
                continue
            for node in terms.walk(step):
                is_result = isinstance(node, terms.ShadowPrice | terms.MarketCost | terms.CostWithout)
                if is_result or isinstance(node, terms.Lookup) and node.name.partition(":")[0] in after:
                    after.add(step.rule)
        return after - within

    def _formulas(self) -> Iterator[Block]:
        solved = self._solved()
        entries = (each for each in self._entries(syntax.Let) if not each.market and each.name not in solved)
        yield from _section("Formulas", self._provisions(entries))

    def _markets(self) -> Iterator[Block]:
        reading = self.reading
        for market in reading.plan.markets:
            entry, blocks = reading.program.entries[market.name], list[Block]()
            facts = [entry.statement.description] if self._shows(entry.statement.span) else []
            if market.each and self._shows(entry.statement.span):
                facts.append(f"It clears alone for each {listing(market.each)}.")
            if market.relaxed_prices and (not self.changes or syntax.Relaxation() in self._written()):
                facts.append("Prices come from the problem in which whole-number decisions may be fractions.")
            if words := " ".join(filter(None, facts)):
                blocks.append(Paragraph(prose(words)))
            if self._shows(entry.statement.span):
                blocks.append(Equation(objective(entry, reading)))
            blocks += self._cascades(market.name)
            for kind in (syntax.Let, *_IN_A_MARKET):
                blocks += self._provisions(each for each in self._entries(kind) if each.market == market.name)
            yield from _section(f"The market `{market.name}`", blocks)

    def _cascades(self, market: str) -> Iterator[Block]:
        program = self.reading.program
        for cascade in program.cascades:
            names = (program.qualify(cascade.prefix, each.text) for each in cascade.node.products)
            products = [name for name in names if name in program.entries and program.entries[name].market == market]
            if len(products) > 1 and self._shows(cascade.node.span):
                chain = notation.joined((notation.name(each, bold=True) for each in products), notation.sign("≻"))
                yield Paragraph(("Each of ", Symbols(chain), " counts toward the supply of those after it."))

    def _results(self) -> Iterator[Block]:
        solved = self._solved()
        entries = (each for each in self._entries(syntax.Let) if not each.market and each.name in solved)
        yield from _section("Prices and results", self._provisions(entries))

    def _settlement(self) -> Iterator[Block]:
        accounts = tuple(
            ((Code(each.name),), described(each.statement.description, each.statement.assumed))
            for each in self._entries(syntax.Account)
        )
        grid: list[Block] = [Grid(("Account", "Description"), accounts).trimmed()] if accounts else []
        yield from _section("Settlement", grid + self._provisions(self._entries(syntax.Settle)))

    def _checks(self) -> Iterator[Block]:
        yield from _section("Checks", self._provisions(self._entries(syntax.Check)))

    # Back matter

    def _examples(self) -> Iterator[Block]:
        titles = tuple((each.title,) for each in self._written() if isinstance(each, syntax.Example))
        yield from _section("Worked examples", [Items(titles)] * bool(titles))

    def _sources(self) -> Iterator[Block]:
        if not self.link:
            rows = tuple(
                ((Code(_file_name(source.name)),), (Code(sha256(source.text.encode()).hexdigest()),))
                for source in self.reading.plan.sources
            )
            yield from _section("Rule files", [Grid(("File", "SHA-256 of its text"), rows)])


def _section(title: str, blocks: list[Block]) -> list[Block]:
    return [Heading(2, prose(title)), *blocks] if blocks else []


def _file_name(name: str) -> str:
    """A filing has no use for the folders of its author's machine."""
    return PurePath(name).name if PurePath(name).is_absolute() else name


def _column(column: Column) -> tuple[Phrase, ...]:
    empty: Phrase = ("no value",) if column.optional else ()
    if column.default is not None:
        empty = (Code(_value(column.default, column.type)),)
    return (Code(column.name),), _type(column.type), empty, prose(column.description)


def _type(type: terms.Type) -> Phrase:
    match type:
        case terms.Quantity(unit) if unit.text:
            return (Code(unit.text),)
        case terms.Text(choices) if choices:
            return ("one of " + ", ".join(f"“{choice}”" for choice in choices),)
    return prose(terms.describe(type))


def _value(value: terms.Scalar, type: terms.Type) -> str:
    if isinstance(value, float) and isinstance(type, terms.Quantity):
        return type.unit.show(value)
    if isinstance(value, datetime):
        return written_time(value)
    return str(value).lower() if isinstance(value, bool) else f'"{value}"'
