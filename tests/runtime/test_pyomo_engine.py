import shutil

import highspy
import pandas as pd
import pyomo.environ as pyo
import pytest

from tariffc.compiler.library import sample_case
from tariffc.compiler.pipeline import compile_rules
from tariffc.dsl.diagnostics import CheckFailed, DataError, NoSolution, TariffError
from tariffc.dsl.source import Source
from tariffc.runtime.pyomo_engine import build_model, write_model
from tariffc.runtime.readers import read_case
from tariffc.runtime.run import run
from tariffc.runtime.solution import Options

RULES = """
ruleset "Merit order"
index period lasting 1 h
table periods[period]: load MW
table units[unit]: size MW, offer $/MWh, floor MW optional
market dispatch for each period:
    product energy[period, unit] in MW at most size
    cost fuel[period, unit] = offer * energy
    require balance[period]: supply of energy = load
output lmp[period] = price of energy
"""

LUMPY = """
market dispatch:
    decide on[period, unit] yes/no
    cost no_load[period, unit] = $100 * on
    limit running[period, unit] when not on: energy <= 0
output worth[period, unit] = cost of dispatch without unit - cost of dispatch otherwise -$1
"""


def prepared(more="", loads=(50,), units=("coal", "gas")):
    plan = compile_rules(Source("merit.rules", RULES + more))
    periods = pd.DataFrame({"period": range(1, len(loads) + 1), "load": loads})
    return plan, read_case(
        plan, {"periods": periods, "units": pd.DataFrame({"unit": units, "size": 100, "offer": [20, 30]})}
    )


def solved(*arguments, solver="highs", **options):
    return run(*prepared(*arguments, **options), Options(solver=solver), "pyomo")


@pytest.fixture(params=["highs", "appsi_highs", "glpk", "cbc"])
def solver(request):
    """`appsi_highs` takes the path of any other solver, and is always there."""
    program = {"glpk": "glpsol", "cbc": "cbc"}.get(request.param)
    if program and not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return request.param


def test_the_price_is_that_of_the_next_mw_and_of_the_last_where_there_is_none(solver):
    assert solved(loads=(0, 50, 100, 200), solver=solver)["lmp"].lmp.tolist() == [20, 20, 30, 30]


def test_counterfactuals_zero_one_member_and_are_gaps_where_infeasible(solver):
    result = solved(LUMPY, loads=(50, 150), solver=solver)
    assert result["worth"].worth.tolist() == [500, 0, -1, -1]
    assert result["lmp"].lmp.tolist() == [20, 30]


def test_a_quadratic_cost_is_priced_at_its_margin(solver):
    # Coal's margin, 20 + 0.2 * MW, reaches the $30 of gas at 50 MW.
    more = 'market dispatch:\n    cost wear[period, unit where unit = "coal"] = 0.1 $/MW^2-h * energy ^ 2\n'
    assert solved(more, loads=(25, 80), solver=solver)["lmp"].lmp.tolist() == pytest.approx([25, 30], abs=1e-5)


def test_a_square_of_several_decisions_is_minimised():
    # The margins are 20 + 0.2 * (coal - gas) and 30 - 0.2 * (coal - gas). They meet at $25, 25 MW apart.
    more = """
let lead[period] = energy[unit: "coal"] - energy[unit: "gas"]
market dispatch:
    cost imbalance[period] = 0.1 $/MW^2-h * lead ^ 2
output energy
"""
    result = solved(more, loads=(75,))
    assert result["energy"].energy.tolist() == pytest.approx([50, 25], abs=1e-6)
    assert result["lmp"].lmp.tolist() == pytest.approx([25], abs=1e-6)


def test_a_requirement_with_no_next_mw_and_no_last_is_priced_at_zero():
    more = "market dispatch:\n    limit idle[period]: sum(energy over unit) <= 0\n"
    assert solved(more, loads=(0,))["lmp"].lmp.tolist() == [0]


def test_a_large_search_starts_from_the_relaxation_and_still_ends_at_the_least_cost():
    # Relaxed, the big unit looks cheapest. Whole, it costs $1,000 for 10 MW, and the small one $150.
    rules = """
ruleset "Lumps"
table periods[period]: load MW
table units[unit]: size MW, no_load $
market dispatch:
    decide on[period, unit] yes/no
    cost running[period, unit] = no_load * on
    require cover[period]: sum(size * on over unit) >= load
"""
    plan = compile_rules(Source("lumps.rules", rules))
    units = pd.DataFrame({"unit": ["big", "small"], "size": [100, 10], "no_load": [1000, 150]})
    case = read_case(plan, {"periods": pd.DataFrame({"period": range(101), "load": 10}), "units": units})
    report = run(plan, case, Options(gap=0), "pyomo").solution.markets["dispatch"]
    assert (report.objective, report.gap, report.status) == (pytest.approx(101 * 150), 0, "optimal")


