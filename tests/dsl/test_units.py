from fractions import Fraction

import pytest

from tariffc.dsl.units import UnknownUnit, parse_unit


@pytest.mark.parametrize(
    ("unit", "other", "ratio"),
    [
        ("GW", "kW", 10**6),
        ("$/kW-month", "$/MW-year", 12_000),
        ("Btu/kWh", "MMBtu/MWh", Fraction(1, 1000)),
        ("MW/min", "MW/h", 60),
        ("MW-h", "MWh", 1),
        ("$/bbl", "cent/gal", Fraction(100, 42)),
        ("$/MW^2-h", "$/MWh-MW", 1),
        ("%", "", Fraction(1, 100)),
    ],
)
def test_units_convert_exactly(unit, other, ratio):
    assert parse_unit(unit).fits(parse_unit(other))
    assert parse_unit(unit).scale / parse_unit(other).scale == ratio


@pytest.mark.parametrize(("unit", "other"), [("MMBtu", "MWh"), ("month", "h"), ("$/MW", "$/MWh"), ("MW", "MWh")])
def test_these_never_convert(unit, other):
    assert not parse_unit(unit).fits(parse_unit(other))


@pytest.mark.parametrize(
    ("left", "right", "product"), [("Btu/kWh", "$/MMBtu", "$/MWh"), ("$/MWh", "h", "$/MW"), ("MW/min", "min", "MW")]
)
def test_a_product_is_spelt_as_the_field_spells_it(left, right, product):
    assert (parse_unit(left) * parse_unit(right)).text == product


@pytest.mark.parametrize(
    ("unit", "base_value", "shown"),
    [("$/MWh", 1250, "$1,250/MWh"), ("$", -4.5, "-$4.50"), ("%", 0.07, "7%"), ("min", 0.5, "30 min")],
)
def test_values_are_shown_as_people_write_them(unit, base_value, shown):
    assert parse_unit(unit).show(base_value) == shown


def test_a_misspelt_unit_draws_a_suggestion():
    with pytest.raises(UnknownUnit) as error:
        parse_unit("$/mwh")
    assert error.value.help == "did you mean `MWh`?"
