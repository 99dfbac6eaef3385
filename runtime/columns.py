"""The engines' coded columns as people read them: members by label, times on the case's clock, declared units."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tariffc.compiler.plan import Plan
from tariffc.compiler.terms import Key, Quantity, Time, Type
from tariffc.dsl.units import Unit
from tariffc.runtime.case import Case, Codes
from tariffc.runtime.solution import Relation

_DATE_LENGTHS = {"day": len("2010-06-01"), "month": len("2010-06"), "year": len("2010")}
_SIGNIFICANT_DIGITS = 12
_POWERS_OF_TEN = 10.0 ** np.arange(23)
NOISE = 1e-9


def unit_text(type: Type) -> str:
    return type.unit.text if isinstance(type, Quantity) else ""


def quantity_unit(type: Type) -> Unit:
    assert isinstance(type, Quantity)
    return type.unit


def in_unit(values: NDArray[Any], unit: Unit) -> NDArray[np.float64]:
    """Convert from base units, and round a solver's last digits away, though never those that count cents."""
    converted = np.where(np.abs(values) < NOISE, 0.0, values) / float(unit.scale)
    _, binary_exponent = np.frexp(converted)
    whole_digits = (binary_exponent * np.log10(2)).astype(np.int64)
    shift = _POWERS_OF_TEN[np.clip(_SIGNIFICANT_DIGITS - whole_digits, 3, len(_POWERS_OF_TEN) - 1)]
    rounded: NDArray[np.float64] = np.rint(converted * shift) / shift
    return rounded


def member_column(case: Case, index: str, codes: Codes) -> Any:
    """Text is categorical, so that ten million rows cost no more than their codes."""
    members = case.members[index]
    if members.kind == "text":
        return pd.Categorical.from_codes(codes, categories=members.labels, validate=False)
    return members.labels.take(codes).array if members.kind == "time" else members.labels.to_numpy()[codes]


def value_column(case: Case, type: Type, values: NDArray[Any]) -> Any:
    match type:
        case Quantity(unit):
            return in_unit(values, unit)
        case Key(index):
            return member_column(case, index, values)
        case Time():
            times = pd.to_datetime(np.rint(values * 3600).astype(np.int64), unit="s")
            return (times.tz_localize("UTC").tz_convert(case.time_zone) if case.time_zone else times).array
    return values


def time_texts(times: Any, period: str = "") -> list[str]:
    """ISO 8601, as short as the calendar `period` allows, with the offset if there is a time zone."""
    moments = pd.DatetimeIndex(times).to_pydatetime()
    if period in _DATE_LENGTHS:
        return [moment.isoformat()[: _DATE_LENGTHS[period]] for moment in moments]
    return [moment.isoformat(timespec="seconds" if moment.second else "minutes") for moment in moments]


def member_texts(plan: Plan, case: Case, index: str, codes: Sequence[int] | Codes | None = None) -> list[str]:
    """The labels of these members of an index, or of all, as they are written in results."""
    members = case.members[index]
    labels = members.labels if codes is None else members.labels.take(np.asarray(codes, dtype=np.intp))
    if members.kind != "time" or not len(labels):
        return [str(label) for label in labels]
    return time_texts(labels, calendar_period(plan, index))


def calendar_period(plan: Plan, index: str) -> str:
    """`day`, `month` and so on for a calendar index, and "" for any other."""
    return index.rpartition(".")[2] if plan.indexes[index].is_calendar else ""


def row_text(plan: Plan, case: Case, relation: Relation, row: int | np.intp) -> str:
    """The keys of one row: `period 18, boston`. A bare number would not say what it counts."""
    return ", ".join(
        member_text(plan, case, index, int(codes[row]))
        for index, codes in zip(relation.indexes, relation.keys, strict=True)
    )


def member_text(plan: Plan, case: Case, index: str, code: int) -> str:
    [text] = member_texts(plan, case, index, [code])
    return f"{index} {text}" if case.members[index].kind == "integer" else text
