"""Faults and gaps."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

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


class Fault(Exception):
    """A mistake in the case, which stops the run. `rule` and `row` say where it showed."""

    exit_status = 1
    rule = ""
    row = ""

    def __str__(self) -> str:
        return f"`{self.rule.partition(':')[0]}`{self.row}: {self.args[0]}" if self.rule else str(self.args[0])


class CheckFailure(Fault):
    """A check does not hold. The second argument has the values that it read."""


class NoSolution(Fault):
    """A market is infeasible or unbounded, or time ran out."""

    exit_status = 3


class Gap(KeyError):
    """A value that is not there. It stops the run unless a rule fills it."""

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
            return Fault(str(error))
        case ZeroDivisionError():
            return Fault("it divides by zero")
        case OverflowError():
            return Fault("a number is too large")
    return Fault(f"it needs a row that the market does not have: {error.args[0]}")


def blame(error: Exception, rule: str, row: str) -> Fault:
    fault = as_fault(error)
    if not fault.rule:
        fault.rule, fault.row = written(rule), row
    return fault
