"""Every table of a sample case, in each form that people save, reads as the clean files do."""

import csv
import io
import re
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tariffc
from tariffc.runtime.readers import read_case
from tariffc.runtime.readers.formats import delimited

NUMBER, TIME = re.compile(r"-?\d+(\.\d+)?"), re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d")


@pytest.fixture(scope="module")
def sample():
    rules = tariffc.load("isone/real_time")
    paths = rules.sample_case.glob("*.csv")
    tables = {path.stem: list(csv.reader(path.read_text().splitlines())) for path in paths}
    return rules.plan, tables, read_case(rules.plan, rules.sample_case)


def assert_same(case, clean):
    assert {name: each.labels.tolist() for name, each in case.members.items()} == {
        name: each.labels.tolist() for name, each in clean.members.items()
    }
    for name, table in clean.tables.items():
        np.testing.assert_array_equal(case.tables[name].keys, table.keys)
        for column, cells in table.columns.items():
            other = case.tables[name].columns[column]
            compare = np.testing.assert_allclose if cells.values.dtype.kind == "f" else np.testing.assert_array_equal
            compare(other.values, cells.values, err_msg=f"{name}.{column}")
            np.testing.assert_array_equal(other.present, cells.present)


def text(rows, **dialect):
    csv.writer(out := io.StringIO(), **{"lineterminator": "\n", **dialect}).writerows(rows)
    return out.getvalue()


def cells(rows, pattern, change):
    def changed(header, cell):
        return change(cell) if pattern.fullmatch(cell) and header != "block" else cell

    return [rows[0], *(list(map(changed, rows[0], row)) for row in rows[1:])]


def times(rows, form):
    return text(cells(rows, TIME, lambda cell: form(datetime.fromisoformat(cell))))


def in_gigawatts(rows):
    power = [header in ("load", "quantity", "eco_max", "limit") for header in rows[0]]
    body = [[float(x) / 1000 if scaled and x else x for x, scaled in zip(row, power, strict=True)] for row in rows[1:]]
    return [[f"{header} [GW]" if scaled else header for header, scaled in zip(rows[0], power, strict=True)], *body]


def with_units_row(rows):
    header, *body = in_gigawatts(rows)
    return text([rows[0], ["GW" if "GW" in each else "" for each in header], *body])


TEXTS = {
    "mark": lambda rows: text(rows).encode("utf-8-sig"),
    "utf-16 with tabs": lambda rows: text(rows, delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "utf-16 with no mark": lambda rows: text(rows).encode("utf-16-be"),
    "windows": lambda rows: text([["Données d’été"], *rows]).encode("cp1252"),
    "old mac": lambda rows: text(rows, lineterminator="\r"),
    "semicolons": lambda rows: text(cells(rows, NUMBER, lambda x: f"{float(x):.4f}".replace(".", ",")), delimiter=";"),
    "sep line": lambda rows: "sep=|\n" + text(rows, delimiter="|"),
    "titles": lambda rows: text([["Case 7, draft"], [], ["Exported", "today"], *rows]),
    "empty rows and columns": lambda rows: text([each for row in rows for each in (["", *row, ""], ["", ""], [])]),
    "extra column": lambda rows: text([["Notes", *rows[0]], *(['a, "b"\nc', *row] for row in rows[1:])]),
    "reversed": lambda rows: text([row[::-1] for row in (rows[0], *rows[:0:-1])]),
    "headings": lambda rows: text([[f" {each.replace('_', ' ').title()} " for each in rows[0]], *rows[1:]]),
    "spaces": lambda rows: "".join(", ".join(row) + "\n" for row in rows),
    "all quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL),
    "gigawatts": lambda rows: text(in_gigawatts(rows)),
    "units row": with_units_row,
    "thousands": lambda rows: text(cells(rows, NUMBER, lambda x: f"{float(x):,.4f}")),
    "yes and no": lambda rows: text(cells(rows, re.compile("true|false"), {"true": "Yes", "false": "NO"}.get)),
    "american times": lambda rows: times(rows, lambda t: f"{t.month}/{t.day}/{t.year} {t.hour}:{t:%M}"),
    "twelve-hour times": lambda rows: times(rows, lambda t: f"{t:%d-%b-%y %I:%M %p}"),
    "serial times": lambda rows: times(rows, lambda t: (t - datetime(1899, 12, 30)).total_seconds() / 86400),
    "offsets": lambda rows: times(rows, lambda t: f"{t}-04:00"),
}


@pytest.mark.parametrize("large", [False, True], ids=["python's parser", "arrow's parser"])
@pytest.mark.parametrize("form", TEXTS)
def test_text_files(sample, read, form, large, monkeypatch):
    plan, tables, clean = sample
    monkeypatch.setattr(delimited, "LARGE_BYTES", 0 if large else 10**9)
    files = {f"{name.replace('_', ' ').title()}.CSV": TEXTS[form](rows) for name, rows in tables.items()}
    assert_same(read_case(plan, read.write(files)), clean)


def typed(cell):
    if TIME.fullmatch(cell):
        return datetime.fromisoformat(cell)
    return float(cell) if NUMBER.fullmatch(cell) else {"true": True, "false": False, "": None}.get(cell, cell)


def frames(tables):
    return {name: pd.DataFrame([map(typed, row) for row in body], columns=top) for name, (top, *body) in tables.items()}


def test_a_workbook(sample, tmp_path):
    plan, tables, clean = sample
    book = openpyxl.Workbook()
    book.active["B2"] = "A sheet of notes"
    for name, rows in tables.items():
        sheet = book.create_sheet(name.replace("_", " ").upper())
        for row in [["A title"], [], *([None, *map(typed, row)] for row in rows)]:
            sheet.append(row)
    book.save(tmp_path / "case.xlsx")
    case = read_case(plan, tmp_path / "case.xlsx")
    assert_same(case, clean)
    assert [notice.message for notice in case.notices] == ["no rule reads the table `Sheet`"]


FRAMES = {
    "plain": lambda frame: frame,
    "indexed": lambda frame: frame.set_index(list(frame.columns[:2])),
    "index kept as a column": lambda frame: frame.set_index(frame.columns[0], drop=False),
    "categories": lambda frame: frame.astype("category"),
    "nullable": lambda frame: frame.convert_dtypes(),
    "arrow": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "objects": lambda frame: frame.astype(object),
    "single precision": lambda frame: frame.astype(dict.fromkeys(frame.select_dtypes("float").columns, "float32")),
    "shuffled": lambda frame: frame.sample(frac=1, random_state=1),
}


@pytest.mark.parametrize("form", FRAMES)
def test_frames_and_parquet(sample, tmp_path, form):
    plan, tables, clean = sample
    given = {name: FRAMES[form](frame) for name, frame in frames(tables).items()}
    before = {name: frame.copy() for name, frame in given.items()}
    assert_same(read_case(plan, given), clean)
    for name, frame in given.items():
        pd.testing.assert_frame_equal(frame, before[name])
        frame.to_parquet(tmp_path / f"{name}.parquet")
    assert_same(read_case(plan, tmp_path), clean)
