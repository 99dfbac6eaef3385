"""The finding in a few plain sentences: which prices move, what is short, and who gains and who pays."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from tariffc.runtime.ledger import ACCOUNT
from tariffc.runtime.measures import Shortage, counts_penalties, outputs_in_role, shortages
from tariffc.runtime.result import Result
from tariffc.runtime.sections import Figure, counted, joined, spoken
from tariffc.studies.compare.changes import Move, OutputChange, gains, totals
from tariffc.studies.compare.comparison import Comparison

MOST_PRICES = 4
MOST_SHORTAGES = 3
MOST_TOTALS = 2
MOST_GROUPS = 4


def findings(comparison: Comparison, changes: list[OutputChange], variant: int) -> dict[str, list[str]]:
    """What `comparison.results[variant]` changes, by topic. Names of the rule set's own stand in backticks."""
    base, result = comparison.results[0], comparison.results[variant]
    changes = [change for change in changes if change.moves[variant] is not None]
    net = gains(comparison, variant)
    moved = [change for change in changes if change.moves[variant]]
    prices = [change for change in changes if change.output.role == "price"]
    topics = {
        "Prices": [*_prices(prices, variant), *_own_prices(base, result, changes)],
        "Shortages": list(_shortages(base, result)),
        "Totals": list(_totals((base, result), totals(comparison, moved), variant)),
        **_parties(base, result, net),
    }
    if not moved and not topics["Shortages"] and not net["gain"].any():
        if not changes and net.empty:
            return {"Result": ["The two share no output."]}
        shared = "" if list(base) == list(result) else " in what the two have in common"
        return {"Result": [f"Nothing changes{shared} on this case.", *_own_prices(base, result, changes)]}
    if moved and not topics["Totals"] and not any(change.output.role == "price" for change in moved):
        topics["Outputs"] = [f"What changes is {_named([change.output.name for change in moved])}."]
    return {topic: lines for topic, lines in topics.items() if lines}


def _named(names: list[str]) -> str:
    return joined([f"`{name}`" for name in names])


def _prices(prices: list[OutputChange], variant: int) -> Iterator[str]:
    moved = [(change, move) for change in prices if (move := change.moves[variant])]
    if prices and not moved:
        yield "No price moves."
        return
    for place, (change, move) in enumerate(moved[:MOST_PRICES]):
        yield " ".join(_price(change, move, in_detail=not place))
    if rest := [change.output.name for change, _ in moved[MOST_PRICES:]]:
        yield f"{_named(rest)} also {'moves' if len(rest) == 1 else 'move'}."
    if still := [change.output.name for change in prices if not change.moves[variant]]:
        yield f"{_named(still)} {'does' if len(still) == 1 else 'do'} not move."


def _price(change: OutputChange, move: Move, in_detail: bool) -> Iterator[str]:
    name, unit, several = f"`{change.output.name}`", change.unit, len(move.paired.values) > 1
    if not move.means:
        yield f"{name} has no row under both."
        return
    yield f"{name} {_shift(*move.means, unit, ' on average' * several)}."
    before, after = (spoken(each, unit) for each in move.means)
    if several and move.steps and (in_detail or before == after):
        ways = (
            f"{'up' if step.size > 0 else 'down'} by as much as {spoken(abs(step.size), unit)} ({step.place})"
            for step in move.steps
        )
        yield f"It moves in {move.extent}, {' and '.join(ways)}."
    if move.unmatched:
        yield f"That leaves out {counted(move.unmatched, 'row')} that only one of the two has."


def _shift(old: float, new: float, unit: str, measure: str) -> str:
    if str(Figure(old, unit)) == str(Figure(new, unit)):
        return f"stays at {spoken(new, unit)}{measure}"
    ratio = abs(new - old) / abs(old) if old * new > 0 else 0
    share = f" ({ratio:,.{1 if ratio < 1 else 0}%})" if 0.0005 <= ratio < 100 else ""
    direction = "rises" if new > old else "falls"
    return f"{direction} by {spoken(abs(new - old), unit)}{share}{measure}, to {spoken(new, unit)}"


def _own_prices(base: Result, result: Result, compared: list[OutputChange]) -> Iterator[str]:
    names = {change.output.name for change in compared}
    for whose, run in (("the base", base), ("this rule set", result)):
        if own := [output.name for output in outputs_in_role(run, "price") if output.name not in names]:
            yield f"Not compared: {_named(own)} of {whose}."


