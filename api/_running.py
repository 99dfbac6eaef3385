"""Run one or more rule sets on a case."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike, fspath
from os.path import normpath
from pathlib import Path
from time import perf_counter

from tariffc._rules import CaseSource, Progress, Rules
from tariffc.compiler import library
from tariffc.dsl.diagnostics import DataError, Diagnostic, TariffError
from tariffc.runtime.case import Case
from tariffc.runtime.result import Result
from tariffc.runtime.run import run
from tariffc.runtime.solution import DEFAULT_GAP, Options

Read = tuple[Case, float]
"""A case, and the seconds that reading it took."""


def run_each(
    variants: Sequence[Rules],
    source: CaseSource | None,
    engine: str | None,
    solver: str,
    gap: float | None,
    time_limit: float | None,
    progress: Progress | None,
) -> list[Result]:
    """Every rule set reads the case before any is solved, so that a fault in the data does not wait on a solve."""
    engine = engine or ("highs" if solver == "highs" else "pyomo")
    if engine == "highs" and solver != "highs":
        raise ValueError(f"the solver `{solver}` needs the engine `pyomo`")
    if not (gap is None or 0 <= gap <= 1) or not (time_limit is None or time_limit > 0):
        raise ValueError("`gap` is a fraction from 0 to 1, and `time_limit` a number of seconds above 0")
    _teller(progress, "")("reading the case")
    sample, cases = _read_sample(variants) if source is None else (None, _read(variants, source))
    path, sample_of = fspath(source) if isinstance(source, str | PathLike) else None, None
    if sample and library.is_bundled(sample):
        sample_of = next(str(rules._origin) for rules in variants if rules.sample_case == sample)
    elif sample:
        path = normpath(sample)
    results = []
    for number, (rules, (case, reading)) in enumerate(zip(variants, cases, strict=True), 1):
        tell = _teller(progress, f"{number} of {len(variants)}: " if len(variants) > 1 else "")
        options = Options(solver, DEFAULT_GAP if gap is None else gap, time_limit, progress=tell)
        origin, seconds = str(rules._origin), {"compile": rules._seconds, "read": reading}
        with _naming(rules, variants):
            result = run(rules.plan, case, options, engine, origin=origin, overrides=rules.overrides, seconds=seconds)
        results.append(replace(result, case_path=path, sample_of=sample_of))
    return results


def _read_sample(variants: Sequence[Rules]) -> tuple[Path | None, list[Read]]:
    """The first of the rule sets' own cases that has all that they need."""
    faults = []
    for sample in dict.fromkeys(filter(None, (rules.sample_case for rules in variants))):
        try:
            return sample, _read(variants, sample)
        except DataError as error:
            if not any(each.code in ("missing-table", "missing-column") for each in error.diagnostics):
                raise
            faults.append(error)
    if faults:
        raise faults[0]
    return None, _read(variants, None)


def _read(variants: Sequence[Rules], source: CaseSource | None) -> list[Read]:
    """Once for all the rule sets that declare the same tables."""
    schemas = [(rules.plan.tables, rules.plan.indexes) for rules in variants]
    cases: list[Read] = []
    for rules, schema in zip(variants, schemas, strict=True):
        start, first = perf_counter(), schemas.index(schema)
        with _naming(rules, variants):
            case = cases[first][0] if first < len(cases) else rules._read(source)
        cases.append((case, perf_counter() - start))
    return cases


@contextmanager
def _naming(rules: Rules, variants: Sequence[Rules]) -> Iterator[None]:
    """Say under which of several rule sets a fault arose."""
    try:
        yield
    except TariffError as error:
        if len(variants) == 1:
            raise
        which = Diagnostic("compared", f"this happened under `{rules.name}`", severity="notice")
        raise type(error)(*error.diagnostics, which) from None


def _teller(progress: Progress | None, prefix: str) -> Callable[[str], None]:
    return lambda work: progress(prefix + work) if progress else None
