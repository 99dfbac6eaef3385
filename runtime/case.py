"""A case as the engines take it: checked against a plan, in base units, with integer-coded keys."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tariffc.dsl.diagnostics import Diagnostic

Codes = NDArray[np.int32]
"""Positions among an index's members."""


@dataclass(frozen=True)
class Members:
    """An index's members, in order. Times are period starts, in the case's time zone if it has one.

    A timeline has `starts` and `lengths`, in hours. Dated periods start at their hours since 1970 (in UTC, if there
    is a time zone), and numbered ones lie end to end from zero.
    """

    index: str
    kind: Literal["integer", "text", "time"]
    labels: pd.Index
    starts: NDArray[np.float64] | None = None
    lengths: NDArray[np.float64] | None = None

    def __len__(self) -> int:
        return len(self.labels)


@dataclass(frozen=True)
class Cells:
    """A column. Quantities are floats, truth is bool, text is objects, references are codes, and times are floats:
    hours since 1970, as `Members.starts`. `present` is None if no cell is empty."""

    values: NDArray[Any]
    present: NDArray[np.bool_] | None = None


@dataclass(frozen=True)
class CaseTable:
    """Every declared column, with rows sorted by key. An optional table that the case lacks has no rows.

    `origin` names the file, or says that there is none. `locate(row, column)` names the place of a row, or of one
    of its cells, such as `loads.csv:7`.
    """

    keys: tuple[Codes, ...]
    size: int
    columns: Mapping[str, Cells]
    origin: str
    locate: Callable[[int, str | None], str] = field(repr=False, compare=False)


@dataclass(frozen=True)
class Case:
    """`hashes` holds the SHA-256 of each input, by its name within the case."""

    name: str
    members: Mapping[str, Members]
    tables: Mapping[str, CaseTable]
    time_zone: str | None = None
    hashes: Mapping[str, str] = field(default_factory=dict)
    notices: tuple[Diagnostic, ...] = ()
