"""Numbers, keys and truth as people write them, and what is said of those that cannot be read."""

import numpy as np
import pandas as pd
import pytest

from tariffc.runtime.readers.formats import delimited

UNITS = "table units[unit]: size MW, cost $/MWh = 7"


def one_cell(unit, cell):
    return f"table units[unit]: x {unit}", {"units.csv": f'unit,x\na,"{cell}"\n'}


@pytest.mark.parametrize(
    ("unit", "cell", "value"),
    [
        ("$", "$1,250.00", 1250),
        ("$", "$1,250", 1250),
        ("$", "(35.20)", -35.2),
        ("$", "($1,035.20)", -1035.2),
        ("$", "$ -", 0),
        ("$", "35.20-", -35.2),
        ("$/MWh", "−$4/kWh", -4000),
        ("number", "7%", 0.07),
        ("%", "7%", 0.07),
        ("%", "7", 0.07),
        ("MW", "1.5 GW", 1500),
        ("MW", "1 250,5", 1250.5),
        ("MW", "1.250.000", 1_250_000),
        ("MW", "0,250", 0.25),
        ("MW", "1.2E+3", 1200),
        ("MW", "１２０", 120),
        ("h", "1:30", 1.5),
    ],
)
def test_a_number(read, unit, cell, value):
    assert read(*one_cell(unit, cell))["units.x"] == {"a": pytest.approx(value)}


@pytest.mark.parametrize(
    "cell",
    ["n/a", "NaN", "inf", "1e999", "#DIV/0!", "1,25,0", "1.2.3", "5 1", "1/2", "10-20", "-(5)", "5k", "€5", "10²", "7%"]
    + ["$5", "5 MWh", "TRUE", "0x10", "2020-07-17"],
)
@pytest.mark.parametrize("large", [0, 10**9])
def test_what_is_not_a_number_is_refused_at_its_cell(read, cell, large, monkeypatch):
    monkeypatch.setattr(delimited, "LARGE_BYTES", large)
    said = read.refusal(*one_cell("MW", cell))
    assert "[not-a-number]" in said and "units.csv:2, column `x`" in said


@pytest.mark.parametrize(("mark", "value"), [(".", 1250), (",", 1.25)])
def test_an_ambiguous_number_names_the_setting_that_resolves_it(read, mark, value):
    rules, files = one_cell("MW", "1,250")
    assert f'decimal = "{mark}"' in read.refusal(rules, files)
    assert read(rules, files | {"case.toml": f'decimal = "{mark}"'})["units.x"] == {"a": value}


@pytest.mark.parametrize(("clue", "value"), [("0.5", 1250), ("0,5", 1.25)])
def test_another_number_settles_the_decimal_mark(read, clue, value):
    assert read(UNITS, {"units.tsv": f"unit\tsize\tcost\na\t1,250\t{clue}\n"})["units.size"] == {"a": value}


@pytest.mark.parametrize("large", [0, 10**9])
def test_points_that_may_separate_thousands_are_not_guessed_at(read, large, monkeypatch):
    monkeypatch.setattr(delimited, "LARGE_BYTES", large)
    for delimiter in ";\t":
        assert "1950 or 1.950" in read.refusal(
            UNITS, {"units.csv": "unit,size\na,1.950\nb,520\n".replace(",", delimiter)}
        )
    assert read(UNITS, {"units.tsv": "unit\tsize\na\t1.950\nb\t520.000\n"})["units.size"] == {"a": 1.95, "b": 520}


def test_two_decimal_marks_in_one_file_are_refused(read):
    assert "does not fit the rest" in read.refusal(UNITS, {"units.csv": "unit;size\na;1,5\nb;2,5\nc;3.5\n"})


@pytest.mark.parametrize("header", ["cost [$/kWh]", "Cost (USD per kWh)", "Cost in $/kWh", "cost_usd_per_kwh"])
def test_a_unit_in_the_header(read, header):
    assert read(UNITS, {"units.csv": f"unit,size,{header}\na,1,2\n"})["units.cost"] == {"a": 2000}


def test_an_index_that_parquet_stores_as_a_note(read, tmp_path):
    pd.DataFrame({"size": [5, 6]}, pd.RangeIndex(1, 3, name="unit")).to_parquet(tmp_path / "units.parquet")
    assert read(UNITS, tmp_path)["units.size"] == {1: 5, 2: 6}


def test_keys_stay_text(read):
    keys = ["007", "7", "NA", "null", "1E5", "=1+1", "TRUE", "1.10", "1.1"]
    assert set(read(UNITS, {"units.csv": "unit,size\n" + "".join(f"{key},1\n" for key in keys)})["units.size"]) == {
        *keys
    }


def test_whole_number_keys_are_ordered_as_numbers(read):
    assert list(read(UNITS, {"units.csv": "unit,size\n10,1\n9.0,1\n2.0e+00,1\n"})["units.size"]) == [2, 9, 10]


