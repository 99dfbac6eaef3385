"""`use … as da sharing …`: add a separate copy of one program to another."""

from __future__ import annotations

from dataclasses import replace

from tariffc.compiler.plan import CALENDAR
from tariffc.compiler.program import Entry, Part, Placed, Program
from tariffc.compiler.schema import Schema
from tariffc.compiler.terms import Key
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import Label, rule_error


def add_copy(program: Program, copy: Program, use: syntax.Use) -> None:
    assert use.copy
    prefix = use.copy.text + "."
    if any(name.startswith(prefix) for name in program.entries):
        raise rule_error("defined-twice", f"there is already a copy named `{use.copy.text}`", use.copy.span)
    shared = _shared(copy, use.sharing)

    def renamed(name: str) -> str:
        return name if name in shared else prefix + name

    def moved(part: Placed[Part]) -> Placed[Part]:
        return Placed(part.node, prefix + part.prefix)

    def copied(entry: Entry) -> Entry:
        return replace(
            entry,
            name=renamed(entry.name),
            prefix=prefix + entry.prefix,
            market=entry.market and renamed(entry.market),
            versions=tuple(map(moved, entry.versions)),
            original=entry.original and copied(entry.original),
        )

    program.aliases |= {prefix + name: name for name in shared}
    program.aliases |= {prefix + name: renamed(meaning) for name, meaning in copy.aliases.items()}
    for entry in map(copied, copy.entries.values()):
        earlier = program.entries.setdefault(entry.name, entry)
        if earlier.statement != entry.statement:
            places = Label(entry.statement.name.span, "here"), Label(earlier.statement.name.span, "and here")
            message = f"`{entry.name}` cannot be shared, for it is defined in two ways"
            raise rule_error("defined-twice", message, use.span, *places)
    program.indexes += map(moved, copy.indexes)
    program.extensions += map(moved, copy.extensions)
    program.cascades += map(moved, copy.cascades)
    program.published += map(moved, copy.published)
    program.relaxed |= set(map(renamed, copy.relaxed))
    program.dropped |= {renamed(name): span for name, span in copy.dropped.items()}


def _shared(copy: Program, sharing: tuple[syntax.Name, ...]) -> set[str]:
    """The names asked for, the calendar, and all that they cannot be without."""
    schema = Schema(replace(copy, diagnostics=[]))
    shareable = [
        name for name, entry in copy.entries.items() if entry.statement.keyword in ("table", "param", "account")
    ]
    shareable += schema.indexes
    pending = [name for name in CALENDAR if name not in schema.indexes or schema.indexes[name].is_calendar]
    for name in sharing:
        if name.text not in shareable:
            raise copy.unknown("", name, "index, table, parameter or account", shareable)
        pending.append(name.text)
    shared: set[str] = set()
    while pending:
        if (current := pending.pop()) in shared:
            continue
        shared.add(current)
        if (index := schema.indexes.get(current)) and index.table:
            pending.append(index.table)
        if table := schema.tables.get(current):
            references = (column.type.index for column in table.columns.values() if isinstance(column.type, Key))
            pending += [*table.keys, *references]
    return shared
