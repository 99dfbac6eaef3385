"""Who gains, how, and what was tried, in words and tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from tariffc.runtime.columns import unit_text
from tariffc.runtime.sections import Entry, Figure, Section, Summary, counted
from tariffc.studies.probe.search import Response

if TYPE_CHECKING:
    from tariffc.studies.probe.probe import Probe

MOST_ROWS, MOST_ROWS_ON_A_PAGE = 40, 1_000
_MOST_FINDINGS = 4
_MOST_CHANGES = 3


def summarize(probe: Probe, most: int = MOST_ROWS) -> Summary:
    study, question = probe.study, probe.question
    controls = "; ".join(f"{name}={','.join(items)}" for name, items in question.ranges.items())
    costs = [f"{name}, else the honest {fallback}" for name, fallback in question.cost_columns.items()]
    lines = (
        *study.lines(),
        f"Controls: {controls}",
        f"Profit: {question.profit}, for each {question.owner}",
        *([f"True costs: {'; '.join(costs)}"] if costs else []),
    )
    sections = (_gains(probe, most), _prices(probe), _rounds(probe, most))
    findings = (*_found(probe), *_not_found(probe), *_endings(probe), *_cautions(probe))
    return Summary(study.plan.title or study.origin, lines, tuple(each for each in sections if each.rows), findings)


def ranked(probe: Probe) -> list[tuple[int, Response]]:
    return sorted(probe.responses, key=lambda each: -each[1].gain)


def at_point(probe: Probe, point: int) -> str:
    return f" at {place}" if (place := probe.study.grid.text(point)) else ""


def _found(probe: Probe) -> Iterator[str]:
    """Each owner's largest gain."""
    largest: dict[str, tuple[int, Response]] = {}
    for point, response in ranked(probe):
        if response.gain:
            largest.setdefault(response.owner, (point, response))
    for point, each in list(largest.values())[:_MOST_FINDINGS]:
        offers, gain = probe.text(point, each.best, _MOST_CHANGES), Figure(each.gain, "$")
        size = f"most{at_point(probe, point)}: {gain}," if len(probe.study.grid.points) > 1 else gain
        yield f"`{each.owner}` gains {size} with {offers}."
    if len(largest) > _MOST_FINDINGS:
        yield f"{len(largest):,} owners gain in all."


def _not_found(probe: Probe) -> Iterator[str]:
    fruitless = [(point, response) for point, response in probe.responses if not response.gain]
    if not fruitless:
        return
    owners = [f"`{each.owner}`{at_point(probe, point)}" for point, each in fruitless]
    separator = "; " if probe.study.grid.telling else ", "
    who = f"for {separator.join(owners)}" if len(owners) <= _MOST_FINDINGS else f"in {len(owners):,} searches"
    tried = counted(sum(len(each.tries) for _, each in fruitless), "try")
    complete = all(len(each.tries) == each.possible for _, each in fruitless)
    cover = "every combination" if complete else "only some combinations"
    yield (
        f"No gain was found {who}. The {tried} covered {cover} of the values listed. "
        "That is not a proof: other values, columns or cases may pay."
    )


def _endings(probe: Probe) -> Iterator[str]:
    for point, iteration in list(probe.iterations.items())[:_MOST_FINDINGS]:
        count, start = len(iteration.rounds), f"Best responses{at_point(probe, point)}"
        if iteration.ending == "settled":
            offers = probe.text(point, iteration.offers, _MOST_FINDINGS)
            yield f"{start} settle on {offers}. In round {count} no owner found anything better."
        elif iteration.ending == "cycle":
            earlier = f"round {iteration.since} did" if iteration.since else "they began"
            yield f"{start} cycle: round {count} ends with the same offers as {earlier}."
        else:
            yield f"{start} are still changing after {counted(count, 'round')}."


def _cautions(probe: Probe) -> Iterator[str]:
    searches = [response for _, _, response in probe.searches()]
    if failures := [failure for each in searches for failure in each.failures]:
        yield f"{counted(len(failures), 'try')} had no result, and could hide a gain. The first: {failures[0].message}."
    if stopped := sum(outcome.status == "time_limit" for each in searches for outcome in each.tries.values()):
        yield f"{counted(stopped, 'try')} stopped at the time limit, so a gain may be the solver's and not the rules'."
    yield from (f"Take care: {warning.message}." for warning in probe.question.warnings)


def _tried(response: Response) -> str:
    possible = f"{response.possible:,}" if response.possible < 10**9 else "over a billion"
    failed = f" ({len(response.failures):,} failed)" if response.failures else ""
    return f"{len(response.tries):,} of {possible}{failed}"


def _offers(probe: Probe, point: int, response: Response, most_rows: int) -> str:
    """A terminal has room for one row's changes."""
    return probe.text(point, response.best, _MOST_CHANGES if most_rows > MOST_ROWS else 1)


def _gains(probe: Probe, most: int) -> Section:
    grid = probe.study.grid
    shown = probe.responses if len(probe.responses) <= most else ranked(probe)[:most]
    rows = tuple(
        (
            *(*grid.entries(point), each.owner, Figure(each.before, "$"), Figure(each.after, "$")),
            *(Figure(each.gain, "$"), _tried(each), _offers(probe, point, each, most) if each.gain else ""),
        )
        for point, each in shown
    )
    note = f"The {len(rows):,} largest gains of {len(probe.responses):,}." if len(rows) < len(probe.responses) else ""
    headers = (*grid.titles(), "Owner", "Honest", "Best", "Gain", "Tried", "Best response")
    return Section("Profit, while the others are honest", headers, rows, note)


def _prices(probe: Probe) -> Section:
    """What the most gainful response does to the market."""
    point, response = ranked(probe)[0]
    before, after = response.trial(response.start).prices, response.trial(response.best).prices
    units = {name: unit_text(output.type) for name, output in probe.study.plan.outputs.items()}
    moved = [name for name in before if name in after and not np.isclose(before[name], after[name])]
    rows = tuple((name, Figure(before[name], units[name]), Figure(after[name], units[name])) for name in moved)
    title = f"Mean prices that {response.owner} moves{at_point(probe, point)}"
    return Section(title, ("Price", "Honest", "Best response"), rows)


def _rounds(probe: Probe, most: int) -> Section:
    grid = probe.study.grid
    moves: Sequence[tuple[Entry, ...]] = [
        (
            *(*grid.entries(point), Figure(number), each.owner, Figure(each.before, "$"), Figure(each.after, "$")),
            _offers(probe, point, each, most),
        )
        for point, number, each in probe.searches()
        if number and each.gain
    ]
    note = f"The first {most:,} of {len(moves):,} moves." if len(moves) > most else ""
    headers = (*grid.titles(), "Round", "Owner", "Before", "After", "Moves to")
    return Section("Profit, as owners take turns", headers, tuple(moves[:most]), note)
