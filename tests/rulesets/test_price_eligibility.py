"""The eligibility criteria, against a model that walks down the stack of each interval."""

import random
from datetime import datetime, timedelta
from statistics import mean

import pandas as pd
import pytest

import tariffc

COLUMNS = {
    "intervals": ["interval", "dispatch_price", "excess_tmsr", "reserve_shortage"],
    "resources": ["resource", "kind", "min_run", "min_down", "notification", "remote_dispatch"],
    "lol_blocks": ["interval", "resource", "quantity", "price"],
    "online_blocks": ["interval", "block", "quantity", "price"],
}


@pytest.fixture(scope="module")
def rules():
    return tariffc.load("isone/price_eligibility")


def draw(seed):
    """Round figures, so that prices tie and stacks end just at their limits. Some intervals have no blocks."""
    chance = random.Random(seed)

    def price():
        return chance.choice([-20, 0, 150, 160, 170, 180, 190])

    def size():
        return chance.choice([0, 10, 20, 30, 50, 100, 250])

    def mostly(usual, other):
        return usual if chance.random() < 0.85 else other

    start = datetime(2002, 7, 1, 22) + timedelta(minutes=5 * chance.randrange(24))
    times = [start + timedelta(minutes=5 * step) for step in range(chance.randint(1, 30))]
    names = chance.sample(["P1", "P2", "P10", "ET1", "ET2", "jet", "Steam"], chance.randint(1, 7))
    held, online = chance.choice([0.3, 0.9]), chance.choice([0, 0.5, 0.9])
    return {
        "intervals": [(time, price(), size() + size() - 10, mostly(False, True)) for time in times],
        "resources": [
            (name, mostly("generator", "external"), mostly(1, 1.5), mostly(1, 4), mostly(30, 31), mostly(True, False))
            for name in names
        ],
        "lol_blocks": [(time, name, size(), price()) for time in times for name in names if chance.random() < held],
        "online_blocks": [
            (time, name, size(), price()) for time in times for name in "abcd" if chance.random() < online
        ],
    }


def model(case):
    flexible = {
        name
        for name, kind, run, down, notice, remote in case["resources"]
        if kind == "external" or (run <= 1 and down <= 1 and notice <= 30 and remote)
    }
    outputs = {name: {} for name in ("eligible", "spinning_criterion_price", "energy_criterion_price", "rtmp")}
    by_hour = {}
    for time, dispatch_price, excess, shortage in case["intervals"]:
        spinning = energy = rtmp = dispatch_price
        stack = 0
        blocks = [row[1:] for row in case["lol_blocks"] if row[0] == time]
        for name, quantity, price in sorted(blocks, key=lambda block: (-block[2], block[0])):
            outputs["eligible"][time, name] = False
            if name not in flexible:
                continue
            stack += quantity
            cheaper = sum(size for at, _, size, offer in case["online_blocks"] if at == time and offer < price)
            if stack > excess:
                spinning = max(spinning, price)
            if stack > cheaper:
                energy = max(energy, price)
            if shortage or stack > excess or stack > cheaper:
                outputs["eligible"][time, name], rtmp = True, max(rtmp, price)
        outputs["spinning_criterion_price"][time,] = spinning
        outputs["energy_criterion_price"][time,] = energy
        outputs["rtmp"][time,] = rtmp
        by_hour.setdefault((time.replace(minute=0),), []).append(rtmp)
    return outputs | {"ecp": {hour: mean(prices) for hour, prices in by_hour.items()}}


def tables(case):
    return {name: pd.DataFrame(rows, columns=COLUMNS[name]) for name, rows in case.items()}


@pytest.mark.parametrize(("seed", "engine"), [(0, "pyomo"), (1, "pyomo"), *((seed, "highs") for seed in range(2, 14))])
def test_eligibility_and_prices(rules, seed, engine):
    case = draw(seed)
    result = rules.run(tables(case), engine=engine)
    for name, expected in model(case).items():
        ours = {(pd.Timestamp(row[0]), *row[1:-1]): row[-1] for row in result[name].itertuples(index=False)}
        assert ours == pytest.approx(expected), name


def test_an_hour_is_not_averaged_over_a_hole(rules):
    times = ["2002-07-01T14:00", "2002-07-01T14:10"]
    case = dict.fromkeys(COLUMNS, []) | {"intervals": [(time, 160, 0, False) for time in times]}
    with pytest.raises(tariffc.CheckFailed, match="no_interval_missing"):
        rules.run(tables(case))
