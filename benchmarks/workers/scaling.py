"""scaling.py PERIODS RESOURCES PERIOD_COPIES RESOURCE_COPIES: `isone/real_time` on copies of one generated case."""

import json
import sys
import tracemalloc
from time import perf_counter

import numpy as np
import pandas as pd

import tariffc


def generated(periods: int, resources: int, period_copies: int, resource_copies: int) -> dict[str, pd.DataFrame]:
    """No ramp binds and load grows with the fleet, so the cost is that of one copy times their number."""
    random = np.random.default_rng(1)
    size = np.tile(random.uniform(50, 400, resources), resource_copies)
    offer = np.tile(random.uniform(10, 90, resources), resource_copies)
    load = np.tile(random.uniform(0.5, 0.85, periods), period_copies) * size.sum()
    period, resource = np.arange(len(load)) + 1, [f"unit_{n}" for n in range(len(size))]
    fleet = pd.DataFrame({"resource": resource, "bus": "hub", "eco_max": size, "ramp_rate": size / 50})
    blocks = [fleet[["resource"]].assign(block=n, quantity=size / 3, price=offer * (1 + n / 10)) for n in (1, 2, 3)]
    contingencies = {"first_contingency": 0.06 * size.sum(), "second_contingency": 0.05 * size.sum()}
    return {
        "buses": pd.DataFrame({"bus": ["hub"], "zone": "system"}),
        "periods": pd.DataFrame({"period": period, **contingencies}),
        "loads": pd.DataFrame({"period": period, "bus": "hub", "load": load}),
        "resources": fleet,
        "offers": pd.concat(blocks, ignore_index=True),
    }


def clear() -> tuple[float, float]:
    """The seconds outside the solver, and the cost."""
    began = perf_counter()
    result = rules.run(tables)
    assert len(result["lmp"]) and len(result.ledger)
    return perf_counter() - began - result.seconds["solve"], result["total_cost"].total_cost.item()


rules, tables = tariffc.load("isone/real_time"), generated(*map(int, sys.argv[1:]))
rules.run(generated(2, 2, 1, 1))  # This brings in what is imported late.
seconds, cost = clear()
tracemalloc.start()  # It sees NumPy's arrays and Python's objects, but nothing within HiGHS.
clear()
print(json.dumps({"seconds": seconds, "megabytes": tracemalloc.get_traced_memory()[1] / 1e6, "cost": cost}))
