"""Run a plan on a case with one of the engines."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib import import_module

from tariffc.compiler.plan import Formula, Plan, Settlement, Step
from tariffc.compiler.terms import Variable
from tariffc.dsl.diagnostics import TariffError, listing
from tariffc.runtime.case import Case
from tariffc.runtime.result import Result
from tariffc.runtime.solution import Options, Solution

ENGINES = {"highs": "tariffc.runtime.direct.engine", "pyomo": "tariffc.runtime.pyomo_engine"}


def run(
    plan: Plan,
    case: Case,
    options: Options | None = None,
    engine: str = "highs",
    *,
    origin: str = "",
    overrides: Mapping[str, str] | None = None,
    seconds: Mapping[str, float] | None = None,
) -> Result:
    """`overrides` are those that the plan was compiled with, and `seconds` what compiling and reading took."""
    if engine not in ENGINES:
        raise ValueError(f"there is no engine `{engine}`: choose {listing(ENGINES, 'or')}")
    solve: Callable[[Plan, Case, Options], Solution] = import_module(ENGINES[engine]).solve
    options = options or Options()
    plan = _with_parties(plan)
    try:
        solution = solve(plan, case, options)
    except TariffError as error:
        # What looked odd in the case, such as a mistyped year, is often the cause.
        warnings = (notice for notice in case.notices if notice.severity == "warning")
        raise type(error)(*error.diagnostics, *warnings) from None
    return Result(
        origin=origin or plan.sources[0].name,
        plan=plan,
        case=case,
        solution=solution,
        engine=engine,
        options=replace(options, progress=Options().progress),
        overrides=dict(overrides or {}),
        seconds={"compile": 0.0, "read": 0.0, **(seconds or {}), **solution.seconds},
    )


def _with_parties(plan: Plan) -> Plan:
    """Have the engine work out each party that is not one of its settlement's own keys, such as a resource's owner."""
    steps: list[Step] = []
    for step in plan.steps:
        steps.append(step)
        if isinstance(step, Settlement):
            steps += [
                Formula(f"{step.name}:{side}", step.rows, party, span=step.span)
                for side, party in (("payer", step.payer), ("payee", step.payee))
                if not isinstance(party, str | Variable) and f"{step.name}:{side}" not in plan.values
            ]
    return plan if len(steps) == len(plan.steps) else replace(plan, steps=tuple(steps))
