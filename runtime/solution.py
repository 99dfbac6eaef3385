"""What an engine is asked, and what it answers. Each engine is a `solve(plan, case, options) -> Solution`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import NDArray

from tariffc.dsl.diagnostics import Diagnostic
from tariffc.runtime.case import Codes

DEFAULT_GAP = 1e-4


@dataclass(frozen=True)
class Options:
    """`progress` is told, in a few words, each piece of work as it begins."""

    solver: str = "highs"
    gap: float = DEFAULT_GAP
    time_limit: float | None = None
    threads: int | None = None
    progress: Callable[[str], None] = field(default=lambda _: None, compare=False, repr=False)


@dataclass(frozen=True)
class Relation:
    """The rows of a formula, decision or settlement, sorted by key. Values are coded as a case's cells are."""

    indexes: tuple[str, ...]
    keys: tuple[Codes, ...]
    values: NDArray[Any]


@dataclass(frozen=True)
class MarketReport:
    """`gap` is relative, against a proven bound for the whole market."""

    status: Literal["optimal", "time_limit"]
    objective: float
    gap: float
    rows: int
    columns: int
    nonzeros: int


@dataclass(frozen=True)
class Solution:
    """`values` has each name of `plan.values`, and `seconds` the phases "build", "solve" and "settle"."""

    values: Mapping[str, Relation]
    markets: Mapping[str, MarketReport]
    solver: str
    seconds: Mapping[str, float]
    notices: tuple[Diagnostic, ...] = ()
