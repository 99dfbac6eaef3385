"""`case.toml`."""

import pytest

import tariffc

PRICES = "table prices[hour, zone]: price $/MWh"
DAYS = "table days[day]: gas $/MMBtu, oil $/MMBtu = 0"


def test_several_files_with_renamed_columns_constants_and_units(read):
    settings = """version = 1
        [tables.prices]
        file = "raw/20*.csv"
        columns.hour = { date = "Date", hour_ending = ["Hour", "Hr_End"] }
        columns.price = { from = "LMP", unit = "cent/kWh" }
        constants.zone = "pool"
        where.Market = "RT"
    """
    files = {
        "raw/2019.csv": "Market,Date,Hour,LMP\nRT,2019-12-31,24,3\nDA,2019-12-31,24,9\n",
        "raw/2020.csv": "Date,Hr_End,LMP,Market\n2020-01-01,1,4,RT\n",
    }
    found = read(PRICES, files | {"case.toml": settings})
    assert found["prices.price"] == {("2019-12-31T23:00", "pool"): 30, ("2020-01-01T00:00", "pool"): 40}
    assert set(found.case.hashes) == {"case.toml", *files}


def test_wide_to_long(read):
    files = {"prices.csv": "hour,North [$/kWh],South [$/kWh]\n2020-07-17T13:00,1,2\n"}
    wide = '[tables.prices]\nwide = { key = "zone", value = "price"%s }'
    assert read(PRICES, files | {"case.toml": wide % ""})["prices.price"] == {
        ("2020-07-17T13:00", "North"): 1000,
        ("2020-07-17T13:00", "South"): 2000,
    }
    chosen = read(PRICES, files | {"case.toml": wide % ', columns = { South = "s" }'})
    assert chosen["prices.price"] == {("2020-07-17T13:00", "s"): 2000}


def test_a_file_s_name_as_a_column(read):
    files = {f"raw/{zone}.csv": f"hour,price\n2020-07-17T13:00,{price}\n" for zone, price in (("me", 1), ("nh", 2))}
    found = read(PRICES, files | {"case.toml": '[tables.prices]\nfile = "raw/*.csv"\nname_as = "zone"'})
    assert found["prices.price"] == {("2020-07-17T13:00", "me"): 1, ("2020-07-17T13:00", "nh"): 2}


def test_files_side_by_side_carried_forward_between_two_dates(read):
    settings = """start = 2020-07-18
        end = 2020-07-20
        [[tables.days]]
        file = "gas.csv"
        columns.gas = { from = "Price", multiply = 2, add = 0.5 }
        carry_forward = true
        [[tables.days]]
        file = "oil.csv"
        missing = ["."]
        carry_forward = 1
    """
    files = {
        "gas.csv": "day,Price\n2020-07-01,9\n2020-07-17,1\n2020-07-20,2\n2020-07-21,3\n",
        "oil.csv": "day,oil\n2020-07-17,7\n2020-07-19,.\n2020-07-20,8\n",
    }
    found = read(DAYS, files | {"case.toml": settings})
    assert list(found["days.gas"].values()) == [2.5, 2.5, 4.5]
    assert list(found["days.oil"].values()) == [7, 0, 8]
    assert "`gas` is carried forward into 2 gaps, by at most 2 periods" in found.said


def test_a_value_is_carried_only_within_its_own_series(read):
    prices = "hour,zone,price\n2020-07-17T00:00,a,1\n2020-07-17T01:00,b,2\n"
    found = read(PRICES, {"prices.csv": prices, "case.toml": "tables.prices.carry_forward = true"})
    assert found["prices.price"] == {
        ("2020-07-17T00:00", "a"): 1,
        ("2020-07-17T01:00", "a"): 1,
        ("2020-07-17T01:00", "b"): 2,
    }


def test_a_file_in_another_time_zone(read):
    settings = 'time_zone = "America/Chicago"\ntables.prices.time_zone = "UTC"'
    found = read(PRICES, {"prices.csv": "hour,zone,price\n2020-07-17T13:00,a,1\n", "case.toml": settings})
    assert found["prices.price"] == {("2020-07-17T08:00-05:00", "a"): 1}


def test_a_bundled_rule_set_as_base_stands_for_its_sample(read):
    rules = tariffc.load("isone/real_time_stepped")
    case = read.write({"case.toml": 'base = "isone/real_time_stepped"'})
    assert rules.run(case)["lmp"].equals(rules.run(rules.sample_case)["lmp"])


def test_a_case_that_lacks_most_tables_is_told_of_base(read):
    with pytest.raises(tariffc.DataError, match="(?s)lacks the tables.*by `base` in a case.toml"):
        tariffc.load("isone/real_time").run(read.write({"buses.csv": "bus,zone\na,z\n"}))


def test_a_case_replaces_some_tables_of_its_base(read):
    base = read.write({"days.csv": "day,gas\n2020-07-17,1\n", "prices.csv": "hour,zone,price\n2020-07-17T00:00,a,5\n"})
    found = read(f"{DAYS}\n{PRICES}", {"case.toml": f'base = "../{base.name}"', "days.csv": "day,gas\n2020-07-17,2\n"})
    assert [*found["days.gas"].values(), *found["prices.price"].values()] == [2, 5]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("version = 2", ["reads version 1", "upgrade tariffc"]),
        ('\ntimezone = "UTC"', ["case.toml:2", "did you mean `time_zone`?"]),
        ('time_zone = "America/NewYork"', ["did you mean `America/New_York`?"]),
        ("time_zone = UTC", ["not TOML", "case.toml:1"]),
        ('decimal = ";"', ["must be `.` or `,`"]),
        ('encoding = "rot13"', ["not a known encoding"]),
        ('base = "."', ["its own base"]),
        ("start = 2020-07-18\nend = 2020-07-17", ["before the start"]),
        ('[tables.days]\nfile = "dayz.csv"', ["did you mean `days.csv`?"]),
        ('[tables.days]\ncolumns.gas = "Gass"', ["no column `Gass`", "did you mean `gas`?"]),
        ('[tables.days]\nfile = ["days.csv", "days.csv"]', ["two rows for day `2020-07-17`"]),
        ('[tables.days]\nwide = { key = "zone", value = "gas" }', ["`wide` does not fit"]),
        ("[tables.days]\ncolumns.gas = { divide = 0 }", ["cannot be 0"]),
    ],
)
def test_a_fault_in_the_settings(read, settings, expected):
    said = read.refusal(DAYS, {"days.csv": "day,gas\n2020-07-17,1\n", "case.toml": settings})
    assert [part for part in expected if part not in said] == [], said


def test_the_untouched_downloads_give_the_prepared_case_s_total(root, shared):
    result = tariffc.load("isone/peak_energy_rent").run(root / "examples/downloads")
    assert result["per_adjustment"]["per_adjustment"].sum() == pytest.approx(221.66e6, abs=5000)


@pytest.mark.parametrize(
    ("year", "hours", "zones", "first"), [("2017", 2880, 9, (11_972, 36.81)), ("2019", 8760, 1, (11_628, 35.65))]
)
def test_the_later_downloads(read, root, shared, year, hours, zones, first):
    found = read(
        "table hours[hour]: load MW\ntable prices[hour, zone]: rt_lmp $/MWh", root / f"examples/downloads/{year}.toml"
    )
    loads, prices, midnight = found["hours.load"], found["prices.rt_lmp"], f"{year}-01-01T00:00"
    assert (len(loads), len(prices)) == (hours, hours * zones)
    assert (loads[midnight], prices[midnight, "pool"]) == first
