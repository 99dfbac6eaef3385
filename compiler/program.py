"""A rule set with its files joined: every definition in force, under its qualified name."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import Diagnostic, Label, RuleError, did_you_mean, rule_error
from tariffc.dsl.source import Source, Span

Part = TypeVar("Part", covariant=True)


@dataclass(frozen=True)
class Placed(Generic[Part]):
    """Some syntax, with the prefix (`da.`) of the copy in which its names are read."""

    node: Part
    prefix: str = ""


@dataclass(frozen=True)
class Entry:
    """`home` is the file that first defined the name. `versions` are a value's, once every `set` is applied."""

    name: str
    statement: syntax.Definition
    home: Source
    prefix: str = ""
    market: str | None = None
    versions: tuple[Placed[syntax.Version], ...] = ()
    original: Entry | None = None


@dataclass
class Program:
    entries: dict[str, Entry] = field(default_factory=dict)
    indexes: list[Placed[syntax.Index]] = field(default_factory=list)
    extensions: list[Placed[syntax.Extend]] = field(default_factory=list)
    cascades: list[Placed[syntax.Cascade]] = field(default_factory=list)
    published: list[Placed[syntax.Publish]] = field(default_factory=list)
    relaxed: set[str] = field(default_factory=set)
    dropped: dict[str, Span] = field(default_factory=dict)
    settings: dict[str, tuple[Span, Entry]] = field(default_factory=dict)
    """The last `set` of each name, and the entry as it was before."""
    aliases: dict[str, str] = field(default_factory=dict)
    """What each shared name of a copy stands for: `da.bus` for `bus`."""
    included: set[Source] = field(default_factory=set)
    visible: dict[Source, set[Source]] = field(default_factory=dict)
    """For each file, itself and the files that it brings in."""
    diagnostics: list[Diagnostic] = field(default_factory=list)
    doubtful: set[str] = field(default_factory=set)
    """Words of statements that could not be read, and "*" if a whole file could not."""

    def qualify(self, prefix: str, name: str) -> str:
        return self.aliases.get(prefix + name, prefix + name)

    def find(self, prefix: str, name: syntax.Name) -> Entry | None:
        return self.entries.get(self.qualify(prefix, name.text))

    def sees(self, reader: Span, home: Source) -> bool:
        """Whether the file that holds `reader` brings in `home`. Text from outside any file sees them all."""
        return home in self.visible.get(reader.source, (home,))

    def require(self, prefix: str, name: syntax.Name, *keywords: str) -> Entry:
        """The definition of a name, which must start with one of the keywords, if any are given."""
        entry = self.find(prefix, name)
        if entry and (not keywords or entry.statement.keyword in keywords):
            return entry
        wanted = NOUNS[keywords[0]] if keywords else "definition"
        if entry:
            message = f"`{name.text}` is {a(NOUNS[entry.statement.keyword])}, not {a(wanted)}"
            raise rule_error("wrong-kind", message, name.span, Label(entry.statement.name.span, "defined here"))
        known = [each.name for each in self.entries.values() if not keywords or each.statement.keyword in keywords]
        raise self.unknown(prefix, name, wanted, known)

    def unknown(self, prefix: str, name: syntax.Name, wanted: str, known: list[str]) -> RuleError:
        if self.doubtful & {"*", name.text.rpartition(".")[2]}:
            return RuleError()
        if drop := self.dropped.get(self.qualify(prefix, name.text)):
            help = "drop or replace this statement too"
            return rule_error("dropped", f"`{name.text}` was dropped", name.span, Label(drop, "here"), help=help)
        help = did_you_mean(name.text, [each.removeprefix(prefix) for each in known])
        return rule_error("unknown-name", f"there is no {wanted} named `{name.text}`", name.span, help=help)

    def doubt(self, span: Span) -> None:
        self.doubtful |= set(re.findall(r"\w+", span.text))

    @contextmanager
    def recovering(self) -> Iterator[None]:
        """Note the mistakes found in one statement, and carry on with the next."""
        try:
            yield
        except RuleError as error:
            self.diagnostics += error.diagnostics


NOUNS = {
    "param": "parameter",
    "table": "table",
    "account": "account",
    "let": "formula",
    "output": "formula",
    "product": "product",
    "decide": "decision",
    "cost": "cost",
    "benefit": "benefit",
    "supply": "supply",
    "limit": "limit",
    "require": "requirement",
    "settle": "settlement",
    "check": "check",
    "market": "market",
}


def a(noun: str) -> str:
    return f"an {noun}" if noun[0] in "aeio" else f"a {noun}"
