"""Every variant settles any case that has a dispatch: no check fails, no value is a gap, and no pool keeps money."""

import random
from datetime import datetime, timedelta
from functools import cache
from itertools import count, islice
from math import inf

import pytest

import tariffc

from .grid_model import GridModel
from .random_grids import frames, random_grid

FAMILIES = ("isone/real_time_", "isone/day_ahead_", "isone/reliability_commitment", "isone/two_settlement")
VARIANTS = [name for name in tariffc.bundled() if name.startswith(FAMILIES)]
load = cache(tariffc.load)


def case_for(variant, seed):
    """A random grid, with the further tables and columns that the variant reads. None if it has no dispatch."""
    chance = random.Random(seed)
    pick, commits = chance.choice, "real_time" not in variant
    case = random_grid(seed, new_england=True, commitment=commits)
    if GridModel("isone/day_ahead" if commits else "isone/real_time", case).least_cost() == inf:
        return None
    for bid in case["bids"]:
        bid |= {"curtail10": pick((0, 30)), "curtail30": pick((0, 80))}
    for resource in case["resources"]:
        resource["audit_record"] = pick((0, 0.5, 1, 1.2))
    case["import_limits"] = [
        {"period": row["period"], "zone": row["zone"], "import_limit": pick((200, 500))}
        for row in case["local_reserves"][::2]
    ]
    names, buses = ([row[key] for row in case[table]] for key, table in (("resource", "resources"), ("bus", "buses")))
    match variant.removeprefix("isone/"):
        case "day_ahead_availability":
            case["availability_offers"] = [{"resource": name, "availability_offer": pick((0, 9))} for name in names[1:]]
        case "day_ahead_secure":
            case["states"] = [{"state": state, "probability": pick((0, 0.01, 0.5))} for state in ("storm", "trip")]
            case["unit_outages"] = [{"state": "trip", "resource": pick(names)}]
            case["line_outages"] = [{"state": "storm", "line": row["line"]} for row in case["lines"][:1]]
            case["load_changes"] = [{"state": "storm", "bus": pick(buses), "extra_load": pick((-50, 80))}]
        case "reliability_commitment":
            case["forecasts"] = [
                {"period": row["period"], "bus": row["bus"], "forecast": row["load"] + pick((-20, 0, 150))}
                for row in case["loads"][::2]
            ]
        case "two_settlement":
            _add_real_time(case, chance, buses)
    return case


def _add_real_time(case, chance, buses):
    """Each day-ahead period becomes two or three, with more load. Minimum outputs go, lest virtual bids strand them."""
    timed = ("periods", "loads", "status", "bids", "local_reserves", "import_limits")
    parts = chance.choice((2, 3))
    seconds = {row["period"]: 3600 * row["duration"] / parts for row in case["periods"]}

    def key(period, part):
        if isinstance(period, datetime):
            return period + timedelta(seconds=round(part * seconds[period]))
        return parts * period + part

    for table in timed:
        rows = case[f"da/{table}"] = case.pop(table)
        case[f"rt/{table}"] = [row | {"period": key(row["period"], part)} for row in rows for part in range(parts)]
    for row in case["rt/periods"]:
        row["duration"] /= parts
    for row in case["rt/loads"]:
        row["load"] += chance.choice((0, 0, 60))
    for row in case["rt/status"]:
        row["online"] = chance.choice((None, True, False))
    for resource in case["resources"]:
        resource["eco_min"] = 0
    case["da/rights"] = [{"right": "ftr", "source": buses[0], "sink": buses[-1], "quantity": 75}]
    case["da/virtuals"] = [
        {"period": period, "virtual": side, "bus": chance.choice(buses), "side": side, "quantity": 40, "price": 50}
        for period in seconds
        for side in ("offer", "bid")
    ]
    case["reoffers"] = [{"resource": row["resource"], "block": 1, "new_price": 70} for row in case["resources"]]


@pytest.mark.parametrize("variant", VARIANTS)
def test_it_settles_random_cases(variant):
    cases = filter(None, (case_for(variant, seed) for seed in count(VARIANTS.index(variant) * 10)))
    for case in islice(cases, 2):
        net = load(variant).run(frames(case)).net
        assert not net.query("kind == 'account'").iloc[:, -1].any()
