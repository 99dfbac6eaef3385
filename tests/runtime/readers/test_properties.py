"""What must not change a result, and what must never end in a traceback."""

import random
from contextlib import suppress

import pandas as pd
import pytest

import tariffc
from tariffc.runtime.readers import read_case

RESCALED = {"MW": ("GW", 1e-3), "$/MWh": ("cent/kWh", 0.1), "MW/min": ("MW/h", 60), "h": ("min", 60)}


@pytest.fixture(scope="module")
def sample():
    rules = tariffc.load("isone/real_time")
    tables = {path.stem: pd.read_csv(path) for path in rules.sample_case.glob("*.csv")}
    return rules, tables, rules.run()


def run_as_files(read, rules, tables):
    return rules.run(read.write({f"{name}.csv": table.to_csv(index=False) for name, table in tables.items()}))


@pytest.mark.parametrize("seed", range(2))
def test_shuffling_rows_and_columns_changes_nothing(sample, read, seed):
    rules, tables, clean = sample
    shuffled = {
        name: table.sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)
        for name, table in tables.items()
    }
    result = run_as_files(read, rules, shuffled)
    for name in ("lmp", "energy", "tmsr_price", "total_cost"):
        pd.testing.assert_frame_equal(result[name], clean[name], check_exact=True)
    pd.testing.assert_frame_equal(result.ledger, clean.ledger, check_exact=True)


@pytest.mark.parametrize("seed", range(2))
def test_renaming_keys_changes_no_cost_or_price(sample, read, seed):
    rules, tables, clean = sample
    old = sorted({*tables["buses"]["bus"], *tables["buses"]["zone"], *tables["resources"]["resource"]})
    odd = ["007", "7", "NA", "=1+1", 'a "b", c', "two\nlines", "Zürich", "TRUE", "-1", "1e5"]
    names = dict(
        zip(
            old,
            random.Random(seed).sample(odd + [f"key {n}" for n in range(len(old) - len(odd))], len(old)),
            strict=True,
        )
    )
    result = run_as_files(read, rules, {name: table.replace(names) for name, table in tables.items()})
    assert result["total_cost"].iloc[0, 0] == pytest.approx(clean["total_cost"].iloc[0, 0])
    prices = {(period, str(bus)): price for period, bus, price in result["lmp"].to_numpy()}
    assert prices == pytest.approx({(period, names[bus]): price for period, bus, price in clean["lmp"].to_numpy()})


@pytest.mark.parametrize("seed", range(2))
def test_rescaling_units_changes_no_cost_or_price(sample, read, seed):
    rules, tables, clean = sample
    chance, rescaled = random.Random(seed), {name: table.copy() for name, table in tables.items()}
    for name, table in rescaled.items():
        for header, column in rules.plan.tables[name].columns.items():
            change = RESCALED.get(str(getattr(column.type, "unit", "")))
            if header in table and change and chance.random() < 0.7:
                table[f"{header} [{change[0]}]"] = table.pop(header) * change[1]
    result = run_as_files(read, rules, rescaled)
    for name in ("lmp", "tmsr_price", "total_cost"):
        pd.testing.assert_frame_equal(result[name], clean[name], atol=1e-6)


def mangled(content, chance):
    scraps = [
        b'"',
        b",",
        b";",
        b"\n",
        b"\0",
        b"\xff",
        b"[",
        b"]",
        b"(",
        b"=",
        b"-",
        b".",
        b"9999",
        b"1e400",
        b" ",
        b":",
    ]
    for _ in range(chance.randint(1, 3)):
        at, other = chance.randrange(len(content) + 1), chance.randrange(len(content) + 1)
        scrap = chance.choice([b"", chance.choice(scraps), content[other : other + chance.randint(1, 20)]])
        content = content[:at] + scrap + content[at + chance.choice([0, 1, 1, 5, 30]) :]
    return content


RULES = """index period lasting duration
table periods[period]: duration h = 1, fast truth = false
table prices[hour, zone]: price $/MWh
table days[day]: gas $/MMBtu, share % optional, built time optional"""
FILES = {
    "case.toml": b"""version = 1
time_zone = "America/New_York"
start = 2020-11-01
[tables.prices]
file = "raw.csv"
columns.hour = { date = "Date", hour_ending = "HE" }
wide = { key = "zone", value = "price" }
[[tables.days]]
columns.gas = { from = "Gas", unit = "$/therm", add = 1 }
carry_forward = 3
""",
    "periods.csv": b"period,duration [min],fast\n2020-11-01T03:00,30,yes\n2020-11-01T03:30,30,no\n",
    "raw.csv": b'Date,HE,a,b\n2020-11-01,1,$1.50,2\n2020-11-01,2,(3),4\n2020-11-01,02X,"1,250.5",6\n',
    "days.csv": b"day;Gas;share;built\n30.10.2020;1,5;7%;2019-01-01T00:00Z\n02.11.2020;2,5;;\n",
}


def test_mangled_tables_and_settings_are_read_or_refused(read):
    plan, chance, refused = read.rules(RULES).plan, random.Random(4), 0
    read_case(plan, read.write(FILES))
    for _ in range(120):
        name = chance.choice(list(FILES))
        try:
            read_case(plan, read.write(FILES | {name: mangled(FILES[name], chance)}))
        except tariffc.DataError as error:
            refused += all(each.message for each in error.diagnostics)
    assert refused > 60


def test_mangled_rule_files_are_loaded_or_refused(small_market):
    sound, chance, loaded = small_market.read_bytes(), random.Random(4), 0
    for _ in range(150):
        small_market.write_bytes(mangled(sound, chance))
        with suppress(tariffc.RuleError):
            loaded += bool(tariffc.load(small_market))
    assert 0 < loaded < 75
