"""Refuse a run that is too large for Python objects, by counting its rows before any is made."""

from __future__ import annotations

from collections.abc import Iterator
from math import prod

from tariffc.compiler import terms as t
from tariffc.compiler.plan import Market, Plan
from tariffc.dsl.diagnostics import DataError, Diagnostic, Label
from tariffc.runtime.case import Case

MAX_ROWS = 20_000_000
"""Of one statement."""

MAX_MARKET_ROWS = 5_000_000
"""Of one statement of a market, each of whose rows takes about a kilobyte."""

MAX_AGGREGATE_ROWS = 250_000_000
"""Of one aggregate, for all the rows of its statement. They take time, but are not held at once."""


def refuse_too_many_rows(plan: Plan, case: Case) -> None:
    for step in plan.steps:
        for statement in step.body if isinstance(step, Market) else (step,):
            size = _combinations(statement.rows, case)
            limit = MAX_MARKET_ROWS if isinstance(step, Market) else MAX_ROWS
            for rows, most in ((size, limit), *_aggregates(statement, size, case)):
                if rows > most:
                    message = f"`{statement.rule}` needs {rows:,} rows, and the limit of the Pyomo engine is {most:,}"
                    advice = "range over a table's rows instead of every combination, or use the default engine"
                    raise DataError(Diagnostic("too-large", message, (Label(statement.span),), advice))


def _aggregates(node: object, enclosing: int, case: Case) -> Iterator[tuple[int, int]]:
    """The rows of each aggregate within a node that is worked out for so many `enclosing` rows, with their limit."""
    if isinstance(node, t.Aggregate | t.RunningSum | t.Share):
        own = _combinations(node.rows, case)
        if isinstance(node, t.Aggregate) and not node.rows.matches:
            # It is worked out once for each combination of the keys that it reads.
            times = min(enclosing, prod(_size(each, case) for each in t.free_variables(node)))
            yield own, MAX_ROWS
            yield own * times, MAX_AGGREGATE_ROWS
            own *= times
        enclosing = own  # The groups of a `by` hold each row once between them.
    for child in t.children(node):
        yield from _aggregates(child, enclosing, case)


def _size(key: t.Term, case: Case) -> int:
    return len(case.members[t.index_of(key)])


def _combinations(rows: t.Rows, case: Case) -> int:
    """Before `where`. What only the run can count (a join, a window, a formula's rows) is taken as one."""
    size, bound = 1, set[t.Variable]()
    for generator in rows.generators:
        match generator:
            case t.Each(variable) if variable not in bound:
                size *= _size(variable, case)
            case t.Among(name, variables) if name in case.tables and bound.isdisjoint(variables):
                size *= case.tables[name].size
        bound.update(t.Rows((generator,)).variables)
    return size
