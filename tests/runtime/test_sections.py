import pytest

from tariffc.runtime.sections import Figure, Section, spoken

WIDE = Section(
    "Payments",
    ("Rule", "From → to", "heat_rate=22000", "heat_rate=18000", "Change"),
    (("a_long_rule_name", "consumers → resource", *(Figure(each, "$") for each in (3e9, 4e9, 1e9))),),
)


@pytest.mark.parametrize("width", [40, 60, 80, 100])
def test_a_table_fits_and_breaks_no_name_or_figure(width):
    text = WIDE.table(width)
    assert max(map(len, text.splitlines())) <= width
    whole = {"a_long_rule_name", "heat_rate=18000", "$3,000,000,000.00", "$4,000,000,000.00", "$1,000,000,000.00"}
    assert whole <= set(text.split())


def test_a_table_with_room_is_a_line_for_each_row():
    section = Section("", ("Key", "Value"), (("東京", Figure(5, "MW")), ("a\nb", Figure(1250.5, "MW"))))
    assert section.table().splitlines() == ["Key        Value", "─" * 16, "東京        5 MW", "a b   1,250.5 MW"]


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (221_660_123, "$", "$221.66 million"),
        (-3.2e9, "$", "-$3.20 billion"),
        (47_760.4, "$", "$47,760"),
        (12.5, "$", "$12.50"),
        (-0.001, "$", "$0.00"),
        (0.092, "$/MWh", "$0.09/MWh"),
        (0.0925, "$/kWh", "$0.0925/kWh"),
        (7, "%", "7%"),
    ],
)
def test_figures_in_sentences(value, unit, text):
    assert spoken(value, unit) == text
