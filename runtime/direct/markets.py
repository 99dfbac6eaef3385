"""The markets of one run, and the terms that read their results."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np

from tariffc.compiler import terms as t
from tariffc.compiler.plan import Market, Plan
from tariffc.runtime.case import Case
from tariffc.runtime.direct.arrays import Array, distinct, pick
from tariffc.runtime.direct.evaluation.evaluator import Evaluator, MarketTerm
from tariffc.runtime.direct.evaluation.frame import Frame, varies_along
from tariffc.runtime.direct.evaluation.values import Values, either, gaps_in
from tariffc.runtime.direct.limits import allow
from tariffc.runtime.solution import Options

if TYPE_CHECKING:
    from tariffc.runtime.direct.clearing.market import Clearing
    from tariffc.runtime.direct.clearing.program import Program


class Stopwatch:
    """Each moment counts toward the innermost phase."""

    def __init__(self) -> None:
        self.seconds = dict.fromkeys(("build", "solve", "settle"), 0.0)

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        start, counted = perf_counter(), sum(self.seconds.values())
        yield
        self.seconds[name] += perf_counter() - start - (sum(self.seconds.values()) - counted)


class Markets:
    """The solver is imported with the first market, since many rule sets have none."""

    def __init__(self, plan: Plan, case: Case, options: Options) -> None:
        self.evaluator = Evaluator(plan, case, self)
        self.stopwatch = Stopwatch()
        self.clearings: dict[str, Clearing] = {}
        self._options = options
        self._building: Program | None = None
        self._rises: dict[tuple[object, ...], dict[tuple[int, int], float]] = {}

    def build(self, market: Market) -> Clearing:
        from tariffc.runtime.direct.clearing.market import Clearing
        from tariffc.runtime.direct.clearing.program import Program

        self._building = program = Program(self.evaluator, market)
        program.build()
        with self.evaluator.working_on(market):
            allow(program.part_count, things="parts")
            self.clearings[market.name] = Clearing(program, self._options)
        self._building = None
        return self.clearings[market.name]

    def owner_of(self, constraint: str) -> Clearing:
        return next(each for each in self.clearings.values() if constraint in each.program.constraints)

    def values(self, term: MarketTerm, frame: Frame) -> Values:
        match term:
            case t.Extreme():
                return self._extreme(term, frame)
            case t.ShadowPrice(constraint, keys):
                clearing = self.owner_of(constraint)
                block = clearing.program.constraints[constraint]
                found = self.evaluator.find(block.rowset, keys, frame)
                return Values(found.take(clearing.duals[block.places]), found.missing)
        clearing, codes = self.clearings[term.market], [self.evaluator.values(key, frame) for key in term.keys]
        parts = clearing.program.part_at([key.data for key in codes], frame.shape_along(())) if codes else None
        costs = frame.constant(clearing.part_costs.sum()) if parts is None else pick(clearing.part_costs, parts)
        if isinstance(term, t.MarketCost):
            return Values(costs, gaps_in(codes))
        member = self.evaluator.values(term.member, frame)
        with self.stopwatch.phase("solve"):
            rises = self._rises_without(term, frame, member.data, parts, gaps_in([*codes, member]))
        return Values(costs + np.nan_to_num(rises), either(np.isnan(rises)))

    def _extreme(self, term: t.Extreme, frame: Frame) -> Values:
        solved = (each.program for each in reversed(self.clearings.values()))
        program = self._building or next(
            (each for each in solved if each.lineariser.holds_decisions(term.operand)), None
        )
        return program.extreme(term, frame) if program else self.evaluator.values(term.operand, frame)

    def _rises_without(
        self, term: t.CostWithout, frame: Frame, members: Array, parts: Array | None, gaps: Array | None
    ) -> Array:
        """NaN at a gap. Each is solved once, however many rules ask for it."""
        from tariffc.runtime.direct.clearing.counterfactuals import rises

        members = members if gaps is None else np.where(gaps, -1, members)
        columns = [members, frame.constant(-1) if parts is None else parts]
        places = varies_along(*columns)
        columns = [frame.flat(column, places) for column in columns]
        examples, back = distinct(columns)
        requests = list(zip(columns[0][examples].tolist(), columns[1][examples].tolist(), strict=True))
        known = self._rises.setdefault((term.market, term.zeroed), {})
        if new := [request for request in requests if request not in known and request[0] >= 0]:
            new_members, new_parts = np.array(new).T
            found = rises(self.clearings[term.market], term, new_members, None if parts is None else new_parts)
            known.update(zip(new, found.tolist(), strict=True))
        return np.array([known.get(request, np.nan) for request in requests])[back].reshape(frame.shape_along(places))
