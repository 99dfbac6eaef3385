"""Whose each row is, found along keys and references as a rule would find it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tariffc.compiler.plan import Plan, Table
from tariffc.compiler.terms import Key, Text
from tariffc.runtime.case import Case, Cells
from tariffc.runtime.columns import member_texts
from tariffc.studies.probe.controls import mistake

Owners = NDArray[np.object_]
"""A name for each row or member, which is "" if it is nobody's."""


@dataclass(frozen=True)
class Ownership:
    """`name` is an index, or a column of references or text."""

    plan: Plan
    case: Case
    name: str

    def of_members(self, index: str, passed: tuple[str, ...] = ()) -> Owners | None:
        if index == self.name:
            return self._labels(index)
        for table in self.plan.tables.values():
            rows = self.of_rows(table, (*passed, index)) if table.keys == (index,) and index not in passed else None
            if rows is not None:
                members = np.full(len(self.case.members[index]), "", object)
                members[self.case.tables[table.name].keys[0]] = rows
                return members
        return None

    def of_rows(self, table: Table, passed: tuple[str, ...] = ()) -> Owners | None:
        held = self.case.tables[table.name]
        if self.name in table.keys:
            return self._labels(self.name)[held.keys[table.keys.index(self.name)]]
        if column := table.columns.get(self.name):
            cells = held.columns[self.name]
            if isinstance(column.type, Key):
                return _through(self._labels(column.type.index), cells)
            if isinstance(column.type, Text):
                return cells.values if cells.present is None else np.where(cells.present, cells.values, "")
        keys = [(key, Cells(codes)) for key, codes in zip(table.keys, held.keys, strict=True)]
        references = [
            (column.type.index, held.columns[name])
            for name, column in table.columns.items()
            if isinstance(column.type, Key)
        ]
        for links in (keys, references):
            if found := list(self._along(links, passed)):
                if any((other != found[0]).any() for other in found[1:]):
                    message = f"a row of `{table.name}` leads to more than one `{self.name}`"
                    raise mistake(message, "--owner", "name the column that says whose the row is")
                return found[0]
        return None

    def _along(self, links: Sequence[tuple[str, Cells]], passed: tuple[str, ...]) -> Iterator[Owners]:
        for index, cells in links:
            if (members := self.of_members(index, passed)) is not None:
                yield _through(members, cells)

    def _labels(self, index: str) -> Owners:
        return np.array(member_texts(self.plan, self.case, index), object)


def _through(members: Owners, references: Cells) -> Owners:
    codes = references.values if references.present is None else np.where(references.present, references.values, -1)
    owners: Owners = np.append(members, "")[codes]
    return owners
