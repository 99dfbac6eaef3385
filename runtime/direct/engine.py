"""Work through a plan's steps."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from tariffc.compiler.plan import Check, Formula, Market, Plan, Settlement
from tariffc.compiler.terms import Term
from tariffc.dsl.diagnostics import Diagnostic
from tariffc.runtime.case import Case
from tariffc.runtime.direct.evaluation import faults
from tariffc.runtime.direct.evaluation.evaluator import Evaluator
from tariffc.runtime.direct.evaluation.rows import statement_frame
from tariffc.runtime.direct.evaluation.values import whole_cents
from tariffc.runtime.direct.markets import Markets
from tariffc.runtime.solution import MarketReport, Options, Relation, Solution


def solve(plan: Plan, case: Case, options: Options) -> Solution:
    markets = Markets(plan, case, options)
    evaluator, stopwatch = markets.evaluator, markets.stopwatch
    last_market = max((number for number, step in enumerate(plan.steps) if isinstance(step, Market)), default=-1)
    reports: dict[str, MarketReport] = {}
    for number, step in enumerate(plan.steps):
        with stopwatch.phase("build" if number <= last_market else "settle"):
            if isinstance(step, Market):
                options.progress(f"building {step.name}")
                clearing = markets.build(step)
                options.progress(f"solving {step.name}")
                with stopwatch.phase("solve"):
                    reports[step.name] = clearing.solve()
            else:
                options.progress(f"{'checking' if isinstance(step, Check) else 'working out'} {step.rule}")
                _work_out(evaluator, step)
    values = {
        name: Relation(statement.rows.indexes, evaluator.rowsets[name].keys, evaluator.columns[name])
        for name, statement in plan.values.items()
    }
    return Solution(values, reports, _solver_name(reports), stopwatch.seconds, tuple(_notices(reports)))


def _work_out(evaluator: Evaluator, step: Formula | Settlement | Check) -> None:
    with evaluator.working_on(step):
        frame = statement_frame(evaluator, step.rows)
        match step:
            case Check():
                failing = ~evaluator.complete(step.condition, frame)
                if failing.any():
                    raise faults.failed_check(evaluator, step, frame, failing)
                return
            case Formula():
                values = evaluator.complete(step.body, frame)
                faults.require_finite(evaluator, step.body, frame, values)
            case Settlement():
                for party in (step.payer, step.payee):
                    if isinstance(party, Term):
                        evaluator.complete(party, frame)
                values = evaluator.complete(step.amount, frame)
                faults.require_countable(evaluator, step.amount, frame, values)
                values = whole_cents(values)
                values /= 100
        evaluator.keep_rows(step.name, step.rows, frame)
        evaluator.columns[step.name] = frame.flat(values)


def _solver_name(reports: Mapping[str, MarketReport]) -> str:
    if not reports:
        return "none"
    from tariffc.runtime.direct.clearing.highs import name_and_version

    return name_and_version()


def _notices(reports: Mapping[str, MarketReport]) -> Iterator[Diagnostic]:
    for name, report in reports.items():
        if report.status == "time_limit":
            nearness = f"within {report.gap:.2%} of the least cost" if report.gap < 1 else "with no useful bound"
            cost = f"{'-' * (report.objective < 0)}${abs(report.objective):,.2f}"
            message = f"time ran out on market `{name}`: the best solution found is used, at {cost}, {nearness}"
            yield Diagnostic("time-limit", message, help="allow more time, or a wider gap", severity="warning")
