"""The top of a report: a few large figures, and for a single run its finding."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from tariffc.runtime.measures import counts_penalties, figure, highest_at, mean, outputs_in_role, shortages
from tariffc.runtime.result import Result
from tariffc.runtime.sections import counted, joined, spoken
from tariffc.runtime.summary import party_text
from tariffc.studies.compare import Comparison
from tariffc.studies.compare.changes import OutputChange, gains, totals

MOST_LINES = 4


@dataclass(frozen=True)
class Tile:
    title: str
    figure: str
    note: str


def change_tiles(comparison: Comparison, changes: list[OutputChange]) -> list[Tile]:
    """Of the first variant against the base: two prices that move, a total, and the money that changes hands."""
    tiles = []
    moves = [(change, move) for change in changes if change.output.role == "price" and (move := change.moves[1])]
    for change, move in moves[:2]:
        if move.means:
            tiles.append(_change(f"{'Mean ' * bool(change.output.indexes)}`{change.output.name}`", *move.means, change))
    for change in [each for each in totals(comparison, changes) if each.moves[1]][:1]:
        tiles.append(_change(f"`{change.output.name}`", change.levels[0] or 0, change.levels[1] or 0, change))
    gained = gains(comparison, 1)["gain"]
    if gained.any() and all(result.payments for result in comparison.results):
        sides = f"from {counted(int((gained < 0).sum()), 'party')} to {int((gained > 0).sum()):,}"
        tiles.append(Tile("Money that moves", spoken(gained[gained > 0].sum(), "$"), sides))
    return tiles


def _change(title: str, old: float, new: float, change: OutputChange) -> Tile:
    size = round(new - old, 6)
    sign = "+" if size > 0 else "\N{MINUS SIGN}" if size < 0 else ""
    return Tile(
        title, sign + spoken(abs(size), change.unit), f"{spoken(old, change.unit)} → {spoken(new, change.unit)}"
    )


def run_findings(result: Result) -> dict[str, list[str]]:
    found = shortages(result)
    short = [
        f"`{name}` is short in {each.extent}, by up to {each.largest}." for name, each in found.items() if each.extent
    ]
    topics = {
        "Prices": list(_prices(result)),
        "Shortages": short or ["Every requirement is met."] * bool(found),
        "Payments": list(_payments(result)),
        "Totals": list(_totals(result)),
    }
    return {topic: lines for topic, lines in topics.items() if lines}


def _prices(result: Result) -> Iterator[str]:
    prices = [output for output in outputs_in_role(result, "price") if len(result.solution.values[output.name].values)]
    for output in prices[:MOST_LINES]:
        values = result.solution.values[output.name].values
        low, middle, high = (figure(output, each) for each in (values.min(), mean(result, output), values.max()))
        spread = f"averages {middle}, and runs from {low} to {high} ({highest_at(result, output)})"
        yield f"`{output.name}` {f'is {high}' if str(low) == str(high) else spread}."
    if rest := [f"`{output.name}`" for output in prices[MOST_LINES:]]:
        yield f"The tables have {joined(rest)} too."


def _payments(result: Result) -> Iterator[str]:
    paid = sorted((each for each in result.payments if each.cents.sum()), key=lambda each: -abs(each.cents.sum()))
    for each in paid[:MOST_LINES]:
        total = int(each.cents.sum()) / 100
        payer, payee = (party_text(party) for party in (each.payer, each.payee)[:: 1 if total > 0 else -1])
        yield f"`{each.rule}` moves {spoken(abs(total), '$')} from {payer} to {payee}."


def _totals(result: Result) -> Iterator[str]:
    settled = {each.rule for each in result.payments}
    for output in [each for each in outputs_in_role(result, "money") if each.name not in settled][:MOST_LINES]:
        total = figure(output, result.solution.values[output.name].values.sum())
        aside = ", which counts penalties," * counts_penalties(result, output)
        yield f"`{output.name}`{aside} is {spoken(total.value, total.unit)}{' in all' * bool(output.indexes)}."
