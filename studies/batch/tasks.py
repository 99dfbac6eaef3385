"""A piece of work that can be sent to another process or machine, and the ways in which it can fail."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from hashlib import sha256
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal, Protocol, TypeVar

from tariffc.compiler.plan import Plan
from tariffc.dsl.diagnostics import CheckFailed, DataError, Diagnostic, NoSolution, TariffError
from tariffc.runtime.case import Case
from tariffc.runtime.result import Result
from tariffc.runtime.run import run
from tariffc.runtime.solution import Options
from tariffc.studies.batch.variants import Parameters

Tag = TypeVar("Tag")
Work = Callable[[Plan, Case], Any]


@dataclass(frozen=True)
class Task:
    """Many tasks have the very same `plan` and `case`, which a worker is sent once."""

    plan: Plan
    case: Case
    work: Work


class Workers(Protocol):
    def run(self, tasks: Iterable[tuple[Tag, Task]]) -> Iterator[tuple[Tag, Any]]:
        """What each task's work returns, or a `Failure`, in the order in which they finish."""


@dataclass(frozen=True)
class Solving:
    """How each point is solved."""

    engine: str
    solver: str
    gap: float
    time_limit: float | None
    threads: int = 1

    def run(self, plan: Plan, parameters: Parameters, case: Case) -> Result:
        options = Options(solver=self.solver, gap=self.gap, time_limit=self.time_limit, threads=self.threads)
        return run(replace(plan, parameters=parameters), case, options, self.engine)


@dataclass(frozen=True)
class Failure:
    """Why there is no result. `lost` is no fault of the rules or the data: its workers died."""

    status: Literal["no_solution", "check_failed", "error", "lost"]
    code: str
    message: str
    place: str = ""
    help: str = ""
    notes: tuple[str, ...] = ()

    @staticmethod
    def of(error: TariffError) -> Failure:
        first = error.diagnostics[0]
        place = first.place or (str(first.labels[0].span) if first.labels else "")
        failure = Failure("error", first.code, first.message, place, first.help, first.notes)
        if isinstance(error, NoSolution | CheckFailed):
            return replace(failure, status="no_solution" if isinstance(error, NoSolution) else "check_failed")
        return failure

    def diagnostic(self, where: str, severity: Literal["error", "warning"] = "error") -> Diagnostic:
        notes = (*self.notes, where) if where else self.notes
        return Diagnostic(self.code, self.message, help=self.help, severity=severity, place=self.place, notes=notes)

    def error(self, where: str) -> TariffError:
        kind = {"no_solution": NoSolution, "check_failed": CheckFailed, "error": DataError}.get(self.status)
        return (kind or TariffError)(self.diagnostic(where))


LOST = Failure(
    "lost",
    "worker-lost",
    "every worker that took this on died",
    help="it may need more memory: run the same command again, with fewer `--jobs` or larger workers",
)


def attempt(work: Work, plan: Plan, case: Case) -> Any:
    try:
        return work(plan, case)
    except TariffError as error:
        return Failure.of(error)
    except MemoryError:
        return replace(LOST, message="this needs more memory than the worker has free")
    except Exception as error:
        message = f"a fault in tariffc itself: {type(error).__name__}: {error}"
        return Failure("error", "internal", message, help="`tariffc run` with the same values shows where")


def portable(case: Case) -> Case:
    """The case without its ties to this machine's files. A message then names a table's file, but not the line."""
    tables = {name: replace(table, locate=partial(_origin, table.origin)) for name, table in case.tables.items()}
    return replace(case, tables=tables, notices=())


def _origin(origin: str, row: int, column: str | None) -> str:
    return origin


@cache
def software(engine: str) -> dict[str, str]:
    """All the software on which a result depends. The code is hashed, for it can change while its version does not."""
    digest = sha256()
    for layer in ("dsl", "compiler", "runtime", "studies"):
        folder = Path(import_module(f"tariffc.{layer}").__path__[0])
        files = (path for path in folder.rglob("*.*") if path.suffix in (".py", ".lark", ".jinja"))
        for path in sorted(files, key=Path.as_posix):
            digest.update(path.read_bytes())
    libraries = ("tariffc", "highspy", "pyomo") if engine == "pyomo" else ("tariffc", "highspy")
    return {name: version(name) for name in libraries} | {"tariffc's code": digest.hexdigest()[:16]}
