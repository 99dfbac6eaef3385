"""Terms that run over rows of their own: aggregates, running sums and shares."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tariffc.compiler import terms as t
from tariffc.runtime.direct.arrays import Array, Positions, add_up, combine, starts_of
from tariffc.runtime.direct.evaluation import faults
from tariffc.runtime.direct.evaluation.frame import Frame, varies_along
from tariffc.runtime.direct.evaluation.rows import Groups, group_rows
from tariffc.runtime.direct.evaluation.rowset import Found, RowSet
from tariffc.runtime.direct.evaluation.values import Values, either, gaps_in, whole_cents

if TYPE_CHECKING:
    from tariffc.runtime.direct.evaluation.evaluator import Evaluator


def aggregate(evaluator: Evaluator, term: t.Aggregate, frame: Frame) -> Values:
    groups = group_rows(evaluator, frame, term.rows, [term.body])
    return reduce_groups(term.operator, groups, evaluator.complete(term.body, groups.inner))


def reduce_groups(operator: str, groups: Groups, body: Array) -> Values:
    """An aggregate of a column over the inner rows, as a column over the enclosing ones."""
    if operator in ("sum", "any", "all"):
        totals = _sums(groups, ~body if operator == "all" else body)
        result = totals if operator == "sum" else totals > 0 if operator == "any" else totals == 0
        return Values(result[groups.back], groups.gaps)
    counts = _sums(groups, groups.inner.constant(1.0))
    if operator == "mean":
        result = _sums(groups, body) / np.maximum(counts, 1)
    else:
        extreme = np.minimum if operator == "min" else np.maximum
        result = np.zeros(groups.outer.size, body.dtype)
        if groups.inner.size:
            group, body = np.broadcast_arrays(groups.group, extreme.reduce(body, _within(groups), keepdims=True))
            result[group.ravel()] = body.ravel()
            extreme.at(result, group.ravel(), body.ravel())
    return Values(result[groups.back], either(groups.gaps, (counts == 0)[groups.back]))


def _within(groups: Groups) -> tuple[int, ...]:
    """The inner axes along which the group stays the same, which NumPy can reduce with no grouping at all."""
    return tuple(place for place, size in enumerate(groups.group.shape) if size == 1)


def _sums(groups: Groups, body: Array) -> Array:
    if not groups.inner.size:
        return np.zeros(groups.outer.size)
    within = _within(groups)
    repeats = prod(groups.inner.shape[place] for place in within if body.shape[place] == 1)
    if set(within) & set(varies_along(body)):
        body = body.sum(within, np.float64, keepdims=True)
    group, body = np.broadcast_arrays(groups.group, body)
    return add_up(group.ravel(), body.ravel(), groups.outer.size) * repeats


def running_sum(evaluator: Evaluator, term: t.RunningSum, frame: Frame) -> Values:
    groups = group_rows(evaluator, frame, term.rows, [term.body, *(order.by for order in term.order)])
    inner = groups.inner
    by_key, group, own = _locate(evaluator, frame, groups, term.rows, [evaluator.values(k, frame) for k in term.own])
    body = inner.flat(evaluator.complete(term.body, inner))[by_key]
    ranks = [inner.flat(_ranks(order, evaluator.complete(order.by, inner)))[by_key] for order in term.order]
    in_order = np.argsort(combine([group, *ranks]), kind="stable")
    totals = np.empty(inner.size)
    # One cumulative sum over all the groups would leave the later ones only the digits that the earlier ones spare.
    totals[in_order] = pd.Series(body[in_order]).groupby(group[in_order], sort=False).cumsum().to_numpy()
    return Values(own.take(totals), either(groups.gaps, own.missing))


def _ranks(order: t.Order, column: Array) -> Positions:
    if isinstance(order.by.type, t.Quantity):
        column = np.round(column, 9)
    ranks = np.unique(column.ravel(), return_inverse=True)[1].reshape(column.shape)
    return -ranks if order.descending else ranks


def share(evaluator: Evaluator, term: t.Share, frame: Frame) -> Values:
    amount, keys = evaluator.values(term.amount, frame), [evaluator.values(key, frame) for key in term.own]
    dollars = amount.data if amount.gaps is None else np.where(amount.gaps, 0.0, amount.data)
    faults.require_countable(evaluator, term.amount, frame, dollars)
    groups = group_rows(evaluator, frame, term.rows, [term.weight], {"cents": whole_cents(dollars).astype(np.int64)})
    inner, count = groups.inner, groups.outer.size
    by_key, group, own = _locate(evaluator, frame, groups, term.rows, keys)

    weights = evaluator.complete(term.weight, inner)
    if (row := inner.first(weights < -t.ABSOLUTE_TOLERANCE)) is not None:
        raise faults.negative_weight(evaluator, term.weight, inner.row(row))
    weights = inner.flat(np.maximum(weights, 0.0))[by_key]
    cents, totals = groups.outer.flat(groups.outer["cents"]), add_up(group, weights, count)

    exact = np.abs(cents)[group] * weights / np.where(totals > 0, totals, 1.0)[group]
    parts = np.floor(exact)
    left_over = np.abs(cents) - add_up(group, parts, count)
    remainders = np.rint((exact - parts) * 1e6).astype(np.int64)
    queue = np.argsort(combine([group, -remainders]), kind="stable")
    parts[queue] += np.arange(inner.size) - starts_of(group, count)[group] < left_over[group]

    shares = own.take(parts * np.sign(cents)[group] / 100 + 0.0)
    unshared = ((totals == 0) & (cents != 0))[groups.back]
    gaps = either(groups.gaps, amount.gaps, gaps_in(keys), unshared)
    return Values(shares if own.missing is None else np.where(own.missing, 0.0, shares), gaps)


def _locate(
    evaluator: Evaluator, frame: Frame, groups: Groups, rows: t.Rows, own: Sequence[Values]
) -> tuple[Positions, Positions, Found]:
    """The order of the inner rows by group and key; in that order, their groups and each enclosing row's own."""
    inner = groups.inner
    keys = [inner.flat(column) for column in (groups.group, *(inner[variable] for variable in rows.variables))]
    by_key = np.argsort(combine(keys), kind="stable")
    extents = (groups.outer.size, *(len(evaluator.members(variable)) for variable in rows.variables))
    rowset = RowSet(tuple(column[by_key] for column in keys), extents, inner.size)
    return by_key, rowset.keys[0], rowset.find(frame, [Values(groups.back), *own])
