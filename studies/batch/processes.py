"""Workers on this machine.

The standard library's pools lose every task in hand when one worker dies, cannot stop a worker in mid-solve, and leave
their workers running when their parent is killed.
"""

from __future__ import annotations

import gc
import multiprocessing
import os
import signal
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from threading import Thread
from typing import Any

from tariffc.compiler.plan import Plan
from tariffc.runtime.case import Case
from tariffc.studies.batch.tasks import LOST, Tag, Task, attempt

ATTEMPTS = 2
# A fork starts with everything imported, where a new interpreter takes as long as dozens of small points.
_CONTEXT = multiprocessing.get_context("fork") if sys.platform == "linux" else multiprocessing.get_context("spawn")


def cores() -> int:
    """Those that this process is allowed to use."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@dataclass(frozen=True)
class _Job:
    tag: Any
    task: Task
    attempt: int = 1


class Processes:
    """Each is started when there is first work for it, and all end with `close`."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._idle: list[_Worker] = []
        self._busy: dict[Connection, tuple[_Worker, _Job]] = {}

    def run(self, tasks: Iterable[tuple[Tag, Task]]) -> Iterator[tuple[Tag, Any]]:
        jobs = (_Job(tag, task) for tag, task in tasks)
        # The next task is made while the workers are busy, so that none waits for it.
        for job in jobs:
            finished = self._collect() if len(self._busy) == self._most else []
            self._start(job)
            yield from finished
        while self._busy:
            yield from self._collect()

    def close(self) -> None:
        for worker in (*self._idle, *(worker for worker, _ in self._busy.values())):
            worker.kill()

    def _start(self, job: _Job) -> None:
        worker = self._idle.pop() if self._idle else _Worker(job.task)
        self._busy[worker.connection] = worker, job
        worker.send(job.task)

    def _collect(self) -> list[tuple[Any, Any]]:
        """Wait until at least one job is done with."""
        finished: list[tuple[Any, Any]] = []
        while not finished:
            ready = wait(list(self._busy))
            for connection in [each for each in self._busy if each in ready]:
                worker, job = self._busy[connection]
                try:
                    finished.append((job.tag, connection.recv()))
                    self._idle.append(worker)
                except (EOFError, OSError):
                    worker.kill()
                    if job.attempt < ATTEMPTS:
                        self._start(_Job(job.tag, job.task, job.attempt + 1))
                    else:
                        finished.append((job.tag, LOST))
                del self._busy[connection]
        return finished


class _Worker:
    def __init__(self, first: Task) -> None:
        self._last = first
        self.connection, theirs = _CONTEXT.Pipe()
        self._process = _CONTEXT.Process(target=_live, args=(theirs, first.plan, first.case), daemon=True)
        with theirs, warnings.catch_warnings():
            # Python warns of a fork beside other threads. The child takes no lock of theirs: it only computes.
            warnings.simplefilter("ignore", DeprecationWarning)
            self._process.start()

    def send(self, task: Task) -> None:
        plan = None if task.plan is self._last.plan else task.plan
        case = None if task.case is self._last.case else task.case
        self._last = task
        with suppress(OSError):  # A dead worker is found when its answer is awaited.
            self.connection.send((task.work, plan, case))

    def kill(self) -> None:
        if not self.connection.closed:
            self._process.kill()
            if sys.platform != "win32" and self._process.pid:
                with suppress(OSError):
                    os.killpg(self._process.pid, signal.SIGKILL)
            self._process.join()
            self.connection.close()


def _live(connection: Connection, plan: Plan, case: Case) -> None:
    """Work until the parent ends, however it does. A solver that is a program of its own goes with the group."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if sys.platform != "win32":
        os.setpgid(0, 0)
    gc.freeze()  # Collecting what came with the fork would copy all of its pages.
    # A new thread also has none of the state that HiGHS may have left in the one that forked.
    Thread(target=_serve, args=(connection, plan, case), daemon=True).start()
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)


def _serve(connection: Connection, plan: Plan, case: Case) -> None:
    try:
        while True:
            work, new_plan, new_case = connection.recv()
            plan, case = new_plan or plan, new_case or case
            connection.send(attempt(work, plan, case))
    finally:
        os._exit(1)
