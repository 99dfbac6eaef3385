"""The peak energy rent adjustment, against a model that loops over the hours."""

import random
from collections import defaultdict
from datetime import datetime, timedelta

import pandas as pd
import pytest

import tariffc

COLUMNS = {
    "days": ["day", "gas", "oil"],
    "hours": ["hour", "load"],
    "prices": ["hour", "zone", "rt_lmp"],
    "resources": ["resource", "zone", "cso", "self_supply", "fca_payment", "traded_cso"],
}


@pytest.fixture(scope="module")
def rules():
    return tariffc.load("isone/peak_energy_rent")


def draw(seed, length):
    """`length` days that span the change of fuel rule, with prices below zero and loads above the forecast."""
    chance = random.Random(seed)
    start = datetime(2010, 12, 1) - timedelta(hours=chance.randrange(24 * length))
    hours = [start + timedelta(hours=step) for step in range(24 * length)]
    zones = ["maine", "rest"][: chance.randint(1, 2)]
    days = sorted({hour.date() for hour in hours})
    return {
        "days": [(day, chance.uniform(-1, 20), chance.uniform(8, 18)) for day in days],
        "hours": [(hour, chance.uniform(0, 29_000)) for hour in hours],
        "prices": [(hour, zone, chance.expovariate(1 / 70) - 30) for hour in hours for zone in zones],
        "resources": [
            (f"r{at}", chance.choice(zones), 100, chance.choice([0, 40, 100, -10]), payment, chance.choice([0, 5, -2]))
            for at, payment in enumerate([9_000, 60_000, 450_000, 4_500_000])
        ],
    }


def model(case):
    strike = {day: 22 * (max if day.isoformat() >= "2010-12-01" else min)(gas, oil) for day, gas, oil in case["days"]}
    load = dict(case["hours"])
    hourly, monthly = [], defaultdict(float)
    for hour, zone, price in case["prices"]:
        hourly.append(max(price - strike[hour.date()], 0) * load[hour] / 27_000 * 0.95)
        monthly[12 * hour.year + hour.month, zone] += hourly[-1]
    average = {
        (month, zone): sum(monthly[month - back, zone] for back in range(1, 13)) / 12
        for month, zone in monthly
        if (month - 12, zone) in monthly
    }
    adjustments = [
        min(average[month, zone] * min(cso, cso - self_supply), payment + traded * 4_500)
        for month in sorted({month for month, _ in average})
        for _, zone, cso, self_supply, payment, traded in case["resources"]
    ]
    return {
        "strike": list(strike.values()),
        "hourly_per": hourly,
        "monthly_per": list(monthly.values()),
        "average_per": list(average.values()),
        "per_adjustment": adjustments,
    }


def tables(case):
    return {name: pd.DataFrame(rows, columns=COLUMNS[name]) for name, rows in case.items()}


@pytest.mark.parametrize(
    ("seed", "length", "engine"), [(0, 2, "pyomo"), (1, 2, "highs"), (2, 330, "highs"), (3, 460, "highs")]
)
def test_rents_and_adjustments(rules, seed, length, engine):
    case = draw(seed, length)
    result = rules.run(tables(case), engine=engine)
    expected = model(case)
    for name, values in expected.items():
        assert list(result[name][name]) == pytest.approx(values), name
    deductions = result.ledger.query("rule == 'per_deduction'").amount.sum()
    assert deductions == pytest.approx(sum(expected["per_adjustment"]), abs=0.2)


def test_a_missing_hour_is_not_summed_as_zero(rules):
    case = draw(0, 2)
    del case["prices"][10]
    with pytest.raises(tariffc.DataError, match="prices"):
        rules.run(tables(case))
