"""Decide which settlements a reading of a pool's balance takes in.

A settlement that pays out a balance cannot be part of that balance. So those that depend on their own pool's balance
take turns, in the order written, after all the others.
"""

from __future__ import annotations

from collections.abc import Iterator

from tariffc.compiler.program import Entry, Placed, Program
from tariffc.dsl import syntax


class Pools:
    def __init__(self, program: Program) -> None:
        self.program = program
        self._mentioned: dict[str, tuple[set[str], set[str]]] = {}

    def postings(self, account: str, reader: Entry) -> Iterator[tuple[Entry, bool]]:
        """The settlements in the balance that a statement reads, each with whether the pool receives it."""
        reached = False
        for entry in self.program.entries.values():
            if not isinstance(entry.statement, syntax.Settle):
                continue
            parties = [
                self.program.qualify(entry.prefix, each.text) for each in (entry.statement.payer, entry.statement.payee)
            ]
            if parties.count(account) == 1:
                needs = self._needs(entry.name)
                reached = reached or reader.name.partition(":")[0] in needs
                if not (reached and any(account in self._mentions(name)[1] for name in needs)):
                    yield entry, parties[1] == account

    def _needs(self, name: str) -> set[str]:
        """A definition, and those that it names, directly or through others."""
        found, pending = set(), [name]
        while pending:
            if (current := pending.pop()) not in found:
                found.add(current)
                pending += self._mentions(current)[0]
        return found

    def _mentions(self, name: str) -> tuple[set[str], set[str]]:
        """The definitions that one names, and the accounts whose balances it reads."""
        if name not in self._mentioned:
            names, balances = self._mentioned[name] = set(), set()
            for part in _parts(self.program.entries[name]):
                for node in syntax.walk(part.node):
                    if isinstance(node, syntax.Result) and node.kind == "balance":
                        balances.add(self.program.qualify(part.prefix, node.name.text))
                    elif isinstance(node, syntax.Name) and (entry := self.program.find(part.prefix, node)):
                        names.add(entry.name)
        return self._mentioned[name]


def _parts(entry: Entry) -> Iterator[Placed[syntax.Node]]:
    if isinstance(entry.statement, syntax.Formula):
        yield Placed(entry.statement.rows, entry.prefix)
        yield from entry.versions
        if entry.original and any(isinstance(node, syntax.Original) for node in syntax.walk(entry.statement)):
            yield from _parts(entry.original)
