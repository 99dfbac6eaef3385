"""What is said of a market with no solution, or one too large to try."""

import tracemalloc

import pytest

from tariffc.dsl.diagnostics import DataError, NoSolution


@pytest.fixture
def refusal(dispatch):
    def refusal(*arguments, error=NoSolution, **named):
        with pytest.raises(error) as raised:
            dispatch(*arguments, **named)
        (diagnostic,) = raised.value.diagnostics
        return diagnostic

    return refusal


@pytest.mark.parametrize("lines", ["", "    cost rising[period, resource] = 0.1 $/MW^2-h * energy ^ 2\n"])
def test_a_shortage_names_its_period_its_figures_and_what_limits_supply(refusal, lines):
    said = refusal(lines, [900, 1200, 1300])
    assert said.code == "infeasible"
    assert said.message.endswith("`balance` for period 2 needs 1,200 MW, and at most 1,130 MW can be supplied")
    assert said.notes == (
        "given `capacity` for period 2 and resource coal (800 MW), gas (250 MW), oil (80 MW)",
        "also unmet: `balance` for period 3",
    )
    assert "`penalty`" in said.help


def test_a_surplus_names_the_minimums(refusal):
    said = refusal("    limit floor[period, resource]: energy >= least\n", [900, 100])
    assert said.message.endswith("`balance` for period 2 allows only 100 MW, and there must be at least 770 MW")
    assert said.notes == ("given `floor` for period 2 and resource coal (500 MW), gas (200 MW), oil (70 MW)",)


def test_a_conflict_across_periods_names_the_earlier_one(refusal):
    lines = "    limit ramping[period, resource where previous load exists]: energy - previous energy <= ramp\n"
    said = refusal(lines, [300, 400, 900])
    # From 400 MW, coal and gas can add 150 MW, and oil its whole 80 MW.
    assert "period 3 needs 900 MW, and at most 630 MW" in said.message
    assert "given `balance` for period 2 (400 MW)" in said.notes
    assert not any("period 1" in note for note in said.notes)


def test_limits_that_conflict_are_given_with_their_own_figures(refusal):
    said = refusal("    limit must[period, resource]: energy >= 2 * least\n", [1000, 150])
    assert "`must` for period 1, resource coal needs 1,000 MW, and at most 800 MW" in said.message
    assert said.notes[0] == "given `capacity` for period 1, resource coal (800 MW)"


def test_a_penalty_whose_steps_run_out_suggests_a_last_one(refusal):
    lines = """\
    product reserve[period, resource] in MW at most 10 MW
    require security[period]: supply of reserve >= need  penalty steps(50 MW at $100/MWh)
"""
    said = refusal(lines, [100], needs=200)
    assert "given a step of the penalty of `security` for period 1 (50 MW)" in said.notes
    assert "`rest at …`" in said.help


def test_a_load_between_whole_units_is_blamed_on_them(refusal, commitment):
    said = refusal(commitment, [1000, 150])
    assert said.message.endswith("`balance` for period 2 needs 150 MW, and the nearest possible is 200 MW")
    assert "could take fractions" in said.notes[-1]
    assert not any("period 1" in note for note in said.notes)


def test_a_long_list_is_cut_short_and_added_up(refusal, commitment):
    fleet = {"resource": range(300), "size": 10, "offer": range(300), "least": 5}
    said = refusal(commitment, [2000, 3001], resources=fleet)
    assert "period 2 needs 3,001 MW, and at most 3,000 MW" in said.message
    assert len("".join(said.notes)) < 600


def test_bounds_that_cross_need_no_solver(refusal):
    said = refusal("    decide spare[resource] in MW between size and least\n", [100])
    assert "`spare` (resource coal) must be at least 800 MW and at most 500 MW" in said.message


def test_a_requirement_that_nothing_can_supply(refusal):
    lines = """\
    product reserve[period, resource where size > 1 GW] in MW
    require security[period]: supply of reserve >= need
"""
    said = refusal(lines, [100], needs=5)
    assert "needs 5 MW, and at most 0 MW" in said.message
    assert said.notes == ("no decision counts toward it",)


@pytest.mark.parametrize(
    "lines",
    [
        "    decide sold[period] in MW\n    benefit sales[period] = sold * $5/MWh\n",
        "    decide sold[period] integer\n    benefit sales[period] = sold * $5\n",
        "    decide sold[period] in MW\n    decide kept[period] in MW\n"
        "    cost sales[period] = (sold - kept) ^ 2 * 1 $/MW^2-h - sold * $5/MWh\n",
    ],
    ids=["linear", "integer", "quadratic"],
)
def test_an_unbounded_market_names_the_decision(refusal, lines):
    said = refusal(lines, [100])
    assert said.code == "unbounded"
    assert said.message.endswith("its cost falls without end as `sold` (period 1) rises")


@pytest.mark.parametrize("cost", ["-(energy ^ 2)", "(energy + (next energy otherwise 0)) ^ 2 - energy ^ 2"])
def test_a_cost_that_is_not_convex_is_refused(refusal, cost):
    fleet = {"resource": ["coal"], "size": 800, "offer": 20, "slope": 1}
    lines = f"    cost bent[period, resource] = slope * ({cost})\n"
    assert refusal(lines, [100, 100], resources=fleet, error=DataError).code == "not-convex"


@pytest.mark.parametrize(
    "lines",
    [
        "    decide vast[period, resource, site] in MW\n",
        "output vast[period, resource, site] = load + size + area\n",
        "output vast = sum(load * size * area over period, resource, site)\n",
        "output vast[period, resource, site where load + size > area] = 1\n",
    ],
    ids=["decision", "formula", "aggregate", "filter"],
)
def test_a_billion_rows_are_refused_by_name_before_they_are_made(run, lines):
    head = 'ruleset "Vast"\ntable a[period]: load MW\ntable b[resource]: size MW\ntable c[site]: area MW\n'
    keys = range(1000)
    tables = {"a": {"period": keys, "load": 1}, "b": {"resource": keys, "size": 1}, "c": {"site": keys, "area": 1}}
    tracemalloc.start()
    try:
        with pytest.raises(DataError, match="`vast` needs 1,000,000,000 rows"):
            run(head + ("market m:\n" if lines.startswith(" ") else "") + lines, **tables)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


def test_a_gap_names_its_keys_and_its_file(command, small_market):
    (small_market.with_suffix(".case") / "outages.csv").write_text("period,resource,lost\n1,coal,5\n")
    with small_market.open("a") as rules:
        rules.write("table outages[period, resource]: lost MW\noutput left[period, resource] = capacity - lost\n")
    answer = command("run", small_market)
    assert answer.exit_code == 1
    assert "`left` has no value for period 1, resource gas" in answer.stderr
    assert "outages.csv" in answer.stderr and "2 other rows" in answer.stderr
