"""The rows that count in an aggregate: the largest of a sum, the winner of a `max`, the witnesses of an `any`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from tariffc.compiler import terms as t
from tariffc.runtime.direct.arrays import Array, Positions
from tariffc.runtime.direct.evaluation.frame import Frame
from tariffc.runtime.direct.evaluation.rows import group_rows
from tariffc.runtime.direct.wording import counted
from tariffc.studies.explain import tracing
from tariffc.studies.explain.explanation import Explanation, Role
from tariffc.studies.explain.replay import Replay, Row

NEGLIGIBLE = 1e-9


def parts(term: t.Aggregate | t.RunningSum | t.Share, row: Row) -> Iterator[Explanation]:
    if isinstance(term, t.Share):
        yield from _share(term, row)
        return
    replay, evaluator = row.replay, row.replay.evaluator
    orders = [order.by for order in term.order] if isinstance(term, t.RunningSum) else []
    with np.errstate(all="ignore"):
        inner = group_rows(evaluator, row.frame, term.rows, [term.body, *orders]).inner
        values = inner.flat(evaluator.complete(term.body, inner))

    def one(position: int, role: Role = "+") -> Explanation:
        return _inner_row(term.rows, term.body, Row(replay, inner.row(position)), role)

    operator = "sum" if isinstance(term, t.RunningSum) else term.operator
    if isinstance(term, t.RunningSum):
        before = _up_to_own(term, row, inner)
        yield from largest(replay, term.type, values[before], lambda place: one(before[place]))
    elif operator == "sum":
        yield from largest(replay, term.type, values, one)
    elif operator == "mean":
        total = replay.node(f"sum of {counted(len(values), 'row')}", term.type, values.sum())
        yield replace(total, _parts=lambda: largest(replay, term.type, values, one))
    else:
        role: Role = "clause" if operator in ("any", "all") else "operand"
        deciding = np.flatnonzero(values == row.value(term))
        shown = [one(position, role) for position in deciding[: replay.most_rows]]
        yield from (replace(each, _folded=place > 0) for place, each in enumerate(shown))
        if others := len(values) - len(shown):
            yield Explanation(f"and {counted(others, 'other row')}")


def largest(replay: Replay, type: t.Type, values: Array, one: Callable[[int], Explanation]) -> Iterator[Explanation]:
    """The largest addends, and the total of the others. Of many, only the first is followed down unless asked for."""
    order = np.argsort(-np.abs(values).round(9), kind="stable")
    listed = order[: min(np.count_nonzero(np.abs(values) > NEGLIGIBLE), replay.most_rows)]
    for place, position in enumerate(listed):
        yield replace(one(int(position)), _folded=place > 0 and len(listed) > 3)
    if np.abs(others := values[order[len(listed) :]]).max(initial=0) > NEGLIGIBLE:
        count = np.count_nonzero(np.abs(others) > NEGLIGIBLE)
        yield replay.node(counted(int(count), "other row"), type, others.sum(), role="+")
    elif len(values) and not len(listed):
        yield Explanation(f"nothing but zero in {counted(len(values), 'row')}")


def _inner_row(rows: t.Rows, body: t.Term, row: Row, role: Role) -> Explanation:
    found = tracing.node(body, row, role)
    varying = [each for each in rows.variables if each not in (match.inner for match in rows.matches)]
    if isinstance(body, t.Lookup | t.Cell) and set(varying) <= set(body.keys):
        return found
    keys = ", ".join(
        f"{t.index_of(each)} {row.replay.show(each.type, row.value(each))}" for each in varying or rows.variables
    )
    return replace(found, subject=keys if isinstance(body, t.Constant) else f"{found.subject}, for {keys}")


def _up_to_own(term: t.RunningSum, row: Row, inner: Frame) -> Positions:
    evaluator = row.replay.evaluator
    keys = [inner.flat(inner[variable]) for variable in term.rows.variables]
    ranks = []
    for order in term.order:
        column = inner.flat(evaluator.complete(order.by, inner))
        rank = np.unique(column.round(9) if isinstance(order.by.type, t.Quantity) else column, return_inverse=True)[1]
        ranks.append(-rank if order.descending else rank)
    in_order = np.lexsort([*ranks, *keys][::-1])
    own = np.logical_and.reduce([column == row.value(key) for column, key in zip(keys, term.own, strict=True)])
    return in_order[: int(own[in_order].argmax()) + 1]


def _share(term: t.Share, row: Row) -> Iterator[Explanation]:
    yield tracing.node(term.amount, row)
    own = row.replay.row(row.frame.bindings | dict(zip(term.rows.variables, row.codes(term.own) or (), strict=True)))
    yield replace(weight := tracing.node(term.weight, own), subject=f"its weight, {weight.subject}")
    total = t.Aggregate("sum", term.rows, term.weight, type=term.weight.type)
    yield replace(tracing.node(total, row), subject="all the weights", _folded=True)
