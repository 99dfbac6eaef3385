import random

import pandas as pd
import pytest

from tariffc.dsl.diagnostics import DataError
from tariffc.runtime.readers.standard import matpower

CASE = """\
function mpc = three
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    10 3 0 0 0 0 1 1 5 230 1 1.1 0.9;
    20 1 90 9 2 0 1 1 0 230 1 1.1 0.9;
    30 4 25 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
    10 0 0 Inf -Inf 1 100 1 200 -20;
    20 0 0 0 0 1 100 0 50 0;
    20 0 0 0 0 1 100 1 Inf 0;
    30 0 0 0 0 1 100 1 50 0;
];
mpc.branch = [
    10 20 0.01 0.1 0 60 0 0 0.98 -2 1;
    10 20 0.01 0.2 0 0 0 0 0 0 0;
    20 30 0.01 0.1 0 0 0 0 0 0 1;
];
mpc.gencost = [
    2 0 0 4 0 0.5 12 7;
    2 0 0 2 30 0 0 0;
    1 0 0 2 0 40 50 2040;
    2 0 0 1 9 0 0 0;
];
"""
REACTIVE_COSTS = "    2 0 0 4 1 1 1 1;\n" * 4


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "three.m").write_bytes(text.encode(encoding))
        return matpower.read(tmp_path / "three.m")

    return read


def rows(table):
    return table.astype(object).where(table.notna(), None).to_numpy().tolist()


def test_what_is_in_service_keeps_its_row_number(read):
    tables, _ = read(CASE)
    assert {name: rows(table) for name, table in tables.items()} == {
        "system": [[100]],
        "periods": [[1]],
        "buses": [[10, 0, 5], [20, 2, None]],
        "loads": [[1, 10, 0], [1, 20, 90]],
        "resources": [[1, 10, -20, 200, 7, 12, 0.5], [3, 20, 0, None, 0, 0, 0]],
        "lines": [[1, 10, 20, 0.1, 60, 0.98, -2]],
        "cost_points": [[3, 1, 0, 40], [3, 2, 50, 2040]],
    }


def test_what_is_left_out_is_said(read):
    _, notices = read(CASE + "mpc.dcline = [10 20 1 5 5];\nmpc.reserves.req = 5;")
    assert [notice.message for notice in notices[1:]] == [
        "left out isolated buses, with 25 MW of load: 30",
        "left out generators that are out of service or at an isolated bus: 2, 4",
        "left out branches that are out of service or at an isolated bus: 2, 3",
        "left out `mpc.dcline` and `mpc.reserves`",
    ]


