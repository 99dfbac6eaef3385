import csv
import json
from datetime import datetime
from hashlib import sha256
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import tariffc
from tariffc.runtime.writers import workbook

KEYS = ["=1+1", "@SUM(A1)", "-5", "-x", 'a,"b"\nc', "<r>rich</r>", "é"]


@pytest.fixture
def run(files):
    def run(rules, **tables):
        path = files({"test.rules": f'ruleset "Test"\n{rules}\n'}) / "test.rules"
        return tariffc.load(path).run({name: pd.DataFrame(columns) for name, columns in tables.items()})

    return run


@pytest.fixture
def odd_keys(run):
    rules = "table items[item]: pay $\naccount pool\nsettle paid[item] from pool to item = pay\noutput paid"
    return run(rules, items={"item": KEYS, "pay": [-1.5] * len(KEYS)})


def read(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def test_a_folder_of_results(small_market, tmp_path):
    tariffc.load(small_market).with_params(reserve_penalty=1000).run().write(out := tmp_path / "a" / "b")
    assert (out / "energy_price.csv").read_text() == "period,energy_price\n1,20.0\n2,1040.0\n"
    assert (out / "total_cost.csv").read_text() == "total_cost\n14600.0\n"
    assert read(out / "ledger.csv")[:2] == [
        ["rule", "from", "to", "period", "resource", "amount"],
        ["credit", "customers", "coal", "1", "coal", "1000.00"],
    ]
    record = json.loads((out / "run.json").read_text())
    assert (record["format"], record["format_version"], record["status"]) == ("tariffc run", 1, "optimal")
    assert list(record["rules"].values()) == [sha256(small_market.read_bytes()).hexdigest()]
    assert record["inputs"]["periods.csv"] == sha256((tmp_path / "small.case/periods.csv").read_bytes()).hexdigest()
    assert record["parameters"] == {"reserve_penalty": "1000 $/MWh"}
    assert record["units"] == {"energy": "MW", "energy_price": "$/MWh", "total_cost": "$"}
    assert record["columns"] == 2 * (2 + 2 + 1)
    assert list(record["seconds"]) == ["compile", "read", "build", "solve", "settle"]


def test_units_times_and_truth(run, tmp_path):
    rules = """table hours[hour]: load MW
output hourly[hour] in GW = load
output busy[day] = any(load > 1500 MW over hour by day)
output monthly[month] in MWh = sum(load * 1 h over hour by month)
output first[year] = min(start(hour) over hour by year)"""
    run(rules, hours={"hour": ["2010-06-30T23:00", "2010-07-01T00:00"], "load": [1100, 2300]}).write(tmp_path / "out")
    assert read(tmp_path / "out/hourly.csv")[1:] == [["2010-06-30T23:00", "1.1"], ["2010-07-01T00:00", "2.3"]]
    assert read(tmp_path / "out/busy.csv")[1:] == [["2010-06-30", "false"], ["2010-07-01", "true"]]
    assert read(tmp_path / "out/monthly.csv")[1:] == [["2010-06", "1100.0"], ["2010-07", "2300.0"]]
    assert read(tmp_path / "out/first.csv")[1:] == [["2010", "2010-06-30T23:00"]]
    assert read(tmp_path / "out/ledger.csv") == [["rule", "from", "to", "amount"]]


def test_large_amounts_are_exact_to_the_cent(run, tmp_path):
    run("account a\naccount b\nsettle paid from a to b = $987_654_321_098.07\noutput paid").write(tmp_path / "out")
    assert read(tmp_path / "out/ledger.csv")[1] == ["paid", "a", "b", "987654321098.07"]
    assert read(tmp_path / "out/paid.csv")[1] == ["987654321098.07"]


def test_no_output_takes_the_ledgers_file_or_anothers(run, tmp_path):
    run("output ledger = 1\noutput x = 2\noutput X = 3").write(tmp_path / "out")
    files = json.loads((tmp_path / "out/run.json").read_text())["outputs"]
    assert files == {"ledger": "ledger-2.csv", "x": "x.csv", "X": "X-2.csv"}
    assert read(tmp_path / "out/ledger.csv") == [["rule", "from", "to", "amount"]]
    assert read(tmp_path / "out/ledger-2.csv") == [["ledger"], ["1.0"]]


def test_no_key_is_a_formula_in_csv_and_negative_numbers_stay_numbers(odd_keys, tmp_path):
    odd_keys.write(tmp_path / "out")
    written = {"'=1+1", "'@SUM(A1)", "-5", "'-x", 'a,"b"\nc', "<r>rich</r>", "é"}
    assert dict(read(tmp_path / "out/paid.csv")[1:]) == dict.fromkeys(written, "-1.50")
    assert {row[2] for row in read(tmp_path / "out/ledger.csv")[1:]} == written


def test_no_key_is_a_formula_in_a_workbook(odd_keys, tmp_path):
    odd_keys.write(tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert dict(list(book["paid"].values)[1:]) == dict.fromkeys(KEYS, -1.5)
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n"}


def test_a_workbook_has_a_summary_first_and_units_and_formats(small_market, tmp_path):
    tariffc.load(small_market).run().write(tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book.sheetnames == ["Summary", "energy", "energy_price", "total_cost", "ledger", "About"]
    assert ("energy_price", "$/MWh", 20, 280, 540, "period 2") in list(book["Summary"].values)
    assert list(book["energy_price"].values) == [("period", "energy_price [$/MWh]"), (1, 20), (2, 540)]
    assert book["ledger"]["F2"].number_format == "#,##0.00"


def test_a_table_too_long_for_a_sheet_goes_on_in_more(run, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 3)
    days = [datetime(2020, 1, day) for day in range(1, 6)]
    name = "a_name_too_long_for_any_sheet_to_have"
    rules = f"table days[day]: x number\noutput {name}[day] = x\noutput summary = 1"
    run(rules, days={"day": days, "x": range(5)}).write(tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book.sheetnames[1:5] == [name[:31], f"{name[:27]} (2)", f"{name[:27]} (3)", "summary (2)"]
    assert [row for sheet in book.worksheets[1:4] for row in list(sheet.values)[1:]] == list(
        zip(days, range(5), strict=True)
    )


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_second_run_removes_its_own_stale_files_and_no_others(run, files, tmp_path):
    run("output a = 1\noutput b = 2\noutput edited = 3").write(tmp_path / "out")
    files({"out/notes.csv": "mine", "out/charts/b.csv": "mine", "out/edited.csv": "mine"})
    run("output a = 5").write(tmp_path / "out")
    after = contents(tmp_path / "out")
    assert sorted(after) == ["a.csv", "charts/b.csv", "edited.csv", "ledger.csv", "notes.csv", "run.json"]
    assert (after["a.csv"], after["edited.csv"]) == (b"a\n5.0\n", b"mine")


@pytest.mark.parametrize("name", ["a.csv", "run.json", "ledger.csv"])
@pytest.mark.parametrize("written_before", [False, True])
def test_a_file_of_the_users_is_never_overwritten(run, files, tmp_path, name, written_before):
    result = run("output a = 1")
    if written_before:
        result.write(tmp_path / "out")
    before = contents(files({f"out/{name}": "mine"}))
    with pytest.raises(tariffc.TariffError, match=f"will not overwrite .*{name}"):
        result.write(tmp_path / "out")
    assert contents(tmp_path) == before


def test_a_record_cannot_claim_files_outside_its_folder(run, files, tmp_path):
    record = {"format": "tariffc run", "files": {"../mine.txt": sha256(b"mine").hexdigest()}}
    files({"mine.txt": "mine", "out/run.json": json.dumps(record)})
    run("output a = 1").write(tmp_path / "out")
    assert (tmp_path / "mine.txt").read_text() == "mine"


def test_a_workbook_is_replaced_only_until_someone_else_saves_it(run, tmp_path):
    path = tmp_path / "out.xlsx"
    run("output a = 1").write(path)
    run("output a = 2").write(path)
    book = openpyxl.load_workbook(path)
    assert book["a"]["A2"].value == 2
    book.save(path)
    with pytest.raises(tariffc.TariffError, match="will not overwrite"):
        run("output a = 3").write(path)


@pytest.mark.parametrize("failing_move", range(8))
@pytest.mark.parametrize("fault", [PermissionError(13, "In use"), KeyboardInterrupt()])
def test_a_failure_at_any_move_leaves_the_earlier_results_whole(run, tmp_path, monkeypatch, failing_move, fault):
    run("output a = 1\noutput b = 2").write(tmp_path / "out")
    result = run("output a = 3\noutput c = 4")
    before, moves, rename = contents(tmp_path), iter(range(100)), Path.rename

    def failing(source, target):
        if next(moves) == failing_move:
            raise fault
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises((tariffc.TariffError, KeyboardInterrupt)):
        result.write(tmp_path / "out")
    assert contents(tmp_path) == before
