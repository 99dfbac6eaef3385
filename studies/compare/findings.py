"""The finding in a few plain sentences: which prices move, what is short, and who gains and who pays."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pandas as pd

from tariffc.runtime.ledger import ACCOUNT
from tariffc.runtime.result import Result
from tariffc.runtime.sections import Figure, counted
from tariffc.studies.compare.changes import OutputChange, gains, shortages
from tariffc.studies.compare.comparison import Comparison

MOST_PRICES = 3
MOST_TOTALS = 2
MOST_GROUPS = 4


def findings(comparison: Comparison, changes: Sequence[OutputChange], variant: int) -> list[str]:
    """What `comparison.results[variant]` changes. Names of the rule set's own stand in backticks."""
    base, result = comparison.results[0], comparison.results[variant]
    settled = {payments.rule for each in comparison.results for payments in each.payments}
    prices = [change for change in changes if change.output.role == "price"]
    totals = [change for change in changes if change.output.role == "money" and change.output.name not in settled]
    net = comparison.net
    net["gain"] = gains(comparison, net, comparison.labels[variant])
    moved = [change for change in changes if _differs(change, variant)]
    short = list(_shortages(base, result))
    if not moved and not short and not net["gain"].any():
        return ["Nothing changes in what the two have in common." if changes or len(net) else "They share no output."]
    lines = [*_prices(prices, variant), *short, *_totals(totals, variant), *_parties(net)]
    if not any(change in prices or change in totals for change in moved) and moved:
        lines.append(f"What changes is {joined([f'`{change.output.name}`' for change in moved])}.")
    return lines


def joined(parts: Sequence[str], most: int = 6) -> str:
    """`a, b and c`, or `a, b and 7 more`."""
    *rest, last = parts if len(parts) <= most else [*parts[: most - 1], f"{len(parts) - most + 1} more"]
    return f"{', '.join(rest)} and {last}" if rest else last


def _differs(change: OutputChange, variant: int) -> bool:
    move = change.moves[variant - 1]
    return bool(move.moved or move.unmatched)


def _prices(prices: Sequence[OutputChange], variant: int) -> Iterator[str]:
    moved = [change for change in prices if _differs(change, variant)]
    if prices and not moved:
        yield "No price moves."
        return
    for change in moved[:MOST_PRICES]:
        yield _sentence(change, variant, "on average")
    if rest := [f"`{change.output.name}`" for change in moved[MOST_PRICES:]]:
        yield f"{joined(rest)} also {'moves' if len(rest) == 1 else 'move'}."
    if still := [f"`{change.output.name}`" for change in prices if change not in moved]:
        yield f"{joined(still)} {'does' if len(still) == 1 else 'do'} not move."


def _totals(totals: Sequence[OutputChange], variant: int) -> Iterator[str]:
    for change in [change for change in totals if _differs(change, variant)][:MOST_TOTALS]:
        yield _sentence(change, variant, "in all", with_rows=False)


def _sentence(change: OutputChange, variant: int, measure: str, *, with_rows: bool = True) -> str:
    name, unit, move = f"`{change.output.name}`", change.unit, change.moves[variant - 1]
    old, new = change.levels[0], change.levels[variant]
    if old is None or new is None:
        return f"{name} has {'no rows here' if new is None else 'no rows in the base'}."
    measure = f" {measure}" if move.rows + move.unmatched > 1 else ""
    before, after = Figure(old, unit), Figure(new, unit)
    if str(before) == str(after):
        text = f"{name} stays at {after}{measure}."
    else:
        share = f" ({abs(new - old) / abs(old):,.1%})" if old * new > 0 else ""
        direction = "rises" if new > old else "falls"
        text = f"{name} {direction} by {Figure(abs(new - old), unit)}{share}{measure}, from {before} to {after}."
    if move.largest and measure and (with_rows or str(before) == str(after)):
        place, old, new = move.largest
        extent = "every row" if move.moved == move.rows else f"{move.moved:,} of {counted(move.rows, 'row')}"
        text += f" It moves in {extent}, most at {place}: from {Figure(old, unit)} to {Figure(new, unit)}."
    if move.unmatched:
        text += f" It has {counted(move.unmatched, 'row')} under only one of the two."
    return text


def _shortages(base: Result, result: Result) -> Iterator[str]:
    before, after = shortages(base), shortages(result)
    for name in before | after:
        old, new = (
            f"short in {counted(each.rows, 'row')}, by up to {each.largest}" if each and each.rows else ""
            for each in (before.get(name), after.get(name))
        )
        if old != new:
            now = new or ("met" if name in after else "no longer a requirement with a penalty")
            yield f"`{name}` is {now}; it was {old or ('met' if name in before else 'not one with a penalty')}."


def _parties(net: pd.DataFrame) -> Iterator[str]:
    affected = net[net["gain"] != 0]
    if affected.empty:
        yield from ["No party's net payment changes."] if len(net) else []
    for verb, side in (("Better off", affected[affected["gain"] > 0]), ("Worse off", affected[affected["gain"] < 0])):
        groups = [side.loc[[row]] for row in side.index[side["kind"] == ACCOUNT]]
        groups += [group for _, group in side[side["kind"] != ACCOUNT].groupby("kind", sort=False)]
        if groups:
            groups.sort(key=lambda group: -abs(group["gain"].sum()))
            rest = [f"{len(groups) - MOST_GROUPS} more"] if len(groups) > MOST_GROUPS else []
            yield f"{verb}: {'; '.join([*map(_group, groups[:MOST_GROUPS]), *rest])}."


def _group(group: pd.DataFrame) -> str:
    most = group.iloc[int(group["gain"].abs().argmax())]
    total = Figure(abs(group["gain"].sum()), "$")
    if len(group) == 1:
        return f"{most['kind']} `{most['party']}` by {total}"
    largest = Figure(abs(most["gain"]), "$")
    return f"{counted(len(group), most['kind'])} by {total} in all (most of all `{most['party']}`, by {largest})"
