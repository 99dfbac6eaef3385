"""HiGHS, behind the few calls that the engine makes of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf
from os import cpu_count
from threading import Event, Thread, local
from time import monotonic
from typing import Any, Literal, TypeVar

import highspy
import numpy as np
from highspy import HighsModelStatus

from tariffc.runtime.direct.arrays import Floats, Mask, Positions, starts_of
from tariffc.runtime.direct.clearing.problem import Entries, Problem

Status = Literal["optimal", "infeasible", "unbounded", "stopped", "failed"]
""""unbounded" may also be infeasible, where presolve could not tell. "stopped" is by a limit or an interrupt."""

_STATUSES: dict[HighsModelStatus, Status] = {
    HighsModelStatus.kOptimal: "optimal",
    HighsModelStatus.kModelEmpty: "optimal",
    HighsModelStatus.kInfeasible: "infeasible",
    HighsModelStatus.kUnbounded: "unbounded",
    HighsModelStatus.kUnboundedOrInfeasible: "unbounded",
    HighsModelStatus.kTimeLimit: "stopped",
    HighsModelStatus.kInterrupt: "stopped",
    HighsModelStatus.kIterationLimit: "stopped",
    HighsModelStatus.kSolutionLimit: "stopped",
    HighsModelStatus.kObjectiveTarget: "stopped",
}
_SECONDS_TO_STOP = 2.0
_BRIEF_ENTRIES = 1_000
"""A linear program this small ends at once, and asking Python at each step whether to stop would only slow it."""

_Highs: Any = highspy.Highs  # its stubs lack the basis inverse

Result = TypeVar("Result")


class Unsolved(Exception):
    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


class _Worker(local):
    """What the solvers of one thread share. HiGHS refuses a thread count other than the first that a thread used."""

    stop: Event | None = None
    threads = 0


_worker = _Worker()


def name_and_version() -> str:
    return f"HiGHS {_Highs().version()}"


@dataclass(frozen=True)
class Deadline:
    moment: float = inf

    @staticmethod
    def after(seconds: float | None) -> Deadline:
        return Deadline(inf if seconds is None else monotonic() + seconds)

    @property
    def seconds_left(self) -> float:
        return max(self.moment - monotonic(), 0.0)

    def share(self, fraction: float) -> Deadline:
        return Deadline.after(self.seconds_left * min(fraction, 1.0))


NEVER = Deadline()


class Solver:
    """A problem with no squares, held by HiGHS. A run after a change of bounds or costs starts from the last basis."""

    def __init__(self, problem: Problem, **options: bool | int | float | str) -> None:
        self.problem = problem
        self._highs = _Highs()
        self.set(output_flag=False, threads=_worker.threads, **options)
        assert not len(problem.squares)
        matrix = problem.matrix
        status = self._highs.passModel(
            *(problem.width, problem.height, len(matrix), highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMinimize),
            *(problem.offset, problem.costs, problem.lower, problem.upper, problem.row_lower, problem.row_upper),
            *(problem.starts.astype(np.int32), matrix.columns.astype(np.int32), matrix.values),
            problem.integer.astype(np.int32),
        )
        if status == highspy.HighsStatus.kError:
            raise Unsolved("failed")
        self._is_linear = not problem.integer.any()
        if (stop := _worker.stop) is not None and not (self._is_linear and len(matrix) <= _BRIEF_ENTRIES):
            for callback in (self._highs.cbSimplexInterrupt, self._highs.cbIpmInterrupt, self._highs.cbMipInterrupt):
                callback.subscribe(lambda event: event.interrupt(stop.is_set()))

    def set(self, **options: bool | int | float | str) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def run(self, deadline: Deadline = NEVER) -> Status:
        if _worker.stop is not None and _worker.stop.is_set():
            raise Unsolved("stopped")
        # The limit is on all the runs of a linear program together, but on each search for integers by itself.
        spent = self._highs.getRunTime() if self._is_linear else 0.0
        self._highs.setOptionValue("time_limit", spent + deadline.seconds_left)
        self._highs.run()
        return _STATUSES.get(self._highs.getModelStatus(), "failed")

    def optimise(self, deadline: Deadline = NEVER, methods: Sequence[str] = ("simplex", "ipm")) -> None:
        """Solve a linear program by the first method that does not break down, or raise `Unsolved`."""
        for method in methods:
            self.set(solver=method)
            if (status := self.run(deadline)) != "failed":
                break
            self.forget_basis()
        self.set(solver="simplex")
        if status != "optimal":
            raise Unsolved(status)

    def forget_basis(self) -> None:
        self._highs.clearSolver()

    def bound_columns(self, columns: Positions, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def bound_rows(self, rows: Positions, lower: Floats, upper: Floats) -> None:
        self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), lower, upper)

    def change_costs(self, columns: Positions, costs: Floats) -> None:
        self._highs.changeColsCost(len(columns), columns.astype(np.int32), costs)

    def add_columns(self, costs: Floats, entries: Entries) -> None:
        """From 0 upward. Each row of `entries` is a new column."""
        count, places = len(costs), entries.columns.astype(np.int32)
        starts = starts_of(entries.rows, count).astype(np.int32)
        self._highs.addCols(
            count, costs, np.zeros(count), np.full(count, inf), len(entries), starts, places, entries.values
        )

    def drop_columns(self, columns: Positions) -> None:
        self._highs.deleteCols(len(columns), columns.astype(np.int32))

    def start_from(self, point: Floats) -> None:
        self._highs.setSolution(len(point), np.arange(len(point), dtype=np.int32), point)

    @property
    def has_point(self) -> bool:
        return bool(self._highs.getInfoValue("primal_solution_status")[1] == highspy.kSolutionStatusFeasible)

    @property
    def point(self) -> Floats:
        return np.array(self._highs.getSolution().col_value, np.float64)

    @property
    def duals(self) -> Floats:
        """The rise in the objective for each unit added to a row's bounds."""
        return np.array(self._highs.getSolution().row_dual, np.float64)

    @property
    def reduced_costs(self) -> Floats:
        return np.array(self._highs.getSolution().col_dual, np.float64)

    @property
    def objective(self) -> float:
        return float(self._highs.getObjectiveValue())

    @property
    def proven_bound(self) -> float:
        """Of a search for integers."""
        return float(self._highs.getInfoValue("mip_dual_bound")[1])

    def response(self, row: int) -> tuple[Floats, Mask]:
        """How the columns move, on the present basis, for each unit added to a row's bounds; and the rows that bind."""
        basic = np.asarray(self._highs.getBasicVariables()[1])
        moves, binding = np.zeros(self.problem.width), np.ones(self.problem.height, np.bool_)
        binding[-1 - basic[basic < 0]] = False
        if binding[row]:
            moves[basic[basic >= 0]] = np.asarray(self._highs.getBasisInverseCol(row)[1])[basic >= 0]
        return moves, binding


