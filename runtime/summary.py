"""What an analyst looks for first in a result, found from the rule set's declarations alone."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tariffc.compiler.plan import Output
from tariffc.compiler.terms import Key, Quantity, Time, Truth
from tariffc.runtime.columns import member_texts, time_texts, unit_text, value_column
from tariffc.runtime.ledger import ACCOUNT, Party
from tariffc.runtime.measures import (
    MEANS,
    counts_penalties,
    figure,
    highest_at,
    leading_index,
    mean,
    outputs_in_role,
    shortages,
)
from tariffc.runtime.sections import Entry, Figure, Figures, Section, Summary, counted, joined

if TYPE_CHECKING:
    from tariffc.runtime.result import Result

LONGEST_PATH = 40
MOST_SIZES = 4
MOST_PERIODS = 25
MOST_PRICE_COLUMNS = 4
MOST_PARTIES = 12


def summarize(result: Result, most_parties: int = MOST_PARTIES) -> Summary:
    sections = (
        _prices(result),
        _shortages(result),
        _payments(result),
        _net(result, most_parties),
        _prices_by_member(result),
        _other_outputs(result),
    )
    shown = tuple(section for section in sections if section.rows or section.note)
    lines = [f"Rules: {result.name}", f"Case: {case_text(result)}", *describe_status(result)]
    if not shown:
        lines.append("These rules publish nothing. Write `output` before each formula that you want to see.")
    return Summary(result.plan.title or result.name, tuple(lines), shown)


def case_text(result: Result, *variants: Result) -> str:
    """Which case it is, the days that it spans, and the sizes of its main indexes."""
    used = dict.fromkeys(index for output in result.plan.outputs.values() for index in output.indexes)
    priced = {index for output in outputs_in_role(result, "price") for index in output.indexes}
    members = sorted((result.case.members[index] for index in used), key=len, reverse=True)
    dated = [each for each in members if each.kind == "time" and len(each)][:1]
    members.sort(key=lambda each: each.index not in priced)
    days = dict.fromkeys(day for each in dated for day in time_texts(each.labels[[0, -1]], "day"))
    others = [each for each in members if each.kind != "time" and len(each) > 1]
    sizes = [counted(len(each), each.index) for each in (*dated, *others)][:MOST_SIZES]
    about = "; ".join(filter(None, (" to ".join(days), ", ".join(sizes))))
    if result.sample_of:
        is_plain = all(each.origin == result.sample_of for each in (result, *variants))
        name = "the sample" if is_plain else f"the sample of {result.sample_of}"
    elif not result.plan.tables:
        name = "none is needed"
    else:
        name = result.case_path or result.case.name
        if len(name) > LONGEST_PATH and len(parts := Path(name).parts) > 2:
            name = str(Path("…", *parts[-2:]))
    return f"{name} ({about})" if about else name


def describe_status(result: Result) -> Iterator[str]:
    if result.status != "optimal":
        bound = f"within {result.gap:.2%} of the least cost" if np.isfinite(result.gap) else "with no bound on its cost"
        yield f"Stopped at the time limit: {result.name} is the best solution found, {bound}."
    elif result.gap > 1e-7:
        yield f"The cost under {result.name} is within {result.gap * 100:.2g}% of the least possible."


def party_text(party: Party) -> str:
    """An account's name, or how many members pay or are paid."""
    if party.codes is None:
        return party.name
    return counted(int(np.count_nonzero(np.bincount(party.codes))), party.name)


def largest_on_each_side(amounts: pd.Series, most: int) -> pd.Series:
    """Taken by turns, so that many small losers are not hidden behind a few large winners. Highest first."""
    place_on_side = amounts.abs().groupby(amounts > 0).rank(method="first", ascending=False)
    return amounts[place_on_side.nsmallest(most).index].sort_values(ascending=False, kind="stable")


def gist(result: Result, output: Output) -> Entry:
    """A whole output in a few words."""
    values = result.solution.values[output.name].values
    if not len(values):
        return "no rows"
    match output.type:
        case Quantity() if len(values) == 1:
            return figure(output, values[0])
        case Quantity() if output.role == "money":
            return f"{figure(output, values.sum())} in all"
        case Quantity():
            return _range(figure(output, values.min()), figure(output, values.max()))
        case Truth():
            return str(bool(values[0])).lower() if len(values) == 1 else f"{int(values.sum()):,} true"
    if (distinct := len(set(values.tolist()))) > 1:
        return counted(distinct, "different value")
    match output.type:
        case Key(index):
            return member_texts(result.plan, result.case, index, values[:1])[0]
        case Time():
            return time_texts(value_column(result.case, output.type, values[:1]))[0]
    return str(values[0])


def _range(low: Figure, high: Figure) -> Entry:
    return low if str(low) == str(high) else Figures(f"{low} to {high}")


