"""Values given by `--set` and `with_params`."""

import pytest

import tariffc

RULES = """\
param cap = $2/kWh
param share = 7%
param rule = "uniform" one of ("uniform", "as bid")
param active = false
param half = cap / 2
output shown in $/MWh = if active or rule = "as bid" then half * share else cap
"""


@pytest.fixture
def rules(files):
    return tariffc.load(files({"a.rules": RULES}) / "a.rules")


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        ({"cap": "3"}, 3000),
        ({"cap": -3}, -3000),
        ({"cap": "$40/MWh"}, 40),
        ({"active": "Yes"}, 70),
        ({"active": True, "cap": "1_000 $/MWh", "share": 10}, 50),
        ({"rule": "as bid"}, 70),
    ],
)
def test_a_value_is_read_in_the_parameters_own_terms(rules, values, shown):
    assert rules.with_params(values).run({})["shown"]["shown"].tolist() == pytest.approx([shown])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"capp": 1}, "did you mean `cap`?"),
        ({"cap": "3 MW"}, "must be in $/kWh"),
        ({"cap": "$1,000/MWh"}, "$1_000/MWh"),
        ({"rule": "as bids"}, "as bid"),
        ({"shown": 1}, "is a formula, not a parameter"),
        ({"cap": "steps(1 MW at $1/MWh)"}, "only be the whole of a penalty"),
        ({"cap": "curve.csv"}, "write `@` before its name"),
        ({"cap": "0/MWh"}, "single quotes"),
        ({"cap": "10-60"}, "`10..60:10`"),
        ({"cap": "half"}, "depends on itself"),
    ],
)
def test_a_wrong_value_is_refused(rules, values, message):
    with pytest.raises(tariffc.RuleError) as error:
        rules.with_params(values)
    assert message in str(error.value)


def test_a_fraction_for_a_percentage_draws_a_warning(rules):
    assert [each.code for each in rules.with_params(share=0.1).plan.warnings] == ["bare-per-cent"]
