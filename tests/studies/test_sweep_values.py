"""Ranges, and binding their values into one plan."""

from dataclasses import replace

import pytest

import tariffc
from tariffc.studies.batch.ranges import expand
from tariffc.studies.batch.variants import Variants

RULES = """\
use parts
param cap = 2 * base
param fee = $1/MWh
    from 2020-01-02: $2/MWh
param home = "north"
param shortage = steps(10 MW at base, rest at $300/MWh)
table days[day, zone]: load MW
market clearing:
    product energy[day] in MW between 0 and 50 MW
    require balance[day]: supply of energy >= load[zone: home]  penalty shortage
output charge[day] in $/MWh = min(price of energy, cap) + fee
"""


@pytest.fixture
def rules(files):
    return tariffc.load(files({"main.rules": RULES, "parts.rules": "param base = $100/MWh\n"}) / "main.rules")


@pytest.mark.parametrize(
    ("items", "values"),
    [
        (["16_000..18000:1000"], ["16000", "17000", "18000"]),
        (["0..0.3:0.1"], ["0", "0.1", "0.2", "0.3"]),
        (["5..0:2"], ["5", "3", "1"]),
        (["-$10/MWh..$10/MWh:10"], ["-$10/MWh", "$0/MWh", "$10/MWh"]),
        (["16..18:2 MMBtu/MWh"], ["16 MMBtu/MWh", "18 MMBtu/MWh"]),
        (["500 MW..1 GW:0.25 GW"], ["500 MW", "750 MW", "1000 MW"]),
        (["5%..10%:2.5%"], ["5%", "7.5%", "10%"]),
        (["0", "1..2:1", "2..4:2"], ["0", "1", "2", "4"]),
        (["@../curve.csv", "as bid"], ["@../curve.csv", "as bid"]),
    ],
)
def test_a_range_is_spelt_out_exactly(items, values):
    assert expand(items, "--vary x") == values


@pytest.mark.parametrize(
    ("item", "cause"),
    [
        ("1..5", "has no step"),
        ("1..5:0", "never reaches"),
        ("1..5:-1", "never reaches"),
        ("1..:1", "three numbers"),
        ("1..x:1", "three numbers"),
        ("1 MW..5 h:1", "mixes MW with h"),
        ("1 MW..5 GW:1", "two units and a bare number"),
        ("0..1e9:1", "1,000,000,001 values"),
    ],
)
def test_a_bad_range_says_why(item, cause):
    with pytest.raises(tariffc.RuleError, match=cause):
        expand([item], "--vary x")


@pytest.mark.parametrize(
    ("values", "same_plan"),
    [
        ({"base": "150"}, True),
        ({"cap": "$0.4/kWh", "base": "20"}, True),
        ({"fee": "5"}, False),
        ({"home": "south"}, False),
        ({"shortage": "250"}, False),
        ({"shortage": "steps(5 MW at base, rest at cap)", "base": "70"}, False),
    ],
)
def test_binding_gives_the_plan_that_compiling_would(rules, values, same_plan):
    plan, parameters = Variants(rules.plan, {}).bind(values)
    bound, compiled = replace(plan, parameters=parameters), rules.with_params(values).plan
    assert (bound.steps, bound.parameters) == (compiled.steps, compiled.parameters)
    assert (plan is rules.plan) == same_plan


def test_a_derived_parameter_follows(rules):
    assert Variants(rules.plan, {}).parameters({"base": "150"})["cap"].versions[0].value == 300


@pytest.mark.parametrize(("value", "cause"), [("301", "cannot fall"), ("-1", "cannot be negative")])
def test_binding_refuses_a_curve_that_compiling_would(rules, value, cause):
    with pytest.raises(tariffc.RuleError, match=cause):
        Variants(rules.plan, {}).bind({"base": value})


def test_no_file_is_read_again(rules, tmp_path):
    (tmp_path / "parts.rules").write_text("param base = $7/MWh\n")
    variants = Variants(rules.plan, {})
    (tmp_path / "parts.rules").unlink()
    assert variants.bind({"home": "south"})[1]["base"].versions[0].value == 100
