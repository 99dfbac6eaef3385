"""RTS-GMLC, `tariffc import`, and the published cases."""

import shutil

import pandas as pd
import pytest

import tariffc
from tariffc.runtime.readers import read_case

TWO_ISLANDS = """\
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0; 2 1 150 0 0 0 1 1 0; 3 2 10 0 0 0 1 1 0; 4 4 99 0 0 0 1 1 0; 5 1 0 0 0 0 1 1 0];
mpc.gen = [1 0 0 0 0 1 100 1 200 0; 3 0 0 0 0 1 100 1 50 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1; 2 3 0 0.1 0 0 0 0 0 0 0; 3 5 0 0.1 0 0 0 0 0 0 1];
mpc.gencost = [1 0 0 3 0 0 100 1000 200 3000; 2 0 0 2 70 0 0 0 0 0];
"""


def test_an_imported_network_prices_each_island_as_the_file_does(command, files):
    folder = files({"two.m": TWO_ISLANDS})
    done = command("import", "two.m", "-o", "two")
    assert (
        done.exit_code == 0 and "isolated buses, with 99 MW" in done.stderr and "tariffc run grid/nodal" in done.stdout
    )
    assert "isolated buses" in (folder / "two/case.toml").read_text()
    for case in ("two.m", "two"):
        result = tariffc.load("grid/nodal").run(folder / case)
        assert dict(result["lmp"][["bus", "lmp"]].to_numpy()) == pytest.approx({1: 20, 2: 20, 3: 70, 5: 70})
        assert result["total_cost"].iloc[0, 0] == pytest.approx(1000 + 50 * 20 + 10 * 70)


def test_import_never_replaces_an_edited_table(command, files):
    folder = files({"two.m": TWO_ISLANDS})
    assert [command("import", "two.m", "-o", "two").exit_code for _ in range(2)] == [0, 0]
    (folder / "two/loads.csv").write_text("mine")
    done = command("import", "two.m", "-o", "two")
    assert done.exit_code == 1 and "already holds `loads.csv`" in done.stderr
    assert (folder / "two/loads.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["tow.m"], "did you mean `two.m`?"),
        (["."], "not a standard case"),
        (["two.m", "--end", "2020-01-01"], "no dates"),
    ],
)
def test_a_failed_import_writes_nothing(command, files, arguments, expected):
    folder = files({"two.m": TWO_ISLANDS})
    done = command("import", *arguments, "-o", "out")
    assert done.exit_code == 1 and expected in done.stderr and not (folder / "out").exists()


@pytest.fixture(scope="module")
def july(shared):
    return tariffc.import_case(shared / "data/rts-gmlc", start="2020-07-17", end="2020-07-17")


@pytest.mark.parametrize(
    ("table", "keys", "columns"),
    [
        ("loads", ["period", "bus"], ["load [MW]"]),
        ("offers", ["resource", "block"], ["quantity [MW]", "price [$/MWh]"]),
        ("lines", ["line", "from_bus", "to_bus"], ["reactance", "limit [MW]"]),
        ("resources", ["resource", "bus"], ["eco_min [MW]", "eco_max [MW]", "ramp_rate [MW/min]", "claim10 [MW]"]),
        ("periods", ["period"], ["first_contingency [MW]", "second_contingency [MW]"]),
    ],
)
def test_rts_gmlc_agrees_with_a_case_prepared_apart(july, shared, table, keys, columns):
    prepared = pd.read_csv(shared / f"cases/core/real-time-rts-gmlc/case/{table}.csv", dtype=dict.fromkeys(keys, str))
    ours = july.tables[table].copy()
    ours[keys] = ours[keys].map(lambda key: f"{key:%Y-%m-%dT%H:%M}" if isinstance(key, pd.Timestamp) else str(key))
    both = prepared.merge(ours[keys + columns], on=keys, how="left", suffixes=("", " ours"))
    for column in columns:
        name = column.split()[0]
        assert both[column if column != name else f"{name} ours"].tolist() == pytest.approx(
            both[name].tolist(), abs=0.006
        )


def test_a_unit_s_costs_meet_its_heat_rate_curve(july):
    # 101_CT_1 burns 13,114 Btu/kWh at its 8 MW minimum, and 5 MMBtu to start, at $10.3494/MMBtu.
    unit, block = july.tables["resources"].iloc[0], july.tables["offers"].iloc[0]
    assert unit["no_load_cost [$/h]"] + 8 * block["price [$/MWh]"] == pytest.approx(8 * 13.114 * 10.3494)
    assert unit["startup_cost [$]"] == pytest.approx(5 * 10.3494)
    assert {notice.code for notice in july.notices} == {"left-out", "stand-in"}


def test_rts_gmlc_clears_straight_from_its_folder(shared):
    result = tariffc.load("miso/cooptimized").run(shared / "data/rts-gmlc")
    assert len(result["lmp"]) == 24 * 73 and result["shed_load"]["shed_load"].sum() == 0


def test_rts_gmlc_refuses_dates_and_cells_that_it_lacks(shared, tmp_path):
    with pytest.raises(tariffc.DataError, match="run from 2020-01-01 to 2020-12-31"):
        tariffc.import_case(shared / "data/rts-gmlc", start="2020-12-31", end="2021-01-01")
    source = shutil.copytree(
        shared / "data/rts-gmlc/SourceData", tmp_path / "SourceData", copy_function=shutil.copyfile
    )
    source.chmod(0o755)
    with pytest.raises(tariffc.DataError, match="DAY_AHEAD_regional_Load.csv"):
        tariffc.import_case(tmp_path)
    (source / "branch.csv").write_text((source / "branch.csv").read_text().replace("0.014", "x", 1))
    with pytest.raises(tariffc.DataError, match="branch.csv:2, column `X`"):
        tariffc.import_case(tmp_path)


@pytest.mark.parametrize(("rules", "pattern"), [("grid/nodal", "*-opf/*.m"), ("pglib/unit_commitment", "*-uc/*.json")])
def test_each_published_case_loads_without_a_warning(shared, rules, pattern):
    plan, paths = tariffc.load(rules).plan, sorted((shared / "data").glob(pattern))
    assert {each.severity for path in paths for each in read_case(plan, path).notices} <= {"notice"} and paths
