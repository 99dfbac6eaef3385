"""The text to show for each side of a difference."""

from __future__ import annotations

import re
from dataclasses import dataclass
from textwrap import dedent

from tariffc.compiler.plan import Index, Market, Plan
from tariffc.dsl import syntax
from tariffc.dsl.source import Span


@dataclass(frozen=True)
class Quote:
    """Rule text, and the file and line that it is from, if it has one."""

    text: str
    place: str = ""


def written(span: Span) -> Quote:
    line = span.source.text[span.start - span.column + 1 : span.start]
    margin = line[: len(line) - len(line.lstrip())]
    unaligned = re.sub(r"(?<=\S) {3,}", "  ", dedent(margin + span.text).strip())
    return Quote(unaligned, _place(span))


def rule(plan: Plan, name: str) -> Quote | None:
    """A rule as it is in force, with any values that were `set` elsewhere."""
    if name not in plan.rules:
        return None
    statement = plan.rules[name].statement
    if isinstance(statement, syntax.Market):
        return _market(next((market for market in plan.markets if market.name == name), None), name)
    versions = statement.versions if isinstance(statement, syntax.Param | syntax.Formula) else ()
    if isinstance(statement, syntax.Param):
        return Quote(f"param {name} {_versions(versions)}", _place(versions[-1].value.span))
    if all(_holds(statement.span, version.value.span) for version in versions):
        return written(statement.span)
    assert isinstance(statement, syntax.Formula)
    head = f"{statement.keyword} {name}{statement.rows.span.text}"
    head += f" in {statement.unit.span.text}" if isinstance(statement, syntax.Let) and statement.unit else ""
    return Quote(f"{head} {_versions(versions)}", _place(versions[-1].value.span))


def cascades(plan: Plan) -> Quote | None:
    chains: list[list[str]] = []
    for higher, lower in plan.cascades:
        if chain := next((chain for chain in chains if chain[-1] == higher), None):
            chain.append(lower)
        else:
            chains.append([higher, lower])
    return Quote("\n".join(f"cascade {' > '.join(chain)}" for chain in chains)) if chains else None


def index(declared: Index) -> Quote:
    if declared.is_calendar:
        return Quote(f"{declared.name}, a calendar index")
    hours = f"{declared.lasting:g} h" if isinstance(declared.lasting, float) else declared.lasting
    return Quote(f"index {declared.name} from {declared.table}" + (f" lasting {hours}" if hours else ""))


def _market(market: Market | None, name: str) -> Quote:
    each = f" for each {', '.join(market.each)}" if market and market.each else ""
    return Quote(f"market {name}{each}:" + ("\n    prices from relaxation" if market and market.relaxed_prices else ""))


def _versions(versions: tuple[syntax.Version, ...]) -> str:
    return "\n    ".join(
        f"{f'from {each.since.span.text}:' if each.since else '='} {' '.join(each.value.span.text.split())}"
        for each in versions
    )


def _holds(outer: Span, inner: Span) -> bool:
    return outer.source == inner.source and outer.start <= inner.start <= outer.end


def _place(span: Span) -> str:
    return str(span) if span.source.path else ""
