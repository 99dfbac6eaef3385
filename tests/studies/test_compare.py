import json
import re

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


def findings(comparison):
    return [line.strip() for line in comparison.summary().findings]


def test_the_finding(steeper):
    assert findings(steeper) == [
        "With reserve_penalty=1000, against reserve_penalty=500:",
        "`energy_price` rises by $250.00/MWh (89.3%) on average, to $530.00/MWh."
        " It moves in 1 of 2 periods, up by as much as $500.00/MWh (period 2).",
        "`total_cost`, which counts penalties, rises by $5,000 (52.1%), to $14,600.",
        "Who gains: 2 resources receive $70,000 more, led by `coal` ($50,000).",
        "Who pays: The account `customers` pays $70,000 more.",
    ]


def test_a_mean_that_stays_does_not_hide_moves_both_ways(against):
    change = "replace output energy_price[period] in $/MWh = price of energy + (load - 95 MW) / 45 MW * $7/MWh"
    assert findings(against(change))[1] == (
        "`energy_price` stays at $280.00/MWh on average. It moves in all 2 periods,"
        " up by as much as $7.00/MWh (period 2) and down by as much as $7.00/MWh (period 1)."
    )


def test_a_price_of_energy_counts_for_as_long_as_it_lasts(files):
    text = """ruleset "P"
param k = 1
index period lasting duration
table periods[period]: duration h, p $/MWh
output scaled[period] in $/MWh = k * p
output fee[period] in $/MW = k * p * 1 h
"""
    files({"p.rules": text, "p.case/periods.csv": "period,duration,p\n1,3,10\n2,1,50\n"})
    rules = tariffc.load(files({}) / "p.rules")
    comparison = tariffc.compare([rules, rules.with_params(k=2)])
    rows = [[str(entry) for entry in row] for row in comparison.summary().sections[0].rows]
    assert rows == [["scaled", "$/MWh", "20.00", "40.00", "+20.00"], ["fee", "$/MW", "30.00", "60.00", "+30.00"]]
    assert "rises by $20.00/MWh" in findings(comparison)[1]
    assert comparison.results[0].summary().sections[0].rows[0][3].value == 20


def test_a_third_rule_set_that_lacks_an_output_does_not_hide_it(small_market, files, tmp_path):
    files({"bare.rules": 'ruleset "Bare"\namends small\ndrop credit\ndrop energy_price\noutput busy = true\n'})
    rules = tariffc.load(small_market)
    comparison = tariffc.compare([rules, tmp_path / "bare.rules", rules.with_params(reserve_penalty=1000)])
    assert comparison["energy_price"].fillna(-1).to_numpy().tolist() == [[1, 20, -1, 20], [2, 540, -1, 1040]]
    assert set(comparison.unshared) == {"energy_price", "busy"}
    said = findings(comparison)
    assert "This rule set settles nothing, so payments are not compared." in said
    assert any("`energy_price` rises by $250.00/MWh" in line for line in said)
    comparison.write(tmp_path / "out")
    comparison.write(tmp_path / "out.xlsx")
    tariffc.report(comparison, tmp_path / "r.html")
    assert (tmp_path / "out/energy_price.csv").read_text().splitlines()[2] == "2,540.0,,1040.0,,500.0"


def test_parties_of_two_kinds_with_one_name_stay_apart(files):
    text = """ruleset "Fees"
param k = 1
table buses[bus]: fee $
table resources[resource]: bus
settle paid[resource] from bus to resource = k * fee
"""
    folder = files(
        {"f.rules": text, "f.case/buses.csv": "bus,fee\n1,10\n", "f.case/resources.csv": "resource,bus\n1,1\n"}
    )
    rules = tariffc.load(folder / "f.rules")
    assert findings(tariffc.compare([rules, rules.with_params(k=3)]))[1:] == [
        "Who gains: The resource `1` receives $20.00 more.",
        "Who pays: The bus `1` pays $20.00 more.",
    ]


def test_the_sample_is_the_first_that_all_can_read(against, files):
    files({"v.case/periods.csv": "period,load,reserve_need\n1,5,0\n"})
    files({"v.case/resources.csv": "resource,capacity,offer,age\nold,9,3,50\n"})
    comparison = against("extend table resources: age number")
    assert comparison["energy_price"].to_numpy().tolist() == [[1, 3, 3]]
    assert re.match(r"Case: .*v\.case", comparison.summary().lines[2])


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
    assert "stays at $540.00/MWh. That leaves out 1 row" in comparison.summary().findings[1]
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
