"""A model in matrix form."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from tariffc.compiler.emit.support.data import TOLERANCE
from tariffc.compiler.emit.support.faults import Fault, spell_component

Array = np.ndarray[Any, Any]


class Matrix(NamedTuple):
    """The row, the column and the value of each entry that is not zero."""

    rows: Array
    columns: Array
    values: Array


def as_matrix(rows: Sequence[int], columns: Sequence[int], values: Sequence[float]) -> Matrix:
    return Matrix(np.array(rows, np.int32), np.array(columns, np.int32), np.array(values, float))


@dataclass(frozen=True)
class Program:
    """Minimise `offset + costs @ x + weights @ (squared @ x) ** 2`, with `x` and `matrix @ x` within their bounds.

    Pricing, counterfactuals and diagnosis each solve a changed copy, so the Pyomo model stays as its rules built it.
    """

    offset: float
    costs: Array
    weights: Array
    squared: Matrix
    lower: Array
    upper: Array
    integer: Array
    matrix: Matrix
    row_lower: Array
    row_upper: Array

    def forms(self, point: Array) -> Array:
        """What each square is the square of."""
        return np.bincount(self.squared.rows, self.squared.values * point[self.squared.columns], len(self.weights))

    def cost(self, point: Array) -> float:
        return float(self.offset + self.costs @ point + self.weights @ self.forms(point) ** 2)

    def relaxed(self) -> "Program":
        return replace(self, integer=np.zeros_like(self.integer))

    def fixed(self, columns: Any, values: Any) -> "Program":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values
        return replace(self, lower=lower, upper=upper)

    def moved(self, amounts: Array) -> "Program":
        """With an amount added to each row's bounds."""
        return replace(self, row_lower=self.row_lower + amounts, row_upper=self.row_upper + amounts)

    def without_costs(self) -> "Program":
        return replace(self, offset=0, costs=0 * self.costs, weights=np.zeros(0), squared=as_matrix([], [], []))

    def with_slacks(self, rows: Array, signs: Array, widths: Array, costs: Array) -> "Program":
        """With a new column in each of these rows, between zero and its width."""
        added = rows, len(self.costs) + np.arange(len(rows)), signs
        return replace(
            self,
            costs=np.append(self.costs, costs),
            lower=np.append(self.lower, np.zeros(len(rows))),
            upper=np.append(self.upper, widths),
            integer=np.append(self.integer, np.zeros(len(rows), bool)),
            matrix=Matrix(*map(np.append, self.matrix, added)),
        )


def as_program(model: Any, decisions: Sequence[Any], constraints: Sequence[Any]) -> Program:
    """Columns and rows are in the order given. HiGHS would not solve a program with no column, so one is added."""
    place = {id(each): column for column, each in enumerate(decisions)}
    rows, columns, values, row_bounds = list[int](), list[int](), list[float](), []
    for row, constraint in enumerate(constraints):
        low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
        terms = generate_standard_repn(body, quadratic=False)
        if terms.nonlinear_expr is not None:
            raise Fault(f"{spell_component(constraint)} is not linear", "not-linear")
        low = -math.inf if low is None else low - terms.constant
        high = math.inf if high is None else high - terms.constant
        holds_anyway = not terms.linear_vars and low <= TOLERANCE and high >= -TOLERANCE
        row_bounds.append((-math.inf, math.inf) if holds_anyway else (low, high))
        rows += [row] * len(terms.linear_vars)
        columns += [place[id(each)] for each in terms.linear_vars]
        values += terms.linear_coefs

    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    terms = generate_standard_repn(objective.expr if objective.is_minimizing() else -objective.expr)
    if terms.nonlinear_expr is not None:
        raise Fault("the objective is neither linear nor quadratic", "not-linear")
    costs = np.zeros(len(decisions) or 1)
    costs[[place[id(each)] for each in terms.linear_vars]] = terms.linear_coefs
    pairs = [(place[id(first)], place[id(second)]) for first, second in terms.quadratic_vars]
    weights, squared = as_squares(pairs, terms.quadratic_coefs, decisions)

    # NumPy reads the None of a missing bound as NaN.
    bounds = np.array([(each.value,) * 2 if each.fixed else each.bounds for each in decisions] or [(0, 0)], float)
    lower, upper = np.where(np.isnan(bounds), [-math.inf, math.inf], bounds).T
    integer = np.array([each.is_integer() for each in decisions] or [False], bool)
    lower = np.where(integer, np.ceil(lower - TOLERANCE), lower)
    upper = np.where(integer, np.floor(upper + TOLERANCE), upper)
    upper = np.where(lower <= upper + TOLERANCE, np.maximum(lower, upper), upper)
    matrix, (row_lower, row_upper) = as_matrix(rows, columns, values), np.array(row_bounds, float).reshape(-1, 2).T
    # Solvers refuse larger numbers, or take them for infinite.
    for parts, places in (
        (constraints, matrix.rows[~(abs(matrix.values) < 1e15)]),
        (constraints, np.flatnonzero(~(row_lower < 1e20) | ~(row_upper > -1e20))),
        (decisions, np.flatnonzero(~(abs(costs) < 1e15) | (lower >= 1e20) | (upper <= -1e20))),
    ):
        if len(places):
            raise Fault(f"{spell_component(parts[places[0]])} has a number too large to work with", "number-too-large")
    return Program(terms.constant, costs, weights, squared, lower, upper, integer, matrix, row_lower, row_upper)


def as_squares(pairs: Sequence[Any], coefficients: Sequence[float], decisions: Sequence[Any]) -> tuple[Array, Matrix]:
    """Write products of pairs of columns as a weighted sum of squares, by completing one square after another."""
    left: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for (first, second), coefficient in zip(pairs, coefficients, strict=True):
        left[first][second] += coefficient / 2
        left[second][first] += coefficient / 2
    noise = {column: 1e-10 * max(map(abs, row.values())) for column, row in left.items()}
    weights, rows, columns, values = list[float](), list[int](), list[int](), list[float]()
    for column in sorted(left):
        row = {other: value for other, value in left[column].items() if other >= column and abs(value) > noise[column]}
        if not row:
            continue
        if (weight := row.get(column, 0)) <= 0:
            decision = spell_component(decisions[column])
            raise Fault(f"the cost of {decision} is not convex: its marginal cost falls", "not-convex")
        for other, value in row.items():
            for third in row:
                left[other][third] -= value * row[third] / weight
        rows += [len(weights)] * len(row)
        columns += row
        values += [value / weight for value in row.values()]
        weights.append(weight)
    return np.array(weights, float), as_matrix(rows, columns, values)
