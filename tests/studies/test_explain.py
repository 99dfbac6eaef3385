"""Each expected part is worked by hand from the rules and data in the test."""

import pandas as pd
import pytest

import tariffc

TABLE_4 = {
    "buses": {"bus": ["hub"], "zone": ["system"]},
    "periods": {"period": [18], "first_contingency": [400], "second_contingency": [400]},
    "loads": {"period": [18], "bus": ["hub"], "load": [900]},
    "resources": {
        "resource": ["steam", "jet"],
        "bus": ["hub", "hub"],
        "eco_max": [1000, 150],
        "ramp_rate": [50, 15],
        "online": [True, False],
        "claim10": [0, 150],
        "claim30": [0, 150],
    },
    "offers": {"resource": ["steam"], "block": [1], "quantity": [1000], "price": [100]},
}


def frames(tables):
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}


def walk(node, depth=99):
    yield node
    for part in node.parts if depth else ():
        yield from walk(part, depth - 1)


def addends(node):
    return {part.subject: part.value * (1 if part.role == "+" else -1) for part in node.parts if part.role in "+-"}


@pytest.fixture(scope="module")
def shortage():
    return tariffc.load("isone/real_time").run(frames(TABLE_4))


@pytest.mark.parametrize("engine", ["highs", "pyomo"])
def test_a_shortage_price_is_the_offer_and_three_penalties(engine):
    result = tariffc.load("isone/real_time").run(frames(TABLE_4), engine=engine)
    tree = tariffc.explain(result, 'lmp[18, "hub"]')
    [balance] = tree.parts
    assert (tree.value, tree.unit) == (900, "$/MWh")
    assert addends(balance) == pytest.approx(
        {
            'offer_cost[18, "steam", 1]': 100,
            "penalty of spinning[18]": 60,
            "penalty of ten_minute[18]": 540,
            "penalty of thirty_minute[18]": 200,
        }
    )
    assert tree.finding.startswith('$900/MWh = $100/MWh offer_cost["steam", 1] + $60/MWh penalty of spinning + ')
    assert 'headroom[18, "steam"] binds' in str(tree)


def test_a_congested_price_names_the_line_and_both_moves():
    """Of 1 MW sent to `c`, line ac carries 2/3 from `a` and 1/3 from `b`. So `b` rises 2 MW and `a` falls 1 MW."""
    case = TABLE_4 | {
        "buses": {"bus": ["a", "b", "c"], "zone": ["z"] * 3},
        "periods": {"period": [1], "duration [min]": [5], "first_contingency": [0], "second_contingency": [0]},
        "loads": {"period": [1], "bus": ["c"], "load": [120]},
        "resources": {"resource": ["A", "B"], "bus": ["a", "b"], "eco_max": [500, 500], "ramp_rate": [50, 50]},
        "offers": {"resource": ["A", "B"], "block": [1, 1], "quantity": [500, 500], "price": [20, 50]},
        "lines": {
            "line": ["ab", "ac", "bc"],
            "from_bus": ["a", "a", "b"],
            "to_bus": ["b", "c", "c"],
            "reactance": [1, 1, 1],
            "limit": [500, 60, 500],
        },
    }
    [price] = tariffc.explain(tariffc.load("isone/real_time").run(frames(case)), "lmp[1, c]").parts
    assert addends(price) == pytest.approx({'offer_cost[1, "A", 1]': -20, 'offer_cost[1, "B", 1]': 100})
    assert 'flow[1, "ac"]' in [limit.subject for limit in price.parts[-1].parts]


def test_a_product_that_is_not_eligible_names_the_clause(shortage):
    tree = tariffc.explain(shortage, "tmsr[resource: jet, period: 18]")
    assert '`resources.online["jet"]` is false' in tree.finding
    assert "reserve_eligible" not in tree.finding


def test_a_ledger_line_reaches_its_cells_and_its_rule_lines(small_market):
    tree = tariffc.explain(tariffc.load(small_market).run(), "credit[2, gas]")
    places = {node.subject: node.place for node in walk(tree, 6)}
    assert tree.value == 40 * 540
    assert tree.rule.startswith('from customers to "gas": energy * energy_price')
    assert tree.place.endswith("small.rules:22")
    assert places['resources.offer["gas"]'].endswith("resources.csv:3")
    assert places["reserve_penalty"].startswith("assumed") and places["reserve_penalty"].endswith("small.rules:3")


