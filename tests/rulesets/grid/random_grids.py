"""Small random cases in the grid tables, as lists of rows. Round figures make ties and edges common."""

import random
from datetime import datetime, timedelta

import pandas as pd


def random_grid(seed, new_england=False, commitment=False):
    chance = random.Random(seed)
    pick = chance.choice
    buses = [f"b{number}" for number in range(pick((1, 2, 3, 4)))]
    zones = {bus: pick(("east", "west")) for bus in buses}
    periods = _periods(chance, pick((3, 5)) if commitment else pick((1, 2, 4)), new_england)
    keys = [period["period"] for period in periods]
    resources = [_resource(chance, f"r{number}", buses, new_england, commitment) for number in range(pick((2, 3, 5)))]
    places = [(key, bus) for key in keys for bus in buses]
    case = {
        "buses": [{"bus": bus, "zone": zone} for bus, zone in zones.items()],
        "periods": periods,
        "resources": resources,
        "offers": [offer for resource in resources for offer in _offers(chance, resource)],
        "loads": [
            {"period": key, "bus": bus, "load": pick((0, 40, 100, 150, 250, 400, chance.randint(1, 300), -10))}
            for key, bus in places[:1] + _some(chance, places[1:], 0.7)
        ],
        "lines": [
            {"line": f"l{number}", "from_bus": start, "to_bus": end}
            | {"reactance": pick((0.05, 0.1, 0.2)), "limit": pick((0, 30, 80, 150, 1000))}
            for number, (start, end) in enumerate(
                _some(chance, [(a, b) for a in buses for b in buses if a != b], pick((0, 0.3, 0.6)))
            )
        ],
        "status": [
            {"period": key, "resource": resource["resource"]}
            | {"eco_max": pick((None, resource["eco_min"], resource["eco_max"] + pick((0, 50))))}
            | {"online": pick((None, None, True, False))}
            for key in keys
            for resource in _some(chance, resources, 0.15)
        ],
        "bids": [
            {"period": key, "bid": bid, "bus": pick(buses)}
            | {"quantity": pick((0, 50, 120)), "price": pick((-20, 45, 300, 2500, 12_000))}
            for key in keys
            for bid in _some(chance, ("mill", "pump"), 0.3)
        ],
    }
    if new_england:
        case["local_reserves"] = [
            {"period": key, "zone": zone, "requirement": pick((0, 30, 100))}
            for key in keys
            for zone in _some(chance, sorted(set(zones.values())), 0.3)
        ]
    return case


def frames(case):
    return {name: pd.DataFrame(rows) for name, rows in case.items() if rows}


def _some(chance, items, share):
    return [item for item in items if chance.random() < share]


def _periods(chance, count, new_england):
    """Numbers start at 8, so that their order as text would be wrong."""
    lengths = chance.choice(((1,), (1,), (1 / 12,), (0.25, 0.5, 1, 2)))
    dated, clock, periods = chance.random() < 0.4, datetime(2021, 1, 31, 22), []
    for number in range(count):
        period = {"period": clock if dated else 8 + number, "duration": chance.choice(lengths)}
        if new_england:
            period["first_contingency"] = chance.choice((0, 40, 100, 130))
            period["second_contingency"] = chance.choice((0, 40, 100))
        periods.append(period)
        clock += timedelta(minutes=round(60 * period["duration"]))
    return periods


def _resource(chance, name, buses, new_england, commitment):
    pick = chance.choice
    resource = {
        "resource": name,
        "bus": pick(buses),
        "eco_min": pick((0, 0, 20, 50) if commitment else (0, 0, 0, 0, 0, 20)),
        "eco_max": pick((50, 100, 200, 400, 600)),
        "ramp_rate": pick((0, 1, 2, 5, 30, 30)),
        "online": chance.random() < 0.7,
        "claim10": pick((0, 0, 30, 100)),
        "reserve_eligible": chance.random() < 0.85,
    }
    if new_england:
        resource["claim30"] = pick((0, 50, 200))
    if commitment:
        resource |= {"startup_cost": pick((0, 300, 4000)), "no_load_cost": pick((0, 100, 900))}
        resource |= {"min_run": pick((0, 0.25, 1, 2.5, 3, 24)), "min_down": pick((0, 0.25, 1, 2, 24))}
    return resource


def _offers(chance, resource):
    """They may be out of price order, and may add up to more or less than the resource's capacity."""
    blocks = chance.choice((1, 2, 3))
    return [
        {"resource": resource["resource"], "block": block + 1}
        | {"quantity": chance.choice((50, resource["eco_max"] / blocks + 20, resource["eco_max"]))}
        | {"price": chance.choice((-30, 0, 20, 45, 45, 90, 280, 1800, chance.randint(10, 150)))}
        for block in range(blocks)
    ]
