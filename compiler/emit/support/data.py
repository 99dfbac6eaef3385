"""A case: its indexes, tables and results."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timezone
from functools import wraps
from typing import Any
from zoneinfo import ZoneInfo

from tariffc.compiler.emit.support.faults import Fault, Gap, spell, spell_row

TOLERANCE = 1e-6


def cached(function: Callable[..., Any]) -> Callable[..., Any]:
    """Work a function out once for each case and arguments."""

    @wraps(function)
    def recall(case: Any, *arguments: Any) -> Any:
        key = function, arguments
        if key not in case.memo:
            case.memo[key] = function(case, *arguments)
        return case.memo[key]

    return recall


class Values(dict[Any, Any]):
    """A column or a rule's results, by key: a member, or a tuple of members if there are several indexes."""

    def __init__(
        self,
        name: str,
        indexes: Sequence[str],
        items: Iterable[tuple[Any, Any]] = (),
        place: Callable[[Any], str] | None = None,
    ) -> None:
        super().__init__(items)
        self.name, self.indexes, self.place = name, indexes, place
        self.table_keys: Container[Any] = ()

    def __missing__(self, key: Any) -> Any:
        place = f" ({self.place(key)})" if self.place else ""
        code = "empty-cell" if key in self.table_keys else "missing-row"
        raise Gap(f"`{self.name}` has no value{spell_row(self.indexes, key)}{place}", code)

    @property
    def value(self) -> Any:
        """The one value of something that has no index."""
        return self[()]


class Table:
    """The keys of an input table's rows, in order. Each column is an attribute."""

    def __init__(self, keys: Iterable[Any], /, **columns: Values) -> None:
        self._keys = dict.fromkeys(keys)
        vars(self).update(columns)
        for column in columns.values():
            column.table_keys = self._keys

    def __iter__(self) -> Iterator[Any]:
        return iter(self._keys)

    def __contains__(self, key: Any) -> bool:
        return key in self._keys


def on_clock(time: datetime, zone: ZoneInfo | None) -> datetime:
    """A time as the case holds it: with a fixed offset if there is a zone, so that a repeated hour is two keys."""
    if zone is None:
        return time
    local = (time if time.tzinfo else time.replace(tzinfo=zone)).astimezone(UTC).astimezone(zone)
    return local.replace(tzinfo=timezone(local.utcoffset()), fold=0)  # type: ignore[arg-type]


def hours_between(first: datetime, second: datetime) -> float:
    return (second - first).total_seconds() / 3600


def hours_since_1970(time: datetime) -> float:
    return hours_between(datetime(1970, 1, 1, tzinfo=UTC if time.tzinfo else None), time)


class Index:
    """An index's members, in order. Those of a timeline also have lengths and starts, in hours."""

    def __init__(self, name: str, members: Iterable[Any], lengths: Iterable[float] = (), grain: str = "") -> None:
        self.name, self.members, self.lengths = name, list(members), list(lengths)
        self.grain = grain  # "day", "month" and so on, for a calendar index
        self.places = {member: place for place, member in enumerate(self.members)}
        self.dated = bool(self.members) and isinstance(self.members[0], datetime)
        self.starts = [hours_since_1970(member) for member in self.members] if self.dated else [0.0]
        if not self.dated:
            for length in self.lengths[:-1]:
                self.starts.append(self.starts[-1] + length)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.members)

    def named(self, label: Any) -> Any:
        """The member that a rule names, which must be there."""
        for spelling in (label, str(label), int(label) if str(label).isdecimal() else label):
            if spelling in self.places:
                return spelling
        raise Fault(f"the case has no {self.name} `{spell(label)}`", "unknown-member")

    def position(self, member: Any) -> int:
        return self.places[member] + 1

    def shift(self, member: Any, steps: int) -> Any:
        place = self.places[member] + steps
        if not 0 <= place < len(self.members):
            raise Gap(f"there is no {'later' if steps > 0 else 'earlier'} {self.name}")
        return self.members[place]

    def before(self, member: Any) -> Any:
        return self.shift(member, -1)

    def after(self, member: Any) -> Any:
        return self.shift(member, 1)

    def length(self, member: Any) -> float:
        return self.lengths[self.places[member]]

    def start(self, member: Any) -> Any:
        if not self.dated:
            raise Fault(f"each {self.name} is numbered, so it has no date or time", "undated-periods")
        return member

    def containing(self, moment: Any, of: "Index | None" = None) -> Any:
        """The period during which a time falls, or a member `of` another index starts."""
        if self.members and self.dated != isinstance(moment, datetime):
            message = f"numbered and dated periods cannot be placed within each other, as `{self.name}` asks"
            raise Fault(message, "undated-periods")
        hours = (of.starts[of.places[moment]] if of else hours_since_1970(moment)) + TOLERANCE
        place = bisect_right(self.starts, hours) - 1
        if place < 0 or not self.members or hours >= self.starts[place] + self.lengths[place]:
            raise Gap(f"no {self.name} contains that time", "missing-row")
        return self.members[place]

    def window(self, direction: str, member: Any, *, count: float | None = None, hours: float = 0) -> list[Any]:
        """The "last", "previous" or "next" members, within a count of them or a number of hours."""
        marks, length = (self.starts, hours) if count is None else (range(len(self.members)), count)
        place = self.places[member]
        here, slack = marks[place], TOLERANCE + 1e-9 * abs(length)
        if direction == "last":
            return self.members[min(bisect_right(marks, here - length + slack), place) : place + 1]
        if direction == "previous":
            return self.members[bisect_left(marks, here - length - slack) : place]
        return self.members[place + 1 : bisect_right(marks, here + length + slack)]


@dataclass(frozen=True)
class Settings:
    """How to solve. `gap` is relative, and `time_limit` is in seconds for each market."""

    solver: str = "highs"
    gap: float = 1e-4
    time_limit: float | None = None
    threads: int | None = None
    progress: Callable[[str], None] = lambda _: None


class Case:
    """Each index and table is an attribute, and so is each rule's result once it has run."""

    def __init__(self, time_zone: str | None = None) -> None:
        self.time_zone = ZoneInfo(time_zone) if time_zone else None
        self.settings = Settings()
        self.ledger: dict[str, dict[Any, Any]] = {}  # Each rule's payments, by key.
        self.warnings: list[str] = []
        self.memo: dict[Any, Any] = {}

    def time(self, text: str) -> datetime:
        """A time that a rule names, on the case's clock."""
        if text not in self.memo:
            time = datetime.fromisoformat(text)
            if time.tzinfo and not self.time_zone:
                raise Fault(f"{text} has an offset, but the case has no time zone")
            self.memo[text] = on_clock(time, self.time_zone)
        return self.memo[text]  # type: ignore[no-any-return]
