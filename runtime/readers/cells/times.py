"""Dates and times as people write them, read as far as they can be without knowing the case's clock."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tariffc.runtime.readers.cells.fields import Field
from tariffc.runtime.readers.findings import Findings, data_error, quoted
from tariffc.runtime.readers.formats.sheet import Coded, as_text, coded
from tariffc.runtime.readers.sources.settings import Dialect

Seconds = NDArray[np.int64]
"""Since 1970."""

DAY = 86_400
_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = 25_569
_SERIALS = (20_000, 80_000)
"""A spreadsheet's day numbers for 1954 to 2119."""
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2} | {
    f"{region}{season}t": hours + (season == "d")
    for region, hours in {"e": -5, "c": -6, "m": -7, "p": -8}.items()
    for season in "sd"
}
_NAMED_OFFSET = re.compile(rf"({'|'.join(_ZONES)})([-+][01]?[0-9](?::?[0-5][0-9])?)?")
_PLAIN_REMARK = re.compile(r"start|beginning|end|ending|h[be]|local|time|date|hour|[ymdhst]+(?<![a-z]t)")
_YEARS = range(1900, 2200)
_ISO = (
    r"(?:19|20|21)[0-9]{2}-[0-9]{2}-[0-9]{2}"
    r"(?:[T ](?:[01][0-9]|2[0-3]):[0-9]{2}(?::[0-5][0-9])?(?:Z|[-+][01][0-9]:[0-5][0-9])?)?"
)
_STAMP = re.compile(
    r"""(?P<date>.+?)
        (?:(?:T|,?\s+|\s+at\s+) (?P<hour>\d{1,2}) (?=:|\s*[ap]\.?m)
           (?::(?P<minute>[0-5]\d) (?::(?P<second>[0-5]\d(?:[.,]\d+)?))?)?
           \s*(?:(?P<half>[ap])\.?m\.?)? \s*(?P<zone>[a-z]{1,4})? (?P<offset>[-+][01]?\d(?::?[0-5]\d)?)?
        )?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)
_YEAR, _NAME, _ANY = r"(?P<year>\d{4}|\d\d)", r"(?P<month>[a-z]{3,9})\.?", r"[-/. ]"
_DATES = [
    re.compile(pattern, re.IGNORECASE | re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        r"(?P<year>\d{4})-(?P<month>\d\d)",
        rf"(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)(?P=mark){_YEAR}",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?{_ANY}?{_NAME},?{_ANY}?{_YEAR}",
        rf"{_NAME}{_ANY}(?P<day>\d\d?)(?:st|nd|rd|th)?,?{_ANY}{_YEAR}",
        rf"{_NAME}(?:{_ANY}(?=\d{{4}})|-){_YEAR}",
    )
]
_TERSE_DATES = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)?",
        r"(?P<year>\d{4})[/M](?P<month>\d\d?)",
        r"(?P<month>\d\d?)/(?P<year>\d{4})",
    )
]
"""Taken for dates only where a date is called for."""
_ORDER = 'say which in case.toml: `date_order = "month first"` or `date_order = "day first"`'


@dataclass(frozen=True)
class Stamps:
    """A column of times. For each label, `wall` is the clock's reading and `offset` its lead on UTC, or NaN.

    `swapped` is the other reading, if the dates could all have the day first. `zone` is that of a DataFrame's times.
    With `ends`, a period is named by its end.
    """

    field: Field
    cells: Coded
    wall: Seconds
    offset: NDArray[np.float64]
    swapped: Seconds | None = None
    zone: str | None = None
    ends: bool = False


class _Stamp(NamedTuple):
    """The day if the month comes first, and if the day does; None where that is no date."""

    month_first: int | None
    day_first: int | None
    seconds: int = 0
    offset: float = np.nan


def looks_like_time(value: object) -> bool:
    """Whether a key is meant as a time. `101` and `1.2.10` are not."""
    if isinstance(value, date | np.datetime64):
        return True
    if not isinstance(value, str) or len(value) > 60 or re.fullmatch(r"\d\d?[-.]\d\d?[-.]\d\d", value):
        return False
    stamp = _written(value, terse=False)
    return stamp is not None and (stamp.month_first, stamp.day_first) != (None, None)


def is_serial(value: object) -> bool:
    with suppress(ValueError):
        return _SERIALS[0] <= float(as_text(value).replace(",", ".")) < _SERIALS[1]
    return False


def all_iso(labels: pd.Index) -> bool:
    return labels.inferred_type == "string" and bool(labels.astype("string").str.fullmatch(_ISO).all())


def read_stamps(field: Field, grain: str | None, dialect: Dialect, findings: Findings) -> Stamps:
    """`grain` is the calendar index that the times are keys of, if any."""
    remark = (field.unit or "").casefold()  # As in `Hour (ending, EST)` or `Date (dd/mm/yyyy)`.
    if not dialect.time_labels and re.search(r"\b(end|ending|he)\b", remark):
        dialect = replace(dialect, time_labels="end")
    if not dialect.date_order and re.match(r"(d+|m+)\W(d+|m+)\Wy", remark):
        dialect = replace(dialect, date_order="day first" if remark[0] == "d" else "month first")
    stamps = _read(field, grain, dialect, findings)
    words = re.findall(r"[a-z]+(?:[-+][0-9:]+)?", remark)
    if unread := [word for word in words if not (_NAMED_OFFSET.fullmatch(word) or _PLAIN_REMARK.fullmatch(word))]:
        message = f"{quoted(unread[0])} in the header is not understood, so the times are taken to be the market's own"
        findings.notice("time-zone", message, field.header_place, "if they are not, give this file's `time_zone`")
    for found in filter(None, map(_NAMED_OFFSET.fullmatch, words)):
        if field.hours:
            help = 'take it out of the header, and say in case.toml which, such as `time_zone = "Etc/GMT+5"` for EST'
            raise data_error("time-zone", "a date with a column of hours cannot name a zone", field.header_place, help)
        if grain not in ("day", "month", "year"):
            stamps.offset[np.isnan(stamps.offset)] = _offset(found[1], found[2])
    return replace(stamps, ends=dialect.time_labels == "end")


def _read(field: Field, grain: str | None, dialect: Dialect, findings: Findings) -> Stamps:
    cells = coded(field.cells)
    if isinstance(cells.labels, pd.DatetimeIndex) and cells.labels.year.isin(_YEARS).all():
        times = cells.labels
        wall = seconds_of(times.tz_localize(None))
        offset = np.full(len(wall), np.nan) if times.tz is None else (wall - seconds_of(times)).astype(float)
        return Stamps(field, cells, wall, offset, zone=getattr(times.tz, "key", getattr(times.tz, "zone", None)))
    return _read_iso(field, cells) or _read_any(field, cells, grain, dialect, findings)


def seconds_of(times: pd.DatetimeIndex) -> Seconds:
    """To the nearest second, as a spreadsheet's 13:00 can be 12:59:59.9999."""
    ticks = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[times.unit]
    return np.asarray((times.to_numpy(f"datetime64[{times.unit}]").view(np.int64) + ticks // 2) // ticks)


def _read_iso(field: Field, cells: Coded) -> Stamps | None:
    if not all_iso(cells.labels):
        return None
    text = cells.labels.astype("string")
    suffixes = coded(text.str.replace(r"^.{10}(?:.[0-9:]+)?", "", regex=True))
    offset = suffixes.spread(np.array([_offset(None, each) for each in suffixes.labels], float), np.nan)
    if not np.isnan(offset).all():
        text = text.str.replace(r"(?:Z|[-+]..:..)$", "", regex=True)
    try:
        return Stamps(field, cells, np.array(text.tolist(), "datetime64[s]").view(np.int64), offset)
    except ValueError:
        return None


def _read_any(field: Field, cells: Coded, grain: str | None, dialect: Dialect, findings: Findings) -> Stamps:
    labels = cells.labels.tolist()
    found = [_stamp(label, grain) for label in labels]
    causes: dict[int, Callable[[], tuple[str, str]]] = {}
    for at, stamp in enumerate(found):
        if stamp is None or (stamp.month_first, stamp.day_first) == (None, None):
            causes[at] = partial(_not_a_time, labels[at], grain)
        elif stamp.seconds == DAY and "24:00" in str(labels[at]) and grain != "instant" and not dialect.time_labels:
            causes[at] = partial(_ends_a_day, labels[at])
    if causes:
        raise cells.faults(causes, "not-a-time", field.place)
    table = np.array(found, float).reshape(len(found), 4)
    readings = {"month first": table[:, 0] * DAY + table[:, 2], "day first": table[:, 1] * DAY + table[:, 2]}
    misfits = {order: np.flatnonzero(np.isnan(wall)) for order, wall in readings.items()}
    orders = [dialect.date_order] if dialect.date_order else sorted(readings, key=lambda order: len(misfits[order]))
    if len(misfits[orders[0]]):
        at = int(misfits[orders[0]][0])
        reason = "case.toml says" if dialect.date_order else f"in {quoted(labels[misfits[orders[1]][0]])}"
        message = f"{quoted(labels[at])} is no date with the {orders[0]}, as {reason}"
        raise data_error("not-a-time", message, field.place(cells.first_row(at)), "write all the dates in one way")
    walls = [readings[order].astype(np.int64) for order in orders if not len(misfits[order])]
    if len(walls) == 2 and (differing := np.flatnonzero(walls[0] != walls[1])).size:
        if grain in ("month", "year"):
            walls = [wall for wall in walls if (pd.DatetimeIndex(wall.view("M8[s]")).day == 1).all()] or walls
        if len(walls) == 2 and re.match(r"\d+\.", text := labels[differing[0]]):
            message = f"{quoted(text)} is read with the day first, as dates with dots are written"
            findings.notice("ambiguous-date", message, field.place(cells.first_row(differing[0])), _ORDER)
            walls = walls[1:]
        if len(walls) == 2:
            return Stamps(field, cells, walls[0], table[:, 3], swapped=walls[1])
    return Stamps(field, cells, walls[0], table[:, 3])


def ambiguous(stamps: Stamps) -> Exception:
    assert stamps.swapped is not None
    at = int(np.argmax(stamps.wall != stamps.swapped))
    one, other = (pd.Timestamp(int(wall[at]), unit="s") for wall in (stamps.wall, stamps.swapped))
    message = (
        f"{quoted(stamps.cells.labels[at])} is ambiguous: it could be {one.day} {one:%B} or {other.day} {other:%B},"
        " and no other date tells which"
    )
    return data_error("ambiguous-date", message, stamps.field.place(stamps.cells.first_row(at)), _ORDER)


def _not_a_time(value: object, grain: str | None) -> tuple[str, str]:
    sample = {"day": "2020-07-17", "month": "2020-07", "year": "2020"}.get(grain or "", "2020-07-17T13:00")
    help = f"write it like `{sample}`"
    if (year := re.search("[0-9]{4}", as_text(value))) and int(year[0]) not in _YEARS:
        help += f", in the years {_YEARS[0]} to {_YEARS[-1]}"
    if grain == "hour" and as_text(value).isdigit():
        help += ', or join two columns in case.toml: `columns.hour = { date = "Date", hour_ending = "Hour" }`'
        help += "; for hours that are only numbered, add `index hour from TABLE lasting 1 h` to the rules"
    return f"{quoted(as_text(value))} is not a date or a time", help


def _ends_a_day(value: object) -> tuple[str, str]:
    help = 'if the times name the ends of periods, say `time_labels = "end"` in case.toml'
    return f"{quoted(value)} is the end of a day, but a period is named by its start", help


def _stamp(value: object, grain: str | None) -> _Stamp | None:
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, date) and value.year not in _YEARS:
        return None
    if isinstance(value, datetime):
        day, lead = value.toordinal() - _EPOCH, value.utcoffset()
        seconds = value.hour * 3600 + value.minute * 60 + value.second + round(value.microsecond / 1e6)
        return _Stamp(day, day, seconds, np.nan if lead is None else lead.total_seconds())
    if isinstance(value, date):
        return _Stamp(value.toordinal() - _EPOCH, value.toordinal() - _EPOCH)
    text = as_text(value)
    if grain == "year" and re.fullmatch("[0-9]{4}", text):
        text += "-01"
    if is_serial(text):
        day, seconds = divmod(round((float(text.replace(",", ".")) - _EXCEL_EPOCH) * 1440) * 60, DAY)
        return _Stamp(day, day, seconds)
    return _written(text, terse=True) if len(text) <= 60 else None


def _written(text: str, terse: bool) -> _Stamp | None:
    found = _STAMP.fullmatch(text if text.isascii() else " ".join(text.split()))
    if not found or not (days := _days(found["date"], terse)):
        return None
    hour = int(found["hour"] or 0)
    if found["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (found["half"] in "pP")
    seconds = hour * 3600 + int(found["minute"] or 0) * 60 + round(float((found["second"] or "0").replace(",", ".")))
    if seconds > DAY or (found["zone"] and found["zone"].casefold() not in _ZONES):
        return None
    return _Stamp(*days, seconds, _offset(found["zone"], found["offset"]))


@lru_cache(maxsize=64)
def _offset(zone: str | None, offset: str | None) -> float:
    if offset and (found := re.fullmatch(r"([-+])(\d\d?):?(\d\d)?", offset)):
        return (int(found[2]) * 3600 + int(found[3] or 0) * 60) * (-1 if found[1] == "-" else 1)
    return _ZONES[name.casefold()] * 3600 if (name := zone or offset) else np.nan


@lru_cache(maxsize=4096)
def _days(text: str, terse: bool) -> tuple[int | None, int | None] | None:
    text = _WEEKDAY.sub("", text)
    found = next(filter(None, (each.fullmatch(text) for each in _DATES + _TERSE_DATES * terse)), None)
    if not found:
        return None
    parts = found.groupdict()
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 2000 if year < 70 else 1900
    if "first" in parts:
        first, second = int(parts["first"]), int(parts["second"])
        return _day(year, first, second), _day(year, second, first)
    name = parts["month"].casefold()
    month = int(name) if name.isdigit() else next((n for n, each in enumerate(_MONTHS, 1) if each.startswith(name)), 0)
    day = _day(year, month, int(parts.get("day") or 1))
    return day, day


def _day(year: int, month: int, day: int) -> int | None:
    try:
        return date(year, month, day).toordinal() - _EPOCH if year in _YEARS else None
    except ValueError:
        return None
