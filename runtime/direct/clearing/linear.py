"""Evaluate a term that holds decisions, as a constant and a form."""

from __future__ import annotations

import numpy as np

from tariffc.compiler import terms as t
from tariffc.runtime.direct.arrays import Mask
from tariffc.runtime.direct.clearing.forms import Form
from tariffc.runtime.direct.evaluation.aggregates import reduce_groups
from tariffc.runtime.direct.evaluation.evaluator import Evaluator
from tariffc.runtime.direct.evaluation.frame import Frame
from tariffc.runtime.direct.evaluation.rows import group_rows
from tariffc.runtime.direct.evaluation.values import Values, arithmetic, choose, holds
from tariffc.runtime.direct.limits import MAX_ENTRIES, allow

Expression = tuple[Values, Form]


class Lineariser:
    """Holds one market's decisions, and its formulas that depend on them. Rows that are gaps may have stray terms."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self.expressions: dict[str, Expression] = {}

    def holds_decisions(self, node: object) -> bool:
        if isinstance(node, t.Lookup):
            return node.name in self.expressions
        return not isinstance(node, t.Exists | t.Extreme) and any(map(self.holds_decisions, t.children(node)))

    def complete(self, term: t.Term, frame: Frame) -> Expression:
        constant, form = self.expression(term, frame)
        return Values(self._evaluator.without_gaps(term, frame, constant)), form

    def expression(self, term: t.Term, frame: Frame) -> Expression:
        if not frame.size or not self.holds_decisions(term):
            values = self._evaluator.values(term, frame)
            return Values(values.data.astype(np.float64, copy=False), values.gaps), Form()
        allow(frame.size, MAX_ENTRIES, "terms")
        match term:
            case t.Lookup():
                return self._lookup(term, frame)
            case t.AsNumber(operand):
                return self.expression(operand, frame)
            case t.Negate(operand) | t.Not(operand):
                constant, form = self.expression(operand, frame)
                return Values(isinstance(term, t.Not) - constant.data, constant.gaps), -form
            case t.Arithmetic(operator, left, right):
                return _arithmetic(operator, self.expression(left, frame), self.expression(right, frame), frame)
            case t.Call("power", (base, _)):
                factor = self.expression(base, frame)
                return _arithmetic("*", factor, factor, frame)
            case t.If(condition, then, otherwise):
                test = self._evaluator.values(condition, frame)
                result = self._replace(_nothing(frame, test.gaps), holds(test, False), otherwise, frame)
                return self._replace(result, holds(test), then, frame)
            case t.Otherwise(value, fallback):
                constant, form = self.expression(value, frame)
                if constant.gaps is None:
                    return constant, form
                form = form.only(~frame.flat(constant.gaps)[form.rows])
                return self._replace((constant, form), constant.gaps, fallback, frame)
            case t.Provided(key, value):
                gaps = self._evaluator.values(key, frame).gaps
                if gaps is None:
                    return self.expression(value, frame)
                return self._replace(_nothing(frame, gaps), ~gaps, value, frame)
        assert isinstance(term, t.Aggregate) and term.operator in ("sum", "mean"), term
        return self._aggregate(term, frame)

    def _lookup(self, term: t.Lookup, frame: Frame) -> Expression:
        rowset, (constant, form) = self._evaluator.rowset(term.name), self.expressions[term.name]
        found = self._evaluator.find(rowset, term.keys, frame)
        if len(form) and not (found.positions is None and found.shape == frame.shape):
            wanted = frame.flat(found.take(np.arange(rowset.size)))
            form = form.take(wanted, rowset.size, None if found.missing is None else frame.flat(found.missing))
        return Values(found.take(constant.data), found.missing), form

    def _replace(self, expression: Expression, mask: Mask, term: t.Term, frame: Frame) -> Expression:
        """`expression`, but `term` in the rows of a mask, where it has no terms of its own."""
        if not mask.any():
            return expression
        if mask.all():
            return self.expression(term, frame)
        selection = frame.select(mask)
        part, form = self.expression(term, selection.frame)
        spread = Values(selection.spread(part.data), None if part.gaps is None else selection.spread(part.gaps))
        return choose(mask, spread, expression[0]), Form.total([expression[1], form.moved(selection.rows)])

    def _aggregate(self, term: t.Aggregate, frame: Frame) -> Expression:
        groups = group_rows(self._evaluator, frame, term.rows, [term.body])
        constant, form = self.complete(term.body, groups.inner)
        group = groups.inner.flat(groups.group)
        form = form.moved(group)
        if term.operator == "mean":
            form = form.scaled(1 / np.bincount(group))
        form = form.take(frame.flat(groups.back), groups.outer.size)
        return reduce_groups(term.operator, groups, constant.data), form


def _nothing(frame: Frame, gaps: Mask | None) -> Expression:
    return Values(frame.constant(0.0), gaps), Form()


def _arithmetic(operator: str, left: Expression, right: Expression, frame: Frame) -> Expression:
    (left_constant, left_form), (right_constant, right_form) = left, right
    if operator in "+-":
        forms = [left_form, right_form if operator == "+" else -right_form]
    elif operator == "/":
        forms = [left_form.scaled(frame.flat(1 / right_constant.data))]
    else:
        crossed = (left_form, right_constant), (right_form, left_constant)
        forms = [form.scaled(frame.flat(factor.data)) for form, factor in crossed if len(form)]
        if len(left_form) and len(right_form):
            forms.append(left_form.simplified().times(right_form.simplified()))
    return arithmetic(operator, left_constant, right_constant), Form.total(forms)
