"""What moves across a sweep, in words and tables."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tariffc.compiler.terms import ABSOLUTE_TOLERANCE
from tariffc.runtime.ledger import ACCOUNT
from tariffc.runtime.sections import Entry, Figure, Section, Summary, counted
from tariffc.studies.batch.grid import spread
from tariffc.studies.sweep.readings import Measure

if TYPE_CHECKING:
    from tariffc.studies.sweep.sweep import Sweep

Figures = NDArray[np.float64]
_SOLVER_TOLERANCE = 1e-7
_STATUSES = {
    "optimal": "solved",
    "time_limit": "stopped at the time limit",
    "no_solution": "with no solution",
    "check_failed": "with a failed check",
    "error": "with an error",
    "lost": "lost with their workers",
}


@dataclass(frozen=True)
class Room:
    """How many of each a summary has space for."""

    points: int
    columns: int
    rows: int


TERMINAL, PAGE = Room(points=25, columns=4, rows=12), Room(points=1_000, columns=6, rows=200)


def summarize(sweep: Sweep, room: Room = TERMINAL) -> Summary:
    study, moving = sweep.study, _moving(sweep)
    ends = ", ".join(f"{sweep.statuses[each]:,} {words}" for each, words in _STATUSES.items() if each in sweep.statuses)
    resumed = f" ({sweep.resumed:,} kept from an earlier sweep)" if sweep.resumed else ""
    measures = [(str(measure), measure.unit, figures) for measure, figures in moving.items()]
    parties = [(name, "$", figures) for name, figures in moving_parties(sweep).items()]
    sections = (
        _by_point(sweep, room),
        _extremes(sweep, "What moves", "Measure", measures, room),
        _extremes(sweep, "Net receipts that move", "Party", parties, room),
        _failures(sweep, room),
    )
    return Summary(
        study.plan.title or study.origin,
        (*study.lines(), f"Points: {ends}{resumed}"),
        tuple(section for section in sections if section.rows),
        tuple(_findings(sweep)),
    )


def _moves(figures: Figures) -> bool:
    known = figures[~np.isnan(figures)]
    return bool(np.ptp(known) > ABSOLUTE_TOLERANCE + _SOLVER_TOLERANCE * np.abs(known).min())


def _moving(sweep: Sweep) -> dict[Measure, Figures]:
    """Outputs that were asked for come first, then prices, then money."""
    outputs = sweep.study.plan.outputs

    def rank(measure: Measure) -> tuple[bool, bool, bool]:
        is_price = measure.output in outputs and outputs[measure.output].role == "price"
        return measure.output not in sweep.whole, not is_price, measure.unit != "$"

    return {
        each: sweep.by_measure[each] for each in sorted(sweep.by_measure, key=rank) if _moves(sweep.by_measure[each])
    }


def leading_measures(sweep: Sweep) -> dict[Measure, Figures]:
    """One measure of each output: of those that move, or if none does, of all."""
    firsts: dict[str, Measure] = {}
    for measure in _moving(sweep) or sweep.by_measure:
        firsts.setdefault(measure.output, measure)
    return {measure: sweep.by_measure[measure] for measure in firsts.values()}


def _headline(sweep: Sweep, most: int) -> dict[Measure, Figures]:
    """The first of those, with a place kept for the money that moves most: many prices must not crowd it out."""
    leading = leading_measures(sweep)
    money = [each for each in leading if each.unit == "$"]
    widest = sorted(money, key=lambda each: np.nanmin(leading[each]) - np.nanmax(leading[each]))[:1]
    kept = list(dict.fromkeys([*(each for each in leading if each.output in sweep.whole), *widest, *leading]))[:most]
    return {each: figures for each, figures in leading.items() if each in kept}


def moving_parties(sweep: Sweep) -> dict[str, Figures]:
    moving = [(party, figures) for party, figures in sweep.by_party.items() if _moves(figures)]
    moving.sort(key=lambda each: np.nanmin(each[1]) - np.nanmax(each[1]))
    return {party if kind == ACCOUNT else f"{party} ({kind})": figures for (kind, party), figures in moving}


def _ends(unit: str, figures: Figures, place: Callable[[int], str]) -> tuple[Entry, ...]:
    """The lowest and where it is first reached, then the same for the highest."""
    points = int(np.nanargmin(figures)), int(np.nanargmax(figures))
    return tuple(part for point in points for part in (Figure(figures[point], unit), place(point)))


def _findings(sweep: Sweep) -> Iterator[str]:
    if _moving(sweep):
        for measure, figures in _headline(sweep, 3).items():
            low, low_at, high, high_at = _ends(measure.unit, figures, sweep.study.grid.text)
            name = f"`{measure.output}`" + ("" if measure.measure == "value" else f" ({measure.measure})")
            yield f"{name} runs from {low} at {low_at} to {high} at {high_at}."
    elif len(sweep.readings) > 1 and not moving_parties(sweep):
        yield "No measure of any output moves from point to point, and no party's net receipts do."
    if failed := len(sweep.failures):
        yield f"{failed:,} of {counted(len(sweep.outcomes), 'point')} {'has' if failed == 1 else 'have'} no result."


def _by_point(sweep: Sweep, room: Room) -> Section:
    grid, columns = sweep.study.grid, _headline(sweep, room.columns)
    with_status = set(sweep.statuses) != {"optimal"}
    rows = tuple(
        (
            *grid.entries(point),
            *("" if np.isnan(at[point]) else Figure(at[point], each.unit, bare=True) for each, at in columns.items()),
            *[sweep.outcomes[point].status.replace("_", " ")] * with_status,
        )
        for point in spread(len(sweep.outcomes), room.points)
    )
    titles = (f"{each} [{each.unit}]" if each.unit else str(each) for each in columns)
    note = f"{len(rows):,} of {len(sweep.outcomes):,} points, evenly chosen. `--out` writes them all."
    headers = (*grid.titles(), *titles, *["Status"] * with_status)
    return Section("By point", headers, rows, note if len(rows) < len(sweep.outcomes) else "")


def _extremes(sweep: Sweep, title: str, header: str, found: list[tuple[str, str, Figures]], room: Room) -> Section:
    grid = sweep.study.grid
    rows = tuple((name, *_ends(unit, figures, grid.brief)) for name, unit, figures in found[: room.rows])
    note = f"The first {len(rows)} of {len(found):,}." if len(found) > len(rows) else ""
    along = ", ".join(grid.axes[each].name for each in grid.telling)
    return Section(f"{title} with {along}", (header, "Lowest", "At", "Highest", "At"), rows, note)


def _failures(sweep: Sweep, room: Room) -> Section:
    grid, failures = sweep.study.grid, list(sweep.failures.items())
    rows = tuple((*grid.entries(point), failure.message) for point, failure in failures[: room.rows])
    note = f"The first {len(rows)} of {len(failures):,}." if len(failures) > len(rows) else ""
    return Section("Points with no result", (*grid.titles(), "Why"), rows, note)
