"""Keys, values and rules as messages show them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tariffc.compiler import terms as t
from tariffc.runtime.case import Case
from tariffc.runtime.direct.evaluation import clock


def member_text(case: Case, index: str, code: int) -> str:
    label = case.members[index].labels[code]
    if not isinstance(label, pd.Timestamp):
        return str(label)
    layout = {"year": "%Y", "month": "%Y-%m", "day": "%Y-%m-%d"}.get(index)
    return label.strftime(layout) if layout and label == label.normalize() else time_text(label)


def time_text(moment: pd.Timestamp) -> str:
    return moment.isoformat(timespec="seconds" if moment.second else "minutes")


def keys_text(case: Case, indexes: Iterable[str], codes: Iterable[Any]) -> str:
    """`period 18, bus boston`."""
    pairs = zip(indexes, codes, strict=True)
    return ", ".join(f"{index} {member_text(case, index, int(code))}" for index, code in pairs)


def row_text(case: Case, bindings: Mapping[t.Variable, int]) -> str:
    return keys_text(case, map(t.index_of, bindings), bindings.values())


def for_keys(keys: str) -> str:
    return f" for {keys}" if keys else ""


def value_text(case: Case, kind: t.Type, value: Any) -> str:
    match kind:
        case t.Quantity(unit):
            return unit.show(round(float(value), 9))
        case t.Truth():
            return "true" if value else "false"
        case t.Text():
            return f'"{value}"'
        case t.Time():
            return time_text(clock.on_the_clock(np.array([value]), case.time_zone)[0])
        case t.Key(index):
            return member_text(case, index, int(value))


def rule_text(name: str) -> str:
    """A statement by the name that its author gave it, even if it is one that the compiler made from theirs."""
    return f"`{name.partition(':')[0]}`"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
