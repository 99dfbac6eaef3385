"""Prices at edges, with integers, and whatever the order of the rows."""

import pandas as pd
from pytest import approx

RESERVE = """\
    product reserve[period, resource] in MW
    limit headroom[period, resource]: energy + reserve <= size
    require security[period]: supply of reserve >= need  {}
output reserve_price[period] in $/MWh = price of security
"""


def test_an_edge_takes_the_next_price_and_the_end_the_last(dispatch):
    result = dispatch("", [0, 799, 800, 1050, 1130])
    assert result["price"] == approx([20, 20, 40, 90, 90])


def test_quantities_and_costs_carry_no_hair(dispatch):
    result = dispatch("", [800])
    assert result["energy"] == [800, 0, 0]
    assert result["total"] == [16_000]


def test_priced_at_last_takes_the_price_below_the_edge(dispatch):
    result = dispatch(RESERVE.format("penalty $500/MWh"), [1000], needs=130)
    assert result["reserve_price"] == approx([500])
    result = dispatch(RESERVE.format("penalty $500/MWh priced at last"), [900], needs=130)
    assert result["reserve_price"] == approx([0])


def test_two_hard_requirements_with_no_next_megawatt_both_take_the_last(dispatch):
    result = dispatch(RESERVE.format(""), [1000], needs=130)
    assert result["price"] == approx([40])
    assert result["reserve_price"] == approx([0])


def test_a_load_that_can_move_neither_way_has_a_price_of_zero(dispatch):
    fleet = {"resource": ["atom"], "size": 100, "offer": 7, "least": 100}
    result = dispatch("    limit floor[period, resource]: energy >= least\n", [100], resources=fleet)
    assert result["energy"] == [100]
    assert result["price"] == [0]


def test_integers_are_fixed_for_prices_unless_the_market_asks_for_the_relaxation(dispatch, commitment):
    fleet = {"resource": ["coal", "gas"], "size": [100, 50], "offer": [20, 40], "least": [0, 30], "no_load": [0, 500]}
    # Gas must run at its 30 MW minimum, so coal is marginal. Relaxed, each MW of gas also bears $500 / 50.
    assert dispatch(commitment, [110], resources=fleet)["price"] == approx([20])
    relaxed = dispatch(commitment + "    prices from relaxation\n", [110], resources=fleet)
    assert relaxed["price"] == approx([50])
    assert relaxed["energy"] == approx([80, 30])


def test_the_order_of_rows_changes_nothing_even_among_ties(dispatch, commitment):
    fleet = pd.DataFrame({"resource": list("abcdefgh"), "size": 50, "offer": [10, 30] * 4, "least": 20, "ramp": 15})
    lines = commitment + "    limit up[period, resource]: energy - (previous energy otherwise size) <= ramp + least\n"
    first, *others = (
        dispatch(lines, [100, 200, 250, 130], resources=fleet.sample(frac=1, random_state=seed)) for seed in range(3)
    )
    for other in others:
        assert other["energy"] == first["energy"]
        assert other["price"] == first["price"]
