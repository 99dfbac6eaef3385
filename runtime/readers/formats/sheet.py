"""A table as a file holds it, before its cells have a meaning."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tariffc.dsl.diagnostics import DataError
from tariffc.runtime.readers.findings import Place, finding, first_few

Positions = NDArray[np.integer[Any]]
HEADER = -1
"""The header's row, for `Sheet.place`."""


@dataclass(frozen=True)
class Coded:
    """A column as its distinct values, so that each is parsed once. The code -1 is an empty cell."""

    codes: Positions
    labels: pd.Index

    def __len__(self) -> int:
        return len(self.codes)

    def spread(self, by_label: NDArray[Any], empty: object) -> NDArray[Any]:
        """A value for each row, from one for each label."""
        table = np.empty(len(by_label) + 1, by_label.dtype)
        table[:-1], table[-1] = by_label, empty
        return table[self.codes]

    def relabelled(self, labels: Sequence[Any] | pd.Index | NDArray[Any]) -> Coded:
        """With a new label for each old one. Equal labels merge, and None is an empty cell."""
        codes, distinct = pd.factorize(np.array(labels, object) if isinstance(labels, list) else labels)  # type: ignore[arg-type]
        unchanged = len(distinct) == len(codes)
        return Coded(self.codes if unchanged else self.spread(codes.astype(np.int32), -1), _index(distinct))

    def pruned(self) -> Coded:
        """Without the labels that no row has."""
        used = np.zeros(len(self.labels) + 1, bool)
        used[self.codes] = True
        if used[:-1].all():
            return self
        return Coded(self.spread(np.cumsum(used[:-1], dtype=np.int32) - 1, -1), self.labels[used[:-1]])

    def first_row(self, label: int) -> int:
        return int(np.argmax(self.codes == label))

    def faults(
        self, causes: Mapping[int, Callable[[], tuple[str, str]]], code: str, place: Callable[[int], Place]
    ) -> DataError:
        """An error at the first row of each faulty label. A cause gives the message and the help."""
        faulty = np.zeros(len(self.labels), bool)
        faulty[list(causes)] = True
        rows = np.flatnonzero(self.spread(faulty, False))
        firsts = np.sort(rows[np.unique(self.codes[rows], return_index=True)[1]])

        def describe(row: int) -> Any:
            message, help = causes[int(self.codes[row])]()
            return finding(code, message, place(row), help)

        return first_few(firsts, describe, len(rows))


Cells = Coded | NDArray[Any]
"""A column: coded, or plain numbers with NaN for an empty cell."""


def _index(values: Any) -> pd.Index:
    return pd.Index(values, dtype=object if values.dtype == object else None, tupleize_cols=False)


def coded(values: Any) -> Coded:
    """From a column of any kind: a list, an array, a Series or a Categorical."""
    if isinstance(values, Coded):
        return values
    if isinstance(getattr(values, "dtype", None), pd.CategoricalDtype):
        categorical = pd.Categorical(values)
        return Coded(categorical.codes, categorical.categories).pruned()
    if isinstance(values, list | tuple):
        values = np.fromiter(values, object, len(values))
    codes, labels = pd.factorize(values)
    return Coded(codes.astype(np.int32), _index(labels))


def tidied(cells: Cells, blanks: Sequence[str] = ()) -> Cells:
    """Text without the spaces round it, and blank text as empty cells."""
    if not isinstance(cells, Coded) or cells.labels.dtype.kind != "O":
        return cells
    empty = {"", *blanks}
    labels = cells.labels.tolist()
    tidy = [
        label if not isinstance(label, str) else None if (text := trimmed(label)) in empty else text for label in labels
    ]
    return cells if tidy == labels else cells.relabelled(tidy)


def trimmed(text: str) -> str:
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text.strip().strip("\ufeff\u200b\u200e\u200f").strip())


def as_text(value: object) -> str:
    """A cell as it shows. A spreadsheet holds 101 as 101.0."""
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def is_empty(cells: Cells) -> NDArray[np.bool_]:
    return cells.codes < 0 if isinstance(cells, Coded) else np.isnan(cells)


def taken(cells: Cells, rows: Positions) -> Cells:
    """These rows of a column. The row -1 is an empty cell."""
    if isinstance(cells, Coded):
        return Coded(np.append(cells.codes, np.int32(-1))[rows], cells.labels).pruned()
    return np.append(cells, np.nan)[rows]


def stacked(columns: Sequence[Cells]) -> Cells:
    """Several columns, one beneath another."""
    if not any(isinstance(column, Coded) for column in columns):
        return np.concatenate(columns)  # type: ignore[arg-type]
    parts = [coded(column) for column in columns]
    offsets = np.cumsum([0, *(len(part.labels) for part in parts)])
    codes = [np.where(part.codes < 0, -1, part.codes + offset) for part, offset in zip(parts, offsets, strict=False)]
    labels = [part.labels for part in parts if len(part.labels)] or [parts[0].labels]
    if len({each.dtype for each in labels}) == 1 and labels[0].dtype != object:
        joined = labels[0].append(labels[1:])
    else:  # Left to infer one type, pandas would turn a percentage into a plain number.
        joined = _index(np.concatenate([each.to_numpy(object) for each in labels]))
    return Coded(np.concatenate(codes).astype(np.int32), joined).relabelled(joined)


@dataclass(frozen=True)
class Sheet:
    """`cells` holds the columns that were wanted, by their position among `headers`.

    `place(row, position)` names a row or a cell. `delimiter`, a clue to the numbers, is None for a workbook.
    An `unformatted` sheet has cell formats and error values that could not be read.
    """

    name: str
    headers: tuple[str, ...]
    cells: Mapping[int, Cells]
    size: int
    place: Callable[[int, int | None], Place]
    delimiter: str | None = ""
    unformatted: bool = False
