"""Markets with integers: the shortcuts against plain HiGHS and brute force, time limits, and Ctrl-C."""

import signal
import threading
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from pytest import approx

from tariffc.dsl.diagnostics import NoSolution
from tariffc.runtime.direct.clearing import branching, search
from tariffc.runtime.direct.clearing.decomposition import Structure, relax
from tariffc.runtime.direct.clearing.highs import NEVER, Solver, Unsolved, in_parallel
from tariffc.runtime.direct.clearing.problem import Entries, Problem


def from_dense(matrix, row_lower, row_upper, upper, costs, integer):
    rows, columns = np.nonzero(matrix)
    entries = Entries(rows, columns, matrix[rows, columns].astype(float))
    problem = Problem.of_rows(entries, row_lower, row_upper, np.zeros(len(upper)), upper)
    return replace(problem, costs=costs, integer=integer, offset=100.0)


def fleet(seed, units=60, periods=4, load=0.6):
    """Columns are each unit's commitments, then their outputs, then each period's shortfall."""
    random, count = np.random.default_rng(seed), units * periods
    sizes = np.repeat(random.uniform(20, 200, units), periods)
    own, none = np.eye(count), np.zeros((count, periods))
    ramps = np.kron(np.eye(units), np.eye(periods) - np.eye(periods, k=-1))
    demand = np.hstack([np.zeros((periods, count)), np.tile(np.eye(periods), units), np.eye(periods)])
    matrix = np.block(
        [[-own * sizes, own, none], [own * sizes / 2, -own, none], [-0.6 * own * sizes, ramps, none], [demand]]
    )
    loads = load * random.uniform(0.6, 1, periods) * sizes.sum() / periods
    offers = np.repeat(random.uniform([[100], [10]], [[900], [60]], (2, units)), periods)
    return from_dense(
        matrix,
        np.append(np.full(3 * count, -np.inf), loads),
        np.append(np.zeros(3 * count), loads),
        np.append(np.ones(count), np.full(count + periods, np.inf)),
        np.append(offers, np.full(periods, 1000.0)),
        np.arange(2 * count + periods) < count,
    )


def plainly(problem):
    solver = Solver(problem, mip_rel_gap=1e-3)
    assert solver.run() == "optimal"
    return solver


def assert_feasible(problem, point):
    activity = problem.activity(point)
    assert np.all((problem.row_lower - 1e-6 <= activity) & (activity <= problem.row_upper + 1e-6))
    assert np.all((problem.lower - 1e-6 <= point) & (point <= problem.upper + 1e-6))


@pytest.mark.parametrize("load", [0.5, 1.2], ids=["ample", "short"])
def test_decomposition_brackets_the_relaxation(load):
    problem = fleet(1, load=load)
    structure = Structure.of(problem)
    assert np.flatnonzero(structure.ties).tolist() == [720, 721, 722, 723]
    assert structure.blocks.tolist() == 2 * np.repeat(range(60), 4).tolist() + [-1] * 4
    point, bound = relax(problem, structure, 1e-4, NEVER)
    assert_feasible(problem, point)
    optimum = plainly(problem.relaxed()).objective
    assert optimum * (1 - 1e-4) <= bound <= optimum + 1e-6 <= problem.objective(point) + 2e-6 <= optimum * (1 + 1e-4)


def test_decomposition_leaves_an_infeasible_problem_to_be_proved_so(monkeypatch):
    problem = fleet(1, load=1.5)
    problem = problem.fixed(np.arange(problem.width) >= 480, np.zeros(problem.width))
    monkeypatch.setattr(search, "_DECOMPOSITION_ENTRIES", 0)
    with pytest.raises(Unsolved, match="infeasible"):
        search.minimise(problem, 0.01, NEVER)


@pytest.mark.parametrize("decomposed", [False, True])
@pytest.mark.parametrize("gap", [0.01, 0.0001])
def test_the_gap_is_met_against_a_true_bound(monkeypatch, decomposed, gap):
    if decomposed:
        monkeypatch.setattr(search, "_DECOMPOSITION_ENTRIES", 0)
    problem = fleet(2)
    best, plain = search.minimise(problem, gap, NEVER), plainly(problem)
    assert_feasible(problem, best.point)
    assert set(best.point[problem.integer]) == {0, 1}
    assert best.bound <= plain.objective + 1e-6 and plain.proven_bound <= best.objective + 1e-6
    assert best.objective == approx(problem.objective(best.point)) and best.objective <= best.bound / (1 - gap)


