"""Questions of several rule sets, and reports of the answers."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, runtime_checkable

from tariffc._rules import CaseSource, Location, Progress, Rules, load

if TYPE_CHECKING:
    from tariffc.runtime.result import Result
    from tariffc.studies.compare import Comparison
    from tariffc.studies.diff import Diff


@runtime_checkable
class _Reporting(Protocol):
    def report(self, path: Location, /) -> None: ...


def compare(
    variants: Iterable[Rules | Location],
    case: CaseSource | None = None,
    *,
    engine: str | None = None,
    solver: str = "highs",
    gap: float | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run one case under each rule set, the first being the base. The options are those of `Rules.run`."""
    from tariffc._running import run_each
    from tariffc.studies.compare import Comparison

    loaded = [] if isinstance(variants, str | Rules) else [_loaded(rules) for rules in variants]
    if len(loaded) < 2:
        raise ValueError("a comparison needs a list of at least two rule sets")
    return Comparison(tuple(run_each(loaded, case, engine, solver, gap, time_limit, progress)))


def diff(before: Rules | Location, after: Rules | Location) -> Diff:
    """What differs in meaning between two rule sets, and which outputs each difference can reach."""
    from tariffc.studies.diff import diff

    old, new = _loaded(before), _loaded(after)
    return diff(old.plan, new.plan, (old.name, new.name))


def report(subject: Result | Comparison | _Reporting, path: Location) -> None:
    """Write a result, a comparison, a sweep or a probe as one HTML file that needs no network."""
    from tariffc.studies.report import write_report

    if isinstance(subject, _Reporting):
        subject.report(path)
    else:
        write_report(subject, Path(path))


def _loaded(rules: Rules | Location) -> Rules:
    return rules if isinstance(rules, Rules) else load(rules)
