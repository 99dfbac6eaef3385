"""What a report says, from the top: the finding, the rules, the charts, the tables, and how to repeat it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from tariffc.compiler.plan import Output
from tariffc.compiler.terms import ABSOLUTE_TOLERANCE
from tariffc.runtime.columns import row_text
from tariffc.runtime.ledger import ACCOUNT
from tariffc.runtime.result import Result
from tariffc.runtime.sections import Figure, counted
from tariffc.runtime.summary import case_text, describe_status, figure, outputs_in_role, party_text, summarize
from tariffc.studies.compare import Comparison
from tariffc.studies.compare.changes import gains, output_changes, shortages
from tariffc.studies.compare.findings import findings, joined
from tariffc.studies.compare.summary import cautions, sections
from tariffc.studies.diff import diff
from tariffc.studies.report import provenance
from tariffc.studies.report.charts import Chart, balance_chart
from tariffc.studies.report.curves import curve_charts
from tariffc.studies.report.page import write_page
from tariffc.studies.report.prices import price_charts

MOST_PRICES = 4
MOST_BARS = 14
MOST_BALANCES = 6
MOST_PARTIES = 500


def write_report(subject: Result | Comparison, path: Path) -> None:
    if isinstance(subject, Comparison):
        runs = dict(zip(subject.headings, subject.results, strict=True))
        contents = _comparison(subject, runs)
    else:
        runs = {subject.name: subject}
        contents = _single(subject, runs)
    base = next(iter(runs.values()))
    write_page(
        path,
        "report.html.j2",
        title=base.plan.title or base.origin,
        runs=runs,
        case=case_text(base),
        assumed=provenance.assumed(runs),
        command=provenance.command(list(runs.values())),
        record=[provenance.parameters(runs), provenance.solves(runs)],
        hashes=provenance.hashes(runs),
        **contents,
    )


def _comparison(comparison: Comparison, runs: Mapping[str, Result]) -> dict[str, Any]:
    changes, net = output_changes(comparison), comparison.net
    (base_heading, base), *others = runs.items()
    prices = sorted((each for each in changes if each.output.role == "price"), key=lambda each: not each.changed)
    balances = (
        _balance(net, gains(comparison, net, label), f"{heading}, against {base_heading}", "change in net receipts, $")
        for heading, label in zip(comparison.headings[1:], comparison.labels[1:], strict=True)
    )
    return {
        "cautions": cautions(comparison),
        "findings": {
            f"What changes with {heading}": findings(comparison, changes, variant)
            for variant, (heading, _) in enumerate(others, 1)
        },
        "diffs": [diff(base.plan, result.plan, (base_heading, heading)) for heading, result in others],
        "chart_groups": {
            **_market_charts(runs, [each.output for each in prices]),
            "Winners and losers": list(filter(None, balances))[:MOST_BALANCES],
        },
        "sections": sections(comparison, changes, MOST_PARTIES),
    }


def _single(result: Result, runs: Mapping[str, Result]) -> dict[str, Any]:
    net = result.net
    balance = _balance(net, net["net"], "What each party receives, less what it pays", "net receipts, $")
    lines = list(_highlights(result))
    return {
        "cautions": list(describe_status(result)),
        "findings": {"In brief": lines} if lines else {},
        "diffs": [],
        "chart_groups": {
            **_market_charts(runs, outputs_in_role(result, "price")),
            "Who pays and who is paid": [balance] if balance else [],
        },
        "sections": summarize(result, MOST_PARTIES).sections,
    }


def _market_charts(runs: Mapping[str, Result], prices: Sequence[Output]) -> dict[str, list[Chart]]:
    drawn = filter(None, (price_charts(runs, output) for output in prices))
    charts = [chart for group, _ in zip(drawn, range(MOST_PRICES), strict=False) for chart in group]
    return {"Prices": charts, "Penalty curves": curve_charts(runs)}


def _balance(net: pd.DataFrame, amounts: pd.Series, title: str, axis: str) -> Chart | None:
    """The largest on each side, so that many small losers are not hidden behind a few large winners."""
    amounts = amounts[amounts != 0].sort_values(ascending=False)
    if amounts.empty:
        return None
    place_on_side = amounts.abs().groupby(amounts > 0).rank(method="first", ascending=False)
    shown = amounts[amounts.index.isin(place_on_side.nsmallest(MOST_BARS).index)]
    parties = net.loc[shown.index, ["kind", "party"]].itertuples(index=False)
    names = [party if kind == ACCOUNT else f"{party} ({kind})" for kind, party in parties]
    texts = [str(Figure(amount, "$", change=True)) for amount in shown]
    caption = f"The {len(shown)} largest of {len(amounts):,}." if len(amounts) > len(shown) else ""
    return balance_chart(title, names, shown.tolist(), texts, axis, caption=caption)


def _highlights(result: Result) -> Iterator[str]:
    for output in outputs_in_role(result, "price")[:MOST_PRICES]:
        relation = result.solution.values[output.name]
        if len(values := relation.values):
            low, mean, high = (figure(output, each) for each in (values.min(), values.mean(), values.max()))
            first_high = int((values >= values.max() - ABSOLUTE_TOLERANCE).argmax())
            place = row_text(result.plan, result.case, relation, first_high)
            spread = f"averages {mean}, and runs from {low} to {high} (at {place})"
            yield f"`{output.name}` {f'is {high}' if str(low) == str(high) else spread}."
    found = shortages(result)
    short = [
        f"`{name}` in {counted(each.rows, 'row')}, by up to {each.largest}" for name, each in found.items() if each.rows
    ]
    if found:
        yield f"Short: {'; '.join(short)}." if short else "Every requirement is met."
    paid = [
        f"`{each.rule}`, {Figure(each.cents.sum() / 100, '$')} from {party_text(result, each.payer)} to "
        f"{party_text(result, each.payee)}"
        for each in sorted(result.payments, key=lambda each: -abs(each.cents.sum()))[:3]
        if each.cents.sum()
    ]
    if paid:
        yield f"The largest payments: {'; '.join(paid)}." if len(paid) > 1 else f"Paid: {paid[0]}."
    settled = {each.rule for each in result.payments}
    money = [output for output in outputs_in_role(result, "money") if output.name not in settled]
    if totals := [f"`{each.name}` is {figure(each, result.solution.values[each.name].values.sum())}" for each in money]:
        yield f"In all, {joined(totals, most=4)}."
