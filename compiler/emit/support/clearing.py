"""Clearing a market."""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from time import monotonic
from typing import Any
from zlib import crc32

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from tariffc.compiler.emit.support.data import TOLERANCE, Case, Index, Settings, Values
from tariffc.compiler.emit.support.faults import (
    Gap,
    Infeasible,
    NoSolution,
    as_row,
    spell,
    spell_component,
    spell_row,
    written,
)
from tariffc.compiler.emit.support.formulas import combinations
from tariffc.compiler.emit.support.modelling import build_model
from tariffc.compiler.emit.support.programs import as_program
from tariffc.compiler.emit.support.search import endless_column, least_misses, minimise, shadow_prices
from tariffc.compiler.emit.support.solvers import Goal, Outcome, open_solver


def as_key(row: tuple[Any, ...]) -> Any:
    return row[0] if len(row) == 1 else row


def hair(constraint: str, row: tuple[Any, ...]) -> float:
    """How far a row moves for pricing: between 0.00001 and 0.0001, fixed by its name and keys alone."""
    code = crc32(constraint.encode())
    for key in row:
        text = key.replace(tzinfo=None).isoformat(timespec="seconds") if isinstance(key, datetime) else str(key)
        code = (code * 1_000_003 + crc32(text.encode())) % 2**32
    for _ in range(2):
        code = (code ^ code >> 16) * 0x45D9F3B % 2**32
    return 1e-5 + 9e-5 * code / 2**32


class Problem:
    """One Pyomo model, on its solver. Once solved, its variables hold their values and its `dual` suffix the prices."""

    def __init__(self, model: Any, title: str, settings: Settings) -> None:
        self.model, self.title, self.settings = model, title, settings
        self.decisions = list(model.component_data_objects(pyo.Var))
        self.constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        self.program = program = as_program(model, self.decisions, self.constraints)
        for column in np.flatnonzero(program.lower > program.upper):
            decision = self.decisions[column]
            whole = "a whole number, " if decision.is_integer() else ""
            bounds = f"must be {whole}at least {decision.lb:g} and at most {decision.ub:g}"
            fault = NoSolution(f"{title} has no solution: {spell_component(decision)} {bounds}", "infeasible")
            raise fault.at(decision.parent_component().name)
        self.solver = open_solver(settings)
        self.solver.load(self.program)

    def solve(self, goal: Goal, hairs: Mapping[str, int]) -> Outcome:
        outcome = minimise(self.solver, self.program, goal)
        if outcome.point is None:
            raise self.diagnose(outcome.status, hairs)
        self.point = np.clip(outcome.point, self.program.lower, self.program.upper) + 0.0
        for decision, value in zip(self.decisions, self.point.tolist(), strict=False):
            decision.set_value(value, skip_validation=True)
        return outcome

    def price(self, hairs: Mapping[str, int], relaxed: bool) -> None:
        sizes = np.zeros(len(self.constraints))
        for place, row in enumerate(self.constraints):
            if (name := row.parent_component().local_name) in hairs:
                sizes[place] = hairs[name] * hair(written(name), as_row(row.index()))
        outcome = shadow_prices(self.solver, self.program, self.point, sizes, relaxed)
        if outcome.point is None:
            message = f"{self.title} could not be priced: the solver ended with `{outcome.status}`"
            raise NoSolution(message, "solver-failed")
        self.model.dual = pyo.Suffix()
        self.model.dual.update(zip(self.constraints, (outcome.duals + 0.0).tolist(), strict=False))

    def diagnose(self, status: str, required: Mapping[str, int]) -> NoSolution:
        """Say why there is no solution, by letting each row give way, requirements first, and seeing which must."""
        if status == "time_limit":
            return NoSolution(f"time ran out before any solution of {self.title} was found", "time-limit")
        if status != "no_solution":
            return NoSolution(f"the solver failed on {self.title}: it ended with `{status}`", "solver-failed")
        weights = np.array([1 if row.parent_component().local_name in required else 1e4 for row in self.constraints])
        misses = least_misses(self.solver, self.program, weights, monotonic() + min(self.settings.time_limit or 30, 30))
        if misses is not None and len(rows := np.flatnonzero(misses > 1e-8)):
            return Infeasible(self.title, [(self.constraints[row], float(misses[row])) for row in rows])
        if misses is None or (column := endless_column(self.solver, self.program)) is None:
            return NoSolution(f"{self.title} has no solution", "infeasible")
        decision, way = self.decisions[column], "rises" if self.program.costs[column] < 0 else "falls"
        message = f"{self.title} is unbounded: its cost falls without end as {spell_component(decision)} {way}"
        return NoSolution(message, "unbounded").at(decision.parent_component().name)


