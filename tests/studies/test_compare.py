import json

import pytest

import tariffc
from tariffc.runtime import readers


@pytest.fixture
def steeper(small_market):
    rules = tariffc.load(small_market)
    return tariffc.compare([rules.with_params(reserve_penalty=penalty) for penalty in (500, 1000)])


@pytest.fixture
def against(small_market, files):
    def compare(text):
        return tariffc.compare([small_market, files({"v.rules": f'ruleset "V"\namends small\n{text}\n'}) / "v.rules"])

    return compare


def test_outputs_and_net_payments_side_by_side(steeper):
    assert steeper["energy_price"].to_dict("list") == {
        "period": [1, 2],
        "reserve_penalty=500": [20, 540],
        "reserve_penalty=1000": [20, 1040],
    }
    assert steeper.net.to_numpy().tolist() == [
        ["account", "customers", -76_600, -146_600],
        ["resource", "coal", 55_000, 105_000],
        ["resource", "gas", 21_600, 41_600],
    ]


def test_the_finding(steeper):
    assert [line.strip() for line in steeper.summary().findings[1:]] == [
        "`energy_price` rises by $250.00/MWh (89.3%) on average, from $280.00/MWh to $530.00/MWh."
        " It moves in 1 of 2 rows, most at period 2: from $540.00/MWh to $1,040.00/MWh.",
        "`total_cost` rises by $5,000.00 (52.1%), from $9,600.00 to $14,600.00.",
        "Better off: 2 resources by $70,000.00 in all (most of all `coal`, by $50,000.00).",
        "Worse off: account `customers` by $70,000.00.",
    ]


def test_a_rule_set_against_itself(small_market):
    same = tariffc.compare([small_market, small_market])
    assert same.labels == ("small", "small #2")
    assert "Nothing changes" in same.summary().findings[1]


def test_units_convert_and_the_rest_is_listed(against):
    comparison = against(
        "replace output energy_price[period] in cent/kWh = price of energy\n"
        "replace output total_cost[period] in $ = sum(production over resource)\n"
        "output extra = 1"
    )
    assert comparison["energy_price"]["v"].tolist() == [20, 540]
    assert comparison.unshared == {"total_cost": "its indexes or units differ", "extra": "only in v"}


def test_a_row_or_a_party_that_one_lacks_is_kept(against):
    comparison = against(
        "replace output energy_price[period where load > 100 MW] in $/MWh = price of energy\n"
        "account state\nreplace settle credit[resource] from state to resource = $1"
    )
    assert comparison["energy_price"]["v"].isna().tolist() == [True, False]
    assert "1 row under only one of the two" in comparison.summary().findings[1]
    accounts = comparison.net[comparison.net["kind"] == "account"]
    assert accounts.to_numpy().tolist() == [["account", "customers", -76_600, 0], ["account", "state", 0, -2]]


def test_the_case_is_read_once_for_each_schema(against, monkeypatch):
    reads, read_case = [], readers.read_case
    monkeypatch.setattr(readers, "read_case", lambda *given: reads.append(given) or read_case(*given))
    against("set reserve_penalty = $1/MWh")
    assert len(reads) == 1
    against("extend table resources: age number = 0")
    assert len(reads) == 1 + 2


def test_files(steeper, tmp_path):
    steeper.write(tmp_path / "out")
    header = "reserve_penalty=500,reserve_penalty=1000,change: reserve_penalty=1000"
    assert (
        tmp_path / "out/energy_price.csv"
    ).read_text() == f"period,{header}\n1,20.0,20.0,0.0\n2,540.0,1040.0,500.0\n"
    assert "resource,gas,21600.00,41600.00,20000.00\n" in (tmp_path / "out/net.csv").read_text()
    record = json.loads((tmp_path / "out/compare.json").read_text())
    assert record["runs"]["reserve_penalty=1000"]["set"] == {"reserve_penalty": "1000"}
