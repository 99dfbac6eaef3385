"""The Pyomo engine: write a plan's module, and run that very module on a case's tables."""

from __future__ import annotations

from time import monotonic
from typing import Any

from tariffc.compiler.plan import Plan
from tariffc.dsl.diagnostics import Diagnostic
from tariffc.runtime.case import Case
from tariffc.runtime.pyomo_engine.loading import Loaded
from tariffc.runtime.pyomo_engine.models import build_model, write_model
from tariffc.runtime.solution import MarketReport, Options, Solution

__all__ = ["build_model", "solve", "write_model"]


def solve(plan: Plan, case: Case, options: Options) -> Solution:
    began = monotonic()
    run = Loaded(plan, case, options)
    with run.explaining():
        run.module.run(run.case)
    cleared = {market.name: getattr(run.case, run.names.market(market.name)) for market in plan.markets}
    values = {name: run.relation(name) for name in plan.values}
    # All that comes before the last market has cleared, other than solving, is building.
    built = max((each.cleared_at for each in cleared.values()), default=began) - began
    building = built - sum(each.seconds_solving for each in cleared.values())
    solving = sum(each.seconds_solving + each.seconds_solving_again for each in cleared.values())
    advice = "allow more time, or a wider gap"
    return Solution(
        values=values,
        markets={name: _report(each) for name, each in cleared.items()},
        solver=_solver_name(options.solver) if cleared else "none",
        seconds={"build": building, "solve": solving, "settle": monotonic() - began - building - solving},
        notices=tuple(Diagnostic("time-limit", text, help=advice, severity="warning") for text in run.case.warnings),
    )


def _report(clearing: Any) -> MarketReport:
    problems = clearing.problems.values()
    return MarketReport(
        clearing.status,
        clearing.total_cost,
        clearing.gap,
        rows=sum(len(each.constraints) for each in problems),
        columns=sum(len(each.decisions) for each in problems),
        nonzeros=sum(len(each.program.matrix.values) for each in problems),
    )


def _solver_name(solver: str) -> str:
    from highspy import HIGHS_VERSION_MAJOR, HIGHS_VERSION_MINOR, HIGHS_VERSION_PATCH

    return f"HiGHS {HIGHS_VERSION_MAJOR}.{HIGHS_VERSION_MINOR}.{HIGHS_VERSION_PATCH}" if solver == "highs" else solver
