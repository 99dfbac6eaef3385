import re

import numpy as np
import pytest

import tariffc
from tariffc.cli import COMMANDS


def test_every_public_name_can_be_imported_and_says_what_it_is():
    assert {"load", "compare", "Rules", "Result", "TariffError"} <= set(dir(tariffc))
    assert [name for name in tariffc.__all__ if not getattr(tariffc, name).__doc__] == []
    assert not hasattr(tariffc, "nothing")


@pytest.mark.parametrize("value", ["1000 $/MWh", "$1/kWh", 1000, 1e3, np.float64(1000)])
def test_with_params_makes_a_copy(small_market, value):
    rules = tariffc.load(small_market)
    assert rules.with_params(reserve_penalty=value).run()["energy_price"]["energy_price"].tolist() == [20, 1040]
    assert rules.params == {"reserve_penalty": "$500/MWh"}


def test_settings_accumulate_and_take_python_values(files):
    text = 'ruleset "P"\nparam a = 1\nparam on = false\nparam kind = "x"\n'
    text += 'output y = if on and kind = "y z" then a else 0\n'
    rules = tariffc.load(files({"p.rules": text}) / "p.rules")
    assert rules.with_params({"a": 1e-7}, on=True).with_params(kind="y z").run()["y"]["y"].item() == 1e-7


def test_a_curve_from_a_file(small_market, files):
    curve = files({"curve.csv": "quantity,price\n4,100\n20,300\n"}) / "curve.csv"
    result = tariffc.load(small_market).with_params(reserve_penalty=f"@{curve}").run()
    assert result["total_cost"]["total_cost"].item() == 4_600 + 4 * 100 + 6 * 300


def test_the_pyomo_model_can_be_given_to_a_solver(small_market):
    import pyomo.environ as pyomo

    model = tariffc.load(small_market).pyomo_model()
    pyomo.SolverFactory("appsi_highs").solve(model)
    assert pyomo.value(next(model.component_data_objects(pyomo.Objective))) == pytest.approx(9_600)


def test_rules_with_no_sample_case_ask_for_one(files):
    rules = tariffc.load(files({"p.rules": 'ruleset "P"\ntable t[k]: x MW\noutput y[k] = x\n'}) / "p.rules")
    with pytest.raises(tariffc.DataError, match="no sample case"):
        rules.run()


def test_every_command_and_public_name_is_in_the_manual(root):
    manual = (root / "docs/commands.md").read_text(encoding="utf-8")
    assert [name for name in (*COMMANDS, *tariffc.__all__) if not re.search(rf"`{name}[` (]", manual)] == []
