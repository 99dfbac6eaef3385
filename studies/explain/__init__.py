"""Trace one number of a result down to the rule lines and input cells that made it."""

from __future__ import annotations

from dataclasses import replace

from tariffc.runtime.result import Result
from tariffc.studies.explain.explanation import Explanation
from tariffc.studies.explain.findings import finding
from tariffc.studies.explain.query import Query
from tariffc.studies.explain.replay import Replay
from tariffc.studies.explain.statements import asked_for

__all__ = ["Explanation", "Query", "explain"]


def explain(result: Result, query: Query, rows: int) -> Explanation:
    """`rows` is the most rows of any one aggregate that are listed."""
    replay = Replay(result, rows)
    tree = asked_for(replay, query.name, query.keys_in(replay))
    return replace(tree, finding=finding(tree))
