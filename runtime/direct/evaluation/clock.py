"""Times and periods. A time is held as hours since 1970, in UTC if the case has a time zone."""

from __future__ import annotations

from datetime import datetime

import numpy as np
import pandas as pd

from tariffc.compiler.terms import ABSOLUTE_TOLERANCE, RELATIVE_TOLERANCE, Window
from tariffc.runtime.case import Members
from tariffc.runtime.direct.arrays import Array, Floats, Positions
from tariffc.runtime.direct.evaluation.values import Values

_MILLISECONDS = 3_600_000


def hours_of(moment: datetime, time_zone: str | None) -> float:
    stamp = pd.Timestamp(moment)
    if stamp.tzinfo is None and time_zone:
        stamp = stamp.tz_localize(time_zone, ambiguous=True, nonexistent="shift_forward")
    return stamp.timestamp() / 3600


def on_the_clock(hours: Array, time_zone: str | None) -> pd.DatetimeIndex:
    moments = pd.DatetimeIndex(np.rint(hours.ravel() * _MILLISECONDS).astype("datetime64[ms]"))
    return moments.tz_localize("UTC").tz_convert(time_zone) if time_zone else moments


def calendar_field(function: str, hours: Array, time_zone: str | None) -> Floats:
    moments = on_the_clock(hours, time_zone)
    if function == "day_of_week":
        numbers = moments.day_of_week + 1
    else:
        numbers = moments.hour if function == "hour_of_day" else moments.month
    return np.asarray(numbers, np.float64).reshape(hours.shape)


def hours_between(first: Array, second: Array) -> Floats:
    """Rounded to milliseconds, since a time of this century keeps only some ten decimals of an hour."""
    return np.asarray(np.rint((second - first) * _MILLISECONDS) / _MILLISECONDS)


def starts(members: Members) -> Floats:
    if members.starts is not None:
        return members.starts
    return np.asarray(pd.DatetimeIndex(members.labels).as_unit("ms").values.astype(np.int64) / _MILLISECONDS)


def containing(members: Members, hours: Array) -> Values:
    assert members.starts is not None and members.lengths is not None
    nudged = hours + ABSOLUTE_TOLERANCE
    latest = np.searchsorted(members.starts, nudged, "right") - 1
    codes = np.maximum(latest, 0).astype(np.int32)
    return Values(codes, (latest < 0) | (nudged >= (members.starts + members.lengths)[codes]))


def window_members(window: Window, members: Members, anchor: Array, length: Array) -> tuple[Positions, Positions]:
    """The first member of each row's window, and the one after its last."""
    places = np.arange(len(members), dtype=np.float64) if window.counted else starts(members)
    room = ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * np.abs(length)
    match window.direction:
        case "last":
            return np.minimum(np.searchsorted(places, places[anchor] - length + room, "right"), anchor), anchor + 1
        case "previous":
            return np.minimum(np.searchsorted(places, places[anchor] - length - room, "left"), anchor), anchor
        case "next":
            return anchor + 1, np.maximum(np.searchsorted(places, places[anchor] + length + room, "right"), anchor + 1)
