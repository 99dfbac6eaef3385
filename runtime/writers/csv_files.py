"""A table as CSV. Each distinct value of a column is formatted once, which is several times as fast as pandas."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import pandas as pd

from tariffc.runtime.columns import time_texts
from tariffc.runtime.writers.tables import Sheet

_ROWS_AT_ONCE = 500_000
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r\n]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$')


def write_csv(path: Path, sheet: Sheet) -> None:
    frame = sheet.frame()
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        file.write(",".join(map(text_cell, frame.columns)) + "\n")
        for start in range(0, len(frame), _ROWS_AT_ONCE):
            part = frame.iloc[start : start + _ROWS_AT_ONCE]
            columns = [_cells(part[header], header, sheet) for header in frame.columns]
            # A line with nothing on it would be read as no row at all.
            lines = map(",".join, zip(*columns, strict=True)) if len(columns) > 1 else (c or '""' for c in columns[0])
            file.write("\n".join(lines) + "\n")


def text_cell(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _cells(column: pd.Series, header: str, sheet: Sheet) -> list[str]:
    codes, distinct = pd.factorize(column)
    if header in sheet.cents:
        texts = [f"{value:.2f}" for value in distinct.tolist()]
    elif column.dtype.kind == "M":
        texts = time_texts(distinct, sheet.periods.get(header, ""))
    elif column.dtype.kind in "iuf":
        texts = list(map(repr, distinct.tolist()))
    else:
        texts = [str(each).lower() if isinstance(each, bool) else text_cell(str(each)) for each in distinct.tolist()]
    cells: list[str] = np.array([*texts, ""], dtype=object)[codes].tolist()  # A missing value's code is -1.
    return cells
