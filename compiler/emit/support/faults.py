"""Faults and gaps."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any, Self

# Each generated module has its own.
NAMES: dict[str, str] = {}


def written(name: str) -> str:
    """A Python name as the rules spell it."""
    return NAMES.get(name, name)


def spell(value: Any) -> str:
    """A key or a value on one line."""
    if isinstance(value, datetime):
        return value.isoformat(timespec="seconds" if value.second else "minutes")
    return str(value) if str(value).isprintable() else repr(value)


def spell_row(names: Iterable[str], key: Any) -> str:
    """A row's keys in words, such as ` for period 3, bus north`."""
    members = key if isinstance(key, tuple) else (key,)
    words = ", ".join(f"{name} {spell(member)}" for name, member in zip(names, members, strict=False))
    return f" for {words}" if words else ""


def as_row(key: Any) -> tuple[Any, ...]:
    return () if key is None else key if isinstance(key, tuple) else (key,)


def spell_component(each: Any) -> str:
    """One row of a Pyomo component, such as `balance[3, north]`."""
    keys = ", ".join(map(spell, as_row(each.index())))
    return f"`{written(each.parent_component().local_name).partition(':')[0]}{f'[{keys}]' if keys else ''}`"


class Fault(Exception):
    """A mistake in the case, which stops the run. `code` is its kind, and `rule` and `row` say where it showed."""

    exit_status = 1

    def __init__(self, message: str, code: str = "bad-data") -> None:
        super().__init__(message)
        self.message, self.code, self.rule, self.row = message, code, "", ""

    def at(self, rule: str, row: str = "") -> Self:
        if not self.rule:
            self.rule, self.row = written(rule), row
        return self

    def __str__(self) -> str:
        return f"`{self.rule.partition(':')[0]}`{self.row}: {self.message}" if self.rule else self.message


class CheckFailure(Fault):
    """A check does not hold. `shown` has the text and the value of each thing that it read."""

    def __init__(self, message: str, shown: Sequence[tuple[str, Any]]) -> None:
        super().__init__(message, "check-failed")
        self.shown, self.extent = shown, ""

    def __str__(self) -> str:
        values = [f"`{text}` is {spell(value)}" for text, value in self.shown if value is not None]
        return "; ".join(filter(None, [self.message + self.row, *values, self.extent]))


class NoSolution(Fault):
    """A market is infeasible or unbounded, or time ran out."""

    exit_status = 3

    def __str__(self) -> str:
        return self.message


class Infeasible(NoSolution):
    """`misses` has the rows of constraints that must give way for there to be a solution, and by how much."""

    def __init__(self, title: str, misses: Sequence[tuple[Any, float]]) -> None:
        self.title, self.misses = title, misses
        super().__init__(self.describe(lambda _, amount: f"{amount:.6g}"), "infeasible")

    def describe(self, show: Callable[[Any, float], str]) -> str:
        texts = [f"{spell_component(row)} by {show(row, amount)}" for row, amount in self.misses[:3]]
        more = f" and {len(self.misses) - 3:,} more" if len(self.misses) > 3 else ""
        return f"{self.title} has no solution: the nearest misses {', '.join(texts)}{more}"


class Gap(KeyError):
    """A value that is not there. It stops the run unless a rule fills it."""

    def __init__(self, message: str, code: str = "no-value") -> None:
        super().__init__(message)
        self.code = code

    def __str__(self) -> str:
        return str(self.args[0])


# Pyomo raises KeyError for a row that a component lacks.
GAPS = (KeyError, ZeroDivisionError, OverflowError)


def as_fault(error: Exception) -> Fault:
    """The fault that a gap becomes when nothing fills it."""
    match error:
        case Fault():
            return error
        case Gap():
            return Fault(str(error), error.code)
        case ZeroDivisionError():
            return Fault("it divides by zero", "division-by-zero")
        case OverflowError():
            return Fault("it comes to a number too large to work with", "number-too-large")
    return Fault(f"it needs a row that the market does not have: {error.args[0]}", "missing-row")
