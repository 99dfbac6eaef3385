"""From `Rows` to frames: those of a statement, and those of an aggregate for every row of its statement at once."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tariffc.compiler import terms as t
from tariffc.runtime.direct.arrays import Array, Mask, Positions, combine
from tariffc.runtime.direct.evaluation import clock
from tariffc.runtime.direct.evaluation.frame import Axis, Frame, Name
from tariffc.runtime.direct.evaluation.values import Values, either
from tariffc.runtime.direct.limits import allow

if TYPE_CHECKING:
    from tariffc.runtime.direct.evaluation.evaluator import Evaluator

# What a gap, or text that the other side lacks, is coded as in a join. They differ so that they never match.
_NO_OUTER, _NO_INNER = -1, -2


@dataclass(frozen=True)
class Groups:
    """The inner rows of an aggregate. Enclosing rows that it cannot tell apart share one group of them.

    `outer` has a row for each group. `group` is a column over `inner`; `back` and `gaps` are columns over the
    enclosing frame.
    """

    outer: Frame
    inner: Frame
    group: Positions
    back: Positions
    gaps: Mask | None


def statement_frame(evaluator: Evaluator, rows: t.Rows) -> Frame:
    """Sorted by key."""
    frame, joined = Frame(), False
    for generator in rows.generators:
        assert not isinstance(generator, t.Window)
        frame, shared = _extend(evaluator, frame, generator)
        joined |= shared
    frame = _where(evaluator, frame, rows.where)
    if joined:
        order = np.argsort(combine([frame.flat(frame[variable]) for variable in rows.variables]), kind="stable")
        frame = frame.merge(range(len(frame.axes)), order)
    return frame


def group_rows(
    evaluator: Evaluator, frame: Frame, rows: t.Rows, used: Sequence[t.Term], apart: Mapping[Name, Array] | None = None
) -> Groups:
    """`used` are the terms evaluated on the inner rows. Rows that differ in a column of `apart` share no group."""
    needed = (variable for term in (rows.where, *used) if term for variable in t.free_variables(term))
    columns: dict[Name, Array] = {each: frame[each] for each in needed if each not in rows.variables}
    columns |= apart or {}
    gaps, texts = None, {}
    for number, match in enumerate(rows.matches):
        wanted = evaluator.values(match.outer, frame)
        if isinstance(match.outer.type, t.Text):
            texts[number] = pd.Index(pd.unique(wanted.data.ravel()), dtype=object)
        columns[f"match {number}"] = _coded(wanted, texts.get(number), _NO_OUTER)
        gaps = either(gaps, wanted.gaps)
    window = next((each for each in rows.generators if isinstance(each, t.Window)), None)
    if window:
        columns["first"], columns["count"], window_gaps = _window(evaluator, frame, window)
        gaps = either(gaps, window_gaps)

    outer, back = frame.project(columns)
    numbered = (
        Axis(axis.size, {**axis.codes, f"group {place}": np.arange(axis.size)}) for place, axis in enumerate(outer.axes)
    )
    inner = Frame(tuple(numbered))
    if window:
        inner = inner.fan_out(window.variable, inner["first"], inner["count"])
    inner = _where(evaluator, _matched(evaluator, inner, rows, texts), rows.where)

    group = inner["group 0"]
    for place in range(1, len(outer.axes)):
        group = group * outer.shape[place] + inner[f"group {place}"]
    return Groups(outer, inner, group, back, gaps)


def _matched(evaluator: Evaluator, frame: Frame, rows: t.Rows, texts: Mapping[int, pd.Index]) -> Frame:
    """The groups, each with the rows of the generators that match it."""
    width, joined = len(frame.axes), False
    for generator in rows.generators:
        if not isinstance(generator, t.Window):
            joined |= any(variable in frame for variable in t.Rows((generator,)).variables)
            frame = _extend(evaluator, frame, generator)[0]
    if not frame.size:
        return frame
    pairs = []
    for number, match in enumerate(rows.matches):
        allow(frame.size_along(t.free_variables(match.inner)))
        offered = _coded(evaluator.values(match.inner, frame), texts.get(number), _NO_INNER)
        pairs.append((frame[f"match {number}"], offered))
    if joined and any(max(offered.shape[:width]) > 1 for _, offered in pairs):
        # A table joined to a window has come to share an axis with the groups, so there are no two sides to join.
        allow(frame.size)
        return frame.filter(np.logical_and.reduce(np.broadcast_arrays(*(left == right for left, right in pairs))))
    return frame.join(pairs)


def _extend(evaluator: Evaluator, frame: Frame, generator: t.Each | t.Among) -> tuple[Frame, bool]:
    """A frame with a generator's variables, and whether that took a join."""
    variables = t.Rows((generator,)).variables
    rowset = evaluator.rowset(generator.name) if isinstance(generator, t.Among) else None
    if rowset is None or rowset.is_dense:
        sizes = {each: len(evaluator.members(each)) for each in variables if each not in frame}
        axes = (Axis(size, {variable: np.arange(size, dtype=np.int32)}) for variable, size in sizes.items())
        return frame.times(*axes), False
    shared = {variable: f"{variable.name} of {len(frame.axes)}" for variable in variables if variable in frame}
    codes = {shared.get(variable, variable): keys for variable, keys in zip(variables, rowset.keys, strict=True)}
    frame = frame.times(Axis(rowset.size, codes))
    return frame.join([(frame[variable], frame[twin]) for variable, twin in shared.items()]), bool(shared)


def _where(evaluator: Evaluator, frame: Frame, condition: t.Term | None) -> Frame:
    # One conjunct at a time, so that conditions on separate indexes never need their cross product.
    for conjunct in _conjuncts(condition):
        if frame.size:
            allow(frame.size_along(t.free_variables(conjunct)))
            frame = frame.filter(evaluator.complete(conjunct, frame))
    allow(frame.size)
    # An empty frame may still have long axes, and a column over just those would be as large as their product.
    return frame if frame.size else frame.merge(range(len(frame.axes)), np.arange(0))


def _conjuncts(condition: t.Term | None) -> Iterator[t.Term]:
    if isinstance(condition, t.Logic) and condition.operator == "and":
        yield from _conjuncts(condition.left)
        yield from _conjuncts(condition.right)
    elif condition is not None:
        yield condition


def _coded(values: Values, texts: pd.Index | None, absent: int) -> Array:
    codes = values.data
    if texts is not None:
        codes = texts.get_indexer(pd.Index(codes.ravel(), dtype=object)).reshape(codes.shape)
        codes = np.where(codes < 0, absent, codes)
    return codes if values.gaps is None else np.where(values.gaps, absent, codes)


def _window(evaluator: Evaluator, frame: Frame, window: t.Window) -> tuple[Array, Array, Mask | None]:
    """The first member of each row's window, the number of its members, and the rows that have no window."""
    anchor, length = evaluator.values(window.anchor, frame), evaluator.values(window.length, frame)
    gaps, members = either(anchor.gaps, length.gaps), evaluator.members(window.variable)
    if not len(members):
        return frame.constant(0), frame.constant(0), gaps
    first, end = clock.window_members(window, members, anchor.data, length.data)
    return first, end - first if gaps is None else np.where(gaps, 0, end - first), gaps
