"""What a `case.toml` can say. Without one, all of this has its default."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal


@dataclass(frozen=True)
class Dialect:
    """How a file is written. Whatever is None is worked out from the file, or is an error if it cannot be."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["month first", "day first"] | None = None
    missing: tuple[str, ...] = ()
    time_labels: Literal["start", "end"] | None = None
    hour_numbers: Literal["clock", "elapsed"] | None = None
    time_zone: str | None = None


@dataclass(frozen=True)
class ColumnSource:
    """Where a column comes from: the first of `headers` that the file has, or else `value` in every row.

    With `hours`, the header is that of a date, and `hours` are those of its hour, numbered from `first_hour`.
    A number is multiplied by `factor`, then has `offset` added, and is then in `unit`.
    """

    headers: tuple[str, ...] = ()
    value: object = None
    hours: tuple[str, ...] = ()
    first_hour: Literal[0, 1] = 1
    unit: str | None = None
    factor: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Wide:
    """The file has a column for each member of `key`, and its cells are `value`.

    `members` gives each header's member. If it is empty, every header that is not otherwise read is one.
    """

    key: str
    value: str
    members: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Layout:
    """How one file becomes rows of a table. `carry_forward` is the most periods that a value may be carried."""

    dialect: Dialect = Dialect()
    columns: Mapping[str, ColumnSource] = field(default_factory=dict)
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    wide: Wide | None = None
    carry_forward: float = 0


@dataclass(frozen=True)
class Horizon:
    """The rows to keep: from `start` up to, but not including, `stop`, on the case's clock."""

    start: datetime | None = None
    stop: datetime | None = None