def _prices(result: Result) -> Section:
    rows: list[tuple[Entry, ...]] = []
    for output in outputs_in_role(result, "price"):
        if len(values := result.solution.values[output.name].values):
            figures = (figure(output, each, bare=True) for each in (values.min(), mean(result, output), values.max()))
            rows.append((output.name, unit_text(output.type), *figures, highest_at(result, output)))
        else:
            rows.append((output.name, unit_text(output.type), "", "", "", "no rows"))
    if not any(row[-1] for row in rows):
        return Section("Prices", ("Price", "Unit", "Value"), tuple(row[:3] for row in rows))
    return Section("Prices", ("Price", "Unit", "Lowest", "Mean", "Highest", "Highest at"), tuple(rows), MEANS)


def _prices_by_member(result: Result) -> Section:
    """The prices that share an index which is short enough to list."""
    leading = {output: leading_index(result.case, output.indexes) for output in outputs_in_role(result, "price")}
    index = next((each for each in leading.values() if each and len(result.case.members[each]) <= MOST_PERIODS), None)
    if index is None:
        return Section("")
    prices = [output for output in leading if index in output.indexes][:MOST_PRICE_COLUMNS]

    def entry(output: Output, code: int) -> Entry:
        relation = result.solution.values[output.name]
        if not len(values := relation.values[relation.keys[relation.indexes.index(index)] == code]):
            return ""
        return _range(figure(output, values.min(), bare=True), figure(output, values.max(), bare=True))

    title, texts = f"Prices by {index}", member_texts(result.plan, result.case, index)
    if result.case.members[index].kind == "time" and len(days := {text.partition("T")[0] for text in texts}) == 1:
        title, texts = f"{title} on {days.pop()}", [text.partition("T")[2] for text in texts]
    rows = tuple((text, *(entry(output, code) for output in prices)) for code, text in enumerate(texts))
    others = dict.fromkeys(each for output in prices for each in output.indexes if each != index)
    spread = joined([each for each in others if len(result.case.members[each]) > 1], conjunction="or")
    has_range = any(isinstance(entry, Figures) for row in rows for entry in row[1:])
    note = f"A range runs from the lowest {spread} to the highest." if has_range else ""
    if len(units := {unit_text(output.type) for output in prices}) == 1:
        return Section(f"{title}, in {units.pop()}", (index, *(output.name for output in prices)), rows, note)
    return Section(title, (index, *(f"{each.name} [{unit_text(each.type)}]" for each in prices)), rows, note)


def _shortages(result: Result) -> Section:
    found = shortages(result)
    rows = tuple((name, str(each.extent), each.largest, each.place) for name, each in found.items() if each.extent)
    note = "Every requirement is met." if found and not rows else ""
    return Section("Shortages", ("Requirement", "Short in", "Largest", "Largest at"), rows, note)


def _payments(result: Result) -> Section:
    """A rule whose total is negative is shown the way that the money goes."""
    rows: list[tuple[Entry, ...]] = []
    both_ways = []
    for each in (each for each in result.payments if len(each.cents)):
        total = int(each.cents.sum()) / 100
        payer, payee = (each.payer, each.payee) if total >= 0 else (each.payee, each.payer)
        rows.append((each.rule, party_text(payer), party_text(payee), Figure(abs(total), "$")))
        both_ways += [each.rule] if each.cents.min() < 0 < each.cents.max() else []
    notes = [f"Net of payments the other way: {joined(both_ways)}."] if both_ways else []
    if idle := [each.rule for each in result.payments if not len(each.cents)]:
        notes.append(f"Nothing is paid under {joined(idle, conjunction='or')}.")
    return Section("Who pays whom", ("Rule", "From", "To", "Total"), tuple(rows), " ".join(notes))


def _net(result: Result, most: int) -> Section:
    """The rest of each kind share a line, so that the two columns still come to the same."""
    net = result.net[lambda net: net["net"] != 0]
    shown = largest_on_each_side(net["net"], most)
    rest = net.drop(shown.index)
    rows: list[tuple[Entry, ...]] = []
    for receives in (True, False):
        lines = [(party, kind, amount) for kind, party, amount in net.loc[shown.index].itertuples(index=False)]
        lines = sorted((line for line in lines if (line[2] > 0) == receives), key=lambda line: -abs(line[2]))
        for kind, group in rest[(rest["net"] > 0) == receives].groupby("kind", sort=False):
            name = group["party"].iloc[0] if len(group) == 1 else f"({len(group):,} more)"
            lines.append((name, kind, round(group["net"].sum(), 2)))
        for party, kind, amount in lines:
            size = Figure(abs(amount), "$")
            rows.append((party, kind, size, "") if receives else (party, kind, "", size))
    has_pools = ((result.net["net"] == 0) & (result.net["kind"] == ACCOUNT)).any()
    note = "Accounts that end at zero are left out." if has_pools and rows else ""
    return Section("Net payments", ("Party", "Kind", "Receives", "Pays"), tuple(rows), note)


def _other_outputs(result: Result) -> Section:
    outputs = outputs_in_role(result, "money") + outputs_in_role(result, "other")
    rows = tuple(
        (output.name, Figure(len(result.solution.values[output.name].values)), gist(result, output))
        for output in outputs
    )
    objectives = [output.name for output in outputs if counts_penalties(result, output)]
    note = f"The penalties for shortages are counted in {joined(objectives)}." if objectives else ""
    return Section("Other outputs", ("Output", "Rows", "Value"), rows, note)
