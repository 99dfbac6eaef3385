"""What an analyst looks for first in a result, found from the rule set's declarations alone."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from tariffc.compiler.plan import Output, Requirement
from tariffc.compiler.terms import ABSOLUTE_TOLERANCE, Key, Quantity, Time, Truth
from tariffc.runtime.columns import member_texts, row_text, time_texts, unit_text, value_column
from tariffc.runtime.ledger import ACCOUNT, Party
from tariffc.runtime.sections import Entry, Figure, Section, Summary, counted

if TYPE_CHECKING:
    from tariffc.runtime.result import Result

MOST_PERIODS = 24
MOST_PRICE_COLUMNS = 5
MOST_PARTIES = 12


def summarize(result: Result, most_parties: int = MOST_PARTIES) -> Summary:
    sections = (
        _prices(result),
        _prices_by_period(result),
        _shortages(result),
        _payments(result),
        _net(result, most_parties),
        _other_outputs(result),
    )
    shown = tuple(section for section in sections if section.rows or section.note)
    lines = (f"Rules: {result.name}", f"Case: {case_text(result)}", *describe_status(result))
    return Summary(result.plan.title or result.name, lines, shown)


def case_text(result: Result) -> str:
    used = dict.fromkeys(index for output in result.plan.outputs.values() for index in output.indexes)
    sizes = ", ".join(counted(len(result.case.members[index]), index) for index in used if result.case.members[index])
    return ("the sample" if result.is_sample else result.case.name) + (f" ({sizes})" if sizes else "")


def describe_status(result: Result) -> Iterator[str]:
    if result.status != "optimal":
        bound = f"within {result.gap:.2%} of the least cost" if np.isfinite(result.gap) else "with no bound on its cost"
        yield f"Stopped at the time limit: {result.name} is the best solution found, {bound}."


def outputs_in_role(result: Result, role: str) -> list[Output]:
    return [output for output in result.plan.outputs.values() if output.role == role]


def figure(output: Output, base_value: float, *, change: bool = False, bare: bool = False) -> Figure:
    assert isinstance(output.type, Quantity)
    return Figure(float(base_value) / float(output.type.unit.scale), output.type.unit.text, change, bare)


def penalized(result: Result) -> Iterator[tuple[Requirement, Output]]:
    """Each requirement that may be left short, with its shortfall described as an output would be."""
    for market in result.plan.markets:
        for requirement in market.requirements:
            if requirement.shortfall:
                value = result.plan.values[requirement.shortfall]
                yield requirement, Output(value.name, value.rows.indexes, value.type, "other")


def _prices(result: Result) -> Section:
    rows: list[tuple[Entry, ...]] = []
    for output in outputs_in_role(result, "price"):
        relation = result.solution.values[output.name]
        if not len(values := relation.values):
            rows.append((output.name, unit_text(output.type), "", "", "", "no rows"))
            continue
        low, high = values.min(), values.max()
        first_high = int(np.argmax(values >= high - ABSOLUTE_TOLERANCE))
        where = row_text(result.plan, result.case, relation, first_high) if high - low > ABSOLUTE_TOLERANCE else ""
        figures = (figure(output, value, bare=True) for value in (low, values.mean(), high))
        rows.append((output.name, unit_text(output.type), *figures, where))
    return Section("Prices", ("Price", "Unit", "Lowest", "Mean", "Highest", "Highest at"), tuple(rows))


def _prices_by_period(result: Result) -> Section:
    """The prices that share the first price's first index, where that is short enough to read."""
    prices = [output for output in outputs_in_role(result, "price") if output.indexes]
    index = next(
        (each.indexes[0] for each in prices if 1 < len(result.case.members[each.indexes[0]]) <= MOST_PERIODS), ""
    )
    prices = [output for output in prices if output.indexes[0] == index][:MOST_PRICE_COLUMNS]
    if not prices:
        return Section("")

    def entry(output: Output, code: int) -> Entry:
        relation = result.solution.values[output.name]
        start, end = np.searchsorted(relation.keys[0], [code, code + 1])
        if start == end:
            return ""
        values = relation.values[start:end]
        low, high = (figure(output, value, bare=True) for value in (values.min(), values.max()))
        return low if str(low) == str(high) else f"{low} to {high}"

    texts = member_texts(result.plan, result.case, index)
    rows = tuple((text, *(entry(output, code) for output in prices)) for code, text in enumerate(texts))
    units = {unit_text(output.type) for output in prices}
    if len(units) == 1:
        return Section(f"Prices by {index}, in {units.pop()}", (index, *(output.name for output in prices)), rows)
    return Section(f"Prices by {index}", (index, *(f"{each.name} [{unit_text(each.type)}]" for each in prices)), rows)


def _shortages(result: Result) -> Section:
    rows: list[tuple[Entry, ...]] = []
    for requirement, shortfall in penalized(result):
        relation = result.solution.values[shortfall.name]
        sizes = np.abs(relation.values)
        if short := int((sizes > ABSOLUTE_TOLERANCE).sum()):
            worst = int(sizes.argmax())
            where = row_text(result.plan, result.case, relation, worst)
            largest = figure(shortfall, relation.values[worst])
            rows.append((requirement.name, f"{short:,} of {len(sizes):,}", largest, where))
    note = "Every requirement is met." if not rows and any(penalized(result)) else ""
    return Section("Shortages", ("Requirement", "Rows short", "Largest", "Largest at"), tuple(rows), note)


def party_text(result: Result, party: Party) -> str:
    """An account's name, or how many members pay or are paid."""
    if party.codes is None:
        return party.name
    return counted(int(np.count_nonzero(np.bincount(party.codes))), party.name) if len(party.codes) else party.name


def _payments(result: Result) -> Section:
    rows = tuple(
        (each.rule, party_text(result, each.payer), party_text(result, each.payee), Figure(each.cents.sum() / 100, "$"))
        for each in result.payments
    )
    return Section("Who pays whom", ("Rule", "From", "To", "Total"), rows)


def _net(result: Result, most: int) -> Section:
    net = result.net
    net = net[(net["net"] != 0) | (net["kind"] != ACCOUNT)]
    largest = net.loc[net["net"].abs().nlargest(most).index].sort_values("net", ascending=False)
    rows = tuple(
        (party, kind, Figure(amount, "$") if amount >= 0 else "", Figure(-amount, "$") if amount < 0 else "")
        for kind, party, amount in largest.itertuples(index=False)
    )
    note = f"The {len(rows)} largest of {len(net):,} parties." if len(net) > len(rows) else ""
    return Section("Net payments", ("Party", "Kind", "Receives", "Pays"), rows, note)


def _other_outputs(result: Result) -> Section:
    outputs = outputs_in_role(result, "money") + outputs_in_role(result, "other")
    rows = tuple(
        (output.name, Figure(len(result.solution.values[output.name].values)), _gist(result, output))
        for output in outputs
    )
    return Section("Other outputs", ("Output", "Rows", "Value"), rows)


def _gist(result: Result, output: Output) -> Entry:
    values = result.solution.values[output.name].values
    if not len(values):
        return ""
    match output.type:
        case Quantity() if len(values) == 1:
            return figure(output, values[0])
        case Quantity() if output.role == "money":
            return f"{figure(output, values.sum())} in all"
        case Quantity():
            low, high = figure(output, values.min()), figure(output, values.max())
            return low if str(low) == str(high) else f"{low} to {high}"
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