SPELLINGS = {
    "windows line ends": CASE.replace("\n", "\r\n"),
    "byte order mark": "\ufeff" + CASE,
    "commas": CASE.replace("10 3 0 0", "10,3, 0 ,0,"),
    "no semicolons": CASE.replace(";", ""),
    "rows on one line": CASE.replace(";\n    ", "; "),
    "comments": CASE.replace(";\n", "; % it's [not] code; 1 2\n") + "# nor this ]",
    "continued lines": CASE.replace("90 9", "90 ... the load ]\n 9").replace("mpc.gen =", "mpc.gen = ...\n"),
    "block comments": CASE + "%{\n%{\n%}\nmpc.baseMVA = 1;\n%}\n",
    "cell arrays": CASE.replace("mpc.gen =", "mpc.bus_name = {\n'O''Hare ] 5% ...';\n\"}\"; 'é'}';\nmpc.gen ="),
    "extra columns": CASE.replace("0.9;", "0.9 31.5 NaN 0 0;"),
    "exponents": CASE.replace(" 90 ", " +.9E+2 "),
    "reactive costs": CASE.removesuffix("];\n") + REACTIVE_COSTS + "];",
    "another name": CASE.replace("mpc", "s"),
    "first version": CASE.replace("mpc.", "").replace("mpc", "[baseMVA, bus, gen, branch, areas, gencost]"),
    "no function": CASE.partition("\n")[2],
    "harmless statements": CASE + "define_constants;\nn = size(mpc.bus', 1); [PQ, PV] = idx_bus;\nend\n",
    "after return": CASE + "return;\nmpc.baseMVA = 1;",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_other_spellings_give_the_same_tables(read, spelling):
    tables, plain = read(SPELLINGS[spelling])[0], read(CASE)[0]
    assert tables.keys() == plain.keys()
    for name in plain:
        pd.testing.assert_frame_equal(tables[name], plain[name])


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_other_encodings(read, encoding):
    assert rows(read("% Réseau\n" + CASE, encoding)[0]["system"]) == [[100]]


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (CASE + "mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;", 26, "changes the data"),
        (CASE + "[mpc.bus, n] = shrink(mpc.bus);", 26, "cannot read the statement"),
        (CASE + "mpc = scale_load(2, mpc);", 26, "cannot read the statement"),
        (CASE + "mpc.baseMVA *= 2;", 26, "cannot read the statement"),
        (CASE + "disp('hello');", 26, "cannot read the statement"),
        (CASE + "if 0\nmpc.baseMVA = 1;\nend", 26, "cannot read the statement"),
        (CASE + "%{\n", 26, "never closed"),
        (CASE.replace("];\nmpc.gen =", "] / 1e3;\nmpc.gen ="), 4, "is computed"),
        (CASE.removesuffix("];\n"), 20, "never closed"),
        (CASE.replace("mpc.gen = [", "mpc.gen_ = "), 10, "cannot read the statement"),
        (CASE.replace(" 90 ", " 9O "), 6, "`9O` in `mpc.bus` is not a number"),
        (CASE.replace(" 90 ", " 100 - 10 "), 6, "`-` in `mpc.bus` is not a number"),
        (CASE.replace(" 90 ", " NaN "), 6, "PD, column 3"),
        (CASE.replace(" 5 230", " ...\n5 230").replace(" 90 ", " "), 7, "has 12 values, where others have 13"),
        (CASE.replace("30 4 25", "20 4 25"), 7, "has this number too"),
        (CASE.replace("30 4 25", "30 7 25"), 7, "BUS_TYPE"),
        (CASE.replace("20 30 0.01", "20 31 0.01"), 18, "names bus 31"),
        (CASE.replace("200 -20", "200 300"), 10, "PMIN is above"),
        (CASE.replace("= 100;", "= 0;"), 3, "above 0"),
        (CASE.replace("    2 0 0 1 9 0 0 0;\n", ""), 20, "3 rows for 4 generators"),
        (CASE.replace("4 0 0.5", "4 1 0.5"), 21, "higher degree"),
        (CASE.replace("4 0 0.5", "5 0 0.5"), 21, "too short"),
        (CASE.replace("0 40 50 2040", "50 40 50 2040"), 23, "more MW than"),
    ],
    ids=lambda value: str(value)[-30:].strip(),
)
def test_a_fault_names_its_line(read, text, line, words):
    with pytest.raises(DataError) as raised:
        read(text)
    [fault] = raised.value.diagnostics
    assert fault.place == f"three.m:{line}"
    assert words in fault.message


def test_a_power_flow_case_has_no_prices(read):
    with pytest.raises(DataError, match="has no costs"):
        read(CASE.partition("mpc.gencost")[0])


@pytest.mark.filterwarnings("error")
def test_a_mangled_file_is_read_or_refused(read):
    chance = random.Random(4)
    scraps = [*"[](){};,'\"%=\n\0\f\xa0-.", "", "...", "Inf", "NaN", "1e999", "1e300", "0.5", "[]", "mpc.", "٣"]
    refused = 0
    for _ in range(600):
        text = CASE
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(text))
            text = text[:at] + chance.choice(scraps) + text[at + chance.choice((0, 1, 1, 2, 40)) :]
        try:
            read(text)
        except DataError as error:
            refused += 1
            assert error.diagnostics[0].place.startswith("three.m")
    assert 300 < refused < 600


def test_each_published_network_has_the_buses_of_its_name(shared):
    paths = sorted((shared / "data/pglib-opf").glob("*.m"))
    assert paths
    for path in paths:
        assert f"_case{len(matpower.read(path)[0]['buses'])}_" in path.name
