"""Figures that stand for many rows: a price's mean, how often something happens, and how short a requirement is."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tariffc.compiler.plan import CALENDAR, Formula, Output, Requirement
from tariffc.compiler.terms import ABSOLUTE_TOLERANCE, MarketCost
from tariffc.dsl.units import parse_unit
from tariffc.runtime.case import Case, Codes
from tariffc.runtime.columns import NOISE, quantity_unit, row_text
from tariffc.runtime.sections import Figure, counted

if TYPE_CHECKING:
    from tariffc.runtime.result import Result

MEANS = "Means are not weighted by quantity."
_ENERGY_PRICE = parse_unit("$/MWh")


@dataclass(frozen=True)
class Extent:
    """How far some rows spread: `4 of 24 periods`. It is false if there are none."""

    some: int = 0
    every: int = 0
    noun: str = "row"

    def __bool__(self) -> bool:
        return self.some > 0

    def __str__(self) -> str:
        whole = counted(self.every, self.noun)
        return f"all {whole}" if self.some == self.every > 1 else f"{self.some:,} of {whole}"


@dataclass(frozen=True)
class Shortage:
    """How often a requirement is short, and by how much and where it is shortest."""

    extent: Extent
    largest: Figure
    place: str


def figure(output: Output, base_value: float, *, bare: bool = False) -> Figure:
    unit = quantity_unit(output.type)
    return Figure(float(base_value) / float(unit.scale) if abs(base_value) >= NOISE else 0.0, unit.text, bare=bare)


def outputs_in_role(result: Result, role: str) -> list[Output]:
    return [output for output in result.plan.outputs.values() if output.role == role]


def time_index(case: Case, indexes: Sequence[str]) -> str | None:
    """The first of these indexes that runs through time, and has more than one member."""
    for index in indexes:
        members = case.members[index]
        is_time = members.kind == "time" or members.lengths is not None or index.rpartition(".")[2] in CALENDAR
        if is_time and len(members) > 1:
            return index
    return None


def leading_index(case: Case, indexes: Sequence[str]) -> str | None:
    """The index by which rows are best counted and listed: that of time, else the first with several members."""
    return time_index(case, indexes) or next((index for index in indexes if len(case.members[index]) > 1), None)


def weights(case: Case, output: Output, keys: Sequence[Codes]) -> NDArray[np.float64] | None:
    """How long each row lasts, for a price of energy: five minutes must not count as much as an hour."""
    index = time_index(case, output.indexes)
    if index is None or (lengths := case.members[index].lengths) is None:
        return None
    return lengths[keys[output.indexes.index(index)]] if quantity_unit(output.type).fits(_ENERGY_PRICE) else None


def mean(result: Result, output: Output) -> float:
    """In base units. The output has rows."""
    relation = result.solution.values[output.name]
    return weighted_mean(relation.values, weights(result.case, output, relation.keys))


def weighted_mean(values: NDArray[Any], weights: NDArray[np.float64] | None) -> float:
    return float(np.average(values, weights=weights if weights is not None and weights.any() else None))


def highest_at(result: Result, output: Output) -> str:
    """The first row with the highest value, or nothing if all are alike."""
    relation = result.solution.values[output.name]
    at_top = relation.values >= relation.values.max() - ABSOLUTE_TOLERANCE
    return "" if at_top.all() else row_text(result.plan, result.case, relation, int(at_top.argmax()))


def extent(case: Case, indexes: Sequence[str], keys: Sequence[Codes], chosen: NDArray[np.bool_]) -> Extent:
    if (index := leading_index(case, indexes)) is None:
        return Extent(int(chosen.sum()), len(chosen), indexes[0].rpartition(".")[2] if indexes else "row")
    codes = keys[list(indexes).index(index)]
    some, every = (int(np.count_nonzero(np.bincount(each))) for each in (codes[chosen], codes))
    return Extent(some, every, index.rpartition(".")[2])


def penalized(result: Result) -> Iterator[tuple[Requirement, Output]]:
    """Each requirement that may be left short, with its shortfall described as an output would be."""
    for market in result.plan.markets:
        for requirement in market.requirements:
            if requirement.shortfall:
                value = result.plan.values[requirement.shortfall]
                yield requirement, Output(value.name, value.rows.indexes, value.type, "other")


def shortages(result: Result) -> dict[str, Shortage]:
    """For each requirement that may be left short, how often and how far it is."""
    found = {}
    for requirement, shortfall in penalized(result):
        relation = result.solution.values[shortfall.name]
        sizes = np.abs(relation.values)
        if (short := sizes > ABSOLUTE_TOLERANCE).any():
            how_often = extent(result.case, relation.indexes, relation.keys, short)
            found[requirement.name] = Shortage(
                how_often, figure(shortfall, sizes.max()), row_text(result.plan, result.case, relation, sizes.argmax())
            )
        else:
            found[requirement.name] = Shortage(Extent(), figure(shortfall, 0), "")
    return found


def counts_penalties(result: Result, output: Output) -> bool:
    """Whether an output is the objective of a market that is short, and so is not all money that anyone spends."""
    match result.plan.values[output.name]:
        case Formula(body=MarketCost(name)):
            found = shortages(result)
            requirements = (
                each for market in result.plan.markets if market.name == name for each in market.requirements
            )
            return any(each.name in found and found[each.name].extent for each in requirements)
    return False
