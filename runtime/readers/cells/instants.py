"""From what a file writes to instants on the case's clock: offsets, hour-ending labels and the clocks' changes."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import time, timedelta
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tariffc.runtime.readers.cells.clock import Clock
from tariffc.runtime.readers.cells.fields import Field
from tariffc.runtime.readers.cells.times import DAY, Seconds, Stamps, ambiguous
from tariffc.runtime.readers.findings import Findings, Place, data_error, finding, first_few, quoted
from tariffc.runtime.readers.formats.sheet import Coded, Positions, as_text, coded
from tariffc.runtime.readers.sources.settings import Dialect

_HOUR = re.compile(r"(?:HE|HB|H)?\s*([0-9]{1,2})(?:\.0|:00|:00:00)?\s*([X*DB])?", re.IGNORECASE)
"""`2`, `HE02` or `02:00`. A mark such as `02X` is the second of the two hours that share a number in autumn."""
_NEARBY = 4 * 3600
"""The rows so near a repeated hour show which way the file runs."""


def settle_date_order(stamps: Stamps, others: Sequence[Stamps]) -> Stamps:
    """Dates that read either way are settled by the case's other dates, if only one reading falls among them."""
    if stamps.swapped is None:
        return stamps
    known = np.concatenate([np.zeros(0, np.int64), *(each.wall // DAY for each in others if each.swapped is None)])
    fitting = [wall for wall in (stamps.wall, stamps.swapped) if np.isin(wall // DAY, known).all()]
    if len(fitting) != 1:
        raise ambiguous(stamps)
    return replace(stamps, wall=fitting[0], swapped=None)


def to_instants(
    stamps: Stamps, clock: Clock, dialect: Dialect, peers: Sequence[Coded] | None, length: int, findings: Findings
) -> Coded:
    """`peers` are the row's other keys, if this is a key. `length` is the seconds from a start to its label."""
    if dialect.time_zone and not clock.zone:
        message, help = (
            "this file has a time zone, but the case has none",
            "say `time_zone` at the top of case.toml too",
        )
        raise data_error("time-zone", message, stamps.field.header_place, help)
    own = Clock(dialect.time_zone) if dialect.time_zone else clock
    if stamps.field.hours:
        return _in_turn(*_with_hours(stamps, own, dialect), peers, stamps.field, findings)
    if length and not _ends_are_readings(stamps, own, peers):
        stamps, length = replace(stamps, wall=stamps.wall - length), 0
    earlier, later = _placed(stamps, own)
    return _in_turn(stamps.cells, earlier - length, later - length, peers, stamps.field, findings)


def _ends_are_readings(stamps: Stamps, clock: Clock, peers: Sequence[Coded] | None) -> bool:
    """Some files end an hour at what the clock then reads, so that spring has 01:00, 03:00 and autumn 01:00 twice.
    Others add an hour to its start, so that spring has 02:00, 04:00 and autumn 02:00 twice."""
    if not clock.zone:
        return False
    if (np.isnan(stamps.offset) & (clock.wall(clock.instants(stamps.wall)) != stamps.wall)).any():
        return False
    follows_repeat = clock.instants(stamps.wall - 3600) != clock.instants(stamps.wall - 3600, later=True)
    rows = np.flatnonzero(stamps.cells.spread(follows_repeat, False))
    return peers is None or not _by_series(rows, stamps.cells.codes[rows], peers).duplicated().any()


def _by_series(rows: Positions, times: Positions, peers: Sequence[Coded]) -> pd.DataFrame:
    return pd.DataFrame(dict(enumerate([times, *(peer.codes[rows] for peer in peers)])))


def _in_turn(
    cells: Coded, earlier: Seconds, later: Seconds, peers: Sequence[Coded] | None, field: Field, findings: Findings
) -> Coded:
    """Two rows of a series that share a repeated time are told apart by their order, if that is by time."""
    if peers is None or not (twice := earlier != later).any():
        return cells.relabelled(earlier)
    changes = np.unique(earlier[twice] // DAY)
    change = np.full(len(earlier), -1)
    for day in changes:
        change[abs(earlier - earlier[twice & (earlier // DAY == day)][0]) <= _NEARBY] = day
    rows = np.flatnonzero(cells.spread(change >= 0, False))
    labels = cells.codes[rows]
    times, series = _by_series(rows, earlier[labels], peers), _by_series(rows, change[labels], peers)
    seconds = times.duplicated().to_numpy() & twice[labels]
    if not seconds.any():
        return cells.relabelled(earlier)
    place = field.place(int(rows[seconds][0]))
    help = "give the times an offset, as in `01:00-05:00`, or mark the later hour of a column of hours, as in `02X`"
    for direction, keep in ((1, "first"), (-1, "last")):
        is_later = times.duplicated(keep=keep).to_numpy() & twice[labels]  # type: ignore[arg-type]
        instants = pd.Series(np.where(is_later, later[labels], earlier[labels]) * direction)
        if not (instants.groupby([series[each] for each in series]).diff() < 0).any():
            message = "a time comes twice as the clocks go back, and the rows' order is taken to tell which is later"
            findings.notice("repeated-hour", message, place, f"to be free of their order, {help}")
            codes = cells.codes.astype(np.int32)
            codes[rows[is_later]] += len(earlier)
            both = Coded(codes, pd.Index(np.concatenate([earlier, later]))).pruned()
            return both.relabelled(both.labels)
    message = "this time comes twice as the clocks go back, and the rows are in no order that tells which is later"
    raise data_error("repeated-hour", message, place, help)


def _placed(stamps: Stamps, clock: Clock) -> tuple[Seconds, Seconds]:
    """The earlier and the later instant that each label could be."""
    plain = np.isnan(stamps.offset)
    fixed = clock.from_utc(stamps.wall - np.where(plain, 0, stamps.offset).astype(np.int64))
    earlier, later = clock.instants(stamps.wall), clock.instants(stamps.wall, later=True)
    # Where the clocks change at midnight, a date still names its day.
    skipped = plain & (clock.wall(earlier) != stamps.wall) & (stamps.wall % DAY != 0)
    if skipped.any():
        causes = {at: partial(_skipped, stamps.cells.labels[at], clock) for at in np.flatnonzero(skipped).tolist()}
        raise stamps.cells.faults(causes, "no-such-time", stamps.field.place)
    return np.where(plain, earlier, fixed), np.where(plain, later, fixed)


def _skipped(label: object, clock: Clock) -> tuple[str, str]:
    help = "remove the row; or, if the file has 24 hours in every day, leave `time_zone` out of case.toml"
    return f"{quoted(label)} does not exist in {clock.zone}, as the clocks go forward", help


def _with_hours(stamps: Stamps, clock: Clock, dialect: Dialect) -> tuple[Coded, Seconds, Seconds]:
    """A date column and an hour column as one, with the earlier and the later instant of each distinct pair."""
    field = stamps.field.hours
    assert field is not None
    hours, first = coded(field.cells), stamps.field.source.first_hour
    if (empty := np.flatnonzero((hours.codes < 0) & (stamps.cells.codes >= 0))).size:
        raise first_few(empty, lambda row: finding("empty-cell", "the hour is empty", field.place(row)), len(empty))
    numbers, marked = _hour_numbers(hours, first, field.place)
    pairs = coded(np.where(stamps.cells.codes < 0, np.nan, stamps.cells.codes * float(len(numbers)) + hours.codes))
    dates, labels = np.divmod(pairs.labels.to_numpy(np.int64), max(len(numbers), 1))
    midnight, begun, marked = stamps.wall[dates] // DAY * DAY, numbers[labels] - first, marked[labels]
    dawn = clock.instants(midnight)
    length = (clock.instants(midnight + DAY) - dawn) // 3600

    def refuse(faulty: NDArray[np.bool_], cause: str, help: str) -> None:
        def explain(at: int) -> tuple[str, str]:
            day = Clock().show(int(midnight[at]), "day")
            return f"hour {quoted(as_text(hours.labels[labels[at]]))} of {day} {cause}", help

        if faulty.any():
            causes = {int(at): partial(explain, int(at)) for at in np.flatnonzero(faulty)}
            raise pairs.faults(causes, "no-such-time", field.place)

    zone_help = "" if clock.zone else 'name the time zone in case.toml, such as `time_zone = "America/New_York"`'
    refuse((marked | (begun == 24)) & (length < 25), "does not exist, as the clocks do not go back then", zone_help)
    if dialect.hour_numbers == "elapsed":
        refuse(begun >= length, "is past the end of a short day", 'try `hour_numbers = "clock"` in case.toml')
        return pairs, dawn + begun * 3600, dawn + begun * 3600
    if dialect.hour_numbers is None:
        help = 'say in case.toml `hour_numbers = "elapsed"` if it is the last, or `"clock"` if it is the repeated one'
        refuse(begun == 24, "could be the day's last hour or its repeated one", help)
    wall = midnight + begun * 3600
    for at in np.flatnonzero(begun == 24):
        day = midnight[at] + np.arange(24) * 3600
        wall[at], marked[at] = day[np.argmax(clock.instants(day) != clock.instants(day, later=True))], True
    earlier, later = clock.instants(wall), clock.instants(wall, later=True)
    refuse(marked & (earlier == later), "is marked as repeated, but that hour comes only once", "")
    # The hour before the skip runs from 01:00 to 03:00 on the clock: some call it hour ending 2, and some 3.
    skipped = clock.wall(earlier) != wall
    earlier, later = earlier - 3600 * skipped, later - 3600 * skipped
    help = (
        'if hours are counted from midnight, say `hour_numbers = "elapsed"` in case.toml;'
        " if the file has 24 hours in every day, leave `time_zone` out"
    )
    refuse(skipped & (np.isin(earlier, earlier[~skipped]) | (first == 0)), "is skipped as the clocks go forward", help)
    return pairs, np.where(marked, later, earlier), later


def _hour_numbers(hours: Coded, first: int, place: Callable[[int], Place]) -> tuple[Seconds, NDArray[np.bool_]]:
    found = [_HOUR.fullmatch(_hour_text(label)) for label in hours.labels]
    causes = {
        at: partial(_not_an_hour, hours.labels[at], first)
        for at, hour in enumerate(found)
        if not hour or not first <= int(hour[1]) <= first + 24
    }
    if causes:
        raise hours.faults(causes, "not-a-time", place)
    matches = list(filter(None, found))
    return np.array([int(each[1]) for each in matches], np.int64), np.array([bool(each[2]) for each in matches], bool)


def _hour_text(label: object) -> str:
    if isinstance(label, timedelta):
        return as_text(label / timedelta(hours=1))
    return label.isoformat("seconds") if isinstance(label, time) else as_text(label)


def _not_an_hour(label: object, first: int) -> tuple[str, str]:
    other = "`hour_beginning` for hours from 0" if first else "`hour_ending` for hours from 1"
    return f"{quoted(as_text(label))} is not an hour from {first} to {first + 23}", f"case.toml takes {other}"
