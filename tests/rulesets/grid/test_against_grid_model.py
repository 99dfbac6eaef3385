"""The grid rule sets on random cases, against a model that shares nothing with them."""

from functools import cache
from itertools import count
from math import inf

import pytest

import tariffc

from .grid_model import GridModel
from .random_grids import frames, random_grid

DESIGNS = ("isone/real_time", "isone/day_ahead", "miso/cooptimized", "miso/energy_only")
load = cache(tariffc.load)


def values(result, name):
    return {tuple(row[:-1]): row[-1] for row in result[name].itertuples(index=False)}


def case_for(design, seed):
    return random_grid(seed, new_england=design.startswith("isone"), commitment=design == "isone/day_ahead")


def assert_agrees(design, case, engine):
    result = load(design).run(frames(case), engine=engine, gap=0)
    least = pytest.approx(GridModel(design, case).least_cost(), abs=0.01)
    assert values(result, "total_cost")[()] == least

    model = GridModel(design, case, values(result, "committed") if "committed" in result else None)
    next_prices = model.next_prices()
    for name in ("lmp", *(f"{product}_price" for product in model.products)):
        for key, price in values(result, name).items():
            last, following = model.price_range(name, *key)
            assert last - 0.01 <= price <= following + 0.01, (name, key)
            assert price == pytest.approx(next_prices.get((name, *key), price), abs=0.01), (name, key)
    for key, energy in values(result, "energy").items():
        model.highs.changeColBounds(model.energy[key].index, energy - 1e-7, energy + 1e-7)
    assert model.least_cost() == least, "the dispatch is not one of the cheapest"

    assert not result.net.query("kind == 'account'").iloc[:, -1].any(), "a pool keeps money"
    if "uplift" in result:
        expected = {(resource["resource"],): uplift(resource, model, result) for resource in case["resources"]}
        assert values(result, "uplift") == pytest.approx(expected, abs=0.01)


def uplift(resource, model, result):
    name, bus, was_on, loss = resource["resource"], resource["bus"], resource["online"], 0
    offers = sorted((row["price"], row["quantity"]) for row in model.case["offers"] if row["resource"] == name)
    for period, hours in model.hours.items():
        on, left = (values(result, output)[period, name] for output in ("committed", "energy"))
        rate = resource["no_load_cost"] * on - left * values(result, "lmp")[period, bus]
        for price, quantity in offers:
            rate, left = rate + price * min(left, quantity), max(left - quantity, 0)
        for product in model.products:
            rate -= values(result, product)[period, name] * values(result, f"{product}_price")[period, model.zones[bus]]
        loss, was_on = loss + rate * hours + resource["startup_cost"] * (on and not was_on), on
    return max(loss, 0)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("seed", range(5))
def test_costs_prices_and_dispatch_are_the_models(design, seed):
    cases = (case_for(design, 100 * seed + attempt) for attempt in count())
    case = next(case for case in cases if GridModel(design, case).least_cost() < inf)
    assert_agrees(design, case, "pyomo" if seed == 0 else "highs")


@pytest.mark.parametrize("design", DESIGNS)
def test_a_case_with_no_dispatch_has_no_solution(design):
    case = next(case for seed in count() if GridModel(design, case := case_for(design, seed)).least_cost() == inf)
    with pytest.raises(tariffc.NoSolution):
        load(design).run(frames(case))
