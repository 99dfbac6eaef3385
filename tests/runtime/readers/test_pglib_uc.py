import json
import random

import pytest

from tariffc.dsl.diagnostics import DataError
from tariffc.runtime.readers.standard import pglib_uc

UNIT = {
    "power_output_minimum": 10,
    "power_output_maximum": 50,
    "ramp_up_limit": 21,
    "ramp_down_limit": 22,
    "ramp_startup_limit": 23,
    "ramp_shutdown_limit": 24,
    "power_output_t0": 25,
    "time_up_minimum": 3,
    "time_down_minimum": 2,
    "time_up_t0": 7,
    "time_down_t0": 0,
    "must_run": 0,
    "unit_on_t0": 1,
    "startup": [{"lag": 2, "cost": 100}, {"lag": 5, "cost": 180}],
    "piecewise_production": [{"mw": 10, "cost": 300}, {"mw": 50, "cost": 1500}],
}
CASE = json.dumps(
    {
        "time_periods": 2,
        "demand": [40, 45],
        "reserves": [4, 5],
        "thermal_generators": {"007": UNIT},
        "renewable_generators": {"wind": {"power_output_minimum": [0, 1], "power_output_maximum": [8, 9]}},
    }
)


@pytest.fixture
def read(files):
    return lambda text: pglib_uc.read(files({"day.json": text}) / "day.json")


def test_each_field_reaches_its_table(read):
    tables, notices = read(CASE)
    assert {name: table.to_numpy().tolist() for name, table in tables.items()} == {
        "periods": [[1, 40, 4], [2, 45, 5]],
        "resources": [["007", 10, 50, 21, 22, 23, 24, 25, 3, 2, 7, 0, False, True]],
        "cost_points": [["007", 1, 10, 300], ["007", 2, 50, 1500]],
        "startup_costs": [["007", 1, 2, 100], ["007", 2, 5, 180]],
        "renewables": [[1, "wind", 0, 8], [2, "wind", 1, 9]],
    }
    assert notices == ()


def test_an_unknown_field_draws_a_notice(read):
    [notice] = read(CASE.replace('"must_run"', '"fuel": "gas", "must_run"'))[1]
    assert notice.message == "left out `fuel`"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[40, 45]", "[40]", "`demand` has 1 values for 2 periods"),
        ("[40, 45]", "[40, NaN]", "`demand[1]` must be a finite number"),
        ("[40, 45]", "\n\n[40 45]", "day.json:3"),
        ("[40, 45]", "[" * 100_000, "nested too deeply"),
        ('"cost": 180', '"cost": "180"', "`thermal_generators.007.startup[1].cost` must be a finite number"),
        ('"lag": 5', '"lag": 1', "rising order of `lag`"),
        ("ramp_up_limit", "ramp_up_limt", "lacks `ramp_up_limit`"),
        ('"must_run": 0', '"must_run": 2', "must be 0 or 1"),
        ('"must_run": 0', '"must_run": 0, "must_run": 1', "`must_run` is given twice"),
        ('"time_up_minimum": 3', '"time_up_minimum": 2.5', "whole number"),
        ('"power_output_minimum": 10', '"power_output_minimum": 60', "is above"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_names_its_place(read, old, new, words):
    with pytest.raises(DataError) as raised:
        read(CASE.replace(old, new))
    assert words in str(raised.value)


def test_a_mangled_file_is_read_or_refused(read):
    chance = random.Random(4)
    words = CASE.replace(",", " ,").replace("]", " ]").replace("}", " }").split()
    scraps = ["", "null", "[]", "{}", "[[1]]", '"x"', "true", "-1", "1e999", "9" * 5000, "0.5", "0"]
    values = [at for at, word in enumerate(words) if word[0].isdigit()]
    refused = 0
    for _ in range(200):
        at = chance.choice(chance.choice((values, range(len(words)))))
        try:
            read(" ".join([*words[:at], chance.choice(scraps), *words[at + 1 :]]))
        except DataError as error:
            refused += 1
            assert error.diagnostics[0].place.startswith("day.json")
    assert 100 < refused < 200


def test_each_published_day_loads(shared):
    sizes = {len(pglib_uc.read(path)[0]["resources"]) for path in (shared / "data/pglib-uc").glob("*.json")}
    assert sizes >= {73, 610, 978}
