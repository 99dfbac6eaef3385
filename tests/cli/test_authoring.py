"""`new`, `fmt` and `doc`, as a user runs them."""

import re
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import tariffc


@pytest.mark.parametrize("options", [[], ["--workbook"]])
def test_a_new_variant_checks_tests_and_runs_as_its_base_does(command, small_market, options):
    made = command("new", "my work/first try", "--from", "small.rules", *options)
    rules = "my work/first try/first_try.rules"
    assert f"tariffc run '{rules}'" in made.stdout
    assert "no mistakes" in command("check", rules).stdout
    assert command("test", rules).stdout.endswith("1 passed, 0 failed\n")
    assert command("fmt", "--check", rules).exit_code == 0
    assert tariffc.load(rules).run()["energy_price"]["energy_price"].tolist() == [20, 540]


def test_the_case_has_units_and_each_suggested_change_works_once_its_mark_is_gone(command, small_market):
    rules, case = tariffc.new("v", small_market)
    assert (case / "resources.csv").read_text() == "resource,capacity [MW],offer [$/MWh]\ncoal,100,20\ngas,50,40\n"
    rules.write_text(
        re.sub(r"(?m)^#(?! \S)", "", rules.read_text()).replace("$500", "$600").replace(">= r", ">= 1 MW + r")
    )
    assert tariffc.check(rules) == []
    assert tariffc.load(rules).run()["total_cost"]["total_cost"].item() == 4_600 + 11 * 600


@pytest.mark.parametrize("workbook", [False, True])
def test_every_kind_of_cell_survives(files, workbook):
    base = """
table units[unit]: share %, rate MW/min, on truth = true, kind one of ("a", "b"),
    built time optional, twin unit optional
table hours[hour]: note text
output x[unit] = share * rate * on * (if kind = "a" then 1 else 2)
output y[unit where twin exists and built exists] = built > 2001-01-01 and twin = "{=1}"
output z[hour] = note
"""
    folder = files({
        "base.rules": base,
        "base.case/case.toml": 'time_zone = "America/New_York"',
        "base.case/units.csv": "unit,share,rate,on,kind,built,twin\n{=1},7,0.1,,a,,\n007,50,3,true,b,2001-02-03,{=1}\n",
        "base.case/hours.csv": "hour,note\n2020-11-01T01:00-04:00,x\n2020-11-01T01:00-05:00,\"é, y\"\n",
    })  # fmt: skip
    rules, case = tariffc.new(folder / "v", folder / "base.rules", workbook=workbook)
    before, after = tariffc.load(folder / "base.rules").run(), tariffc.load(rules).run()
    for name in "xyz":
        pd.testing.assert_frame_equal(after[name], before[name])
    if workbook:
        assert "f" not in {cell.data_type for row in openpyxl.load_workbook(case)["units"] for cell in row}


@pytest.mark.parametrize("base", ["isone/real_time_stepped", "grid/dispatch"])
def test_a_bundled_base_lends_an_example_and_data(tmp_path, base):
    rules, _ = tariffc.new(tmp_path / "v", base)
    assert f"\namends {base}\n" in rules.read_text()
    assert [failure for _, failure in tariffc.run_examples(rules)] == [None]
    result = tariffc.load(rules).run()
    assert any(len(result[name]) > 1 for name in result)


def test_a_base_with_no_data_gives_headers_alone(files):
    folder = files({"base.rules": "table t[k]: a MW\noutput b[k] = a"})
    _, case = tariffc.new(folder / "v", folder / "base.rules")
    assert (case / "t.csv").read_text() == "k,a [MW]\n"


def test_new_overwrites_nothing_and_leaves_nothing_when_it_fails(command, small_market, files):
    files({"v/v.case/periods.csv": "mine"})
    refused = command("new", "v", "--from", "small.rules")
    assert refused.exit_code == 1 and "will not overwrite" in refused.stderr
    assert list(Path("v").iterdir()) == [Path("v/v.case")] and Path("v/v.case/periods.csv").read_text() == "mine"
    assert "did you mean `small`" in command("new", "w", "--from", "smal").stderr
    assert "is a file" in command("new", "small.rules/w").stderr
    assert sorted(path.name for path in Path().iterdir()) == ["small.case", "small.rules", "v"]


def test_fmt_checks_then_rewrites_and_goes_on_past_a_bad_file(command, files):
    files({"a/bad.rules": "let  x = (", "a/good.rules": "let x = 1\n", "a/.venv/other.rules": "let  x = 1"})
    untidy = Path("a/untidy.rules")
    untidy.write_bytes(before := "let  x=1\r\n".encode("utf-16"))
    untidy.chmod(0o640)
    checked = command("fmt", "--check", untidy)
    assert (checked.exit_code, untidy.read_bytes()) == (1, before)
    done = command("fmt", "a")
    assert done.exit_code == 1 and "bad.rules:1" in done.stderr
    assert done.stdout.endswith("1 file reformatted, 1 file already formatted, 1 file left alone because of errors\n")
    assert untidy.read_bytes() == b"let x = 1\n" and untidy.stat().st_mode & 0o777 == 0o640
    assert Path("a/bad.rules").read_text() == "let  x = ("
    assert command("fmt", "--check", untidy).exit_code == 0


def test_fmt_writes_through_a_link(command, files):
    files({"real.rules": "let  x=1"})
    Path("link.rules").symlink_to("real.rules")
    command("fmt", "link.rules")
    assert Path("link.rules").is_symlink() and Path("real.rules").read_text() == "let x = 1\n"


def test_doc_writes_again_over_its_own_files_only(command, small_market):
    curve = "reserve_penalty=steps(5 MW at $10/MWh, rest at $90/MWh)"
    for _ in range(2):
        assert command("doc", "small", "--set", curve, "-o", "a.md").stdout == "Wrote a.md\nWrote a.security.svg\n"
    assert "$90/MWh" in Path("a.security.svg").read_text()
    Path("b.md").write_text("mine")
    assert "will not overwrite" in command("doc", "small", "--set", curve, "-o", "b.md").stderr
    assert Path("b.md").read_text() == "mine" and not Path("b.security.svg").exists()
    assert command("doc", "small", "-o", "a.pdf").exit_code == 2


def test_lsp_says_what_to_install(command, monkeypatch):
    monkeypatch.delitem(sys.modules, "tariffc.editor.server", raising=False)
    monkeypatch.setitem(sys.modules, "lsprotocol", None)
    refused = command("lsp")
    assert refused.exit_code == 1 and "pip install 'tariffc[lsp]'" in refused.stderr
