"""Charts of penalty curves, with the point at which the market cleared."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tariffc.compiler import terms as t
from tariffc.compiler.plan import Constraint, PenaltyStep, Requirement
from tariffc.dsl.diagnostics import TariffError
from tariffc.dsl.units import Unit
from tariffc.runtime.columns import quantity_unit, row_text
from tariffc.runtime.direct.evaluation.evaluator import Evaluator, MarketTerm
from tariffc.runtime.direct.evaluation.frame import Axis, Frame
from tariffc.runtime.direct.evaluation.rowset import RowSet
from tariffc.runtime.direct.evaluation.values import Values
from tariffc.runtime.measures import penalized
from tariffc.runtime.result import Result
from tariffc.runtime.sections import Figure, joined
from tariffc.runtime.solution import Relation
from tariffc.studies.report.charts import Chart, Series, line_chart

Keys = Mapping[str, object]
"""The label of a row's member of each index."""


@dataclass(frozen=True)
class _Step:
    """In base units. The last step of a curve may have no end."""

    price: float
    end_price: float
    width: float


@dataclass(frozen=True)
class _Cleared:
    steps: list[_Step]
    shortfall: float
    price: float


def curve_charts(runs: Mapping[str, Result]) -> list[Chart]:
    """A curve may differ from row to row, so each is drawn for the row that is shortest under any rule set.

    A flat penalty that is never reached, and is the same under each, says too little to be drawn. Curves that
    differ between the rule sets come first.
    """
    requirements = {name: {each.name: each for each, _ in penalized(result)} for name, result in runs.items()}
    charts: list[tuple[bool, Chart]] = []
    for rule in dict.fromkeys(rule for each in requirements.values() for rule in each):
        having = {name: (runs[name], each[rule]) for name, each in requirements.items() if rule in each}
        result, requirement = max(having.values(), key=lambda each: _sizes(*each).max(initial=-1))
        relation = _shortfall(result, requirement)
        if not len(relation.values):
            continue
        row = int(_sizes(result, requirement).argmax())
        members = result.case.members
        keys = {index: members[index].labels[codes[row]] for index, codes in _keyed(relation)}
        found = {name: cleared for name, each in having.items() if (cleared := _cleared(*each, keys))}
        is_short = any(each.shortfall > t.ABSOLUTE_TOLERANCE for each in found.values())
        if is_short or len({step for each in found.values() for step in each.steps}) > 1:
            place = row_text(result.plan, result.case, relation, row)
            where = f"At {place}{', where the shortage is deepest' * is_short}. " if place else ""
            units = (
                quantity_unit(result.plan.values[name].type)
                for name in (requirement.shortfall or "", requirement.price)
            )
            is_alike = len({tuple(each.steps) for each in found.values()}) == 1
            charts.append((is_alike, _chart(rule, found, list(runs), where, *units)))
    return [chart for _, chart in sorted(charts, key=lambda each: each[0])]


def _chart(rule: str, found: Mapping[str, _Cleared], names: list[str], where: str, size: Unit, price: Unit) -> Chart:
    bounded = (sum(step.width for step in each.steps if np.isfinite(step.width)) for each in found.values())
    edge = 1.25 * max(*bounded, *(each.shortfall for each in found.values())) or float(size.scale)
    lines, points = [], []
    for name, cleared in found.items():
        ends = np.minimum(np.cumsum([0, *(step.width for step in cleared.steps)]), edge).repeat(2)[1:-1]
        prices = np.ravel([(step.price, step.end_price) for step in cleared.steps])
        style = names.index(name)
        lines.append(Series(name, ends / float(size.scale), prices / float(price.scale), style))
        points.append(
            Series(name, [cleared.shortfall / float(size.scale)], [cleared.price / float(price.scale)], style)
        )
    marks = dict.fromkeys(
        f"{Figure(each.shortfall / float(size.scale), size.text)} short at "
        f"{Figure(each.price / float(price.scale), price.text)}"
        for each in found.values()
    )
    caption = f"{where}Cleared {joined(list(marks), most=4)}."
    return line_chart(
        f"`{rule}`", lines, f"shortfall, {size}", price.text, caption=caption, points=points, legend=len(names) > 1
    )


def _shortfall(result: Result, requirement: Requirement) -> Relation:
    assert requirement.shortfall
    return result.solution.values[requirement.shortfall]


def _sizes(result: Result, requirement: Requirement) -> np.ndarray:
    return np.asarray(np.abs(_shortfall(result, requirement).values))


def _keyed(relation: Relation) -> Iterator[tuple[str, np.ndarray]]:
    return zip(relation.indexes, relation.keys, strict=True)


def _rows_at(result: Result, relation: Relation, keys: Keys) -> np.ndarray:
    chosen = np.ones(len(relation.values), bool)
    for index, codes in _keyed(relation):
        if index in keys:
            chosen &= codes == result.case.members[index].labels.get_indexer(pd.Index([keys[index]]))[0]
    return np.flatnonzero(chosen)


def _cleared(result: Result, requirement: Requirement, keys: Keys) -> _Cleared | None:
    values = result.solution.values
    shortfall, price = _shortfall(result, requirement), values[requirement.price]
    rows = _rows_at(result, shortfall, keys)
    if set(shortfall.indexes) != set(keys) or len(rows) != 1:
        return None
    evaluator, steps = _evaluator(result), []
    for step in _one_way(result, requirement):
        decision, own = values[step.decision], _rows_at(result, values[step.decision], keys)
        variables = result.plan.values[step.decision].rows.variables
        frame = Frame(
            (Axis(len(own), {name: codes[own] for name, codes in zip(variables, decision.keys, strict=True)}),)
        )
        terms = (step.price, step.end_price or step.price, step.width or t.Constant(np.inf, type=t.Quantity()))
        try:
            with evaluator.working_on(result.plan.values[step.decision]):
                columns = [frame.flat(evaluator.complete(term, frame)).tolist() for term in terms]
        except TariffError:
            return None
        steps += [_Step(*each) for each in zip(*columns, strict=True)]
    steps.sort(key=lambda step: (step.price, step.end_price))
    return _Cleared(steps, abs(shortfall.values[rows[0]]), abs(price.values[_rows_at(result, price, keys)[0]]))


def _one_way(result: Result, requirement: Requirement) -> tuple[PenaltyStep, ...]:
    """An equation has each step twice, once for each direction."""
    parts = (part for market in result.plan.markets for part in market.body if part.name == requirement.name)
    is_equation = any(isinstance(part, Constraint) and part.relation == "=" for part in parts)
    return requirement.curve[:: 2 if is_equation else 1]


class _NoMarkets:
    """A penalty is data. One that reads an earlier market's prices directly is left undrawn."""

    def values(self, term: MarketTerm, frame: Frame) -> Values:
        raise TariffError


def _evaluator(result: Result) -> Evaluator:
    evaluator = Evaluator(result.plan, result.case, _NoMarkets())
    for name, relation in result.solution.values.items():
        evaluator.rowsets[name] = RowSet(relation.keys, evaluator.extents(relation.indexes), len(relation.values))
        evaluator.columns[name] = relation.values
    return evaluator
