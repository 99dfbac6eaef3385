"""settlement.py tariffc|pandas DAYS: time from DataFrames to a ledger and monthly statements, for 100 resources."""

import json
import sys
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd

Tables = dict[str, pd.DataFrame]


def generated(days: int) -> Tables:
    random = np.random.default_rng(1)
    resources, buses = [f"unit_{n:03}" for n in range(100)], [f"bus_{n}" for n in range(10)]

    def series(period: str, minutes: int, index: str, members: list[str], column: str) -> pd.DataFrame:
        times = pd.date_range("2021-01-01", periods=days * 1440 // minutes, freq=f"{minutes}min")
        keys = pd.Categorical.from_codes(np.tile(np.arange(len(members), dtype=np.int8), len(times)), members)
        values = random.uniform(0, 200, len(keys))
        return pd.DataFrame({period: times.repeat(len(members)), index: keys, column: values}, copy=False)

    return {
        "resources": pd.DataFrame({"resource": pd.Categorical(resources), "bus": pd.Categorical(buses * 10)}),
        "prices": series("interval", 5, "bus", buses, "price"),
        "schedules": series("hour", 60, "resource", resources, "scheduled"),
        "meters": series("interval", 5, "resource", resources, "metered"),
    }


def by_pandas(tables: Tables) -> tuple[pd.DataFrame, pd.Series]:
    """As an analyst would write it: by key, on categories, and with no check of the data."""
    rows = tables["meters"].assign(hour=tables["meters"].interval.dt.floor("h"))
    rows = rows.merge(tables["resources"], on="resource")
    rows = rows.merge(tables["prices"], on=["interval", "bus"])
    rows = rows.merge(tables["schedules"], on=["hour", "resource"])
    dollars = (rows.metered - rows.scheduled) * rows.price * (5 / 60)
    ledger = rows[["interval", "resource"]].assign(
        amount=np.sign(dollars) * np.floor(dollars.abs() * 100 + 0.5001) / 100
    )
    ledger = ledger[ledger.amount != 0]
    return ledger, ledger.groupby([ledger.interval.dt.to_period("M"), "resource"], observed=True).amount.sum()


def by_tariffc(tables: Tables) -> tuple[pd.DataFrame, pd.Series]:
    result = tariffc.load(Path(__file__).with_suffix(".rules")).run(tables)
    return result.ledger, result["statement"].statement


way, days = sys.argv[1], int(sys.argv[2])
if way == "tariffc":
    import tariffc
settle = {"tariffc": by_tariffc, "pandas": by_pandas}[way]
settle(generated(1))  # This brings in what is imported late.
tables = generated(days)
began = perf_counter()
ledger, statements = settle(tables)
seconds, cents = perf_counter() - began, (statements * 100).round().tolist()
print(json.dumps({"seconds": seconds, "rows": len(tables["meters"]), "payments": len(ledger), "cents": cents}))
