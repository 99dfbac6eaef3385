"""vickrey.py HOURS: `regulation/vickrey` on 30 generated resources. The Pyomo engine checks the first hours."""

import json
import sys
from time import perf_counter

import numpy as np
import pandas as pd

import tariffc

random, count = np.random.default_rng(1), int(sys.argv[1])
resources = pd.DataFrame(
    {
        "resource": [f"unit_{n:02}" for n in range(30)],
        "capacity": random.integers(5, 41, 30),
        "capacity_offer": random.uniform(4, 25, 30).round(2),
        "mileage_offer": random.uniform(0.1, 3, 30).round(2),
        "response_rate": random.integers(1, 13, 30),
    }
)
# No two hours are alike, so that none can borrow another's answer.
hours = pd.DataFrame(
    {
        "hour": pd.date_range("2012-07-01", periods=count, freq="h"),
        "capacity_requirement": random.uniform(80, 250, count).round(1),
        "mileage_requirement": random.uniform(100, 400, count).round(1),
        "energy_price": random.uniform(20, 120, count).round(2),
    }
)
began = perf_counter()
rules = tariffc.load("regulation/vickrey")
savings = rules.run({"hours": hours, "resources": resources})["savings"]
seconds = perf_counter() - began
checked = rules.run({"hours": hours[:3], "resources": resources}, engine="pyomo")["savings"]
apart = np.abs(checked.savings - savings.savings[: len(checked)]).max()
print(json.dumps({"seconds": seconds, "counterfactuals": len(savings), "apart": apart}))
