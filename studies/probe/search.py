"""Best responses, and rounds of them.

Each search is a generator that yields the offers that it wants tried and is sent their outcomes, so that many searches
can share the workers.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Literal, TypeVar

from tariffc.studies.batch.grid import spread
from tariffc.studies.batch.tasks import Failure
from tariffc.studies.probe.controls import Change, Offers, Value

LEAST_GAIN = 0.01
"""A gain must exceed a cent, which rounding alone can bring."""


@dataclass(frozen=True)
class Lever:
    """One cell. `values` has the honest one first, then one for each of its control's choices."""

    table: str
    row: int
    column: str
    values: tuple[Value, ...]


@dataclass(frozen=True)
class Trial:
    """Each owner's profit, and the mean of each price."""

    status: str
    profits: Mapping[str, float]
    prices: Mapping[str, float]


Outcome = Trial | Failure
Found = TypeVar("Found")
Search = Generator[list[Offers], list[Outcome], Found]
Strategy = tuple[Value, ...]
Group = Sequence[int]
"""The places of levers that move together."""


@dataclass(frozen=True)
class Response:
    """One owner's search, while the `others` keep their offers. `tries` is by its own, and starts where it stood."""

    owner: str
    others: Offers
    tries: Mapping[Offers, Outcome]
    start: Offers
    best: Offers
    possible: int

    def trial(self, offers: Offers) -> Trial:
        outcome = self.tries[offers]
        assert isinstance(outcome, Trial)
        return outcome

    @property
    def before(self) -> float:
        return self.trial(self.start).profits[self.owner]

    @property
    def after(self) -> float:
        return self.trial(self.best).profits[self.owner]

    @property
    def gain(self) -> float:
        return round(self.after - self.before, 2)

    @property
    def failures(self) -> list[Failure]:
        return [outcome for outcome in self.tries.values() if isinstance(outcome, Failure)]


@dataclass(frozen=True)
class Rounds:
    """A cycle came back to the offers as they stood after round `since`, where 0 is the honest ones."""

    rounds: tuple[tuple[Response, ...], ...]
    ending: Literal["settled", "cycle", "unfinished"]
    since: int = 0

    @property
    def offers(self) -> Offers:
        return self.rounds[-1][-1].others | self.rounds[-1][-1].best


def respond(owner: str, levers: Sequence[Lever], offers: Offers, most: int) -> Search[Response]:
    """Try every strategy if there are at `most` so many. Else climb: all rows alike, then one row at a time."""
    standing = {change[:3]: change.value for change in offers}
    best = start = tuple(standing.get((each.table, each.row, each.column), each.values[0]) for each in levers)
    others = offers - _offers(levers, start)
    tried: dict[Strategy, Outcome] = {}

    def profit(strategy: Strategy) -> float:
        outcome = tried[strategy]
        return outcome.profits[owner] if isinstance(outcome, Trial) else -float("inf")

    def improve(strategies: Iterable[Strategy]) -> Search[None]:
        nonlocal best
        new = [each for each in dict.fromkeys(strategies) if each not in tried]
        new = [new[place] for place in spread(len(new), most - len(tried))]
        if new:
            outcomes = yield [others | _offers(levers, each) for each in new]
            tried.update(zip(new, outcomes, strict=True))
            top = max(map(profit, new))
            if round(top - profit(best), 2) > LEAST_GAIN:
                best = min((each for each in new if profit(each) == top), key=lambda each: _departure(levers, each))

    yield from improve([start])
    possible = prod(len(set(lever.values)) for lever in levers)
    if possible <= most:
        yield from improve(product(*(dict.fromkeys(lever.values) for lever in levers)))
    while len(tried) < min(most, possible):
        count = len(tried)
        for groups in _moves(levers, most // 2):
            yield from improve(_around(levers, best, groups))
        if len(tried) == count:
            break
    tries = {_offers(levers, strategy): outcome for strategy, outcome in tried.items()}
    return Response(owner, others, tries, _offers(levers, start), _offers(levers, best), possible)


def iterate(levers: Mapping[str, Sequence[Lever]], most_tries: int, most_rounds: int) -> Search[Rounds]:
    """From honest offers, owners take turns to answer the offers as they stand."""
    history: list[Offers] = [frozenset()]
    rounds: list[tuple[Response, ...]] = []
    while len(rounds) < most_rounds:
        offers, turns = history[-1], []
        for owner, own in levers.items():
            turns.append((yield from respond(owner, own, offers, most_tries)))
            offers = turns[-1].others | turns[-1].best
        rounds.append(tuple(turns))
        if offers in history:
            return Rounds(tuple(rounds), "settled" if offers == history[-1] else "cycle", history.index(offers))
        history.append(offers)
    return Rounds(tuple(rounds), "unfinished")


def _moves(levers: Sequence[Lever], most: int) -> Iterator[list[Group]]:
    """Columns change jointly where they can, since a skew pays only if one offer falls as another rises."""
    columns: dict[tuple[str, str], list[int]] = {}
    rows: dict[tuple[str, int], list[Group]] = {}
    for place, lever in enumerate(levers):
        columns.setdefault((lever.table, lever.column), []).append(place)
        rows.setdefault((lever.table, lever.row), []).append([place])
    alike: list[Group] = list(columns.values())
    for groups in (alike, *rows.values()):
        jointly = prod(len(levers[group[0]].values) for group in groups) <= most
        yield from [groups] if jointly else ([group] for group in groups)


def _around(levers: Sequence[Lever], strategy: Strategy, groups: Sequence[Group]) -> Iterator[Strategy]:
    for choices in product(*(range(len(levers[group[0]].values)) for group in groups)):
        moved = {at: levers[at].values[choice] for group, choice in zip(groups, choices, strict=True) for at in group}
        yield tuple(moved.get(place, value) for place, value in enumerate(strategy))


def _offers(levers: Sequence[Lever], strategy: Strategy) -> Offers:
    pairs = zip(levers, strategy, strict=True)
    return frozenset(
        Change(each.table, each.row, each.column, value) for each, value in pairs if value != each.values[0]
    )


def _departure(levers: Sequence[Lever], strategy: Strategy) -> tuple[int, float]:
    """Among equal profits the fewest and smallest changes are the most telling."""
    pairs = [(each.values[0], value) for each, value in zip(levers, strategy, strict=True) if value != each.values[0]]
    return len(pairs), sum(abs(new - old) for old, new in pairs if isinstance(old, float) and isinstance(new, float))