def _totals(pair: tuple[Result, Result], moved: list[OutputChange], variant: int) -> Iterator[str]:
    """Sums of one payment by different keys say the same, so only the first is told."""
    told: set[tuple[float, float]] = set()
    for change in moved:
        old, new = (round(change.levels[place] or 0.0, 2) for place in (0, variant))
        if (old, new) not in told and len(told) < MOST_TOTALS:
            told.add((old, new))
            aside = ", which counts penalties," * any(counts_penalties(each, change.output) for each in pair)
            shift = _shift(old, new, change.unit, " in all" * bool(change.output.indexes))
            yield f"`{change.output.name}`{aside} {shift}{', but its rows change' * (old == new)}."


def _shortages(base: Result, result: Result) -> Iterator[str]:
    def state(shortage: Shortage | None) -> str:
        return f"short in {shortage.extent}, by up to {shortage.largest}" if shortage and shortage.extent else ""

    before, after = shortages(base), shortages(result)
    states = {name: (state(before.get(name)), state(after.get(name))) for name in before | after}
    changed = [name for name, (old, new) in states.items() if old != new]
    for name in changed[:MOST_SHORTAGES]:
        old, new = states[name]
        if name not in result.plan.rules:
            yield f"Only the base has `{name}`, which is {old}."
        elif name not in base.plan.rules:
            yield f"`{name}` is new, and is {new}."
        else:
            yield f"`{name}` is {new or 'met'}; it was {old or 'met'}."
    if rest := changed[MOST_SHORTAGES:]:
        yield f"Shortages also differ for {_named(rest)}."


def _parties(base: Result, result: Result, net: pd.DataFrame) -> dict[str, list[str]]:
    if bool(base.payments) != bool(result.payments):
        which = "This rule set" if base.payments else "The base"
        return {"Payments": [f"{which} settles nothing, so payments are not compared."]}
    if not net["gain"].any():
        return {"Payments": ["No party's net payment changes."] if len(net) else []}
    topics = {"Who gains": _side(net[net["gain"] > 0]), "Who pays": _side(net[net["gain"] < 0])}
    changed = net[net["gain"] != 0]
    names = changed["party"].where(changed["kind"] == ACCOUNT, changed["kind"]).unique()
    if lone := [name for name in names if (name in _settled_with(base)) != (name in _settled_with(result))]:
        topics["Note"] = [f"Only one of the two settles with {_named(lone)}, which the other counts as zero."]
    return topics


def _settled_with(result: Result) -> set[str]:
    return {party.name for payments in result.payments for party in (payments.payer, payments.payee)}


def _side(side: pd.DataFrame) -> list[str]:
    """Each account is a group of its own, and the members of an index are one."""
    groups = [side.loc[[row]] for row in side.index[side["kind"] == ACCOUNT]]
    groups += [group for _, group in side[side["kind"] != ACCOUNT].groupby("kind", sort=False)]
    groups.sort(key=lambda group: -abs(group["gain"].sum()))
    told = groups if len(groups) <= MOST_GROUPS else groups[: MOST_GROUPS - 1]
    lines = [_group(group) for group in told]
    if rest := groups[len(told) :]:
        others = pd.concat(rest)
        lines.append(f"{len(others):,} others make up {spoken(abs(others['gain'].sum()), '$')}.")
    return lines


def _group(group: pd.DataFrame) -> str:
    """It says what is paid, and not who is better off: one that is paid less may also produce less."""
    gain, ending = group["gain"].sum(), "s" * (len(group) == 1)
    total, amounts = spoken(abs(gain), "$"), group[["before", "after"]].to_numpy()
    if (amounts <= 0).all():
        what = f"pay{ending} {total} {'less' if gain > 0 else 'more'}"
    elif (amounts >= 0).all():
        what = f"receive{ending} {total} {'more' if gain > 0 else 'less'}"
    else:
        what = f"{'gain' if gain > 0 else 'lose'}{ending} {total}"
    most = group.iloc[int(group["gain"].abs().argmax())]
    if len(group) == 1:
        return f"The {most['kind']} `{most['party']}` {what}."
    largest = spoken(abs(most["gain"]), "$")
    return f"{counted(len(group), most['kind'])} {what}, led by `{most['party']}` ({largest})."
