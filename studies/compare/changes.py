"""Measure how each output, and each party's receipts, change from the base."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tariffc.compiler.plan import Output
from tariffc.compiler.terms import ABSOLUTE_TOLERANCE, Quantity
from tariffc.runtime.case import Codes
from tariffc.runtime.columns import row_text, unit_text
from tariffc.runtime.measures import Extent, extent, mean, weighted_mean, weights
from tariffc.runtime.result import Result
from tariffc.runtime.solution import Relation
from tariffc.studies.compare.comparison import Comparison

_RELATIVE_TOLERANCE = 1e-7
"""A solver's own tolerance: a smaller change says nothing of the rules."""


@dataclass(frozen=True)
class Step:
    """One row, under the base and under a variant."""

    place: str
    before: float
    after: float

    @property
    def size(self) -> float:
        return self.after - self.before


@dataclass(frozen=True)
class Move:
    """How one variant's rows of an output differ from the base's.

    `paired` has the rows that both have, with the change in each if it is a quantity, and `means` are over those
    alone. `extent` is that of those which differ. `steps` are the greatest rise and the
    greatest fall, the larger first. `unmatched` rows are in only one of the two.
    """

    paired: Relation
    extent: Extent
    unmatched: int
    means: tuple[float, float] | None = None
    steps: tuple[Step, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.extent or self.unmatched)


@dataclass(frozen=True)
class OutputChange:
    """For each rule set, `levels` has a total of money or a mean price, and `moves` the move from the base.

    Either is None where there is no such thing. All is in the base's unit.
    """

    output: Output
    levels: tuple[float | None, ...]
    moves: tuple[Move | None, ...]

    @property
    def unit(self) -> str:
        return unit_text(self.output.type)


def output_changes(comparison: Comparison) -> list[OutputChange]:
    changes = []
    (base, *_), (base_label, *_) = comparison.results, comparison.labels
    for name, output in comparison.shared.items():
        frame = comparison[name]
        runs = list(zip(comparison.results, comparison.labels, comparison.having(name), strict=True))
        levels = tuple(_level(result, output) if has else None for result, _, has in runs)
        moves = (_move(base, output, frame, base_label, label) if has else None for _, label, has in runs[1:])
        changes.append(OutputChange(output, levels, (None, *moves)))
    return changes


def totals(comparison: Comparison, changes: list[OutputChange]) -> list[OutputChange]:
    """The outputs in dollars, but for payments, which the ledger shows."""
    settled = {payments.rule for result in comparison.results for payments in result.payments}
    return [change for change in changes if change.output.role == "money" and change.output.name not in settled]


def gains(comparison: Comparison, variant: int) -> pd.DataFrame:
    """`kind` and `party` as in `comparison.net`, with the net receipts `before` and `after`, and the `gain`."""
    net = comparison.net
    before, after = net[comparison.labels[0]], net[comparison.labels[variant]]
    return net[["kind", "party"]].assign(before=before, after=after, gain=(after - before).round(2))


def _level(result: Result, output: Output) -> float | None:
    values = result.solution.values[output.name].values
    if not isinstance(output.type, Quantity) or output.role == "other":
        return None
    if output.role == "money":
        return float(values.sum()) / float(output.type.unit.scale)
    return mean(result, result.plan.outputs[output.name]) / float(output.type.unit.scale) if len(values) else None


def _move(base: Result, output: Output, frame: pd.DataFrame, base_label: str, label: str) -> Move:
    in_base, in_variant = frame[base_label].notna().to_numpy(), frame[label].notna().to_numpy()
    unmatched = int((in_base != in_variant).sum())
    frame = frame[in_base & in_variant] if not (in_base & in_variant).all() else frame
    keys = tuple(_codes(base, index, frame[index]) for index in output.indexes)

    def spread(moved: NDArray[np.bool_]) -> Extent:
        return extent(base.case, output.indexes, keys, moved)

    if not isinstance(output.type, Quantity) or frame.empty:
        differs = frame[base_label].to_numpy(object) != frame[label].to_numpy(object)
        return Move(Relation(output.indexes, keys, differs), spread(differs), unmatched)
    old, new = frame[base_label].to_numpy(float), frame[label].to_numpy(float)
    moved = np.abs(new - old) > ABSOLUTE_TOLERANCE / float(output.type.unit.scale) + _RELATIVE_TOLERANCE * np.abs(old)
    paired = Relation(output.indexes, keys, np.where(moved, new - old, 0.0))
    steps = []
    for sizes in (paired.values, -paired.values):
        if sizes.max() > 0:
            row = int(np.argmax(sizes >= sizes.max() * (1 - _RELATIVE_TOLERANCE)))
            steps.append(Step(row_text(base.plan, base.case, paired, row), float(old[row]), float(new[row])))
    lasting = weights(base.case, output, keys)
    means = weighted_mean(old, lasting), weighted_mean(new, lasting)
    return Move(paired, spread(moved), unmatched, means, tuple(sorted(steps, key=lambda step: -abs(step.size))))


def _codes(base: Result, index: str, labels: pd.Series) -> Codes:
    return base.case.members[index].labels.get_indexer(pd.Index(labels)).astype(np.int32)