PLANTS = """index zone from sites
table sites[site]: zone
table plants[plant]: site, size MW, fast truth = false, fuel one of ("gas", "oil") = "gas"
table links[link] optional: size MW"""
CLEAN = {"sites.csv": "site,zone\nnorth,a\n007,a\n", "plants.csv": "plant,site,size\np,north,1\n"}


@pytest.mark.parametrize(
    ("plants", "expected"),
    [
        (
            "plant,site,size\np,north,1\nq,north,1\np,007,2\n",
            ["two rows for plant `p`", "plants.csv:2", "plants.csv:4"],
        ),
        ("plant,site,size\np,nroth,1\n", ["no site `nroth` in sites.csv", "plants.csv:2", "did you mean `north`?"]),
        ("plant,site,size\np,7,1\n", ["did you mean `007`?"]),
        ("plant,site,sise\np,north,1\n", ["needs a column `size`", "plants.csv:1", "is `sise` meant to be `size`?"]),
        ("plant,site,size\np,north,\n", ["`size` is empty for plant `p`", "plants.csv:2"]),
        ("plant,site,size\n,north,1\n", ["the key `plant` is empty"]),
        ("plant,site,size\n#REF!,north,1\n", ["formula that has no value"]),
        ("plant,site,size [MWh]\np,north,1\n", ["does not convert to MW"]),
        ("plant,site,size [MVA]\np,north,1\n", ["`MVA` is not a unit"]),
        ("plant,site,size,Size [GW]\np,north,1,1\n", ["two columns"]),
        ("plant,site,size\np,north,1,250\n", ["more cells", "plants.csv:2"]),
        ('plant,site,size\n"p,north,1\nq,north,2\n', ["never closes", "plants.csv:2"]),
        ("plant,site,size,fast\np,north,1,maybe\n", ["not true or false"]),
        ("plant,site,size,fuel\np,north,1,oill\n", ["did you mean `oil`?"]),
        ("", ["the file is empty"]),
        ("plant,site,size\nТуса,north,1\n".encode("cp1251"), ["plants.csv:2", "encoding ="]),
        ("plant,site,size\nété,north,1\n".encode() + b"\xe9,north,1\n", ["plants.csv:3", "not text in UTF-8"]),
    ],
)
def test_a_fault_is_named_with_its_place(read, plants, expected):
    said = read.refusal(PLANTS, CLEAN | {"plants.csv": plants})
    assert [part for part in expected if part not in said] == [], said


@pytest.mark.parametrize(
    ("files", "code"),
    [
        ({"plants.csv": "plant,site,size,fats\np,north,1,yes\n"}, "misspelt-column"),
        ({"plants.csv": "plant,site,size,fast\np,north,1\n"}, "ragged-row"),
        ({"plants.csv": "plant,site,size\np,north,1\nq,north,2\nTotal,north,3\n"}, "totals-row"),
        ({"sites.csv": "site,zone\nnorth,Rest\nsouth,rest\n"}, "alike-keys"),
        ({"link.csv": "link,size\nx,1\n"}, "misspelt-table"),
        ({"weather.csv": "day,wind\n"}, "unread-table"),
        ({"plants.csv": "plant,site,size\n"}, "empty-table"),
        ({"README.txt": "Notes", "~$plants.xlsx": "", "run.json": "{}"}, None),
    ],
)
def test_what_is_doubtful_draws_a_remark(read, files, code):
    assert read(PLANTS, CLEAN | files).codes == ([code] if code else [])


def test_tables_that_are_missing_doubled_or_packed(read):
    assert "is plant.csv meant to be `plants`?" in read.refusal(PLANTS, {"sites.csv": "", "plant.csv": ""})
    assert "both plants.csv and plants.tsv" in read.refusal(PLANTS, CLEAN | {"plants.tsv": ""})
    assert "unpack it" in read.refusal(PLANTS, CLEAN | {"links.csv.gz": b"\x1f\x8b"})
    assert "did you mean `some.rules`?" in read.refusal(PLANTS, read.folder / "some.rule")


def test_faults_in_several_files_are_reported_together(read):
    said = read.refusal(PLANTS, CLEAN | {"plants.csv": "plant,site,size\np,north,x\n", "links.csv": "link,size\nl,y\n"})
    assert "plants.csv:2" in said and "links.csv:2" in said


def test_nan_in_a_frame_is_an_empty_cell(read):
    frame = pd.DataFrame({"size": [1, 2], "cost": [np.nan, 3]}, pd.Index(["a", "b"], name="unit"))
    assert read(UNITS, {"units": frame})["units.cost"] == {"a": 7, "b": 3}
    assert "`units`, row b, column `size`" in read.refusal(UNITS, {"units": frame.assign(size=[1, np.nan])})
    assert "not a finite number" in read.refusal(UNITS, {"units": frame.assign(size=[1, np.inf])})
    assert "not a number" in read.refusal(UNITS, {"units": frame.assign(size=[True, False])})
    assert "is a list" in read.refusal(UNITS, {"units": [1, 2]})