def worker_count(threads: int | None) -> int:
    return threads or cpu_count() or 1


def in_parallel(tasks: Sequence[Callable[[], Result]], threads: int | None = None) -> list[Result]:
    """The results of tasks that use solvers, or the error of the first in order that fails.

    Even a single task runs in a thread of its own, since Python cannot hear Ctrl-C while it is within HiGHS. A task
    may have tasks of its own, which share its threads and stop when it does.
    """
    threads = threads or _worker.threads
    stop, queue = _worker.stop or Event(), iter(list(enumerate(tasks)))
    results: dict[int, Result] = {}
    errors: dict[int, BaseException] = {}

    def work(finished: Event) -> None:
        _worker.stop, _worker.threads = stop, 1 if len(tasks) > 1 else threads or 0
        while not errors and not stop.is_set() and (numbered := next(queue, None)):
            try:
                results[numbered[0]] = numbered[1]()
            except BaseException as error:
                errors[numbered[0]] = error
        _Highs.resetGlobalScheduler(False)
        finished.set()

    workers = [Event() for _ in range(min(worker_count(threads), len(tasks)))]
    try:
        for finished in workers:
            Thread(target=work, name="HiGHS", args=(finished,), daemon=True).start()
        for finished in workers:
            while not finished.wait(0.25):
                continue
    except BaseException:
        stop.set()
        patience = Deadline.after(_SECONDS_TO_STOP)
        for finished in workers:
            finished.wait(patience.seconds_left)
        raise
    if errors:
        raise errors[min(errors)]
    if stop.is_set():
        raise Unsolved("stopped")
    return [results[number] for number in range(len(tasks))]
