"""Solvers."""

import logging
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.core.expr import identify_variables

from tariffc.compiler.emit.support.data import Settings
from tariffc.compiler.emit.support.faults import Fault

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

# Pyomo's two interfaces spell the ends of a solve differently.
ENDINGS = {
    "optimal": "optimal",
    "convergenceCriteriaSatisfied": "optimal",
    "maxTimeLimit": "time_limit",
    "feasible": "time_limit",
    "infeasible": "infeasible",
    "provenInfeasible": "infeasible",
    "infeasibleOrUnbounded": "infeasible",
}


class Outcome(NamedTuple):
    """`cost` is None if no solution was found, and `bound` is the least that it could be."""

    status: str
    cost: float | None = None
    bound: float = -math.inf


class HighsSolver:
    """HiGHS keeps the model between solves, and is told only what has changed."""

    def __init__(self, model: Any, settings: Settings) -> None:
        self.model = model
        self.highs = Highs(load_solutions=False, raise_exception_on_nonoptimal_result=False, threads=settings.threads)
        for update in self.highs.config.auto_updates:
            self.highs.config.auto_updates[update] = False
        self.highs.set_instance(model)

    def size(self) -> tuple[int, int, int]:
        held = self.highs._solver_model
        return held.getNumRow(), held.getNumCol(), held.getNumNz()

    def update(self, variables: Sequence[Any]) -> None:
        held = self.highs._vars  # HiGHS holds only the variables that something uses.
        if changed := [each for each in variables if id(each) in held]:
            self.highs.update_variables(changed)

    def aim(self, objective: Any) -> None:
        self.highs.set_objective(objective)

    def solve(self, gap: float, seconds: float | None) -> Outcome:
        options = {"mip_rel_gap": gap, "time_limit": math.inf if seconds is None else seconds, "output_flag": False}
        self.results = results = self.highs.solve(self.model, solver_options=options)
        ending = results.termination_condition.name
        bound = -math.inf if results.objective_bound is None else results.objective_bound
        return Outcome(ENDINGS.get(ending, ending), results.incumbent_objective, bound)

    def load(self) -> None:
        self.results.solution_loader.load_vars()

    def duals(self, rows: Iterable[Any]) -> Any:
        return self.results.solution_loader.get_duals(list(rows))


class OtherSolver:
    """Any solver that Pyomo knows, which is given the whole model each time."""

    def __init__(self, model: Any, settings: Settings) -> None:
        self.model, self.name = model, settings.solver
        known = self.name in pyo.SolverFactory and not self.name.startswith("_")
        logging.disable(logging.WARNING)  # Pyomo logs a page about each solver that it cannot find.
        try:
            self.solver: Any = pyo.SolverFactory(self.name) if known else None
            if self.solver is None or not self.solver.available(exception_flag=False):
                raise Fault(f"the solver `{self.name}` is not {'installed' if known else 'one that Pyomo knows'}")
        finally:
            logging.disable(logging.NOTSET)
        self.options = next((names for family, names in SOLVER_OPTIONS.items() if family in self.name), None)
        if settings.time_limit is not None and self.options is None:
            raise Fault(f"there is no known way to give `{self.name}` a time limit")

    def size(self) -> tuple[int, int, int]:
        nonzeros = sum(
            len(list(identify_variables(row.body))) for row in self.model.component_data_objects(pyo.Constraint)
        )
        return self.model.nconstraints(), self.model.nvariables(), nonzeros

    def update(self, variables: Sequence[Any]) -> None:
        pass

    def aim(self, objective: Any) -> None:
        pass

    def solve(self, gap: float, seconds: float | None) -> Outcome:
        lumpy = any(each.is_integer() for each in self.model.component_data_objects(pyo.Var))
        self.model.del_component("dual")
        if not lumpy:
            self.model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        if self.options:
            self.solver.options[self.options[0]] = gap
            self.solver.options[self.options[1]] = 10**6 if seconds is None else math.ceil(seconds)
        try:
            self.results = results = self.solver.solve(self.model, load_solutions=False)
        except Exception as error:  # Each interface has exceptions of its own.
            raise Fault(f"`{self.name}` could not solve this market: {error}") from None
        ending = results.solver.termination_condition.name
        status = ENDINGS.get(ending, "infeasible" if ending == "other" else ending)
        if status not in ("optimal", "time_limit") or not len(results.solution):
            return Outcome(status)
        results.solver.status = pyo.SolverStatus.ok  # Pyomo warns of a solution found before a time limit.
        self.model.solutions.load_from(results)
        cost = pyo.value(next(self.model.component_data_objects(pyo.Objective, active=True)))
        bound = results.problem.lower_bound if lumpy else cost
        return Outcome(status, cost, bound if isinstance(bound, int | float) else -math.inf)

    def load(self) -> None:
        pass

    def duals(self, rows: Iterable[Any]) -> Any:
        return {row: self.model.dual.get(row, 0.0) for row in rows}


def open_solver(model: Any, settings: Settings) -> HighsSolver | OtherSolver:
    return (HighsSolver if settings.solver == "highs" else OtherSolver)(model, settings)