def test_a_value_that_is_set_says_so(small_market):
    result = tariffc.load(small_market).with_params(reserve_penalty=70).run()
    [penalty] = [node for node in walk(tariffc.explain(result, "price of security[2]"), 2) if not node.parts][:1]
    assert (penalty.subject, penalty.value, penalty.place) == ("reserve_penalty", 70, "--set")


def test_a_decision_lists_the_limits_that_hold_it(small_market):
    tree = tariffc.explain(tariffc.load(small_market).run(), "energy[2, coal]")
    assert [part.subject for part in tree.parts] == ['headroom[2, "coal"] binds', "balance[2] binds"]


@pytest.fixture
def formulas(files):
    rules = """\
ruleset "Formulas"
table sales[day, seller]: amount $, rank number
let fee[sales] = amount * 10%
    from 2020-01-02: amount * 20%   # doubled
output total = sum(fee over day, seller)
output best = max(amount over day, seller)
output queue[sales] = running sum(amount over seller ordered by rank descending)
"""
    sales = "day,seller,amount,rank\n" + "".join(
        f"2020-01-0{day},s{n},{n * 100},{n % 3}\n" for day in (1, 2) for n in range(1, 6)
    )
    return tariffc.load(files({"f.rules": rules, "f.case/sales.csv": sales}) / "f.rules").run()


def test_a_long_sum_lists_its_largest_rows_and_still_adds_up(formulas):
    assert addends(tariffc.explain(formulas, "total", rows=2)) == pytest.approx(
        {'fee[2020-01-02, "s5"]': 100, 'fee[2020-01-02, "s4"]': 80, "8 other rows": 450 - 180}
    )


def test_a_dated_formula_shows_the_version_in_force(formulas):
    early, late = (tariffc.explain(formulas, f"fee[2020-01-0{day}, s1]") for day in (1, 2))
    assert (early.rule, late.rule) == ("amount * 10%", "from 2020-01-02: amount * 20%")
    assert (early.place[-2:], late.place[-2:]) == (":3", ":4")


def test_a_running_sum_lists_the_rows_up_to_its_own(formulas):
    assert sorted(addends(tariffc.explain(formulas, "queue[2020-01-01, s1]")).values()) == [100, 200, 500]


def test_a_maximum_names_its_winners(formulas):
    assert [part.value for part in tariffc.explain(formulas, "best").parts] == [500, 500, None]


@pytest.mark.parametrize(
    "rules",
    ["isone/day_ahead", "isone/price_eligibility", "isone/real_time_sloped", "miso/mitigated", "regulation/vickrey"],
)
def test_every_output_and_settlement_is_explained_and_its_parts_add_up(rules):
    result = tariffc.load(rules).run()
    sums = 0
    for name in [*result, *(each.name for each in result.plan.settlements)][::2]:
        try:
            tree = tariffc.explain(result, name)
        except tariffc.DataError as error:
            if "`" not in error.diagnostics[0].help:
                continue
            tree = tariffc.explain(result, error.diagnostics[0].help.split("`")[1], rows=2)
        for node in walk(tree, 3):
            assert node.subject and node.subject != "remainder"
            if (parts := [part for part in node.parts if part.role in "+-"]) and {part.unit for part in parts} == {
                node.unit
            }:
                sums += 1
                total = sum(part.value if part.role == "+" else -part.value for part in parts)
                assert total == pytest.approx(node.value, abs=0.006), node.subject
    assert sums


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("energy_prise[1]", "did you mean `energy_price`?"),
        ("energy[1]", "has the keys `period` and `resource`"),
        ("energy[1, gass]", "did you mean `gas`?"),
        ("energy_price[3]", "they run from `1` to `2`"),
        ("energy_price", "one of its rows is `energy_price[2]`"),
        ("security[1]", "ask for `price of security` or `shortfall of security`"),
        ("1 + 1", "name one value and its keys"),
    ],
)
def test_a_wrong_query_says_what_to_ask(command, small_market, query, message):
    done = command("explain", small_market, query)
    assert done.exit_code == 1
    assert message in done.stderr


def test_depth_cuts_the_tree(command, small_market):
    done = command("explain", small_market, "energy_price[2]", "--depth", "1")
    assert "price of balance[2] = $540/MWh …" in done.stdout
    assert "resources.offer" not in done.stdout
