"""The tables and indexes that a program declares."""

from __future__ import annotations

from dataclasses import replace

from tariffc.compiler import terms
from tariffc.compiler.plan import CALENDAR, Column, Index, Table
from tariffc.compiler.program import Entry, Placed, Program
from tariffc.dsl import literals, syntax
from tariffc.dsl.diagnostics import Label, RuleError, did_you_mean, listing, rule_error
from tariffc.dsl.units import HOUR, NAMED, NUMBER

_TYPE_WORDS: dict[str, terms.Type] = {
    "number": terms.Quantity(),
    "truth": terms.Truth(),
    "text": terms.Text(),
    "time": terms.Time(),
}


class Schema:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.tables: dict[str, Table] = {}
        self.indexes = {name: Index(name) for name in CALENDAR}
        self.within: dict[str, str] = {}
        """The index whose periods contain those of another."""

        tables = [
            (each, each.statement) for each in program.entries.values() if isinstance(each.statement, syntax.Table)
        ]
        mentions = [Placed(key, entry.prefix) for entry, table in tables for key in table.keys]
        mentions += [Placed(each.node.name, each.prefix) for each in program.indexes]
        for mention in mentions:
            name = program.qualify(mention.prefix, mention.node.text)
            self.indexes.setdefault(name, Index(name, span=mention.node.span))
        for entry, table in tables:
            self._add_table(entry, table)
        for extension in program.extensions:
            if program.qualify(extension.prefix, extension.node.table.text) not in program.dropped:
                with program.recovering():
                    extended = program.require(extension.prefix, extension.node.table, "table")
                    self._add_columns(extended.name, extension.node.columns, extension.prefix)
        for name in self.indexes:
            with program.recovering():
                self._complete_index(name)

    def index(self, prefix: str, name: syntax.Name) -> Index:
        if found := self.indexes.get(self.program.qualify(prefix, name.text)):
            return found
        raise self.program.unknown(prefix, name, "index", list(self.indexes))

    def local_tables(self, prefix: str) -> list[Table]:
        """The tables that the copy with this prefix calls by an undotted name."""
        names = (name.rpartition(".")[2] for name in self.tables)
        local = dict.fromkeys(self.program.qualify(prefix, name) for name in names)
        return [self.tables[name] for name in local if name in self.tables]

    def coarser(self, name: str) -> list[str]:
        """The indexes in which a member of this one can look up the period that contains it."""
        index = self.indexes[name]
        if not index.is_timeline:
            return []
        calendar = CALENDAR[CALENDAR.index(name) + 1 :] if name in CALENDAR else CALENDAR
        declared = [self.within[name]] if name in self.within else []
        return declared + [each for each in calendar if self.indexes[each].is_calendar and each not in declared]

    def _add_table(self, entry: Entry, table: syntax.Table) -> None:
        keys = tuple(self.program.qualify(entry.prefix, key.text) for key in table.keys)
        self.tables[entry.name] = Table(entry.name, keys, {}, table.optional, table.description, span=table.span)
        self._add_columns(entry.name, table.columns, entry.prefix)
        with self.program.recovering():
            for place, key in enumerate(table.keys):
                if keys[place] in keys[:place]:
                    help = f"give the table a key of its own, and references such as `from_{key.text} {key.text}`"
                    raise rule_error("defined-twice", f"`{key.text}` is a key of this table twice", key.span, help=help)

    def _add_columns(self, name: str, columns: tuple[syntax.Column, ...], prefix: str) -> None:
        for declared in columns:
            table, title = self.tables[name], declared.name.text
            try:
                column = self._column(declared, prefix)
                earlier = table.columns.get(title, column)
                if title in table.key_headers or replace(earlier, description=column.description) != column:
                    first = Label(table.span if earlier is column else earlier.span, "first declared here")
                    raise rule_error("defined-twice", f"`{name}` already has `{title}`", declared.name.span, first)
                self.tables[name] = replace(table, columns={**table.columns, title: earlier})
            except RuleError as error:
                self.program.diagnostics += error.diagnostics
                self.program.doubt(declared.name.span)

    def _column(self, column: syntax.Column, prefix: str) -> Column:
        type = self._type(column, prefix)
        default = None if column.default is None else _default(column.default, type)
        return Column(column.name.text, type, default, column.optional, column.description, span=column.span)

    def _type(self, column: syntax.Column, prefix: str) -> terms.Type:
        if column.choices:
            return terms.Text(column.choices)
        word = column.type or column.name
        if (index := self.program.qualify(prefix, word.text)) in self.indexes:
            return terms.Key(index)
        if self.program.doubtful & {"*", word.text}:
            raise RuleError()
        if column.type is None:
            help = f"add a unit (`{word.text} MW`), an index, or one of `number`, `truth`, `text` and `time`"
            if near := did_you_mean(word.text, self.indexes):
                help = f"{near} Otherwise {help}"
            raise rule_error(
                "column-type", f"the column `{word.text}` does not say what it holds", word.span, help=help
            )
        if word.text in _TYPE_WORDS:
            return _TYPE_WORDS[word.text]
        if word.text.isidentifier() and word.text not in NAMED:
            help = did_you_mean(word.text, [*NAMED, *self.indexes, *_TYPE_WORDS])
            help = help or "a column holds a unit, an index, `number`, `truth`, `text` or `time`"
            raise rule_error("column-type", f"`{word.text}` is not a unit, an index or a type", word.span, help=help)
        return terms.Quantity(literals.unit(word.text, word.span))

    def _complete_index(self, name: str) -> None:
        index = self.indexes[name]
        if (entry := self.program.entries.get(name)) and (name not in CALENDAR or self._keyed_by(name)):
            places = [Label(index.span, "an index here")] if name not in CALENDAR else []
            message, help = f"`{name}` is already the name of an index", "choose another name"
            self.program.diagnostics += rule_error(
                "defined-twice", message, entry.statement.name.span, *places, help=help
            ).diagnostics
        source, lasting, within = (self._declared(name, part) for part in ("table", "lasting", "within"))
        if source and source.node.table:
            table = self.tables[self.program.require(source.prefix, source.node.table, "table").name]
            references = [each.name for each in table.columns.values() if each.type == terms.Key(name)]
            if name not in table.keys and not references:
                message = f"`{table.name}` has no key or column that holds {name} members"
                raise rule_error("index-source", message, source.node.table.span, Label(table.span, "declared here"))
            own = [each for each in references if each == name.rpartition(".")[2]]
            index = replace(index, table=table.name, column=name if name in table.keys else (own or references)[0])
        elif name not in CALENDAR:
            if not (tables := self._keyed_by(name)):
                help = f"write `index {name} from TABLE`, naming a table that has such a column"
                raise rule_error("index-source", f"no table gives `{name}` its members", index.span, help=help)
            index = replace(index, table=min(tables, key=lambda table: len(table.keys) > 1).name, column=name)
        self.indexes[name] = index
        if lasting and lasting.node.lasting:
            self.indexes[name] = replace(index, lasting=self._lasting(index, lasting.node.lasting))
        if within and within.node.within:
            outer = self.index(within.prefix, within.node.within)
            for each in (name, outer.name):
                if each not in CALENDAR and not self._declared(each, "lasting"):
                    help = f"write `index {each} lasting 1 h`, or name a column of durations"
                    raise rule_error(
                        "not-time", f"`{each}` does not say how long it lasts", within.node.span, help=help
                    )
            self.within[name] = outer.name

    def _keyed_by(self, index: str) -> list[Table]:
        return [table for table in self.tables.values() if index in table.keys]

    def _declared(self, name: str, part: str) -> Placed[syntax.Index] | None:
        """The one `index` statement that gives this part of an index."""
        found = [
            each
            for each in self.program.indexes
            if self.program.qualify(each.prefix, each.node.name.text) == name and getattr(each.node, part)
        ]
        for other in found[1:]:
            if getattr(other.node, part) != getattr(found[0].node, part):
                first = Label(found[0].node.span, "first declared here")
                raise rule_error("defined-twice", f"`{name}` is declared in two ways", other.node.span, first)
        return found[0] if found else None

    def _lasting(self, index: Index, length: syntax.Expr) -> float | str:
        if index.table is None:
            help = f"to make an index of your own, write `index {index.name} from TABLE lasting …`"
            raise rule_error("index-length", f"the calendar sets the length of `{index.name}`", length.span, help=help)
        table = self.tables[index.table]
        match length:
            case syntax.Number(value, unit) if unit.fits(HOUR) and value > 0:
                return float(value * unit.scale)
            case syntax.Name(text) if text not in table.columns:
                raise self.program.unknown("", length, f"column of `{table.name}`", list(table.columns))
            case syntax.Name(text) if table.keys == (index.name,):
                column = table.columns[text]
                if isinstance(column.type, terms.Quantity) and column.type.unit.fits(HOUR) and not column.optional:
                    return text
        help = f"write a duration such as `5 min`, or a column of durations in a table keyed by `{index.name}` alone"
        raise rule_error("index-length", "this is not the length of a period", length.span, help=help)


def _default(value: syntax.Expr, type: terms.Type) -> terms.Scalar:
    match value, type:
        case syntax.Unary("-", syntax.Number(number, unit)), _:
            return _default(syntax.Number(-number, unit, span=value.span), type)
        case syntax.Number(number, unit), terms.Quantity(declared) if unit == NUMBER or unit.fits(declared):
            return float(number * (declared if unit == NUMBER else unit).scale)
        case syntax.Text(text), terms.Text(choices) if choices and text not in choices:
            help = did_you_mean(text, choices)
            raise rule_error("not-a-choice", f"`{text}` is not one of {listing(choices, 'or')}", value.span, help=help)
        case syntax.Text(text), terms.Text() | terms.Key():
            return text
        case syntax.Truth(truth), terms.Truth():
            return truth
        case syntax.Time(time), terms.Time():
            return time
        case syntax.Number(number, unit), terms.Key() if unit == NUMBER and number.denominator == 1:
            return str(number)
    help = "a default is a plain value; for a formula, make the column `optional` and use `otherwise`"
    raise rule_error("bad-default", f"this default is not {terms.describe(type)}", value.span, help=help)
