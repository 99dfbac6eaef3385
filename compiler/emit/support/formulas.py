"""What formulas are made of."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, product
from operator import itemgetter
from typing import Any

from tariffc.compiler.emit.support.data import TOLERANCE, Case, Values
from tariffc.compiler.emit.support.faults import GAPS, CheckFailure, Fault, Gap, as_fault, spell_row, written

# What a rule returns for a row that its `where` leaves out.
SKIP = object()


def combinations(*sets: Iterable[Any]) -> Iterator[tuple[Any, ...]]:
    """Each combination of the sets' keys, as one flat tuple."""
    tuples = ([key if isinstance(key, tuple) else (key,) for key in each] for each in sets)
    return (sum(parts, ()) for parts in product(*tuples))


def key_names(rule: Callable[..., Any]) -> tuple[str, ...]:
    return rule.__code__.co_varnames[1 : rule.__code__.co_argcount]


def tabulate(case: Case, rule: Callable[..., Any], *sets: Iterable[Any]) -> Values:
    """Work a rule out for each combination of the sets' keys."""
    values = Values(written(rule.__name__).partition(":")[0], key_names(rule))
    case.settings.progress(f"working out {values.name}")
    for row in combinations(*sets):
        try:
            value = rule(case, *row)
            if isinstance(value, float) and not math.isfinite(value):
                raise OverflowError
        except (*GAPS, Fault) as error:
            raise as_fault(error).at(rule.__name__, spell_row(values.indexes, row)) from None
        if value is not SKIP:
            values[row[0] if len(row) == 1 else row] = value
    return values


def verify(case: Case, check: Callable[..., Any], *sets: Iterable[Any]) -> None:
    """A check returns a failure for each row in which it does not hold. Raise the first, with their number."""
    found = tabulate(case, check, *sets)
    if failing := [key for key, value in found.items() if value is not None]:
        first = found[failing[0]].at(check.__name__, spell_row(found.indexes, failing[0]))
        first.extent = f"it fails in {len(failing):,} of {len(found):,} rows" if len(found) > 1 else ""
        raise first


def failure(message: str, *shown: tuple[str, Callable[[], Any]]) -> CheckFailure:
    """A failed check, with the text and the value of each thing that it read. The condition may not have needed all."""
    values = []
    for text, value in shown:
        try:
            values.append((text, value()))
        except (*GAPS, Fault):
            values.append((text, None))
    return CheckFailure(message, values)


def otherwise(value: Callable[[], Any], fallback: Callable[[], Any]) -> Any:
    try:
        return value()
    except GAPS:
        return fallback()


def exists(value: Callable[[], Any]) -> bool:
    try:
        value()
    except GAPS:
        return False
    return True


def provided(key: Any, value: Any) -> Any:
    """The value, once the key has proved not to be a gap."""
    return value


def equal(left: float, right: float) -> bool:
    return abs(left - right) <= TOLERANCE + 1e-9 * max(abs(left), abs(right))


def at_most(left: float, right: float) -> bool:
    return left <= right or equal(left, right)


def at_least(left: float, right: float) -> bool:
    return left >= right or equal(left, right)


def below(left: float, right: float) -> bool:
    return left < right and not equal(left, right)


def above(left: float, right: float) -> bool:
    return left > right and not equal(left, right)


def floor(number: float) -> int:
    return math.floor(number + TOLERANCE)


def ceil(number: float) -> int:
    return math.ceil(number - TOLERANCE)


def power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except ValueError:
        raise Gap(f"{base:g} to the power {exponent:g} is not a real number") from None


class Groups(dict[Any, Any]):
    def __missing__(self, key: Any) -> tuple[()]:
        return ()


def group(pairs: Iterable[tuple[Any, Any]]) -> Groups:
    """Gather (key, item) pairs into a list for each key, so that a sum need not search for its rows."""
    groups = Groups()
    for key, item in pairs:
        groups.setdefault(key, []).append(item)
    return groups


def complete(values: Iterable[Any]) -> list[Any]:
    """The values within an aggregate. A gap among them is a fault, so that no `otherwise` outside can hide it."""
    try:
        return list(values)
    except GAPS as gap:
        raise as_fault(gap) from None


def nonempty(values: Iterable[Any], operator: str) -> list[Any]:
    if found := complete(values):
        return found
    raise Gap(f"it takes the {operator} of no rows")


def total(values: Iterable[Any]) -> Any:
    return sum(complete(values))


def mean(values: Iterable[Any]) -> Any:
    found = nonempty(values, "mean")
    return sum(found) / len(found)


def lowest(values: Iterable[Any]) -> Any:
    return min(nonempty(values, "min"))


def highest(values: Iterable[Any]) -> Any:
    return max(nonempty(values, "max"))


def any_of(values: Iterable[bool]) -> bool:
    return any(complete(values))


def all_of(values: Iterable[bool]) -> bool:
    return all(complete(values))


def running_sum(rows: Iterable[tuple[Any, ...]], descending: Sequence[bool] = ()) -> Values:
    """The sum so far at each key. A row is its key, its amount, and then the values to order it by."""

    def rank(value: Any) -> Any:
        return round(value, 9) if isinstance(value, float) else value

    ordered = sorted(([key, amount, *map(rank, ranks)] for key, amount, *ranks in complete(rows)), key=itemgetter(0))
    for place in reversed(range(len(descending))):
        ordered.sort(key=itemgetter(2 + place), reverse=descending[place])
    sums = accumulate(row[1] for row in ordered)
    return Values("running sum", (), zip((row[0] for row in ordered), sums, strict=True))
