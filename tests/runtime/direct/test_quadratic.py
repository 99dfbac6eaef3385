"""Convex quadratic costs, against closed forms and the conditions of optimality."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from tariffc.runtime.direct.clearing.highs import NEVER, Solver
from tariffc.runtime.direct.clearing.problem import Entries, Problem
from tariffc.runtime.direct.clearing.quadratic import minimise_quadratic, square_roots

RISING = "    cost rising[period, resource] = slope * energy ^ 2\n"


def test_outputs_and_prices_are_those_of_equal_marginal_cost(dispatch):
    random = np.random.default_rng(1)
    sizes, offers, slopes = random.uniform(20, 500, 200), random.uniform(5, 60, 200), 10 ** random.uniform(-4, 0, 200)
    prices = np.array([[12.0], [35.0], [140.0]])
    outputs = np.clip((prices - offers) / (2 * slopes), 0, sizes)
    fleet = {"resource": range(200), "size": sizes, "offer": offers, "slope": slopes}
    result = dispatch(RISING, outputs.sum(1), resources=fleet)
    assert result["price"] == approx(prices.ravel(), abs=1e-8)
    assert result["energy"] == approx(outputs.ravel(), abs=1e-7)


def test_the_edge_of_a_slope_takes_the_next_price(dispatch):
    fleet = {"resource": ["coal", "gas"], "size": 100, "offer": [10, 50], "slope": [0.1, 0.2]}
    # Coal's marginal cost ends at $30, and gas's runs from $50 to $90.
    assert dispatch(RISING, [50, 100, 200], resources=fleet)["price"] == approx([20, 50, 90], abs=1e-9)


def test_identical_offers_beside_a_slope_do_not_cycle(dispatch):
    lines = """\
    product reserve[period, resource] in MW
    limit headroom[period, resource]: energy + reserve <= size
    require security[period]: supply of reserve >= need  penalty steps(400 MW from $0/MWh to $200/MWh, rest at $200/MWh)
"""
    fleet = {"resource": range(20), "size": 50, "offer": 30}
    result = dispatch(lines, [500, 600, 700, 1000 - 1e-3], needs=400, resources=fleet)
    assert result["price"] == approx([30, 30, 80, 230], abs=1e-3)


def test_a_square_of_a_difference_ties_periods_together(dispatch):
    lines = "    cost wear[period, resource] = slope * ((energy - previous energy) otherwise 0) ^ 2\n"
    fleet = {"resource": ["coal", "gas"], "size": 500, "offer": [20, 40], "slope": [0.5, 0]}
    # Coal rises until the $20 that a further MW saves equals 2 * 0.5 * its rise.
    result = dispatch(lines, [100, 300], resources=fleet)
    assert result["energy"] == approx([100, 0, 120, 180])
    assert result["price"] == approx([0, 40], abs=1e-9)


def entries(matrix):
    rows, columns = np.nonzero(matrix)
    return Entries(rows, columns, matrix[rows, columns].astype(float))


@pytest.mark.parametrize("seed", range(25))
def test_no_direction_lowers_the_cost_of_a_random_problem(seed):
    random, width, height = np.random.default_rng(seed), 8, 4
    scale = 10.0 ** random.integers(-1, 4)
    matrix = random.integers(-2, 3, (height, width))
    roots = random.integers(-2, 3, (3, width)) * (random.random((3, width)) < 0.5) * 10 ** random.uniform(-2, 1, width)
    sides, hessian = matrix @ random.integers(0, 5, width) * scale, roots.T @ roots
    problem = replace(
        Problem.of_rows(entries(matrix), sides, sides + [0, 0, 1, np.inf], np.zeros(width), np.full(width, 5 * scale)),
        costs=random.integers(-3, 4, width) * 10.0,
        squares=entries(np.triu(hessian) + np.triu(hessian, 1)),
    )
    point, forms = minimise_quadratic(problem, NEVER), square_roots(problem)
    assert (forms.times(point, forms.height) ** 2).sum() == approx(point @ hessian @ point, rel=1e-12, abs=1e-7)
    assert np.all((problem.row_lower - 1e-6 <= matrix @ point) & (matrix @ point <= problem.row_upper + 1e-6))
    gradient = problem.costs + 2 * hessian @ point
    steepest = Solver(replace(problem.without_costs(), costs=gradient))
    steepest.optimise()
    assert steepest.objective == approx(gradient @ point, rel=1e-9, abs=1e-5)
