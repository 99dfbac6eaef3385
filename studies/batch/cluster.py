"""Workers on a Dask cluster. They are sent the plan and the case, and open none of the client's files."""

from __future__ import annotations

import logging
import pickle
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import nullcontext
from itertools import islice
from threading import Lock
from typing import Any
from uuid import uuid4

from tariffc.compiler.plan import Plan
from tariffc.dsl.diagnostics import Diagnostic, TariffError
from tariffc.runtime.case import Case
from tariffc.studies.batch.tasks import LOST, Tag, Task, Work, attempt, software

SECONDS_TO_CONNECT = 10
SECONDS_FOR_A_WORKER = 60
_QUEUED_FOR_EACH_THREAD = 4
_SAME_SOFTWARE = "install the same tariffc and Python on the scheduler and on every worker as here"
_PYOMO = Lock()
"""Pyomo's solvers take over the process's standard output, so a worker's threads must take turns."""


class Cluster:
    """Dask itself gives a dead worker's tasks to another."""

    def __init__(self, address: str, engine: str) -> None:
        try:
            import distributed
        except ImportError:
            help = "install it with `pip install 'tariffc[dask]'`, or leave `--scheduler` out to use this machine"
            raise _error("`--scheduler` needs Dask, which is not installed", help) from None
        self._dask: Any = distributed
        self._address, self._engine = address, engine
        self._sent: dict[int, tuple[object, Any]] = {}
        try:
            self._client = self._dask.Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            help = "start one with `dask scheduler`, and give the address that it prints"
            raise _error(f"no Dask scheduler answers at `{address}`", help, str(error)) from None
        # Dask logs tracebacks for what is reported here in a line.
        self._log = logging.getLogger("distributed.client")
        self._log.addFilter(self._unheard)

    def run(self, tasks: Iterable[tuple[Tag, Task]]) -> Iterator[tuple[Tag, Any]]:
        waiting = iter(tasks)
        tags: dict[Any, Tag] = {}
        running = self._dask.as_completed(loop=self._client.loop)
        try:
            self._await_worker()
            while True:
                room = _QUEUED_FOR_EACH_THREAD * max(sum(self._client.nthreads().values()), 1) - len(tags)
                for tag, task in islice(waiting, max(room, 0)):
                    shared = self._shared(task.plan), self._shared(task.case)
                    future = self._submit(_perform, task.work, *shared, self._engine, software(self._engine))
                    tags[future] = tag
                    running.add(future)
                if not tags:
                    return
                for future in running.next_batch():
                    yield tags.pop(future), self._answer(future)
        except (CancelledError, OSError, RuntimeError, self._dask.client.ClosedClientError):
            help = "run the same command again when it is back"
            raise _error(f"the scheduler at `{self._address}` has gone away", help) from None

    def close(self) -> None:
        self._client.close(timeout=SECONDS_TO_CONNECT)
        self._log.removeFilter(self._unheard)

    def _unheard(self, record: logging.LogRecord) -> bool:
        return False

    def _await_worker(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=SECONDS_FOR_A_WORKER)
        except TimeoutError:
            message = f"the scheduler at `{self._address}` has no workers"
            raise _error(message, f"start one with `dask worker {self._address}`") from None

    def _shared(self, value: object) -> Any:
        """As a task and not as scattered data, which would be lost with the worker that held it."""
        if id(value) not in self._sent:
            self._sent[id(value)] = value, self._submit(pickle.loads, pickle.dumps(value))
        return self._sent[id(value)][1]

    def _submit(self, *call: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(*call, key=f"tariffc-{uuid4().hex}")

    def _answer(self, future: Any) -> Any:
        try:
            return future.result()
        except self._dask.KilledWorker:
            return LOST
        except (TariffError, CancelledError, OSError):
            raise
        except Exception as error:  # The work catches its own, so this arose before it began.
            cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
            raise _error("the cluster cannot run tariffc's work", _SAME_SOFTWARE, cause) from None


def _perform(work: Work, plan: Plan, case: Case, engine: str, expected: dict[str, str]) -> Any:
    found = software(engine)
    if found != expected:
        notes = (
            f"{name} is {found.get(name)} there and {own} here"
            for name, own in expected.items()
            if found.get(name) != own
        )
        raise _error("a worker's software differs from this machine's", _SAME_SOFTWARE, *notes)
    with _PYOMO if engine == "pyomo" else nullcontext():
        return attempt(work, plan, case)


def _error(message: str, help: str, *notes: str) -> TariffError:
    return TariffError(Diagnostic("cluster", message, help=help, notes=notes))
