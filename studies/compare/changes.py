"""Measure how each output, shortage and party's receipts change from the base."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tariffc.compiler.plan import Output
from tariffc.compiler.terms import ABSOLUTE_TOLERANCE, Quantity
from tariffc.runtime.columns import calendar_period, time_texts, unit_text
from tariffc.runtime.result import Result
from tariffc.runtime.sections import Figure
from tariffc.runtime.summary import figure, penalized
from tariffc.studies.compare.comparison import Comparison

_RELATIVE_TOLERANCE = 1e-7
"""A solver's own tolerance: a smaller change says nothing of the rules."""


@dataclass(frozen=True)
class Move:
    """How one variant's rows of an output differ from the base's.

    Of the `rows` that both have, `moved` differ, and `largest` is the place, and the two values, of the greatest move.
    `unmatched` rows are in only one of the two.
    """

    rows: int
    moved: int
    unmatched: int
    largest: tuple[str, float, float] | None = None


@dataclass(frozen=True)
class OutputChange:
    """`levels` has each rule set's total if the output is money, else its mean; None where there is no such thing."""

    output: Output
    levels: tuple[float | None, ...]
    moves: tuple[Move, ...]

    @property
    def unit(self) -> str:
        return unit_text(self.output.type)

    @property
    def changed(self) -> bool:
        return any(move.moved or move.unmatched for move in self.moves)


@dataclass(frozen=True)
class Shortage:
    rows: int
    largest: Figure


def output_changes(comparison: Comparison) -> list[OutputChange]:
    changes = []
    for name, output in comparison.shared.items():
        frame = comparison[name]
        levels = tuple(_level(output, frame[label]) for label in comparison.labels)
        moves = tuple(_move(comparison, output, frame, label) for label in comparison.labels[1:])
        changes.append(OutputChange(output, levels, moves))
    return changes


def shortages(result: Result) -> dict[str, Shortage]:
    """For each requirement that may be left short, how often and how far it is."""
    found = {}
    for requirement, shortfall in penalized(result):
        sizes = np.abs(result.solution.values[shortfall.name].values)
        short = int((sizes > ABSOLUTE_TOLERANCE).sum())
        found[requirement.name] = Shortage(short, figure(shortfall, sizes.max(initial=0)))
    return found


def gains(comparison: Comparison, net: pd.DataFrame, label: str) -> pd.Series:
    """How much better off each row of `comparison.net` is than in the base."""
    return (net[label] - net[comparison.labels[0]]).round(2)


def _level(output: Output, values: pd.Series) -> float | None:
    if output.role == "money":
        return float(values.sum())
    return float(values.mean()) if isinstance(output.type, Quantity) and values.notna().any() else None


def _move(comparison: Comparison, output: Output, frame: pd.DataFrame, label: str) -> Move:
    before, after = frame[comparison.labels[0]], frame[label]
    both = (before.notna() & after.notna()).to_numpy()
    rows, unmatched = int(both.sum()), int((before.notna() != after.notna()).sum())
    if not isinstance(output.type, Quantity):
        return Move(rows, int((before[both].astype(object) != after[both].astype(object)).sum()), unmatched)
    old, new = before.to_numpy(float), after.to_numpy(float)
    sizes = np.abs(new - old)
    moved = sizes > ABSOLUTE_TOLERANCE / float(output.type.unit.scale) + _RELATIVE_TOLERANCE * np.abs(old)
    if not moved.any():
        return Move(rows, 0, unmatched)
    row = int(np.argmax(moved & (sizes >= sizes[moved].max() * (1 - _RELATIVE_TOLERANCE))))
    place = ", ".join(_key_text(comparison.results[0], index, frame[index].iloc[row]) for index in output.indexes)
    return Move(rows, int(moved.sum()), unmatched, (place, float(old[row]), float(new[row])))


def _key_text(result: Result, index: str, label: object) -> str:
    if isinstance(label, pd.Timestamp):
        return time_texts([label], calendar_period(result.plan, index))[0]
    return label if isinstance(label, str) else f"{index} {label}"
