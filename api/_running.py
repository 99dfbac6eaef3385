"""Run one or more rule sets on a case."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from time import perf_counter

from tariffc._rules import CaseSource, Progress, Rules
from tariffc.dsl.diagnostics import Diagnostic, TariffError
from tariffc.runtime.case import Case
from tariffc.runtime.result import Result
from tariffc.runtime.run import run
from tariffc.runtime.solution import DEFAULT_GAP, Options


def run_each(
    variants: Sequence[Rules],
    source: CaseSource | None,
    engine: str | None,
    solver: str,
    gap: float | None,
    time_limit: float | None,
    progress: Progress | None,
) -> list[Result]:
    """The case is read once for all the rule sets that declare the same tables. By default it is the first sample."""
    engine = engine or ("highs" if solver == "highs" else "pyomo")
    if engine == "highs" and solver != "highs":
        raise ValueError(f"the solver `{solver}` needs the engine `pyomo`")
    if is_sample := source is None:
        source = next(filter(None, (rules.sample_case for rules in variants)), None)
    results: list[Result] = []
    for number, rules in enumerate(variants, 1):
        tell = _teller(progress, f"{number} of {len(variants)}: " if len(variants) > 1 else "")
        try:
            tell("reading the case")
            start = perf_counter()
            case = _already_read(rules, results) or rules._read(source)
            seconds = {"compile": rules._seconds, "read": perf_counter() - start}
            options = Options(solver, DEFAULT_GAP if gap is None else gap, time_limit, progress=tell)
            origin = str(rules._origin)
            result = run(rules.plan, case, options, engine, origin=origin, overrides=rules.overrides, seconds=seconds)
            results.append(replace(result, is_sample=is_sample))
        except TariffError as error:
            if len(variants) == 1:
                raise
            which = Diagnostic("compared", f"this happened under `{rules.name}`", severity="notice")
            raise type(error)(*error.diagnostics, which) from None
    return results


def _already_read(rules: Rules, results: Sequence[Result]) -> Case | None:
    schema = (rules.plan.tables, rules.plan.indexes)
    return next((each.case for each in results if (each.plan.tables, each.plan.indexes) == schema), None)


def _teller(progress: Progress | None, prefix: str) -> Callable[[str], None]:
    return lambda work: progress(prefix + work) if progress else None
