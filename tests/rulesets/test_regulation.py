"""The four two-part regulation designs, against a model that tries every selection."""

import random
from itertools import combinations
from typing import NamedTuple

import pandas as pd
import pytest

import tariffc

MILEAGE_PENALTY = 10


class Resource(NamedTuple):
    resource: str
    capacity: float
    capacity_offer: float
    mileage_offer: float
    response_rate: float


class Hour(NamedTuple):
    hour: int
    capacity_requirement: float
    mileage_requirement: float
    energy_price: float


def draw(seed):
    """Offers never tie. Requirements are often zero, out of reach, or just what some resources add up to."""
    chance = random.Random(seed)
    count = chance.randint(1, 6)
    mileage_offers = [offer / 100 for offer in chance.sample([*range(1, 1000, 7), *range(1001, 1400, 7)], count)]
    if chance.random() < 0.3:
        mileage_offers[0] = MILEAGE_PENALTY
    resources = [
        Resource(
            f"r{at}", chance.randint(1, 40), chance.uniform(1, chance.choice([15, 150])), offer, chance.randint(0, 8)
        )
        for at, offer in enumerate(mileage_offers)
    ]
    hours = []
    for hour in range(1, 5):
        some = chance.sample(resources, chance.randint(0, count))
        capacity = chance.choice([sum(each.capacity for each in some), chance.uniform(1, 25 * count)])
        mileage = chance.choice([sum(5 * each.response_rate for each in some), chance.uniform(1, 25 * count)])
        hours.append(Hour(hour, capacity, mileage, chance.uniform(-90, 200)))
    return resources, hours


def dispatch(selection, hour):
    mileage, left = {}, hour.mileage_requirement
    for each in sorted(selection, key=lambda each: each.mileage_offer):
        mileage[each] = min(5 * each.response_rate, left) if each.mileage_offer <= MILEAGE_PENALTY else 0
        left -= mileage[each]
    return mileage


def as_bid(each, mileage):
    return each.capacity * each.capacity_offer + mileage * each.mileage_offer


def cost(selection, hour):
    mileage = dispatch(selection, hour)
    capacity_short = max(hour.capacity_requirement - sum(each.capacity for each in selection), 0)
    mileage_short = hour.mileage_requirement - sum(mileage.values())
    penalties = capacity_short * (hour.energy_price + 100) + mileage_short * MILEAGE_PENALTY
    return sum(as_bid(each, mileage[each]) for each in selection) + penalties


def cheapest(resources, hour):
    selections = (each for size in range(len(resources) + 1) for each in combinations(resources, size))
    return min(selections, key=lambda selection: cost(selection, hour))


def in_order(resources, hour, score):
    selection = []
    for each in sorted(resources, key=score):
        if sum(each.capacity for each in selection) < hour.capacity_requirement:
            selection.append(each)
    return selection


def at_two_prices(mileage, capacity_price, mileage_price):
    payments = {each: capacity_price * each.capacity + mileage_price * given for each, given in mileage.items()}
    return payments, capacity_price, mileage_price


def highest(offers):
    return max(offers, default=0)


def vickrey(resources, hour):
    mileage = dispatch(cheapest(resources, hour), hour)
    payments = {}
    for each, given in mileage.items():
        replacement = cheapest([other for other in resources if other != each], hour)
        payments[each] = as_bid(each, given) + cost(replacement, hour) - cost(mileage, hour)
    bought, capacity = sum(mileage.values()), sum(each.capacity for each in mileage)
    short = bought < hour.mileage_requirement - 1e-9
    price = MILEAGE_PENALTY if short else highest(each.mileage_offer for each in mileage if mileage[each])
    return payments, (sum(payments.values()) - price * bought) / capacity if capacity else 0, price


def two_part(resources, hour):
    mileage = dispatch(cheapest(resources, hour), hour)
    capacity_price = highest(each.capacity_offer for each in mileage)
    return at_two_prices(mileage, capacity_price, highest(each.mileage_offer for each in mileage))


def linear_score(resources, hour):
    if not hour.capacity_requirement:
        return {}, 0, 0

    def score(each):
        return each.capacity_offer + hour.mileage_requirement / hour.capacity_requirement * each.mileage_offer

    mileage = dispatch(in_order(resources, hour, score), hour)
    price, capacity = highest(each.mileage_offer for each in mileage), sum(each.capacity for each in mileage)
    return at_two_prices(mileage, max(map(score, mileage)) - price * sum(mileage.values()) / capacity, price)


def sequential(resources, hour):
    mileage = dispatch(in_order(resources, hour, lambda each: each.capacity_offer), hour)
    capacity_price = highest(each.capacity_offer for each in mileage)
    return at_two_prices(mileage, capacity_price, highest(each.mileage_offer for each in mileage if mileage[each]))


@pytest.fixture(scope="module", params=[vickrey, two_part, linear_score, sequential], ids=lambda model: model.__name__)
def design(request):
    return request.param, tariffc.load(f"regulation/{request.param.__name__}")


@pytest.mark.parametrize(("seed", "engine"), [(0, "pyomo"), *((seed, "highs") for seed in range(1, 6))])
def test_selection_prices_and_payments(design, seed, engine):
    model, rules = design
    resources, hours = draw(seed)
    result = rules.run({"resources": pd.DataFrame(resources), "hours": pd.DataFrame(hours)}, engine=engine)
    ours = {name: iter(result[name][name]) for name in ("selected", "payment", "capacity_price", "mileage_price")}
    total_cost = 0
    for hour in hours:
        payments, capacity_price, mileage_price = model(resources, hour)
        for each in resources:
            assert next(ours["selected"]) == (each in payments)
            assert next(ours["payment"]) == pytest.approx(payments.get(each, 0), abs=1e-3)
        assert next(ours["capacity_price"]) == pytest.approx(capacity_price, abs=1e-3)
        assert next(ours["mileage_price"]) == pytest.approx(mileage_price, abs=1e-3)
        total_cost += cost(payments, hour)
    assert result["total_cost"].total_cost.item() == pytest.approx(total_cost, abs=1e-3)


@pytest.mark.parametrize("engine", ["highs", "pyomo"])
def test_identical_resources_share_mileage_and_are_paid_alike(design, engine):
    resources = [Resource(name, 10, 2, 3, 2) for name in "AB"]
    case = {"resources": pd.DataFrame(resources), "hours": pd.DataFrame([Hour(1, 20, 12, 40)])}
    result = design[1].run(case, engine=engine)
    assert list(result["mileage"].mileage) == pytest.approx([6, 6])
    assert result["payment"].payment.round(2).nunique() == 1
