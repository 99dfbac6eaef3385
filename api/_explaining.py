"""Trace a number to its sources."""

from __future__ import annotations

from tariffc._rules import Rules
from tariffc.runtime.result import Result
from tariffc.studies import explain as explaining
from tariffc.studies.explain import Explanation, Query


def explain(result: Result, query: str, *, rows: int = 8) -> Explanation:
    """The tree from one value of a result, such as `lmp[18, "boston"]`, down to rule lines and input cells.

    `rows` is the most rows of any one sum that are listed; the others are given as one total.
    """
    return explaining.explain(result, Query.read(query, result.plan), rows)


def check_query(rules: Rules, query: str) -> None:
    """Refuse before a long solve what would be refused after it."""
    Query.read(query, rules.plan)
