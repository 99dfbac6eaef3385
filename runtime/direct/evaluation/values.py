"""Columns of values with gaps, and the operations on them that need nothing but their operands."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from tariffc.compiler import terms as t
from tariffc.runtime.direct.arrays import Array, Floats, Mask


@dataclass(frozen=True)
class Values:
    """A column over a frame. Where there is a gap, `data` holds filler, which for a key is 0 or some other member."""

    data: Array
    gaps: Mask | None = None


def dtype_of(kind: t.Type) -> type:
    return {t.Truth: np.bool_, t.Text: np.object_, t.Key: np.int32}.get(type(kind), np.float64)


def either(*masks: Mask | None) -> Mask | None:
    present = [mask for mask in masks if mask is not None and mask.any()]
    return reduce(np.logical_or, present) if present else None


def gaps_in(operands: Sequence[Values]) -> Mask | None:
    return either(*(operand.gaps for operand in operands))


def holds(truth: Values, wanted: bool = True) -> Mask:
    """The rows that are known to have this truth value."""
    known = truth.data if wanted else ~truth.data
    return known if truth.gaps is None else known & ~truth.gaps


def choose(mask: Mask, chosen: Values, other: Values) -> Values:
    gaps = either(
        None if chosen.gaps is None else chosen.gaps & mask,
        None if other.gaps is None else other.gaps & ~mask,
    )
    return Values(np.where(mask, chosen.data, other.data), gaps)


def arithmetic(operator: str, left: Values, right: Values) -> Values:
    operation = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}[operator]
    by_zero = right.data == 0 if operator == "/" else None
    return Values(operation(left.data, right.data), either(left.gaps, right.gaps, by_zero))


def tolerance(left: Array, right: Array) -> Floats:
    allowed: Floats = np.maximum(np.abs(left), np.abs(right))
    allowed *= t.RELATIVE_TOLERANCE
    allowed += t.ABSOLUTE_TOLERANCE
    return allowed


def compare(operator: t.Comparator, kind: t.Type, left: Array, right: Array) -> Mask:
    if isinstance(kind, t.Truth | t.Text):
        return np.asarray(left == right if operator == "=" else left != right, np.bool_)
    # Times are hours in floating point, so they too need a little room, but none that grows with the date.
    room = tolerance(left, right) if isinstance(kind, t.Quantity) else t.ABSOLUTE_TOLERANCE
    excess = right - left if operator in ("<", ">=") else left - right
    if operator in ("=", "!="):
        np.abs(excess, out=excess)
    return np.asarray(excess > room if operator in ("<", ">", "!=") else excess <= room)


def whole_cents(dollars: Array) -> Floats:
    cents: Floats = np.abs(dollars)
    cents *= 100
    cents += 0.5001
    np.floor(cents, out=cents)
    np.copysign(cents, dollars, out=cents)
    cents += 0.0  # no negative zero
    return cents
