"""Solvers, each of which takes a linear program that may have integers."""

import logging
import math
from concurrent.futures import ThreadPoolExecutor
from time import monotonic
from typing import Any, NamedTuple

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from tariffc.compiler.emit.support.data import Settings
from tariffc.compiler.emit.support.faults import Fault
from tariffc.compiler.emit.support.programs import Array, Program

# Each solver's names for the relative gap and the time limit.
SOLVER_OPTIONS = {
    "cbc": ("ratioGap", "seconds"),
    "cplex": ("mip_tolerances_mipgap", "timelimit"),
    "glpk": ("mipgap", "tmlim"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "highs": ("mip_rel_gap", "time_limit"),
    "scip": ("limits/gap", "limits/time"),
    "xpress": ("miprelstop", "maxtime"),
}

# What makes a solver heed a hair. GLPK's presolver has a tolerance of a thousandth.
PRECISE_OPTIONS: dict[str, dict[str, Any]] = {
    "cbc": {"primalTolerance": 1e-9, "dualTolerance": 1e-9},
    "glpk": {"nopresol": ""},
}

# The ends of a solve, as HiGHS and Pyomo spell them. Presolve cannot always tell infeasible from unbounded.
ENDINGS = {
    **dict.fromkeys(["kOptimal", "optimal"], "optimal"),
    **dict.fromkeys(["kTimeLimit", "kSolutionLimit", "maxTimeLimit", "intermediateNonInteger"], "time_limit"),
    **dict.fromkeys(["kInfeasible", "kUnbounded", "kUnboundedOrInfeasible"], "no_solution"),
    **dict.fromkeys(["infeasible", "unbounded", "infeasibleOrUnbounded", "other"], "no_solution"),
}


class Goal(NamedTuple):
    """When a solve may stop. `deadline` is on the clock of `monotonic`. The rest are hints that a solver may ignore."""

    gap: float = 0.0
    deadline: float = math.inf
    precise: bool = False  # Tolerances far below the differences between hairs.
    nodes: int = 2**31 - 1
    start: Array | None = None


class Outcome(NamedTuple):
    """`point` is None if no solution was found, and `bound` is the least that the cost could be."""

    status: str
    point: Array | None = None
    duals: Array = np.zeros(0)
    bound: float = -math.inf


class HighsSolver:
    """HiGHS keeps a matrix between solves, so that it starts from the last basis when bounds or costs change."""

    def __init__(self, settings: Settings) -> None:
        self.highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self.held: Program | None = None
        self.set(output_flag=False, threads=settings.threads or 0)
        self.highs.HandleUserInterrupt = True

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

    def load(self, program: Program) -> None:
        highs, held, self.held = self.highs, self.held, program
        if held is None or held.matrix is not program.matrix:
            rows, columns, values = program.matrix
            order, height = np.argsort(rows, kind="stable"), len(program.row_lower)
            highs.passModel(
                *(len(program.costs), height, len(values), highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMinimize),
                *(program.offset, program.costs, program.lower, program.upper, program.row_lower, program.row_upper),
                *(np.searchsorted(rows[order], np.arange(height)), columns[order], values[order], program.integer),
            )
            return
        highs.changeObjectiveOffset(program.offset)
        for change, old, new in (
            (highs.changeColsCost, [held.costs], [program.costs]),
            (highs.changeColsIntegrality, [held.integer], [program.integer]),
            (highs.changeColsBounds, [held.lower, held.upper], [program.lower, program.upper]),
            (highs.changeRowsBounds, [held.row_lower, held.row_upper], [program.row_lower, program.row_upper]),
        ):
            if len(places := np.flatnonzero(np.not_equal(old, new).any(axis=0))):
                change(len(places), places, *(each[places] for each in new))

    def solve(self, program: Program, goal: Goal) -> Outcome:
        self.load(program)
        highs, integers = self.highs, int(program.integer.sum())
        self.set(mip_rel_gap=goal.gap, mip_max_nodes=goal.nodes, mip_allow_restart=integers > 200)
        for heuristic in ("feasibility_jump", "rins", "rens", "root_reduced_cost"):
            self.set(**{f"mip_heuristic_run_{heuristic}": integers > 200})  # With fewer, branching ends sooner.
        if goal.start is not None:
            highs.setSolution(len(goal.start), np.arange(len(goal.start)), goal.start)
        for tolerance, method in [(1e-9, "choose")] * goal.precise + [(1e-7, "choose"), (1e-7, "ipm")]:
            # The limit is on all the runs of a linear program together, but on each search for integers by itself.
            seconds = max(goal.deadline - monotonic(), 0) + (0 if integers else highs.getRunTime())
            self.set(primal_feasibility_tolerance=tolerance, dual_feasibility_tolerance=tolerance)
            self.set(solver="choose" if integers else method, time_limit=seconds)
            self.run()
            status = ENDINGS.get(ending := highs.getModelStatus().name, ending)
            if status in ("optimal", "time_limit") or (status == "no_solution" and tolerance > 1e-9):
                break
            highs.clearSolver()
        info, solution = highs.getInfo(), highs.getSolution()
        found = status == "time_limit" and integers and info.primal_solution_status == highspy.kSolutionStatusFeasible
        if status != "optimal" and not found:
            return Outcome(status)
        bound = info.mip_dual_bound if integers else info.objective_function_value
        return Outcome(status, np.array(solution.col_value), np.array(solution.row_dual), bound)

    def run(self) -> None:
        """In a thread, since Python cannot hear Ctrl-C from within HiGHS."""
        with ThreadPoolExecutor(1) as thread:
            try:
                thread.submit(self.highs.run).result()
            except KeyboardInterrupt:
                self.highs.cancelSolve()
                raise
            finally:
                thread.submit(self.highs.resetGlobalScheduler, False)


class OtherSolver:
    """Any solver that Pyomo knows, which is given the whole program each time."""

    def __init__(self, settings: Settings) -> None:
        self.name = settings.solver
        known = self.name in pyo.SolverFactory and not self.name.startswith("_")
        logging.disable(logging.WARNING)  # Pyomo logs a page about each solver that it cannot find.
        try:
            self.solver: Any = pyo.SolverFactory(self.name) if known else None
            if self.solver is None or not self.solver.available(exception_flag=False):
                state = "installed" if known else "one that Pyomo knows"
                raise Fault(f"the solver `{self.name}` is not {state}", "unknown-solver")
        finally:
            logging.disable(logging.NOTSET)
        self.options = next((names for family, names in SOLVER_OPTIONS.items() if family in self.name), None)
        if settings.time_limit is not None and self.options is None:
            raise Fault(f"there is no known way to give `{self.name}` a time limit", "unknown-solver")

    def load(self, program: Program) -> Any:
        model = pyo.ConcreteModel()
        model.x = pyo.Var(
            range(len(program.costs)),
            within=lambda _, column: pyo.Integers if program.integer[column] else pyo.Reals,
            bounds=lambda _, column: (float(program.lower[column]), float(program.upper[column])),
        )
        # No solver takes a row or an objective that has no variable, or a model that has no row.
        model.zero = pyo.Var(bounds=(0, 0))
        model.anchor = pyo.Constraint(expr=model.zero == 0)
        terms: list[list[Any]] = [[] for _ in program.row_lower]
        for row, column, value in zip(*(each.tolist() for each in program.matrix), strict=True):
            terms[row].append(value * model.x[column])
        model.row = pyo.Constraint(range(len(terms)))
        for row, (low, high) in enumerate(zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)):
            if math.isfinite(low) or math.isfinite(high):
                body = LinearExpression(terms[row] or [model.zero])
                model.row[row] = body == low if low == high else (low, body, high)
        costs = (cost * model.x[column] for column, cost in enumerate(program.costs.tolist()) if cost)
        model.cost = pyo.Objective(expr=LinearExpression([program.offset, model.zero, *costs]))
        return model

    def solve(self, program: Program, goal: Goal) -> Outcome:
        model, lumpy, seconds = self.load(program), program.integer.any(), goal.deadline - monotonic()
        if seconds <= 0:
            return Outcome("time_limit")
        model.dual = pyo.Suffix(direction=pyo.Suffix.LOCAL if lumpy else pyo.Suffix.IMPORT)
        self.solver.options.clear()
        self.solver.options.update(PRECISE_OPTIONS.get(self.name, {}) if goal.precise else {})
        if self.options:
            self.solver.options.update({self.options[0]: goal.gap, self.options[1]: math.ceil(min(seconds, 1e6))})
        try:
            results = self.solver.solve(model, load_solutions=False)
        except Exception as error:  # Each interface has exceptions of its own.
            raise Fault(f"`{self.name}` could not solve this market: {error}", "solver-failed") from None
        ending, late = results.solver.termination_condition.name, monotonic() >= goal.deadline
        # GLPK says "feasible" whether it has reached the gap or run out of time.
        status = ("time_limit" if late else "optimal") if ending == "feasible" else ENDINGS.get(ending, ending)
        if not (status == "optimal" or (lumpy and ending in ("feasible", "maxTimeLimit"))) or not len(results.solution):
            return Outcome(status)
        results.solver.status = pyo.SolverStatus.ok  # Pyomo warns of a solution found before a time limit.
        model.solutions.load_from(results)
        point = np.clip([each.value or 0.0 for each in model.x.values()], program.lower, program.upper)
        if not lumpy and len(model.row) and not len(model.dual):
            raise Fault(f"`{self.name}` gives no shadow prices", "solver-failed")
        duals = [model.dual.get(model.row[row], 0.0) if row in model.row else 0.0 for row in model.row.index_set()]
        cost, stated = program.cost(point), results.problem.lower_bound
        proven = cost - lumpy * goal.gap * abs(cost) if status == "optimal" else -math.inf
        bound = max(proven, min(stated, cost)) if isinstance(stated, int | float) else proven
        return Outcome(status, point, np.array(duals), bound)


Solver = HighsSolver | OtherSolver


def open_solver(settings: Settings) -> Solver:
    return (HighsSolver if settings.solver == "highs" else OtherSolver)(settings)
