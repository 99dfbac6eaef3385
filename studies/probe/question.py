"""What a probe is asked, checked against the rules and laid out on each case."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tariffc.compiler.plan import Plan
from tariffc.compiler.terms import Quantity, describe
from tariffc.dsl.diagnostics import Diagnostic, did_you_mean, listing
from tariffc.dsl.units import DOLLAR
from tariffc.runtime.case import Case
from tariffc.runtime.columns import member_text
from tariffc.studies.batch.study import Study
from tariffc.studies.diff.reach import Flow
from tariffc.studies.probe.controls import Change, Control, Offers, control, mistake
from tariffc.studies.probe.costs import TrueCosts, mixed_costs
from tariffc.studies.probe.owners import Ownership
from tariffc.studies.probe.search import Lever

_MOST_NAMED = 12


@dataclass(frozen=True)
class Game:
    """One case, with honest copies of its controlled columns, and the cells that each owner in play controls.

    The profit's key at `profit_key` says whose a row of it is: `profit_owners` has, for each member of that index, a
    place among the owners in play, or their number if it is none of theirs.
    """

    case: Case
    levers: Mapping[str, tuple[Lever, ...]]
    profit_key: int
    profit_owners: NDArray[np.intp]


@dataclass(frozen=True)
class Question:
    """`ranges` are as the author gave them. `cost_columns` are those of `TrueCosts`."""

    plan: Plan
    ranges: Mapping[str, Sequence[str]]
    controls: tuple[Control, ...]
    profit: str
    owner: str
    only: tuple[str, ...]
    tries: int
    rounds: int
    games: tuple[Game, ...]
    cost_columns: Mapping[str, str]
    warnings: tuple[Diagnostic, ...]

    def control(self, change: Change) -> Control:
        return next(each for each in self.controls if (each.table, each.column) == (change.table, change.column))

    def row_text(self, case: Case, change: Change) -> str:
        keys = zip(self.plan.tables[change.table].keys, case.tables[change.table].keys, strict=True)
        return ", ".join(member_text(self.plan, case, index, int(codes[change.row])) for index, codes in keys)

    def text(self, case: Case, offers: Offers, most: int | None = None) -> str:
        """`A: capacity_offer $0/MW, mileage_offer $12/MW`, with at `most` so many rows."""
        rows: dict[str, list[str]] = {}
        for change in sorted(offers):
            own = self.control(change)
            name = own.column if [each.column for each in self.controls].count(own.column) == 1 else own.name
            rows.setdefault(self.row_text(case, change), []).append(f"{name} {own.show(change.value)}")
        texts = [f"{row}: {', '.join(cells)}".removeprefix(": ") for row, cells in rows.items()]
        shown = texts[:most]
        return "; ".join(shown + [f"and {len(texts) - len(shown):,} more"] * (texts != shown)) or "honest offers"


def ask(
    study: Study,
    ranges: Mapping[str, Sequence[str]],
    profit: str,
    owner: str | None,
    only: Sequence[str],
    tries: int,
    rounds: int,
) -> Question:
    """Raises `RuleError` if the question does not fit the rules or a case."""
    plan = study.plan
    controls = tuple(control(plan, study.cases, name, items) for name, items in ranges.items())
    _check_profit(plan, profit)
    _check_controls(plan, controls, profit)
    owner = _owner(plan, profit, owner)
    costs = TrueCosts(plan, controls)
    games = tuple(_game(plan, costs.case(case), controls, profit, owner, only) for case in study.cases)
    warnings = tuple(mixed_costs(costs.plan, profit, controls))
    return Question(plan, ranges, controls, profit, owner, tuple(only), tries, rounds, games, costs.columns, warnings)


def _check_profit(plan: Plan, name: str) -> None:
    money = [each.name for each in plan.outputs.values() if each.role == "money" and each.indexes]
    others = f"the outputs that could serve are {listing(money)}" if money else "add one, as docs/probe.md shows"
    if not (output := plan.outputs.get(name)):
        raise mistake(f"there is no output `{name}`", "--profit", did_you_mean(name, money) or others)
    if not isinstance(output.type, Quantity) or not output.type.unit.fits(DOLLAR):
        raise mistake(f"a profit is in dollars, and `{name}` is {describe(output.type)}", "--profit", others)
    if not output.indexes:
        raise mistake(f"`{name}` has no index, so it does not say whose profit it is", "--profit", others)


def _check_controls(plan: Plan, controls: Sequence[Control], profit: str) -> None:
    flow, columns = Flow(plan), [f"{each.table}.{each.column}" for each in controls]
    for each, column in zip(controls, columns, strict=True):
        if columns.count(column) > 1:
            raise mistake(f"`{column}` is given twice", f"--control {each.name}")
        if profit not in flow.reach([column]):
            raise mistake(f"`{profit}` does not depend on `{column}`, so no value could gain", f"--control {each.name}")


def _owner(plan: Plan, profit: str, name: str | None) -> str:
    indexes = plan.outputs[profit].indexes
    if name is None:
        candidates = [index for index in indexes if not plan.indexes[index].is_timeline] or indexes
        if len(candidates) > 1:
            help = f"say who the owners are with `--owner`, such as {listing(candidates, 'or')}"
            raise mistake(f"`{profit}` has more than one index", "--profit", help)
        return candidates[0]
    known = {*plan.indexes, *(column for table in plan.tables.values() for column in table.columns)}
    if name not in known:
        help = did_you_mean(name, known) or f"add a column, as in `extend table TABLE: {name} text`"
        raise mistake(f"there is no index or column `{name}`", "--owner", help)
    return name


def _game(plan: Plan, case: Case, controls: Sequence[Control], profit: str, owner: str, only: Sequence[str]) -> Game:
    ownership = Ownership(plan, case, owner)
    levers: dict[str, list[Lever]] = {}
    for each in controls:
        owners = ownership.of_rows(plan.tables[each.table])
        if owners is None:
            help = f"the table needs a key or a column that leads to `{owner}`"
            raise mistake(f"nothing says which `{owner}` a row of `{each.table}` belongs to", "--owner", help)
        if not any(owners):
            message = f"no row of `{each.table}` in {case.name} has {'an' if owner[0] in 'aeiou' else 'a'} `{owner}`"
            raise mistake(message, f"--control {each.name}", "a probe alters the rows that the case has, and adds none")
        for row, name in enumerate(owners.tolist()):
            if name:
                levers.setdefault(name, []).append(Lever(each.table, row, each.column, each.values(case, row)))
    for name in only:
        if name not in levers:
            help = did_you_mean(name, levers) or f"the owners include {listing(list(levers)[:_MOST_NAMED])}"
            raise mistake(f"`{name}` owns no controlled row in {case.name}", "--only", help)
    playing = {name: tuple(levers[name]) for name in only or levers}
    places = {name: place for place, name in enumerate(playing)}
    indexes = plan.outputs[profit].indexes
    for index in sorted(indexes, key=lambda index: index != owner):
        if (members := ownership.of_members(index)) is not None:
            codes = np.array([places.get(name, len(places)) for name in members.tolist()], np.intp)
            return Game(case, playing, indexes.index(index), codes)
    message = f"nothing says which `{owner}` a row of `{profit}` belongs to"
    raise mistake(message, "--owner", f"its indexes are {listing(indexes)}")
