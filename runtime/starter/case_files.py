"""Write a case to fill in: every table and column that the rules declare, with units in the headers."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from tariffc.compiler.plan import Column, Plan, Table
from tariffc.compiler.terms import Key, Quantity, Text, Time, Truth
from tariffc.dsl.diagnostics import Diagnostic, TariffError
from tariffc.runtime.case import Case, Cells, Codes
from tariffc.runtime.columns import member_texts, time_texts, unit_text, value_column
from tariffc.runtime.writers.csv_files import write_csv
from tariffc.runtime.writers.tables import Sheet

_LONGEST_SHEET_NAME = 31
_SHEET_ROWS = 2**20


def headers(table: Table) -> dict[str, str]:
    units = {name: unit_text(column.type) for name, column in table.columns.items()}
    return {name: f"{name} [{unit}]" if unit else name for name, unit in units.items()}


def write_case(plan: Plan, case: Case | None, folder: Path, workbook: Path | None) -> None:
    """With a `workbook`, which lies beside the folder, the folder only points to it."""
    frames = {name: _frame(plan, table, case) for name, table in plan.tables.items()}
    folder.mkdir()
    settings = {"base": workbook and f"../{workbook.name}", "time_zone": case and case.time_zone}
    if lines := [f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in settings.items() if value]:
        (folder / "case.toml").write_text("".join(lines), encoding="utf-8")
    if workbook:
        _write_workbook(workbook, plan, frames)
        return
    for name, frame in frames.items():
        path = folder / f"{name.replace('.', '/')}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        write_csv(path, Sheet(name, frame.copy))


def _frame(plan: Plan, table: Table, case: Case | None) -> pd.DataFrame:
    """Plain Python values, with None in an empty cell."""
    titles = [*table.key_headers, *headers(table).values()]
    if case is None or not (rows := case.tables[table.name]).size:
        return pd.DataFrame(columns=titles)
    columns = [_members(plan, case, index, codes) for index, codes in zip(table.keys, rows.keys, strict=True)]
    columns += [_cells(plan, case, column, rows.columns[name]) for name, column in table.columns.items()]
    return pd.DataFrame(dict(zip(titles, columns, strict=True)), dtype=object)


def _members(plan: Plan, case: Case, index: str, codes: Codes) -> list[Any]:
    texts = member_texts(plan, case, index, codes)
    return list(map(int, texts)) if case.members[index].kind == "integer" else list(texts)


def _cells(plan: Plan, case: Case, column: Column, cells: Cells) -> list[Any]:
    present = np.ones(len(cells.values), bool) if cells.present is None else cells.present
    if isinstance(column.type, Key):
        values = _members(plan, case, column.type.index, cells.values[present])
    elif isinstance(column.type, Quantity):
        # Results are rounded for show, but five minutes must still be a twelfth of an hour.
        scale = column.type.unit.scale
        values = [each if scale == 1 else float(f"{each / scale:.15g}") for each in cells.values[present].tolist()]
    else:
        shown = value_column(case, column.type, cells.values[present])
        values = list(time_texts(shown)) if isinstance(column.type, Time) else shown.tolist()
    given = (int(each) if isinstance(each, float) and each.is_integer() else each for each in values)
    return [next(given) if is_there else None for is_there in present]


def _write_workbook(path: Path, plan: Plan, frames: dict[str, pd.DataFrame]) -> None:
    with xlsxwriter.Workbook(path) as book:
        bold = book.add_format({"bold": True, "bottom": 1, "bg_color": "#F3F6F9"})
        for name, frame in frames.items():
            if len(name) > _LONGEST_SHEET_NAME or len(frame) >= _SHEET_ROWS:
                message = f"the table `{name}` has too long a name, or too many rows, for a sheet"
                raise TariffError(Diagnostic("cannot-write", message, help="leave out `--workbook`"))
            sheet, table = book.add_worksheet(name), plan.tables[name]
            # Left to guess, the library would make formulas and links of some texts.
            sheet.add_write_handler(str, lambda page, *cell: page.write_string(*cell))
            sheet.freeze_panes(1, 0)
            sheet.write_row(0, 0, frame.columns, bold)
            for place, title in enumerate(frame.columns):
                sheet.write_column(1, place, frame[title])
                sheet.set_column(place, place, max([len(title), *(len(str(each)) for each in frame[title])]) + 2)
            for place, column in enumerate(table.columns.values(), len(table.keys)):
                _guide(sheet, place, column)


def _guide(sheet: Any, place: int, column: Column) -> None:
    """A column's description is a note on its header, and its choices are a list to pick from."""
    if column.description:
        sheet.write_comment(0, place, column.description)
    choices = column.type.choices if isinstance(column.type, Text) else None
    choices = ("TRUE", "FALSE") if isinstance(column.type, Truth) else choices
    if choices and len(",".join(choices)) < 255 and not any(set(each) & set(',"') for each in choices):
        sheet.data_validation(1, place, _SHEET_ROWS - 1, place, {"validate": "list", "source": list(choices)})