class Clearing:
    """A market, cleared at once or one part for `each` combination of some indexes.

    `problems` has each part, with its model, and `cost` its objective. `hairs` has the direction in which each
    requirement is tightened for pricing. With `exact` the gap is zero, and the solver is kept for `cost_without`.
    """

    def __init__(
        self,
        case: Case,
        build: Callable[..., Any],
        *,
        each: Sequence[Index] = (),
        hairs: Mapping[str, int] | None = None,
        priced: bool = True,
        relaxed_prices: bool = False,
        exact: bool = False,
    ) -> None:
        self.case, self.name, settings = case, written(build.__name__), case.settings
        self.cost = Values(self.name, [index.name for index in each])
        self.status, self.bound = "optimal", 0.0
        self.seconds_solving = self.seconds_solving_again = 0.0
        self.problems: dict[Any, Problem] = {}
        parts = list(combinations(*each))
        for done, part in enumerate(parts):
            title = f"market `{self.name}`{spell_row(self.cost.indexes, part)}"
            settings.progress(f"building {title}")
            with PauseGC():  # A model is millions of objects, none of them garbage.
                problem = self.problems[as_key(part)] = Problem(build_model(case, build, *part), title, settings)
            built = monotonic()
            settings.progress(f"solving {title}")
            # A search for integers takes only its share of the time, so that the first cannot starve the last.
            seconds = self.seconds_left() / (len(parts) - done if problem.program.integer.any() else 1)
            outcome = problem.solve(Goal(0 if exact else settings.gap, built + seconds), hairs or {})
            if priced:
                problem.price(hairs or {}, relaxed_prices)
            if not exact:
                del problem.solver
            self.cost[as_key(part)] = problem.program.cost(problem.point)
            self.bound += outcome.bound
            self.status = outcome.status if outcome.status != "optimal" else self.status
            self.seconds_solving += monotonic() - built
        self.cleared_at = monotonic()
        if self.status != "optimal":
            nearness = f"within {self.gap:.2%} of the least cost" if self.gap < 1 else "with no useful bound"
            results = f"these are the results of the best solution found, {nearness}"
            case.warnings.append(f"time ran out on market `{self.name}`: {results}")

    def seconds_left(self) -> float:
        limit = self.case.settings.time_limit
        return math.inf if limit is None else max(limit - self.seconds_solving - self.seconds_solving_again, 0)

    def gather(self, name: str, read: Callable[[Any, Any], Any]) -> list[tuple[Any, Any]]:
        """What `read` makes of each model and each row of one of its components, in the order of their keys."""
        models = (problem.model for problem in self.problems.values())
        rows = ((model, key, row) for model in models for key, row in model.component(name).items())
        return sorted((as_key(as_row(key)), read(model, row)) for model, key, row in rows)

    def values(self, name: str, *indexes: str, kind: Callable[[float], Any] = float) -> Values:
        """A variable's or an expression's rows, as solved."""
        found = self.gather(name, lambda _, row: kind(pyo.value(row)))
        return Values(written(name).partition(":")[0], indexes, found)

    def duals(self, name: str, *indexes: str) -> Values:
        """The rise in cost for each unit added to the right side of each of a constraint's rows."""
        found = self.gather(name, lambda model, row: model.dual.get(row, 0.0))
        return Values(f"price of {written(name).partition(':')[0]}", indexes, found)

    @property
    def total_cost(self) -> float:
        return float(sum(self.cost.values()))

    @property
    def gap(self) -> float:
        excess = self.total_cost - self.bound
        return excess / max(abs(self.total_cost), 1) if excess > TOLERANCE + 1e-9 * abs(self.total_cost) else 0.0


def yes_no(value: float) -> bool:
    return value > 0.5


def cost_without(market: Clearing, decisions: Callable[..., Any], member: Any, *part: Any) -> float:
    """The cost of a market, or of one part, with a member's decisions at zero. `decisions` groups them by member."""
    memo, cost = market.case.memo, 0.0
    for key in [as_key(part)] if part else market.problems:
        problem = market.problems[key]
        if (decisions, problem) not in memo:
            places = {id(each): column for column, each in enumerate(problem.decisions)}
            groups = decisions(market.case, problem.model)
            memo[decisions, problem] = {owner: [places[id(each)] for each in own] for owner, own in groups.items()}
        zeroed = memo[decisions, problem].get(member, [])
        if not (abs(problem.point[zeroed]) > 1e-9).any():
            cost += market.cost[key]
            continue
        if (decisions, problem, member) not in memo:
            began = monotonic()
            goal = Goal(deadline=began + market.seconds_left())
            outcome = minimise(problem.solver, problem.program.fixed(zeroed, 0), goal)
            found = None if outcome.point is None else problem.program.cost(outcome.point)
            memo[decisions, problem, member] = outcome.status, found
            market.seconds_solving_again += monotonic() - began
        status, found = memo[decisions, problem, member]
        if status == "no_solution":
            raise Gap(f"{problem.title} has no solution without {spell(member)}")
        if status != "optimal":
            late = status == "time_limit"
            cause, code = ("time ran out", "time-limit") if late else ("the solver failed", "solver-failed")
            raise NoSolution(f"{cause} while {problem.title} was solved without {spell(member)}", code)
        cost += found
    return cost