SELECTION = """\
ruleset "Selection"
table hours[slot]: need MW
table resources[resource]: size MW, offer $
market selection for each slot:
    decide selected[slot, resource] yes/no
    cost paid[slot, resource] = offer * selected
    require enough[slot]: sum(size * selected over resource) >= need
output rise[slot, resource] in $ = (cost of selection without resource - cost of selection) otherwise -$1
"""


@pytest.mark.parametrize("nodes", [1000, 3], ids=["own tree", "HiGHS"])
def test_counterfactuals_against_every_selection(run, monkeypatch, nodes):
    monkeypatch.setattr(branching, "_MOST_NODES", nodes)
    random = np.random.default_rng(5)
    sizes, offers = random.integers(5, 40, 9), random.integers(50, 400, 9)
    needs, choices = [30, 77, 120, sizes.sum() - sizes.max() + 1], np.array(list(product([0, 1], repeat=9)))
    expected = []
    for need, resource in product(needs, range(9)):
        enough = choices[choices @ sizes >= need]
        without = enough[enough[:, resource] == 0]
        expected.append((without @ offers).min() - (enough @ offers).min() if len(without) else -1)
    resources = {"resource": range(9), "size": sizes, "offer": offers}
    assert -1 in expected
    assert run(SELECTION, hours={"slot": range(4), "need": needs}, resources=resources)["rise"] == approx(expected)


def test_a_counterfactual_of_a_continuous_market(dispatch):
    lines = "output rise[resource] in $ = cost of dispatch without resource - cost of dispatch\n"
    # Without coal, gas makes 250 MW for $20 more, and oil 50 MW for $70 more.
    assert dispatch(lines, [300])["rise"] == approx([8_500, 0, 0])


SPLIT = """\
ruleset "Share out items evenly: easy to try, and far too hard to prove"
table weights[measure, item]: weight number
market split:
    decide taken[item] yes/no
    decide miss[measure] at least 0
    cost missed[measure] = miss * $1 + $100
    limit evenness[measure]: -miss <= sum(weight * (taken - 0.5) over item) <= miss
output total in $ = cost of split
"""
WEIGHTS = {
    "measure": np.repeat(range(7), 60),
    "item": np.tile(range(60), 7),
    "weight": np.random.default_rng(0).integers(0, 100, 420) * 2,
}


def test_a_time_limit_marks_the_result_and_gives_its_gap(run):
    answer = run(SPLIT, {"time_limit": 1}, weights=WEIGHTS)
    result, (total,) = answer["result"], answer["total"]
    assert result.status == "time_limit"
    # No bound better than the $700 of a perfect split can be proved in the time.
    assert result.gap == approx((total - 700) / total)
    (notice,) = result.notices
    assert notice.code == "time-limit" and f"{result.gap:.2%}" in notice.message and f"${total:,.2f}" in notice.message


def test_no_time_at_all_is_no_solution(run):
    with pytest.raises(NoSolution, match="time ran out before any solution of market `split`"):
        run(SPLIT, {"time_limit": 1e-9}, weights=WEIGHTS)


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
def test_an_interrupt_ends_a_search_that_would_never_finish(run):
    interrupt = threading.Timer(0.3, signal.pthread_kill, (threading.main_thread().ident, signal.SIGINT))
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        run(SPLIT, {"progress": lambda work: work.startswith("solving") and interrupt.start()}, weights=WEIGHTS)
    for thread in set(threading.enumerate()) - before:
        thread.join(30)
        assert not thread.is_alive()


def test_tasks_answer_in_order_and_the_first_error_wins():
    assert in_parallel([lambda n=n: in_parallel([lambda: n, lambda: -n]) for n in (1, 2, 3)]) == [
        [1, -1],
        [2, -2],
        [3, -3],
    ]
    with pytest.raises(ZeroDivisionError):
        in_parallel([lambda: 1 / 0, lambda: [][0]], 2)
