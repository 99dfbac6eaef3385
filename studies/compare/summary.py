"""A comparison as small tables."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from tariffc.runtime.measures import MEANS, Shortage, shortages
from tariffc.runtime.sections import Entry, Figure, Section, Summary, counted, joined
from tariffc.runtime.summary import MOST_PARTIES, case_text, describe_status, gist, largest_on_each_side
from tariffc.studies.compare.changes import OutputChange, gains, output_changes, totals
from tariffc.studies.compare.comparison import Comparison
from tariffc.studies.compare.findings import findings
from tariffc.studies.compare.naming import headings

LONGEST_HEADING = 17
_CENTS_BELOW = 100_000


def summarize(comparison: Comparison) -> Summary:
    changes, names = output_changes(comparison), headings(comparison.labels, LONGEST_HEADING)
    found = []
    for variant, label in enumerate(comparison.labels[1:], 1):
        found.append(f"With {label}, against {comparison.labels[0]}:")
        for topic, lines in findings(comparison, changes, variant).items():
            found += [f"  {topic}: {' '.join(lines)}"] if topic.startswith("Who") else [f"  {line}" for line in lines]
    runs = (
        f"{'With' if place else 'Base'}: {f'{name} = ' * (names != comparison.labels)}{result.name}"
        for place, (name, result) in enumerate(zip(names, comparison.results, strict=True))
    )
    base = comparison.results[0]
    lines = [*runs, f"Case: {case_text(*comparison.results)}", *cautions(comparison)]
    shown = Tables(comparison, changes, names).sections(MOST_PARTIES)
    return Summary(base.plan.title or base.origin, tuple(lines), shown, tuple(found))


def cautions(comparison: Comparison) -> list[str]:
    """What could make a difference out of something other than the rules."""
    lines = [line for result in comparison.results for line in describe_status(result)]
    return [*lines, "A search that stops short of the least cost can itself move prices and payments."] if lines else []


@dataclass(frozen=True)
class Tables:
    """`names` head the columns. With two rule sets there is a column for the change, too."""

    comparison: Comparison
    changes: list[OutputChange]
    names: tuple[str, ...]

    def sections(self, most_parties: int) -> tuple[Section, ...]:
        every = (
            self._prices(),
            self._shortages(),
            self._payments(),
            self._parties(most_parties),
            self._totals(),
            self._others(),
            self._unshared(),
        )
        return tuple(section for section in every if section.rows or section.note)

    @property
    def _is_pair(self) -> bool:
        return len(self.names) == 2

    @property
    def _headers(self) -> tuple[str, ...]:
        return (*self.names, "Change") if self._is_pair else self.names

    def _figures(self, levels: Sequence[float | None], unit: str, whole: bool = False) -> Iterator[Entry]:
        yield from ("" if level is None else Figure(level, unit, bare=True, whole=whole) for level in levels)
        if self._is_pair:
            old, new = levels
            yield "" if old is None or new is None else Figure(round(new - old, 6), unit, True, True, whole)

    def _prices(self) -> Section:
        prices = [change for change in self.changes if change.output.role == "price"]
        rows = tuple((each.output.name, each.unit, *self._figures(each.levels, each.unit)) for each in prices)
        notes = [MEANS] if any(each.output.indexes for each in prices) else []
        if uneven := [each.output.name for each in prices if any(move and move.unmatched for move in each.moves)]:
            notes.append(f"They are over rows that differ between rule sets for {joined(uneven)}.")
        return Section("Mean prices" if notes else "Prices", ("Price", "Unit", *self._headers), rows, " ".join(notes))

    def _shortages(self) -> Section:
        def entry(name: str, shortage: Shortage | None, rules: Container[str]) -> str:
            if shortage and shortage.extent:
                return f"{counted(shortage.extent.some, shortage.extent.noun)}, {shortage.largest}"
            return "met" if name in rules else ""

        found = [(shortages(result), result.plan.rules) for result in self.comparison.results]
        names = dict.fromkeys(name for each, _ in found for name, shortage in each.items() if shortage.extent)
        rows = [(name, *(entry(name, each.get(name), rules) for each, rules in found)) for name in names]
        note = "Every requirement is met under each." if any(each for each, _ in found) and not rows else ""
        title = "Shortages: how often, and the largest" if rows else "Shortages"
        return Section(title, ("Requirement", *self.names), tuple(rows), note)

    def _payments(self) -> Section:
        paid = [
            {(each.rule, each.payer.name, each.payee.name): int(each.cents.sum()) / 100 for each in result.payments}
            for result in self.comparison.results
        ]
        levels = {way: [each.get(way, 0.0) for each in paid] for run in paid for way in run}
        amounts = [amount for each in levels.values() for amount in each]
        rows = tuple(
            (rule, f"{payer} → {payee}", *self._figures(each, "$", _is_large(amounts)))
            for (rule, payer, payee), each in levels.items()
            if any(each)
        )
        note = "A negative total flows the other way." if min(amounts, default=0) < 0 else ""
        return Section("Who pays whom, in $", ("Rule", "From → to", *self._headers), rows, note)

    def _parties(self, most: int) -> Section:
        """With more than two rule sets, each variant's column is its change."""
        base, *variants = self.comparison.results
        if not base.payments or not any(result.payments for result in variants):
            return Section("")
        net = self.comparison.net
        gained = pd.concat([gains(self.comparison, each)["gain"] for each in range(1, len(self.names))], axis="columns")
        widest = gained.max(axis="columns").where(lambda top: top >= -gained.min(axis="columns"))
        widest = widest.fillna(gained.min(axis="columns"))[lambda each: each != 0]
        shown = largest_on_each_side(widest, most).index
        whole = _is_large(net.loc[shown, list(self.comparison.labels)].to_numpy().ravel().tolist())
        rows: list[tuple[Entry, ...]] = []
        for kind, party, first, *others in net.loc[shown].itertuples(index=False):
            changes = (Figure(round(each - first, 2), "$", True, True, whole) for each in others)
            figures = [Figure(first, "$", bare=True, whole=whole), *changes]
            rows.append((party, kind, *(self._figures([first, *others], "$", whole) if self._is_pair else figures)))
        headers = self._headers if self._is_pair else (self.names[0], *(f"Change: {each}" for each in self.names[1:]))
        note = "What each receives less what it pays, before any costs of its own." if rows else ""
        if len(widest) > len(rows):
            note += f" These are the largest {len(rows):,} of {len(widest):,} gains and losses."
        return Section("Winners and losers, in $", ("Party", "Kind", *headers), tuple(rows), note)

    def _totals(self) -> Section:
        rows = tuple(
            (each.output.name, each.unit, *self._figures(each.levels, each.unit, _is_large(each.levels)))
            for each in totals(self.comparison, self.changes)
        )
        return Section("Totals", ("Output", "Unit", *self._headers), rows)

    def _others(self) -> Section:
        others = [change for change in self.changes if change.output.role == "other"]
        rows: list[tuple[Entry, ...]] = []
        for change in (change for change in others if any(change.moves)):
            if not self._is_pair:
                extents = ("" if move is None else str(move.extent or "none") for move in change.moves[1:])
                rows.append((change.output.name, *extents))
            elif move := change.moves[1]:
                where = (
                    (Figure(move.steps[0].size, change.unit, change=True), move.steps[0].place) if move.steps else ()
                )
                rows.append((change.output.name, str(move.extent or "which rows it has"), *(where or ("", ""))))
        notes = []
        if rows and all(any(result.plan.markets) for result in self.comparison.results):
            notes.append("Where several solutions cost the same, quantities can differ by chance.")
        if still := [change.output.name for change in others if not any(change.moves)]:
            notes.append(f"Unchanged: {joined(still, most=12)}.")
        headers = ("Changes in", "Largest", "At") if self._is_pair else self.names[1:]
        title = "Other outputs" if self._is_pair or not rows else "Other outputs: how often each changes"
        return Section(title, ("Output", *headers), tuple(rows), " ".join(notes))

    def _unshared(self) -> Section:
        """Each still shows what it comes to, where it is found."""
        rows = []
        for name in (name for name in self.comparison.unshared if name not in self.comparison.shared):
            for heading, result in zip(self.names, self.comparison.results, strict=True):
                if name in result:
                    output = result.plan.outputs[name]
                    rows.append((name, heading, ", ".join(output.indexes), str(gist(result, output))))
        return Section("Not compared", ("Output", "In", "By", "Value"), tuple(rows))


def _is_large(amounts: Sequence[float | None]) -> bool:
    return any(abs(amount or 0) >= _CENTS_BELOW for amount in amounts)
