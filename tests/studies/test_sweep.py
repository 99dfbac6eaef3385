"""In `small_market` period 1 clears at $20, and period 2 at $40 plus the penalty, with 100 MW of coal and 40 of gas."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tariffc
from tariffc.studies.batch import tasks
from tariffc.studies.sweep import store

PENALTIES = {"reserve_penalty": "100..300:100"}


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture
def growing(small_market):
    """Above a growth of 150/140 there is too little capacity, and at 0.5 a check fails."""
    text = small_market.read_text().replace("energy = load", "energy = load * growth")
    small_market.write_text(text + "param growth = 1\ncheck busy: total_cost > $2_000\n")
    return small_market


def values(sweep, output, measure):
    return sweep.table.query("output == @output and measure == @measure")["value"].tolist()


@pytest.mark.parametrize("engine", ["highs", "pyomo"])
def test_each_point_is_as_cleared_by_hand(small_market, engine):
    sweep = tariffc.sweep(small_market, PENALTIES, outputs=["energy_price"], engine=engine)
    assert values(sweep, "energy_price", "mean") == [80, 130, 180]
    assert values(sweep, "energy_price", "highest") == [140, 240, 340]
    assert values(sweep, "total_cost", "value") == [5600, 6600, 7600]
    assert values(sweep, "security", "largest shortfall") == [10, 10, 10]
    assert values(sweep, "credit", "total") == [1000 + 140 * price for price in (140, 240, 340)]
    assert sweep.net.query("party == 'gas'")["net"].tolist() == [5600, 9600, 13600]
    assert sweep["energy_price"].to_numpy().tolist()[2:4] == [["sample", 200, 1, 20], ["sample", 200, 2, 240]]
    with pytest.raises(KeyError, match="were not kept"):
        sweep["energy"]


def test_cases_and_values_in_any_form(small_market, files):
    resources = pd.DataFrame({"resource": ["oil"], "capacity": [100], "offer": [70]})
    frames = {"periods": pd.DataFrame({"period": [1], "load": [90], "reserve_need": [20]}), "resources": resources}
    curve = files({"curve.csv": "width,price\n5,10\n,30\n"}) / "curve.csv"
    vary = {"reserve_penalty": [np.int64(50), "$0.1/kWh", "steps(20 MW at $7/MWh)", curve]}
    sweep = tariffc.sweep(small_market, vary, [small_market.with_suffix(".case"), frames])
    assert values(sweep, "energy_price", "highest") == [90, 140, 47, 70, 120, 170, 77, 100]
    assert sweep.table["case"].iloc[-1] == "case 2"


def test_numbers_are_shown_once_in_the_parameters_own_unit(small_market):
    table = tariffc.sweep(small_market, {"reserve_penalty": ["$0.1/kWh", 100, "20 cents/kWh"]}).table
    assert table.query("output == 'total_cost'")["reserve_penalty"].tolist() == [100, 200]


def test_points_that_fail_do_not_end_it(growing):
    sweep = tariffc.sweep(growing, {"growth": [0.5, 1, 2], "reserve_penalty": [500, -1]})
    statuses = sweep.table.drop_duplicates(["growth", "reserve_penalty"])["status"].tolist()
    assert statuses == ["check_failed", "error", "optimal", "error", "no_solution", "error"]
    assert values(sweep, "energy_price", "highest") == [540]
    assert "cannot be negative" in sweep.table["message"].iloc[-1]


@pytest.mark.parametrize(("growth", "status"), [("1,2", 0), ("2,3", 3), ("0.5,1", 1)])
def test_the_exit_status_tells_a_finding_from_a_fault(command, growing, growth, status):
    done = command("sweep", growing, "--vary", f"growth={growth}", "--out", "out", "--html", "sweep.html")
    assert done.exit_code == status
    assert "Points with no result" in done.stdout and "this is at growth=" in done.stderr
    assert pd.read_csv("out/sweep.csv")["growth"].nunique() == 2


def test_the_command_writes_a_table_a_record_and_a_page(command, small_market):
    shutil.copytree("small.case", "<i>june")
    words = ["sweep", "small.rules", "--vary", "reserve_penalty=100,200", "--case", "small.case", "--case", "<i>june"]
    first = command(*words, "--output", "energy", "--out", "out", "--html", "sweep.html")
    assert (
        "`energy_price` (mean) runs from $80.00/MWh at small.case, reserve_penalty=100 to $130.00/MWh" in first.stdout
    )
    table = Path("out/sweep.csv").read_text()
    assert table.startswith("case,reserve_penalty,status,output,measure,value,unit,message\n")
    assert "<i>june,200.0,optimal,energy_price,highest,240.0,$/MWh,\n" in table
    assert "<i>june,100.0,2,gas,40.0\n" in Path("out/energy.csv").read_text()
    record = json.loads(Path("out/sweep.json").read_text())
    assert (record["format_version"], record["vary"]["reserve_penalty"]["unit"]) == (1, "$/MWh")
    page = Path("sweep.html").read_text(encoding="utf-8")
    assert "[80.0, 130.0]" in page and "&lt;i&gt;june" in page and "<i>june" not in page
    assert "4 kept from an earlier sweep" in command(*words, "--output", "energy", "--out", "out").stdout
    assert Path("out/sweep.csv").read_text() == table


def test_a_finished_sweep_leaves_nothing_in_the_cache(command, small_market, tmp_path):
    assert command("sweep", small_market, "--vary", "reserve_penalty=1,2", "--out", "out.xlsx").exit_code == 0
    assert pd.read_excel("out.xlsx", "net", engine="openpyxl")["reserve_penalty [$/MWh]"].unique().tolist() == [1, 2]
    assert not list((tmp_path / "cache").rglob("*.npz"))


def test_cases_on_different_clocks_share_a_table(files):
    hours = "hour,x\n2020-01-01T00:00,1\n"
    texts = {"a/t.csv": hours, "b/t.csv": hours, "b/case.toml": 'time_zone = "America/New_York"\n'}
    folder = files(texts | {"r.rules": "table t[hour]: x MW\noutput y[hour] = x\n"})
    sweep = tariffc.sweep(folder / "r.rules", cases=[folder / "a", folder / "b"], outputs="y")
    sweep.write(folder / "out.xlsx")
    assert sweep["y"]["hour"].tolist() == ["2020-01-01T00:00", "2020-01-01T00:00-05:00"]


def test_a_parameter_cannot_hide_a_column(files):
    folder = files({"r.rules": "param value = 1\ntable t: x number\noutput y = value * x\n", "r.case/t.csv": "x\n2\n"})
    table = tariffc.sweep(folder / "r.rules", {"value": [3, 4]}).table
    assert table[["value parameter", "value"]].to_numpy().tolist() == [[3, 6], [4, 8]]


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        ([], 2, "nothing to sweep"),
        (["--vary", "reserve_penalti=1,2"], 1, "did you mean `reserve_penalty`"),
        (["--vary", "reserve_penalty=0 MW..2 MW:1 MW"], 1, "unit-mismatch"),
        (["--vary", "reserve_penalty=1,000..2,000:5"], 2, "write thousands"),
        (["--vary", "reserve_penalty=1,2", "--set", "reserve_penalty=3"], 2, "both --set and --vary"),
        (["--vary", "reserve_penalty=1,2", "--output", "enrgy"], 1, "did you mean `energy`"),
        (["--vary", "reserve_penalty=1,2", "--jobs", "2", "--scheduler", "x"], 2, "give one"),
        (["--case", "small.case", "--case", "missing"], 1, "missing"),
    ],
)
def test_a_mistake_is_refused_before_any_point_runs(command, small_market, words, status, said):
    done = command("sweep", small_market, *words, "--out", "out")
    assert (done.exit_code, said in done.stderr, Path("out").exists()) == (status, True, False)


class TestKeptPoints:
    @pytest.fixture
    def again(self, small_market, tmp_path):
        def run(vary=None, **options):
            return tariffc.sweep(small_market, vary or {"reserve_penalty": 100}, keep=tmp_path / "kept", **options)

        assert run().resumed == 0
        return run

    def test_a_wider_range_runs_only_what_is_new(self, again):
        sweep = again(PENALTIES)
        assert (sweep.resumed, values(sweep, "energy_price", "highest")) == (1, [140, 240, 340])

    @pytest.mark.parametrize(
        ("file", "old", "new", "price"),
        [("small.rules", "offer * energy", "2 * offer * energy", 180), ("small.case/resources.csv", "40", "41", 141)],
    )
    def test_a_changed_file_is_run_afresh(self, again, tmp_path, file, old, new, price):
        (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
        assert values(again(), "energy_price", "highest") == [price]

    def test_so_is_another_setting_or_curve(self, growing, files, tmp_path):
        def highest(growth, price):
            curve = files({"curve.csv": f"width,price\n,{price}\n"}) / "curve.csv"
            rules = tariffc.load(growing).with_params(growth=growth)
            return values(
                tariffc.sweep(rules, {"reserve_penalty": curve}, keep=tmp_path / "k"), "energy_price", "highest"
            )

        assert [highest(1, 30), highest(1, 60), highest(0.8, 60)] == [[70], [100], [40]]

    @pytest.mark.parametrize("option", [{"gap": 0.5}, {"time_limit": 50}, {"outputs": ["energy"]}])
    def test_so_is_another_option(self, again, option):
        assert again(**option).resumed == 0

    def test_so_is_another_tariffc(self, again, monkeypatch):
        monkeypatch.setattr(store, "software", lambda engine: tasks.software(engine) | {"tariffc": "99"})
        assert again().resumed == 0

    @pytest.mark.parametrize(
        "damage", [lambda data: b"", lambda data: data[:-40], lambda data: data.replace(b"140", b"141")]
    )
    def test_so_is_a_damaged_point(self, again, tmp_path, damage):
        [path] = (tmp_path / "kept").iterdir()
        path.write_bytes(damage(path.read_bytes()))
        sweep = again()
        assert (sweep.resumed, values(sweep, "energy_price", "highest")) == (0, [140])

    def test_text_and_failures_come_back_as_they_were(self, growing, tmp_path):
        growing.write_text(growing.read_text() + 'output mood[period] = if load > 99 MW then "tight" else "é"\n')
        first, second = (tariffc.sweep(growing, {"growth": [1, 2]}, outputs="mood", keep=tmp_path / "k") for _ in "12")
        assert (second.resumed, second["mood"]["mood"].tolist()) == (2, ["é", "tight"])
        assert second.table.equals(first.table) and second.notices == first.notices
