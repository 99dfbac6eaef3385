"""A comparison as small tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from tariffc.runtime.sections import Entry, Figure, Section, Summary, counted
from tariffc.runtime.summary import MOST_PARTIES, case_text, describe_status
from tariffc.studies.compare.changes import OutputChange, Shortage, gains, output_changes, shortages
from tariffc.studies.compare.comparison import Comparison
from tariffc.studies.compare.findings import findings, joined


def summarize(comparison: Comparison) -> Summary:
    changes = output_changes(comparison)
    found = []
    for variant, heading in enumerate(comparison.headings[1:], 1):
        found.append(f"{heading}, against {comparison.headings[0]}:")
        found += [f"  {line}" for line in findings(comparison, changes, variant)]
    titles = dict.fromkeys(result.plan.title or result.origin for result in comparison.results)
    lines = (*_runs(comparison), f"Case: {case_text(comparison.results[0])}", *cautions(comparison))
    return Summary(" / ".join(titles), lines, sections(comparison, changes, MOST_PARTIES), tuple(found))


def cautions(comparison: Comparison) -> list[str]:
    """What could make a difference out of something other than the rules."""
    lines = [line for result in comparison.results for line in describe_status(result)]
    if not lines and (gap := max(result.gap for result in comparison.results)) > 1e-7:
        lines.append(f"Costs are within {gap:.2g} of the least, as a fraction; a smaller change may be the solver's.")
    return lines


def sections(comparison: Comparison, changes: Sequence[OutputChange], most_parties: int) -> tuple[Section, ...]:
    settled = {payments.rule for result in comparison.results for payments in result.payments}
    money = [change for change in changes if change.output.role == "money" and change.output.name not in settled]
    every = (
        _levels(comparison, "Mean prices", "Price", [change for change in changes if change.output.role == "price"]),
        _shortages(comparison),
        _levels(comparison, "Totals", "Output", money),
        _payments(comparison),
        _parties(comparison, most_parties),
        _others(comparison, [change for change in changes if change.output.role == "other"]),
        Section("Not compared", ("Output", "Why"), tuple(comparison.unshared.items())),
    )
    return tuple(section for section in every if section.rows or section.note)


def _runs(comparison: Comparison) -> Iterator[str]:
    for place, (heading, result) in enumerate(zip(comparison.headings, comparison.results, strict=True)):
        letter = f"{heading} = " if comparison.headings != comparison.labels else ""
        yield f"{'With' if place else 'Base'}: {letter}{result.name}"


def _headers(comparison: Comparison) -> tuple[str, ...]:
    """A column for each rule set, and then one for each change while they fit."""
    others = comparison.headings[1:]
    changes = ["Change"] if len(others) == 1 else [f"Change: {each}" for each in others] if len(others) == 2 else []
    return (*comparison.headings, *changes)


def _figures(levels: Sequence[float | None], unit: str, *, bare: bool = False) -> Iterator[Entry]:
    yield from ("" if level is None else Figure(level, unit, bare=bare) for level in levels)
    for level in levels[1:] if len(levels) <= 3 else ():
        if level is None or levels[0] is None:
            yield ""
        else:
            yield Figure(round(level - levels[0], 6), unit, change=True, bare=bare)


def _levels(comparison: Comparison, title: str, header: str, changes: Sequence[OutputChange]) -> Section:
    rows = tuple((each.output.name, each.unit, *_figures(each.levels, each.unit, bare=True)) for each in changes)
    return Section(title, (header, "Unit", *_headers(comparison)), rows)


def _shortages(comparison: Comparison) -> Section:
    def entry(shortage: Shortage | None) -> str:
        if shortage is None:
            return ""
        return f"{counted(shortage.rows, 'row')}, up to {shortage.largest}" if shortage.rows else "met"

    found = [shortages(result) for result in comparison.results]
    names = dict.fromkeys(name for each in found for name, shortage in each.items() if shortage.rows)
    rows = tuple((name, *(entry(each.get(name)) for each in found)) for name in names)
    note = "Every requirement is met under each." if any(found) and not rows else ""
    return Section("Shortages", ("Requirement", *comparison.headings), rows, note)


def _payments(comparison: Comparison) -> Section:
    totals = [{each.rule: each.cents.sum() / 100 for each in result.payments} for result in comparison.results]
    ways = {each.rule: f"{each.payer.name} → {each.payee.name}" for run in comparison.results for each in run.payments}
    rows = tuple((rule, way, *_figures([each.get(rule, 0.0) for each in totals], "$")) for rule, way in ways.items())
    return Section("Who pays whom", ("Rule", "From → to", *_headers(comparison)), rows)


def _parties(comparison: Comparison, most: int) -> Section:
    net = comparison.net
    changes = [gains(comparison, net, label) for label in comparison.labels[1:]]
    sizes = sum((change.abs() for change in changes[1:]), changes[0].abs())
    shown = changes[0].loc[sizes[sizes > 0].nlargest(most).index].sort_values(ascending=False).index
    rows = tuple(
        (party, kind, *_figures(amounts, "$")) for kind, party, *amounts in net.loc[shown].itertuples(index=False)
    )
    affected = int((sizes > 0).sum())
    note = "What each receives, less what it pays." if rows else ""
    if affected > len(rows):
        note += f" These are the {len(rows):,} largest of {affected:,} changes."
    return Section("Winners and losers", ("Party", "Kind", *_headers(comparison)), rows, note)


def _others(comparison: Comparison, changes: Sequence[OutputChange]) -> Section:
    rows: list[tuple[Entry, ...]] = []
    several = len(comparison.results) > 2
    for change in changes:
        for heading, move in zip(comparison.headings[1:], change.moves, strict=True):
            if move.moved or move.unmatched:
                extent = f"{move.moved + move.unmatched:,} of {move.rows + move.unmatched:,}"
                place, old, new = move.largest or ("", 0.0, 0.0)
                largest = Figure(new - old, change.unit, change=True) if move.largest else ""
                rows.append((change.output.name, *[heading] * several, extent, largest, place))
    still = [change.output.name for change in changes if not change.changed]
    headers = ("Output", *["Under"] * several, "Rows changed", "Largest change", "At")
    return Section("Other outputs", headers, tuple(rows), f"Unchanged: {joined(still, most=12)}." if still else "")
