"""Run a rule set many times: over its parameters and cases, or over its participants' offers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from tariffc._rules import CaseSource, Location, Progress, Rules, _as_text, load
from tariffc.dsl.diagnostics import Diagnostic, RuleError, did_you_mean, listing

if TYPE_CHECKING:
    from tariffc.studies.batch.study import Study
    from tariffc.studies.probe import Probe
    from tariffc.studies.sweep import Sweep

Values: TypeAlias = Mapping[str, object]
"""For each name a range such as `"100..500:50"`, a single value, or a list of either."""
Cases: TypeAlias = "CaseSource | Sequence[CaseSource] | None"
DEFAULT_TRIES = 500


def sweep(
    rules: Rules | Location,
    vary: Values | None = None,
    cases: Cases = None,
    *,
    outputs: Iterable[str] = (),
    keep: Location | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    engine: str | None = None,
    solver: str = "highs",
    gap: float | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Run every combination of the parameters' values and the cases. A point that fails is a row that says why.

    Every row of the `outputs` is kept, and a few measures of the rest. Finished points are saved in the folder `keep`,
    from which a later sweep takes those that still hold. It runs in `jobs` processes, by default one for each core,
    or on the Dask `scheduler` at an address. The other options are those of `Rules.run`.
    """
    from tariffc.studies.sweep import run_sweep

    loaded, whole = _loaded(rules), list(dict.fromkeys([outputs] if isinstance(outputs, str) else outputs))
    for name in whole:
        if name not in loaded.plan.outputs:
            help = did_you_mean(name, loaded.plan.outputs) or f"the outputs are {listing(loaded.plan.outputs)}"
            raise RuleError(Diagnostic("unknown-name", f"there is no output `{name}`", help=help, place="--output"))
    tell, jobs = progress or _quiet, _jobs(jobs)
    study = _study(loaded, vary, cases, engine, solver, gap, time_limit, tell)
    return run_sweep(study, whole, Path(keep) if keep else None, jobs, scheduler, tell)


def probe(
    rules: Rules | Location,
    controls: Values,
    profit: str,
    cases: Cases = None,
    *,
    owner: str | None = None,
    only: Iterable[object] = (),
    tries: int = DEFAULT_TRIES,
    rounds: int = 0,
    vary: Values | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    engine: str | None = None,
    solver: str = "highs",
    gap: float | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Probe:
    """Search the values of the columns in `controls` for each owner's best response, by the output `profit`.

    The case holds the honest offers. `owner` is the index or column that says whose a row is, by default the profit's
    index, and `only` names the owners to search for. Each search makes at most so many `tries`. With `rounds`, owners
    then take turns to respond. The `gap` is 0 by default, and the other options are those of `sweep`.
    """
    from tariffc.studies.probe import ask, run_probe

    if not controls or tries < 2 or rounds < 0:
        raise ValueError("a probe needs a control, at least 2 `tries`, and no negative number of `rounds`")
    tell, jobs = progress or _quiet, _jobs(jobs)
    study = _study(_loaded(rules), vary, cases, engine, solver, gap or 0.0, time_limit, tell)
    owners = list(dict.fromkeys(map(str, [only] if isinstance(only, str) else only)))
    question = ask(study, _texts(controls), profit, owner, owners, tries, rounds)
    return run_probe(study, question, jobs, scheduler, tell)


def _study(
    rules: Rules,
    vary: Values | None,
    cases: Cases,
    engine: str | None,
    solver: str,
    gap: float | None,
    time_limit: float | None,
    tell: Progress,
) -> Study:
    from tariffc.runtime.run import ENGINES
    from tariffc.runtime.solution import DEFAULT_GAP
    from tariffc.studies.batch.grid import CASE, Axis, Grid, parameter_axes
    from tariffc.studies.batch.study import SAMPLE, Study
    from tariffc.studies.batch.tasks import Solving, portable
    from tariffc.studies.batch.variants import Variants

    engine = engine or ("highs" if solver == "highs" else "pyomo")
    if engine not in ENGINES or engine == "highs" and solver != "highs":
        raise ValueError(f"there is no engine `{engine}` with the solver `{solver}`: other solvers need `pyomo`")
    if not (gap is None or 0 <= gap <= 1) or not (time_limit is None or time_limit > 0):
        raise ValueError("`gap` is a fraction from 0 to 1, and `time_limit` a number of seconds above 0")
    sources = [cases] if cases is None or isinstance(cases, str | PathLike | Mapping) else list(cases)
    if not sources:
        raise ValueError("the list of cases is empty")
    texts, variants = _texts(vary or {}), Variants(rules.plan, rules._literals)
    axes = parameter_axes(variants, texts, rules._literal, len(sources))
    reader, read = replace(rules, plan=variants.reading_plan), []
    for number, source in enumerate(sources, 1):
        tell(f"reading case {number} of {len(sources)}")
        read.append(reader._read(source))
    notices = (*variants.base.warnings, *variants.warnings, *(notice for case in read for notice in case.notices))
    return Study(
        origin=str(rules._origin),
        overrides={name: text for name, text in rules.overrides.items() if name not in texts},
        vary=texts,
        variants=variants,
        grid=Grid((Axis(CASE, (SAMPLE,) if cases is None else _case_names(sources)), *axes)),
        cases=tuple(map(portable, read)),
        is_sample=cases is None,
        solving=Solving(engine, solver, DEFAULT_GAP if gap is None else gap, time_limit),
        notices=tuple(dict.fromkeys(notices)),
    )


def _case_names(sources: Sequence[object]) -> tuple[str, ...]:
    """A path is called as it was given, and tables in memory by their place in the list."""
    seen: Counter[str] = Counter()
    names = []
    for number, source in enumerate(sources, 1):
        name = str(fspath(source)) if isinstance(source, str | PathLike) else f"case {number}"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return tuple(names)


def _texts(values: Values) -> dict[str, list[str]]:
    texts = {
        name: [
            _as_text(each)
            for each in (given if isinstance(given, Iterable) and not isinstance(given, str) else [given])
        ]
        for name, given in values.items()
    }
    if empty := [name for name, each in texts.items() if not each]:
        raise ValueError(f"there are no values for `{empty[0]}`")
    return texts


def _jobs(jobs: int | None) -> int:
    from tariffc.studies.batch.processes import cores

    if jobs is not None and jobs < 1:
        raise ValueError("`jobs` must be at least 1")
    return jobs or cores()


def _loaded(rules: Rules | Location) -> Rules:
    return rules if isinstance(rules, Rules) else load(rules)


def _quiet(work: str) -> None:
    pass
