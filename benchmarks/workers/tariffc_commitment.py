"""tariffc_commitment.py CASE GAP SECONDS: time from a PGLib-UC file to its prices and ledger."""

import json
import sys
from time import perf_counter

import tariffc

path, gap, time_limit = sys.argv[1:]
tariffc.load("pglib/unit_commitment").run()  # This brings in what is imported late; the peer's imports are not timed.
began = perf_counter()
result = tariffc.load("pglib/unit_commitment").run(path, gap=float(gap), time_limit=float(time_limit))
assert len(result["energy_price"]) and len(result.ledger)
seconds = perf_counter() - began
(market,) = result.solution.markets.values()
bound = market.objective - market.gap * abs(market.objective)
print(json.dumps({"seconds": seconds, "cost": market.objective, "bound": bound, "finished": market.gap <= float(gap)}))
