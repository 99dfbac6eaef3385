"""The forward reserve auction against a model that has no solver, and the settlement of its obligations."""

import random

import pandas as pd
import pytest

import tariffc

OFFERS = ["offer", "participant", "zone", "product", "quantity", "price"]


@pytest.fixture(scope="module")
def rules():
    return tariffc.load("isone/forward_reserve")


def draw(seed):
    """Quantities are multiples of 10 MW, so that requirements often end at the edge of an offer."""
    chance = random.Random(seed)
    zones = ["boston", "connecticut", "rest"][: chance.randint(1, 3)]
    offers = [
        (f"o{at}", "seller", chance.choice(zones), chance.choice(["TMNSR", "TMOR"]), 10 * chance.randint(1, 4), price)
        for at, price in enumerate(chance.sample(range(1, 9_000), chance.randint(1, 8)))
    ]

    def part(keep):
        return 10 * chance.randint(0, sum(offer[4] for offer in offers if keep(offer)) // 10)

    ten_minute = part(lambda offer: offer[3] == "TMNSR")
    needs = {zone: part(lambda offer, zone=zone: offer[2] == zone) for zone in zones}
    return offers, needs | {"TMNSR": ten_minute, "all": max(part(lambda _: True), ten_minute)}


def least_cost(offers, needs):
    """Tries every award in steps of 10 MW, which holds a best one because the requirements form a network."""
    cheapest = {tuple(needs.values()): 0}
    for _, _, zone, product, quantity, price in offers:
        after = {}
        for left, cost in cheapest.items():
            for award in range(0, quantity + 1, 10):
                pairs = zip(needs, left, strict=True)
                key = tuple(max(need - award * (name in (zone, product, "all")), 0) for name, need in pairs)
                after[key] = min(after.get(key, float("inf")), cost + award * price)
        cheapest = after
    return cheapest.get((0,) * len(needs), float("inf"))


def run(rules, offers, needs, engine="highs"):
    zones = [(name, need) for name, need in needs.items() if name not in ("TMNSR", "all")]
    case = {
        "offers": pd.DataFrame(offers, columns=OFFERS),
        "zones": pd.DataFrame(zones, columns=["zone", "local_requirement"]),
    }
    rules = rules.with_params(tmnsr_requirement=needs["TMNSR"], tmor_requirement=needs["all"] - needs["TMNSR"])
    return rules.run(case, engine=engine)


@pytest.mark.parametrize(("seed", "engine"), [(0, "pyomo"), (1, "pyomo"), *((seed, "highs") for seed in range(2, 12))])
def test_cost_and_prices(rules, seed, engine):
    offers, needs = draw(seed)
    result, cost = run(rules, offers, needs, engine), least_cost(offers, needs)
    assert result["total_cost"].total_cost.item() == pytest.approx(cost)
    assert result["award"].award @ [offer[5] for offer in offers] == pytest.approx(cost)
    for product in ("TMNSR", "TMOR"):
        for zone, price in result[f"{product.lower()}_price"].itertuples(index=False):
            # A price lies between what 10 MW more of the product in that zone would save, and 10 MW less would cost.
            more, less = (
                {name: need + step * (name in (zone, product, "all")) for name, need in needs.items()}
                for step in (-10, 10)
            )
            assert (
                (cost - least_cost(offers, more)) / 10 - 0.01 <= price <= (least_cost(offers, less) - cost) / 10 + 0.01
            )


def test_too_few_offers_have_no_solution(rules):
    with pytest.raises(tariffc.NoSolution):
        run(rules, [("o", "seller", "rest", "TMOR", 50, 900)], {"rest": 0, "TMNSR": 10, "all": 10})


@pytest.mark.parametrize(("spare", "uncovered"), [(0, 30), (10, 20), (40, 0)])
def test_spare_capacity_in_a_portfolio_covers_a_withdrawal(spare, uncovered):
    hour = "2005-06-01T12:00"
    case = {
        "zones": {"zone": ["pool"], "local_requirement": 0},
        "offers": dict(zip(OFFERS, [["a"], "A", "pool", "TMNSR", 150, 7_300], strict=True)),
        "days": {"day": ["2005-06-01"], "fuel_price": 8},
        "prices": {"hour": [hour], "zone": "pool", "energy_price": 200},
        "resources": {"resource": ["jet", "spare"], "participant": "A", "zone": "pool", "claim10": 100},
        "operation": {
            "hour": hour,
            "resource": ["jet", "spare"],
            "energy_offer": 300,
            "designated": [100, spare],
            "withdrawn": [30, 0],
        },
    }
    rules = tariffc.load("isone/forward_reserve_settlement").with_params(tmnsr_requirement=100, tmor_requirement=0)
    net = rules.run({name: pd.DataFrame(columns) for name, columns in case.items()}).net.set_index("party")
    # Each MW earns $10 in the hour. One that is uncovered forfeits that, and pays half of the $200 energy price.
    assert net.loc["A"].iloc[-1] == pytest.approx(100 * 10 - uncovered * (10 + 100))
