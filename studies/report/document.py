"""What a report says, from the top: the finding, the rules, the charts, the tables, and how to repeat it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from tariffc.runtime.ledger import ACCOUNT
from tariffc.runtime.measures import MEANS, outputs_in_role
from tariffc.runtime.result import Result
from tariffc.runtime.sections import spoken
from tariffc.runtime.summary import case_text, describe_status, largest_on_each_side, summarize
from tariffc.studies.compare import Comparison
from tariffc.studies.compare.changes import OutputChange, gains, output_changes
from tariffc.studies.compare.findings import findings
from tariffc.studies.compare.naming import headings
from tariffc.studies.compare.summary import Tables, cautions
from tariffc.studies.diff import diff
from tariffc.studies.report import provenance
from tariffc.studies.report.charts import Chart, balance_chart, swatch
from tariffc.studies.report.curves import curve_charts
from tariffc.studies.report.highlights import change_tiles, run_findings
from tariffc.studies.report.page import write_page
from tariffc.studies.report.prices import PriceCharts
from tariffc.studies.report.rules import side_by_side

MOST_PRICES = 4
MOST_BARS = 14
MOST_BALANCES = 6
MOST_PARTIES = 60
LONGEST_HEADING = 32


def write_report(subject: Result | Comparison, path: Path) -> None:
    if isinstance(subject, Comparison):
        runs = dict(zip(headings(subject.labels, LONGEST_HEADING), subject.results, strict=True))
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
        swatch=swatch,
        means=MEANS,
        case=case_text(*runs.values()),
        remarks=[notice.message for notice in subject.notices if notice.code != "time-limit"],
        assumed=provenance.assumed(runs),
        glossary=provenance.glossary(runs),
        command=provenance.command(list(runs.values())),
        record=[provenance.parameters(runs), provenance.solves(runs)],
        hashes=provenance.hashes(runs),
        **contents,
    )


def _comparison(comparison: Comparison, runs: Mapping[str, Result]) -> dict[str, Any]:
    changes, names = output_changes(comparison), tuple(runs)
    variants, plans = range(1, len(names)), [result.plan for result in runs.values()]
    nets = {
        f"{names[each]}, against {names[0]}": gains(comparison, each) for each in variants if runs[names[each]].payments
    }
    balances = (
        _balance(net, net["gain"], title, "change in what each receives less what it pays, $")
        for title, net in nets.items()
    )
    return {
        "cautions": cautions(comparison),
        "tiles": change_tiles(comparison, changes) if len(names) == 2 else [],
        "findings": {f"What changes with {names[each]}": findings(comparison, changes, each) for each in variants},
        "diffs": [
            side_by_side(diff(plans[0], plans[each], (names[0], names[each])), len(variants)) for each in variants
        ],
        "chart_groups": {
            "Prices": _compared_prices(comparison, changes, names),
            "Penalty curves": curve_charts(runs),
            "Winners and losers": list(filter(None, balances))[:MOST_BALANCES] if runs[names[0]].payments else [],
        },
        "sections": Tables(comparison, changes, names).sections(MOST_PARTIES),
    }


def _compared_prices(comparison: Comparison, changes: list[OutputChange], names: Sequence[str]) -> list[Chart]:
    """Those that move come first."""
    groups: list[list[Chart]] = []
    for change in sorted(
        (each for each in changes if each.output.role == "price"), key=lambda each: not any(each.moves)
    ):
        having = zip(names, comparison.results, comparison.having(change.output.name), strict=True)
        runs = {name: result for name, result, has in having if has}
        moves = {name: move.paired for name, move in zip(names, change.moves, strict=True) if move and move.steps}
        if len(groups) < MOST_PRICES and (charts := PriceCharts(change.output, names).draw(runs, moves, not groups)):
            groups.append(_described(charts, runs, change.output.name))
    return [chart for group in groups for chart in group]


def _single(result: Result, runs: Mapping[str, Result]) -> dict[str, Any]:
    net, found = result.net, run_findings(result)
    balance = _balance(net, net["net"], "What each party receives, less what it pays", "$")
    groups = [
        _described(charts, runs, output.name)
        for output in outputs_in_role(result, "price")
        if (charts := PriceCharts(output, list(runs)).draw(runs, {}, False))
    ]
    return {
        "cautions": list(describe_status(result)),
        "tiles": [],
        "findings": {"In brief": found} if found else {},
        "diffs": [],
        "chart_groups": {
            "Prices": [chart for group in groups[:MOST_PRICES] for chart in group],
            "Penalty curves": curve_charts(runs),
            "Who pays and who is paid": [balance] if balance else [],
        },
        "sections": summarize(result, MOST_PARTIES).sections,
    }


def _described(charts: list[Chart], runs: Mapping[str, Result], name: str) -> list[Chart]:
    """The first chart of a price says what it is, if the rule sets agree on that."""
    first, *others = charts
    description, *rivals = {result.plan.rules[name].description for result in runs.values()}
    return charts if rivals else [replace(first, caption=f"{description} {first.caption}".strip()), *others]


def _balance(net: pd.DataFrame, amounts: pd.Series, title: str, axis: str) -> Chart | None:
    amounts = amounts[amounts != 0]
    if amounts.empty:
        return None
    shown = largest_on_each_side(amounts, MOST_BARS)
    parties = net.loc[shown.index, ["kind", "party"]].itertuples(index=False)
    names = [party if kind == ACCOUNT else f"{kind} {party}" for kind, party in parties]
    texts = [f"{'+' * (amount > 0)}{spoken(amount, '$')}" for amount in shown]
    caption = f"The largest {len(shown)} of {len(amounts):,}, from both sides." if len(amounts) > len(shown) else ""
    return balance_chart(title, names, shown.tolist(), texts, axis, caption=caption)
