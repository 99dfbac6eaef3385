"""Build a market's problem, and remember which rule and keys each row and column came from."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Generic, TypeVar
from zlib import crc32

import numpy as np
import pandas as pd

from tariffc.compiler import terms as t
from tariffc.compiler.plan import Constraint, Decision, Formula, Market
from tariffc.runtime.direct.arrays import Array, Floats, Positions, add_up
from tariffc.runtime.direct.clearing.forms import Form
from tariffc.runtime.direct.clearing.linear import Lineariser
from tariffc.runtime.direct.clearing.problem import Entries, Problem
from tariffc.runtime.direct.evaluation import faults
from tariffc.runtime.direct.evaluation.evaluator import Evaluator
from tariffc.runtime.direct.evaluation.frame import Axis, Frame
from tariffc.runtime.direct.evaluation.rows import statement_frame
from tariffc.runtime.direct.evaluation.rowset import RowSet
from tariffc.runtime.direct.evaluation.values import Values
from tariffc.runtime.direct.limits import LARGEST_COEFFICIENT, MAX_MARKET_ROWS, allow
from tariffc.runtime.direct.wording import keys_text, rule_text

Statement = TypeVar("Statement", Decision, Constraint)


@dataclass(frozen=True)
class Block(Generic[Statement]):
    """A decision's run of columns, or a constraint's run of rows."""

    statement: Statement
    rowset: RowSet
    start: int

    @property
    def places(self) -> slice:
        return slice(self.start, self.start + self.rowset.size)

    @property
    def frame(self) -> Frame:
        variables = self.statement.rows.variables
        return Frame((Axis(self.rowset.size, dict(zip(variables, self.rowset.keys, strict=True))),))

    def codes(self, place: int) -> tuple[int, ...]:
        return tuple(int(column[place - self.start]) for column in self.rowset.keys)


class Program:
    """A market's decisions as columns and its constraints as rows, in the order of its body."""

    def __init__(self, evaluator: Evaluator, market: Market) -> None:
        self.evaluator, self.market = evaluator, market
        self.lineariser = Lineariser(evaluator)
        self.decisions: dict[str, Block[Decision]] = {}
        self.constraints: dict[str, Block[Constraint]] = {}
        self._lower: list[Floats] = []
        self._upper: list[Floats] = []
        self._left_sides: list[Form] = []
        self._right_sides: list[Floats] = []
        self._width = self._height = 0

    def build(self) -> None:
        for statement in self.market.body:
            with self.evaluator.working_on(statement):
                frame = statement_frame(self.evaluator, statement.rows)
                allow(frame.size, MAX_MARKET_ROWS, "rows in a market")
                if not isinstance(statement, Formula):
                    allow(self._width + self._height + frame.size, MAX_MARKET_ROWS, "rows, with the rest of its market")
                rowset = self.evaluator.keep_rows(statement.name, statement.rows, frame)
                match statement:
                    case Decision():
                        self._add_decision(statement, frame, rowset)
                    case Formula():
                        self._add_formula(statement, frame)
                    case Constraint():
                        self._add_constraint(statement, frame, rowset)

    def _add_decision(self, decision: Decision, frame: Frame, rowset: RowSet) -> None:
        def bound(term: t.Term | None, absent: float) -> Floats:
            return np.full(frame.size, absent) if term is None else frame.flat(self.evaluator.complete(term, frame))

        lower, upper = bound(decision.lower, -np.inf), bound(decision.upper, np.inf)
        if decision.domain == "yes/no":
            lower, upper = np.maximum(lower, 0.0), np.minimum(upper, 1.0)
        self._lower.append(lower)
        self._upper.append(upper)
        self.decisions[decision.name] = Block(decision, rowset, self._width)
        self._define(decision.name, np.zeros(frame.size), Form.of_columns(self._width, frame.size), decision.type)
        self._width += frame.size

    def _add_formula(self, formula: Formula, frame: Frame) -> None:
        if self.lineariser.holds_decisions(formula.body):
            self._define(formula.name, *self._expand(formula.body, frame), formula.type)
        else:
            values = self.evaluator.complete(formula.body, frame)
            faults.require_finite(self.evaluator, formula.body, frame, values)
            self.evaluator.columns[formula.name] = frame.flat(values)

    def _add_constraint(self, constraint: Constraint, frame: Frame, rowset: RowSet) -> None:
        excess = t.Arithmetic("-", constraint.left, constraint.right, type=constraint.left.type)
        constant, form = self._expand(excess, frame)
        self._left_sides.append(Form(form.rows + self._height, form.monomials, form.coefficients))
        self._right_sides.append(0.0 - constant)
        self.constraints[constraint.name] = Block(constraint, rowset, self._height)
        self._height += frame.size

    def _expand(self, term: t.Term, frame: Frame) -> tuple[Floats, Form]:
        constant, form = self.lineariser.complete(term, frame)
        faults.require_finite(self.evaluator, term, frame, constant.data)
        form = form.simplified()
        if (huge := ~(np.abs(form.coefficients) < LARGEST_COEFFICIENT)).any():
            raise faults.overflow(self.evaluator, term, frame.row(int(form.rows[huge.argmax()])))
        return frame.flat(constant.data), form

    def _define(self, name: str, constant: Floats, form: Form, kind: t.Type) -> None:
        self.lineariser.expressions[name] = Values(constant), form
        self.evaluator.columns[name] = constant > 0.5 if isinstance(kind, t.Truth) else constant

    def extreme(self, term: t.Extreme, frame: Frame) -> Values:
        constant, form = self.lineariser.expression(term.operand, frame)
        if constant.gaps is not None:
            form = form.only(~frame.flat(constant.gaps)[form.rows])
        form = form.simplified()
        rising = (form.coefficients > 0) == term.greatest
        ends = np.where(rising, _joined(self._upper)[form.columns], _joined(self._lower)[form.columns])
        if (unbounded := ~np.isfinite(ends)).any():
            entry = int(unbounded.argmax())
            side = "an upper" if rising[entry] else "a lower"
            message = f"{faults.subject(self.evaluator)} needs {side} bound on {self.column_text(form.columns[entry])}"
            advice = "a yes/no decision can switch only what is bounded: add `between … and …` to the decision"
            raise faults.data_error(self.evaluator, "unbounded-switch", message, term, advice)
        reach = add_up(form.rows, form.coefficients * ends, frame.size).reshape(frame.shape)
        return Values(constant.data + reach, constant.gaps)

    def adopt(self, point: Floats) -> None:
        """Give the decisions and the formulas of the body their values at a solution."""
        for name, (constant, form) in self.lineariser.expressions.items():
            values = constant.data + form.at(point, len(constant.data))
            self.evaluator.columns[name] = values > 0.5 if self.evaluator.columns[name].dtype == np.bool_ else values

    @cached_property
    def problem(self) -> Problem:
        signed = [(cost.sign, self.cost_of(cost.formula)) for cost in self.market.costs]
        objective = Form.total([form if sign > 0 else -form for sign, (_, form) in signed])
        linear, squares = objective.only(objective.partners < 0), objective.only(objective.partners >= 0)
        squares = Form(squares.partners, squares.columns, squares.coefficients).simplified()
        matrix, right_sides = Form.total(self._left_sides), _joined(self._right_sides)
        constraints = [block.statement for block in self.constraints.values()]

        def by_row(flags: list[bool]) -> Array:
            return np.repeat(np.array(flags, np.bool_), [len(each) for each in self._right_sides])

        integer = np.array([block.statement.domain != "continuous" for block in self.decisions.values()], np.bool_)
        return Problem(
            costs=add_up(linear.columns, linear.coefficients, self._width),
            squares=Entries(squares.rows, squares.monomials, squares.coefficients),
            offset=sum(sign * float(constant.sum()) for sign, (constant, _) in signed),
            lower=_joined(self._lower),
            upper=_joined(self._upper),
            integer=np.repeat(integer, [len(each) for each in self._lower]),
            matrix=Entries(matrix.rows, matrix.monomials, matrix.coefficients),
            row_lower=np.where(by_row([each.relation == "<=" for each in constraints]), -np.inf, right_sides),
            row_upper=np.where(by_row([each.relation == ">=" for each in constraints]), np.inf, right_sides),
            hairs=_joined(self._hairs(block) for block in self.constraints.values()),
            priced=by_row([each.name in self.market.priced for each in constraints]),
        )

    def cost_of(self, formula: str) -> tuple[Floats, Form]:
        constant, form = self.lineariser.expressions.get(formula, (Values(self.evaluator.columns[formula]), Form()))
        return constant.data, form

    def _hairs(self, block: Block[Constraint]) -> Floats:
        constraint, mask = block.statement, 2**32 - 1
        if not constraint.hair:
            return np.zeros(block.rowset.size)
        mixed: Array = np.full(block.rowset.size, crc32(constraint.name.encode()), np.uint64)
        for index, codes in zip(constraint.rows.indexes, block.rowset.keys, strict=True):
            labels = self.evaluator.case.members[index].labels
            texts = labels.strftime("%Y-%m-%dT%H:%M:%S") if isinstance(labels, pd.DatetimeIndex) else labels
            hashes = np.array([crc32(str(text).encode()) for text in texts.tolist()], np.uint64)
            mixed = (mixed * 1_000_003 + hashes[codes]) & mask
        for _ in range(2):
            mixed = (mixed ^ mixed >> 16) * 0x45D9F3B & mask
        return constraint.hair * (1e-5 + 9e-5 * mixed.astype(np.float64) / 2**32)

    @property
    def part_count(self) -> int:
        return prod(self.evaluator.extents(self.market.each))

    def parts_of(self, name: str) -> Positions:
        """The `for each` part of each row of a statement of the body."""
        indexes = next(each for each in self.market.body if each.name == name).rows.indexes
        rowset = self.evaluator.rowset(name)
        return self.part_at([rowset.keys[indexes.index(index)] for index in self.market.each], (rowset.size,))

    def part_at(self, keys: Sequence[Array], shape: tuple[int, ...]) -> Positions:
        part = np.zeros(shape, np.int64)
        for codes, extent in zip(keys, self.evaluator.extents(self.market.each), strict=True):
            part = part * extent + codes
        return part

    @cached_property
    def column_parts(self) -> Positions:
        return np.concatenate([np.zeros(0, np.int64), *map(self.parts_of, self.decisions)])

    def part_costs(self) -> Floats:
        """Of each part at the solution adopted, or before that with every decision at zero."""
        totals = np.zeros(self.part_count)
        for cost in self.market.costs:
            totals += cost.sign * add_up(self.parts_of(cost.formula), self.evaluator.columns[cost.formula], len(totals))
        return totals

    def decision_at(self, column: int) -> Block[Decision]:
        return next(block for block in self.decisions.values() if column < block.places.stop)

    def constraint_at(self, row: int) -> Block[Constraint]:
        return next(block for block in self.constraints.values() if row < block.places.stop)

    def keys_text(self, block: Block[Statement], place: int) -> str:
        return keys_text(self.evaluator.case, block.statement.rows.indexes, block.codes(place))

    def column_text(self, column: int) -> str:
        block = self.decision_at(column)
        keys = self.keys_text(block, column)
        return rule_text(block.statement.name) + (f" ({keys})" if keys else "")


def _joined(runs: Iterable[Floats]) -> Floats:
    return np.concatenate([np.zeros(0), *runs])