def test_no_time_is_no_solution(solver):
    plan = compile_rules("isone/day_ahead")
    with pytest.raises(NoSolution, match="time ran out before any solution"):
        run(plan, read_case(plan, sample_case(plan)), Options(solver=solver, time_limit=1e-9), "pyomo")


@pytest.mark.parametrize(
    ("more", "kind", "words"),
    [
        ("output x[unit] = floor", DataError, ["`x` for unit coal", "`units.floor`", "units"]),
        ("output x = sum(floor over unit) otherwise 0", DataError, ["`x`", "`units.floor` has no value for unit coal"]),
        ("output x[period] = 1 MW / (load - 50 MW)", DataError, ["`x` for period 1", "divides by zero"]),
        ('output x = size[unit: "oil"]', DataError, ["no unit `oil`"]),
        (
            "market dispatch:\n    limit least[period, unit]: energy >= floor",
            DataError,
            ["`least` for period 1, unit coal", "`units.floor`", "merit.rules:12"],
        ),
        (
            "market dispatch:\n    benefit bulk[period, unit] = 0.1 $/MW^2-h * size / 1 MW * energy ^ 2",
            DataError,
            ["`energy[1, coal]` is not convex"],
        ),
        (
            "market dispatch:\n    limit huge[period, unit]: size ^ 9 / 1 MW ^ 9 * energy <= size",
            DataError,
            ["`huge[1, coal]` has a number too large"],
        ),
        ("check small[unit]: size < 1 MW", CheckFailed, ["for unit coal", "it fails in 2 of 2 rows"]),
        ("check cheap[period]: lmp < $10/MWh", CheckFailed, ["for period 1", "$20/MWh"]),
        (
            "market dispatch:\n    limit scarce[period]: sum(2 * energy over unit) <= 80 MW",
            NoSolution,
            ["`dispatch` for period 1 has no solution", "`balance[1]` by 10 MW"],
        ),
        (
            "market dispatch:\n    decide x[period] in MW\n    cost free[period] = $1/MWh * x",
            NoSolution,
            ["unbounded", "`x[1]` falls"],
        ),
        ("market dispatch:\n    decide x[period] in MW between load and 0", NoSolution, ["`x[1]` must be at least 50"]),
    ],
)
def test_a_fault_names_its_rule_and_row(more, kind, words, capfd):
    with pytest.raises(kind) as raised:
        solved(more)
    assert all(word in str(raised.value) for word in words), raised.value
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("name", "words"), [("nonesuch", "not one that Pyomo knows"), ("baron", "not installed")])
def test_a_missing_solver_is_named(name, words, capfd):
    with pytest.raises(TariffError, match=f"`{name}` is {words}"):
        solved(solver=name)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("formula", ["big[x, y] = a * b", "big[x] = sum(b over y where b < a)"])
def test_a_billion_rows_are_refused_before_any_is_made(formula):
    rules = f'ruleset "Big"\ntable xs[x]: a number\ntable ys[y]: b number\noutput {formula}'
    plan, keys = compile_rules(Source("big.rules", rules)), range(32_000)
    case = read_case(plan, {"xs": pd.DataFrame({"x": keys, "a": 1}), "ys": pd.DataFrame({"y": keys, "b": 1})})
    with pytest.raises(DataError, match="`big` needs 1,024,000,000 rows"):
        run(plan, case, engine="pyomo")


def test_a_model_joins_its_parts_and_can_be_extended():
    model = build_model(*prepared(loads=(50, 150)))
    model.less_coal = pyo.Constraint(expr=model.energy[1, "coal"] <= 40)
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.objective) == pytest.approx(40 * 20 + 10 * 30 + 100 * 20 + 50 * 30)


def test_a_later_market_is_built_on_the_results_of_an_earlier_one():
    plan, case = prepared("market later:\n    decide x in $/MWh at least sum(lmp over period)\n    cost c = x * 1 MWh")
    assert build_model(plan, case, "later").x.lb == pytest.approx(20)
    with pytest.raises(TariffError, match="`dispatch` or `later`"):
        build_model(plan, case)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_a_model_file_reads_back_whatever_its_keys(tmp_path, suffix):
    path = tmp_path / f"model{suffix}"
    write_model(*prepared(LUMPY, loads=(150,), units=('a\nend: "+1', "a end: '-1")), path)
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(100 * 20 + 50 * 30 + 200)
    assert "energy(1,a_end____1)" in highs.getLp().col_names_
