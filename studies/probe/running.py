"""Run every search of a probe side by side, and no set of offers twice."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from tariffc.compiler.plan import Plan
from tariffc.dsl.diagnostics import RuleError
from tariffc.runtime.case import Case
from tariffc.runtime.columns import quantity_unit
from tariffc.runtime.measures import mean
from tariffc.studies.batch.study import Progress, Study
from tariffc.studies.batch.tasks import Failure, Solving, Task, Workers
from tariffc.studies.batch.variants import Parameters
from tariffc.studies.probe.controls import Offers, altered
from tariffc.studies.probe.costs import TrueCosts
from tariffc.studies.probe.probe import Probe
from tariffc.studies.probe.question import Question
from tariffc.studies.probe.search import Outcome, Search, Trial, iterate, respond

HONEST: Offers = frozenset()
Name = TypeVar("Name")


def run_probe(study: Study, question: Question, jobs: int, scheduler: str | None, progress: Progress) -> Probe:
    """Raises the error of a case that has no result even with honest offers."""
    grid = study.grid
    levers = {point: question.games[grid.case(point)].levers for point in range(len(grid.points))}
    with study.workers(jobs, scheduler) as workers:
        trials = _Trials(study, question, workers, progress)
        trials.run([(point, HONEST) for point in levers])
        for (point, _), outcome in sorted(trials.outcomes.items(), key=lambda each: each[0][0]):
            if isinstance(outcome, Failure):
                raise outcome.error(", at ".join(filter(None, ("this is with honest offers", grid.text(point)))))
        responses = trials.drive(
            {
                (point, owner): (point, respond(owner, own, HONEST, question.tries))
                for point in levers
                for owner, own in levers[point].items()
            }
        )
        iterated = {point: (point, iterate(levers[point], question.tries, question.rounds)) for point in levers}
        rounds = trials.drive(iterated) if question.rounds else {}
    return Probe(study, question, tuple((point, response) for (point, _), response in responses.items()), rounds)


@dataclass(frozen=True)
class _Scoring:
    """How a worker turns a run into a `Trial`."""

    solving: Solving
    parameters: Parameters
    profit: str
    profit_key: int
    profit_owners: NDArray[np.intp]
    owners: tuple[str, ...]

    def trial(self, offers: Offers, plan: Plan, case: Case) -> Trial:
        result = self.solving.run(plan, self.parameters, altered(case, offers))
        values = result.solution.values
        whose = self.profit_owners[values[self.profit].keys[self.profit_key]]
        totals = np.bincount(whose, values[self.profit].values, len(self.owners) + 1)[:-1].round(2) + 0.0
        prices = {
            name: mean(result, output) / float(quantity_unit(output.type).scale)
            for name, output in plan.outputs.items()
            if output.role == "price" and len(values[name].values)
        }
        return Trial(result.status, dict(zip(self.owners, totals.tolist(), strict=True)), prices)


class _Trials:
    def __init__(self, study: Study, question: Question, workers: Workers, progress: Progress) -> None:
        self.outcomes: dict[tuple[int, Offers], Outcome] = {}
        self._workers, self._progress = workers, progress
        self._points: list[tuple[Plan, Case, _Scoring]] = []
        plans: dict[int, tuple[Plan, Plan]] = {}
        for point in range(len(study.grid.points)):
            game = question.games[study.grid.case(point)]
            try:
                plan, parameters = study.variants.bind(study.grid.values(point))
            except RuleError as error:
                raise Failure.of(error).error(f"this is at {study.grid.text(point)}") from None
            if id(plan) not in plans:
                plans[id(plan)] = plan, TrueCosts(plan, question.controls).plan
            _, plan = plans[id(plan)]
            whose = game.profit_key, game.profit_owners, tuple(game.levers)
            self._points.append((plan, game.case, _Scoring(study.solving, parameters, question.profit, *whose)))

    def run(self, wanted: Sequence[tuple[int, Offers]]) -> None:
        def task(point: int, offers: Offers) -> Task:
            plan, case, scoring = self._points[point]
            return Task(plan, case, partial(scoring.trial, offers))

        new = [each for each in dict.fromkeys(wanted) if each not in self.outcomes]
        total = len(self.outcomes) + len(new)
        for each, outcome in self._workers.run((each, task(*each)) for each in new):
            self.outcomes[each] = outcome
            self._progress(f"{len(self.outcomes):,} of {total:,} tries so far")

    def drive(self, searches: Mapping[Name, tuple[int, Search[Any]]]) -> dict[Name, Any]:
        """What each search, at its point, comes to."""
        found, asking = {}, {name: next(search) for name, (_, search) in searches.items()}
        while asking:
            self.run([(searches[name][0], offers) for name, wanted in asking.items() for offers in wanted])
            for name, wanted in list(asking.items()):
                point, search = searches[name]
                try:
                    asking[name] = search.send([self.outcomes[point, offers] for offers in wanted])
                except StopIteration as end:
                    found[name] = end.value
                    del asking[name]
        return {name: found[name] for name in searches}
