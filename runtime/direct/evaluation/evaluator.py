"""Evaluate a term for all the rows of a frame at once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import reduce
from typing import Protocol

import numpy as np

from tariffc.compiler import terms as t
from tariffc.compiler.plan import Named, Plan
from tariffc.runtime.case import Case, Members
from tariffc.runtime.direct.arrays import Array, Mask, pick
from tariffc.runtime.direct.evaluation import aggregates, clock, faults, gaps
from tariffc.runtime.direct.evaluation.frame import Frame
from tariffc.runtime.direct.evaluation.rowset import Found, RowSet
from tariffc.runtime.direct.evaluation.values import (
    Values,
    arithmetic,
    choose,
    compare,
    dtype_of,
    either,
    gaps_in,
    holds,
)
from tariffc.runtime.direct.limits import TooLarge

MarketTerm = t.Extreme | t.ShadowPrice | t.MarketCost | t.CostWithout


class Markets(Protocol):
    def values(self, term: MarketTerm, frame: Frame) -> Values: ...


class Evaluator:
    """Holds the rows and values worked out so far.

    Until a market is solved, its decisions stand here at zero. That gives a term's constant part, and its gaps.
    """

    def __init__(self, plan: Plan, case: Case, markets: Markets) -> None:
        self.plan, self.case, self._markets = plan, case, markets
        self.statement: Named | None = None
        self.rowsets: dict[str, RowSet] = {}
        self.columns: dict[str, Array] = {}
        self._tables = {
            name: RowSet(table.keys, self.extents(plan.tables[name].keys), table.size)
            for name, table in case.tables.items()
        }
        self._dense: dict[tuple[str, ...], RowSet] = {}

    @contextmanager
    def working_on(self, statement: Named | None) -> Iterator[None]:
        """Name the statement that any fault belongs to."""
        before, self.statement = self.statement, statement
        try:
            # Rows that are gaps hold filler, and arithmetic on it may overflow or divide by zero.
            with np.errstate(all="ignore"):
                yield
        except (TooLarge, MemoryError) as error:
            raise faults.too_large(self, error) from None
        finally:
            self.statement = before

    def members(self, key: t.Term) -> Members:
        return self.case.members[t.index_of(key)]

    def extents(self, indexes: Sequence[str]) -> tuple[int, ...]:
        return tuple(len(self.case.members[index]) for index in indexes)

    def rowset(self, name: str) -> RowSet:
        return self._tables[name] if name in self._tables else self.rowsets[name]

    def keep_rows(self, name: str, rows: t.Rows, frame: Frame) -> RowSet:
        """Record a statement's rows. All that have every combination of the same indexes share one set of keys."""
        rowset = self._dense.get(rows.indexes)
        if rowset is None or rowset.size != frame.size:
            keys = tuple(frame.flat(frame[variable]) for variable in rows.variables)
            rowset = RowSet(keys, self.extents(rows.indexes), frame.size)
            if rowset.is_dense:
                self._dense[rows.indexes] = rowset
        self.rowsets[name] = rowset
        return rowset

    def find(self, rowset: RowSet, keys: Sequence[t.Term], frame: Frame) -> Found:
        return rowset.find(frame, [self.values(key, frame) for key in keys])

    def complete(self, term: t.Term, frame: Frame) -> Array:
        """The values of a term in which a gap stops the run."""
        return self.without_gaps(term, frame, self.values(term, frame))

    def without_gaps(self, term: t.Term, frame: Frame, values: Values) -> Array:
        if values.gaps is not None and frame.first(values.gaps) is not None:
            raise gaps.error(self, term, frame, values.gaps)
        return values.data

    def values(self, term: t.Term, frame: Frame) -> Values:
        if not frame.size:
            return Values(np.zeros(frame.shape, dtype_of(term.type)))
        match term:
            case t.Constant(value):
                return self._constant(value, term.type, frame)
            case t.ParameterValue(name, version):
                return self._constant(self.plan.parameters[name].versions[version].value, term.type, frame)
            case t.Variable():
                return Values(frame[term])
            case t.Member():
                return Values(frame.constant(self.code_of(term), np.int32))
            case t.Cell(table, column, keys):
                found, cells = self.find(self._tables[table], keys, frame), self.case.tables[table].columns[column]
                if cells.present is None:
                    return Values(found.take(cells.values), found.missing)
                present, filler = found.take(cells.present), np.zeros((), cells.values.dtype)
                return Values(np.where(present, found.take(cells.values), filler), either(found.missing, ~present))
            case t.HasRow(table, keys):
                missing = self.find(self._tables[table], keys, frame).missing
                return Values(frame.constant(True) if missing is None else ~missing)
            case t.Lookup(name, keys):
                found = self.find(self.rowsets[name], keys, frame)
                return Values(found.take(self.columns[name]), found.missing)
            case t.Shift(key, steps):
                start, count = self.values(key, frame), len(self.members(key))
                moved = start.data + max(-count, min(steps, count))
                outside = (moved < 0) | (moved >= count)
                return Values(np.where(outside, 0, moved), either(start.gaps, outside))
            case t.Containing():
                return self._containing(term, frame)
            case t.Arithmetic(operator, left, right):
                return arithmetic(operator, self.values(left, frame), self.values(right, frame))
            case t.Negate(operand):
                inner = self.values(operand, frame)
                return Values(0.0 - inner.data, inner.gaps)
            case t.Compare(operator, left, right):
                sides = self.values(left, frame), self.values(right, frame)
                return Values(compare(operator, left.type, sides[0].data, sides[1].data), gaps_in(sides))
            case t.Logic(operator, left, right):
                first = self.values(left, frame)
                return self._replace(first, holds(first, operator == "and"), right, frame)
            case t.Not(operand):
                inner = self.values(operand, frame)
                return Values(~inner.data, inner.gaps)
            case t.AsNumber(operand):
                inner = self.values(operand, frame)
                return Values(inner.data.astype(np.float64), inner.gaps)
            case t.If(condition, then, otherwise):
                test = self.values(condition, frame)
                result = Values(np.zeros(frame.shape_along(()), dtype_of(term.type)), test.gaps)
                result = self._replace(result, holds(test, False), otherwise, frame)
                return self._replace(result, holds(test), then, frame)
            case t.Otherwise(value, fallback):
                first = self.values(value, frame)
                return first if first.gaps is None else self._replace(first, first.gaps, fallback, frame)
            case t.Exists(operand):
                missing = self.values(operand, frame).gaps
                return Values(frame.constant(True) if missing is None else ~missing)
            case t.Provided(key, value):
                missing = self.values(key, frame).gaps
                if missing is None:
                    return self.values(value, frame)
                filler = np.zeros(frame.shape_along(()), dtype_of(term.type))
                return self._replace(Values(filler, missing), ~missing, value, frame)
            case t.Call(_, arguments):
                operands = [self.values(argument, frame) for argument in arguments]
                data = self._call(term, [operand.data for operand in operands])
                unreal = ~np.isfinite(data) if term.function == "power" else None
                return Values(data, either(gaps_in(operands), unreal))
            case t.Aggregate():
                return aggregates.aggregate(self, term, frame)
            case t.RunningSum():
                return aggregates.running_sum(self, term, frame)
            case t.Share():
                return aggregates.share(self, term, frame)
        assert isinstance(term, MarketTerm), term
        return self._markets.values(term, frame)

    def _replace(self, values: Values, mask: Mask, term: t.Term, frame: Frame) -> Values:
        """`values`, but `term` in the rows of a mask. Whatever the term would do in the other rows has no effect."""
        if not mask.any():
            return values
        if mask.all():
            return self.values(term, frame)
        if _is_harmless(term):
            return choose(mask, self.values(term, frame), values)
        selection = frame.select(mask)
        part = self.values(term, selection.frame)
        spread = Values(selection.spread(part.data), None if part.gaps is None else selection.spread(part.gaps))
        return choose(mask, spread, values)

    def _constant(self, value: t.Scalar, kind: t.Type, frame: Frame) -> Values:
        if isinstance(value, datetime):
            value = clock.hours_of(value, self.case.time_zone)
        return Values(frame.constant(value, dtype_of(kind)))

    def code_of(self, member: t.Member) -> int:
        members, label = self.members(member), member.label
        if members.kind == "time" and isinstance(label, datetime):
            named = np.abs(clock.starts(members) - clock.hours_of(label, self.case.time_zone)) < t.ABSOLUTE_TOLERANCE
        else:
            named = np.asarray(members.labels.astype(str) == str(label))
        if not named.any():
            raise faults.no_member(self, member)
        return int(named.argmax())

    def _containing(self, term: t.Containing, frame: Frame) -> Values:
        moment, periods = self.values(term.moment, frame), self.members(term)
        source = self.members(term.moment) if isinstance(term.moment.type, t.Key) else None
        if not len(periods) or (source is not None and not len(source)):
            return Values(frame.constant(0, np.int32), frame.constant(True))
        dated = source is None or source.kind == "time"
        if dated != (periods.kind == "time"):
            raise faults.undated(self, term, periods if dated or source is None else source)
        if source is None:
            placed = clock.containing(periods, moment.data)
            return Values(placed.data, either(moment.gaps, placed.gaps))
        placed = clock.containing(periods, clock.starts(source))
        outside = either(placed.gaps)
        return Values(placed.data[moment.data], either(moment.gaps, None if outside is None else outside[moment.data]))

    def _call(self, term: t.Call, operands: Sequence[Array]) -> Array:
        first: Array = operands[0]
        match term.function:
            case "min" | "max":
                return reduce(np.minimum if term.function == "min" else np.maximum, operands)
            case "abs":
                return np.asarray(np.abs(first))
            case "floor":
                return np.asarray(np.floor(first + t.ABSOLUTE_TOLERANCE))
            case "ceil":
                return np.asarray(np.ceil(first - t.ABSOLUTE_TOLERANCE) + 0.0)
            case "power":
                return np.asarray(np.power(first, operands[1]))
            case "position":
                return first + 1.0
            case "length":
                lengths = self.members(term.arguments[0]).lengths
                return pick(np.zeros(0) if lengths is None else lengths, first)
            case "start":
                members = self.members(term.arguments[0])
                if len(members) and members.kind != "time":
                    raise faults.undated(self, term, members)
                return pick(clock.starts(members), first)
            case "hours_between":
                return clock.hours_between(first, operands[1])
            case "hour_of_day" | "day_of_week" | "month_of_year":
                return clock.calendar_field(term.function, first, self.case.time_zone)


def _is_harmless(term: t.Term) -> bool:
    """Whether a term is cheap and cannot stop the run, so that it may as well be evaluated for every row."""
    risky = t.Aggregate | t.RunningSum | t.Share | t.Member | t.Containing | MarketTerm
    return not any(
        isinstance(node, risky) or (isinstance(node, t.Call) and node.function == "start") for node in t.walk(term)
    )
