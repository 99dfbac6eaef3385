"""The case's clock, and the calendar on it. An instant is seconds since 1970: in UTC, if there is a time zone."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tariffc.runtime.readers.cells.times import Seconds, Stamps, seconds_of
from tariffc.runtime.readers.findings import Findings, data_error, quoted

STEPS = {"interval": 300, "hour": 3600}
_UNITS = {"day": "D", "month": "M", "year": "Y"}
MAX_PERIODS = 5_000_000
_LIKELY_ZONES = (
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles", "America/Halifax"),
    *("Europe/London", "Europe/Berlin", "Europe/Athens", "Australia/Sydney", "Pacific/Auckland"),
)


@dataclass(frozen=True)
class Clock:
    """A time zone, or else a plain clock whose days all have 24 hours and which is `lead` seconds ahead of UTC."""

    zone: str | None = None
    lead: int = 0

    def labels(self, instants: Seconds) -> pd.DatetimeIndex:
        times = pd.DatetimeIndex(instants.astype("datetime64[s]"))
        return times.tz_localize("UTC").tz_convert(ZoneInfo(self.zone)) if self.zone else times

    def wall(self, instants: Seconds) -> Seconds:
        return seconds_of(self.labels(instants).tz_localize(None)) if self.zone else instants

    def instants(self, wall: Seconds, later: bool = False) -> Seconds:
        """A reading that comes twice is the earlier, unless `later`. One that is skipped is the end of the skip."""
        if not self.zone:
            return wall
        times = pd.DatetimeIndex(wall.astype("datetime64[s]"))
        both = [
            seconds_of(times.tz_localize(ZoneInfo(self.zone), np.full(len(wall), summer), "shift_forward"))
            for summer in (True, False)
        ]
        return np.asarray(np.maximum(*both) if later else np.minimum(*both))

    def from_utc(self, seconds: Seconds) -> Seconds:
        return seconds if self.zone else seconds + self.lead

    def instant(self, time: datetime) -> int:
        wall = np.array([time.replace(tzinfo=None)], "datetime64[s]").view(np.int64)
        lead = time.utcoffset()
        return int((self.instants(wall) if lead is None else self.from_utc(wall - int(lead.total_seconds())))[0])

    def floor(self, instants: Seconds, grain: str) -> Seconds:
        """The start of the calendar period that holds each instant."""
        wall = self.wall(instants)
        if grain in STEPS:
            return instants - wall % STEPS[grain]
        return self.instants(wall.astype("M8[s]").astype(f"M8[{_UNITS[grain]}]").astype("M8[s]").view(np.int64))

    def edges(self, first: int, last: int, grain: str) -> Seconds:
        """The start of each period from that which holds `first` to that which holds `last`, and then its end."""
        ends = self.floor(np.array([first, last]), grain)
        if grain not in STEPS:
            periods = f"M8[{_UNITS[grain]}]"
            low, high = self.wall(ends).astype("M8[s]").astype(periods).view(np.int64)
            return self.instants(np.arange(low, high + 2, dtype=np.int64).view(periods).astype("M8[s]").view(np.int64))
        if (count := (last - first) // STEPS[grain]) > MAX_PERIODS:
            span = f"from {self.show(first)} to {self.show(last)}"
            message = f"the data runs {span}, which is {count:,} {grain}s; the limit is {MAX_PERIODS:,}"
            raise data_error(
                "too-large", message, help="look for a mistyped year, or set `start` and `end` in case.toml"
            )
        return np.arange(ends[0], ends[1] + 2 * STEPS[grain], STEPS[grain])

    def show(self, instant: int, grain: str | None = None) -> str:
        text = self.labels(np.array([instant]))[0].isoformat(timespec="seconds" if instant % 60 else "minutes")
        return text[: {"day": 10, "month": 7, "year": 4}.get(grain or "")]


def choose_clock(zone: str | None, columns: Sequence[Stamps], findings: Findings) -> Clock:
    """The zone that the case names, else the clock that its times' offsets imply."""
    if zone:
        return Clock(zone)
    columns = [stamps for stamps in columns if not np.isnan(stamps.offset).all()]
    if not columns:
        return Clock()
    if len(named := {stamps.zone for stamps in columns} - {None, "UTC"}) == 1:
        return Clock(named.pop())
    wall = np.concatenate([stamps.wall for stamps in columns])
    offset = np.concatenate([stamps.offset for stamps in columns])
    known = ~np.isnan(offset)
    wall, offset = wall[known], offset[known].astype(np.int64)
    help = 'name the market\'s own in case.toml, such as `time_zone = "America/New_York"`'
    place = columns[0].field.header_place
    if len(leads := np.unique(offset)) == 1:
        message = f"the case names no time zone, so its clock is that of its times, {_utc(int(leads[0]))}"
        findings.notice("time-zone", message, place, help)
        return Clock(lead=int(leads[0]))
    # Times in UTC may stand beside local ones, and then say nothing of the zone.
    local = offset != 0
    fitting = _zone_of(wall, offset, _LIKELY_ZONES)
    if not fitting and len(local_leads := leads[leads != 0]) == 1:
        message = f"the case names no time zone, so its clock is that of its local times, {_utc(int(local_leads[0]))}"
        findings.notice("time-zone", message, place, help)
        return Clock(lead=int(local_leads[0]))
    fitting = fitting or _zone_of(wall[local], offset[local], (*_LIKELY_ZONES, *sorted(available_timezones())))
    if not fitting:
        listed = ", ".join(quoted(_utc(int(lead))) for lead in leads[:6])
        raise data_error("time-zone", f"the times have offsets {listed}, which fit no one time zone", place, help)
    findings.notice("time-zone", f"the case names no time zone, and its times' offsets fit {fitting}", place, help)
    return Clock(fitting)


def _zone_of(wall: Seconds, offset: NDArray[np.int64], zones: Iterable[str]) -> str | None:
    instants = wall - offset
    for zone in zones:
        first = datetime.fromtimestamp(int(instants[0]), ZoneInfo(zone)).utcoffset()
        if first is not None and first.total_seconds() == offset[0] and (Clock(zone).wall(instants) == wall).all():
            return zone
    return None


def _utc(lead: int) -> str:
    return f"UTC{'-' if lead < 0 else '+'}{abs(lead) // 3600:02}:{abs(lead) // 60 % 60:02}" if lead else "UTC"
