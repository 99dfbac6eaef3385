"""Calendar indexes."""

from datetime import datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

from tariffc.compiler.emit.support.data import Index, hours_between, on_clock
from tariffc.compiler.emit.support.faults import Fault, written
from tariffc.compiler.emit.support.reading import Reader

# Finest first, each with a time after a period's start that is sure to fall in the next one.
GRAINS = {
    "interval": timedelta(minutes=5),
    "hour": timedelta(hours=1),
    "day": timedelta(hours=36),
    "month": timedelta(days=45),
    "year": timedelta(days=400),
}


def period_start(time: datetime, grain: str, zone: ZoneInfo | None) -> datetime:
    time = on_clock(time, zone).replace(second=0, microsecond=0)
    if grain in ("interval", "hour"):
        return time.replace(minute=time.minute // 5 * 5 if grain == "interval" else 0)
    return on_clock(datetime(time.year, 1 if grain == "year" else time.month, time.day if grain == "day" else 1), zone)


def span_calendar(reader: Reader, **grains: str) -> None:
    """Give each calendar index every period from the first to the last of the data, so that a hole shows."""
    case, zone = reader.case, reader.case.time_zone
    own: dict[str, list[datetime]] = {grain: [] for grain in GRAINS}
    for file in reader.files.values():
        for key, grain in ((key, grains[each.index]) for key, each in file.columns.items() if each.index in grains):
            for line, text, time in reader.times(file, key):
                if period_start(time, grain, zone) != time:
                    raise Fault(f"{file.name}:{line}: no {grain} starts at {text}")
                own[grain].append(time)
    timelines = [each for each in vars(case).values() if isinstance(each, Index) and each.dated and each.lengths]
    finest, times = "interval", [time for each in timelines for time in each]
    if not times:
        finest, times = next(((grain, found) for grain, found in own.items() if found), (finest, []))
    order, coarser = list(GRAINS), list[datetime]()
    for grain in (grain for grain in reversed(order) if grain in grains.values()):
        held = (own[grain] + (times if order.index(grain) >= order.index(finest) else [])) or coarser
        edges = [period_start(min(held), grain, zone)] if held else []
        last = max(held, default=None)
        while last and edges[-1] <= last:
            edges.append(period_start(edges[-1] + GRAINS[grain], grain, zone))
        coarser = [edges[0], edges[-1] - timedelta(seconds=1)] if edges else coarser
        lengths = [hours_between(start, end) for start, end in pairwise(edges)]
        for name in (name for name in grains if grains[name] == grain):
            setattr(case, name, Index(written(name), edges[:-1], lengths, grain))
