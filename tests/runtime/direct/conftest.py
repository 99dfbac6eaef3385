"""A small market to vary, and a way to run rule text on tables given as columns."""

import pandas as pd
import pytest

import tariffc

HEAD = """\
ruleset "Test"
index period lasting 1 h
table periods[period]: load MW, need MW = 0
table resources[resource]: size MW, offer $/MWh, least MW = 0, ramp MW = 0, slope $/MW^2-h = 0, no_load $/h = 0
output energy
output price[period] in $/MWh = price of balance
output total in $ = cost of dispatch
market dispatch:
    product energy[period, resource] in MW
    cost production[period, resource] = offer * energy
    limit capacity[period, resource]: energy <= size
    require balance[period]: supply of energy = load
"""

FLEET = {
    "resource": ["coal", "gas", "oil"],
    "size": [800, 250, 80],
    "offer": [20, 40, 90],
    "least": [500, 200, 70],
    "ramp": [100, 50, 80],
}


@pytest.fixture
def run(tmp_path):
    """Answers with each output's values in order of key, and the whole under "result"."""

    def run(text, options=None, **tables):
        (tmp_path / "test.rules").write_text(text, encoding="utf-8")
        case = {name: pd.DataFrame(columns) for name, columns in tables.items()}
        result = tariffc.load(tmp_path / "test.rules").run(case, **(options or {}))
        return {name: result[name][name].tolist() for name in result} | {"result": result}

    return run


@pytest.fixture
def dispatch(run):
    """Clears `HEAD` and further lines for some loads. Periods count from 1, and the fleet is `FLEET` unless given."""

    def dispatch(lines, loads, needs=0, options=None, resources=FLEET, **tables):
        periods = {"period": range(1, len(loads) + 1), "load": loads, "need": needs}
        return run(HEAD + lines, options, periods=periods, resources=resources, **tables)

    return dispatch


@pytest.fixture
def commitment():
    """Lines that let each resource be off, or on between `least` and `size`."""
    return """\
    decide on[period, resource] yes/no
    cost idling[period, resource] = no_load * on
    limit floor[period, resource]: energy >= least * on
    limit ceiling[period, resource]: energy <= size * on
"""
