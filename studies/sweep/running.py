"""Run the points of a sweep that are not kept already."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from tariffc.dsl.diagnostics import RuleError
from tariffc.studies.batch.study import Progress, Study
from tariffc.studies.batch.tasks import Failure, Task
from tariffc.studies.sweep.readings import Reading, read_point
from tariffc.studies.sweep.store import Store
from tariffc.studies.sweep.sweep import Sweep


def run_sweep(
    study: Study, whole: Sequence[str], keep: Path | None, jobs: int, scheduler: str | None, progress: Progress
) -> Sweep:
    """`whole` names the outputs of which every row is wanted."""
    grid, store = study.grid, Store(keep, study, whole) if keep else None
    points = range(len(grid.points))
    outcomes: dict[int, Reading | Failure] = {}
    if store:
        outcomes = {point: kept for point in points if (kept := store.get(point))}
    resumed, pending = len(outcomes), [point for point in points if point not in outcomes]

    def tasks() -> Iterator[tuple[int, Task]]:
        # A few points share the cores among them.
        solving = study.solving if scheduler else replace(study.solving, threads=max(jobs // len(pending), 1))
        for point in pending:
            try:
                plan, parameters = study.variants.bind(grid.values(point))
            except RuleError as error:
                outcomes[point] = Failure.of(error)
            else:
                yield point, Task(plan, study.cases[grid.case(point)], partial(read_point, solving, parameters, whole))

    if pending:
        progress(f"{resumed:,} of {len(points):,} points done")
        with study.workers(jobs, scheduler) as workers:
            for point, outcome in workers.run(tasks()):
                outcomes[point] = outcome
                if store:
                    store.put(point, outcome)
                progress(f"{len(outcomes):,} of {len(points):,} points done")
    return Sweep(study, tuple(whole), tuple(outcomes[point] for point in points), resumed)
