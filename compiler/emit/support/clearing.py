"""Clearing a market."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from time import perf_counter
from typing import Any
from zlib import crc32

import pyomo.environ as pyo

from tariffc.compiler.emit.support.data import TOLERANCE, Case, Index, Settings, Values
from tariffc.compiler.emit.support.faults import Gap, NoSolution, spell, spell_row, written
from tariffc.compiler.emit.support.formulas import combinations
from tariffc.compiler.emit.support.modelling import build_model
from tariffc.compiler.emit.support.solvers import Outcome, open_solver


def as_row(key: Any) -> tuple[Any, ...]:
    return () if key is None else key if isinstance(key, tuple) else (key,)


def as_key(row: tuple[Any, ...]) -> Any:
    return row[0] if len(row) == 1 else row


def spell_component(each: Any) -> str:
    keys = ", ".join(map(spell, as_row(each.index())))
    return f"`{written(each.parent_component().name).partition(':')[0]}{f'[{keys}]' if keys else ''}`"


def hair(constraint: str, row: tuple[Any, ...]) -> float:
    """How far a row moves for pricing: between 0.00001 and 0.0001, fixed by its name and keys alone."""
    code = crc32(constraint.encode())
    for key in row:
        text = key.replace(tzinfo=None).isoformat(timespec="seconds") if isinstance(key, datetime) else str(key)
        code = (code * 1_000_003 + crc32(text.encode())) % 2**32
    for _ in range(2):
        code = (code ^ code >> 16) * 0x45D9F3B % 2**32
    return 1e-5 + 9e-5 * code / 2**32


def move_bounds(row: Any, amount: Any) -> None:
    """Add an expression to a constraint's bounds."""
    lower, body, upper = row.to_bounded_expression()
    row.set_value((body - amount, upper) if row.equality else (lower, body - amount, upper))


class Problem:
    """One model on its solver. Each row that takes a hair is given a variable, which is zero until prices are taken."""

    def __init__(self, model: Any, title: str, settings: Settings, hairs: Mapping[str, int]) -> None:
        self.model, self.title, self.settings = model, title, settings
        self.variables = list(model.component_data_objects(pyo.Var))
        for each in self.variables:
            self.start_within_bounds(each)
        self.integers = [each for each in self.variables if each.is_integer()]
        model.pricing = pyo.Block()
        model.pricing.hair = pyo.VarList(bounds=(0, 0), initialize=0)
        model.pricing.anchor = pyo.Constraint(expr=model.pricing.hair.add() == 0)  # No solver takes an empty model.
        self.hairs = []
        for name, sign in hairs.items():
            for key, row in model.component(name).items():
                move_bounds(row, moved := model.pricing.hair.add())
                self.hairs.append((moved, sign * hair(written(name), as_row(key))))
        self.solver = open_solver(model, settings)
        added = (1, 1 + len(self.hairs), 1 + len(self.hairs))
        self.size = [held - extra for held, extra in zip(self.solver.size(), added, strict=True)]

    def start_within_bounds(self, decision: Any) -> None:
        """Give a variable the value that it keeps if nothing uses it."""
        lower, upper = decision.bounds
        lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
        if decision.is_integer():
            lower = math.ceil(lower - TOLERANCE) if math.isfinite(lower) else lower
            upper = math.floor(upper + TOLERANCE) if math.isfinite(upper) else upper
            decision.bounds = lower, upper
        if lower > upper + TOLERANCE:
            bounds = f"must be at least {lower:g} and at most {upper:g}"
            raise NoSolution(f"{self.title} is infeasible: {spell_component(decision)} {bounds}")
        if lower > upper:
            decision.setub(lower)
        decision.set_value(min(max(0, lower), upper), skip_validation=True)

    @contextmanager
    def within(self, variables: Sequence[Any], bounds: Iterable[tuple[Any, Any]]) -> Iterator[None]:
        """Make variables continuous, between other bounds, for a while."""
        saved = [(each.domain, each.bounds) for each in variables]
        for each, pair in zip(variables, bounds, strict=True):
            each.domain, each.bounds = pyo.Reals, pair
        self.solver.update(variables)
        try:
            yield
        finally:
            for each, (domain, pair) in zip(variables, saved, strict=True):
                each.domain, each.bounds = domain, pair
            self.solver.update(variables)

    def solve(self, gap: float, seconds: float | None) -> tuple[Outcome, list[float]]:
        """The outcome, and each variable's value."""
        outcome = self.solver.solve(gap, seconds)
        if outcome.cost is None or outcome.status not in ("optimal", "time_limit"):
            raise NoSolution(f"{self.title} {self.diagnose(outcome.status)}")
        if outcome.status == "time_limit" and not self.integers:
            raise NoSolution(f"{self.title} was not solved within the time limit")
        self.solver.load()
        self.solved = [(round(each.value),) * 2 for each in self.integers]
        if self.integers:
            # A solver's integers are whole only within a tolerance, which the other variables may have leant on.
            with self.within(self.integers, self.solved):
                if (polished := self.solver.solve(0, None)).status == "optimal":
                    self.solver.load()
                    outcome = outcome._replace(cost=polished.cost)
        return outcome, [each.value for each in self.variables]

    def diagnose(self, status: str) -> str:
        """Say why there is no solution, by letting each row give way and seeing which must."""
        if status == "time_limit":
            return "found no solution within the time limit"
        if status != "infeasible":
            return "is unbounded" if status == "unbounded" else f"was not solved: the solver ended with `{status}`"
        model = self.model
        rows = list(model.component_data_objects(pyo.Constraint, active=True, descend_into=False))
        gives = model.pricing.gives = pyo.Var(range(len(rows)), (1, -1), bounds=(0, None), initialize=0)
        for place, row in enumerate(rows):
            move_bounds(row, gives[place, 1] - gives[place, -1])
        model.objective.deactivate()
        model.pricing.given = pyo.Objective(expr=sum(gives.values()))
        solver = open_solver(model, self.settings)
        if (given := solver.solve(0.01, min(self.settings.time_limit or 30, 30)).cost) is None:
            return "is infeasible"
        if given < 1e-8:
            return "is unbounded"
        solver.load()
        misses = [(gives[place, 1].value + gives[place, -1].value, row) for place, row in enumerate(rows)]
        texts = [f"{spell_component(row)} by {miss:.6g}" for miss, row in misses if miss > 1e-8]
        more = f" and {len(texts) - 3} more" if len(texts) > 3 else ""
        return f"is infeasible: the nearest dispatch misses {', '.join(texts[:3])}{more}"

    def prices(self, rows: Sequence[Any], relaxed: bool) -> Any:
        """The rows' duals, with hairs, and with the integers fixed as solved or else relaxed."""
        moved = [each for each, _ in self.hairs]
        # A row takes its hair if it can, else the opposite one, else none.
        choices = [[size, -size, 0] for _, size in self.hairs]
        with self.within(self.integers, [each.bounds for each in self.integers] if relaxed else self.solved):
            while True:
                sizes = [each[0] for each in choices]
                with self.within(moved, zip(sizes, sizes, strict=True)):
                    if (status := self.solver.solve(0, None).status) == "optimal":
                        return self.solver.duals(rows)
                if not any(sizes):
                    raise NoSolution(f"{self.title} could not be priced: the solver ended with `{status}`")
                for place in self.unmet(moved, sizes) or [place for place, size in enumerate(sizes) if size]:
                    choices[place].pop(0)

    def unmet(self, moved: Sequence[Any], sizes: Sequence[float]) -> list[int]:
        """The places of the rows that fall short of their hairs when as much as possible of them all is met."""
        model = self.model
        met = sum(math.copysign(1, size) * each for each, size in zip(moved, sizes, strict=True))
        model.objective.deactivate()
        model.pricing.unmet = pyo.Objective(expr=-met)
        self.solver.aim(model.pricing.unmet)
        with self.within(moved, [(min(size, 0), max(size, 0)) for size in sizes]):
            if solved := self.solver.solve(0, None).status == "optimal":
                self.solver.load()
        model.pricing.del_component("unmet")
        model.objective.activate()
        self.solver.aim(model.objective)
        return [place for place, size in enumerate(sizes) if solved and abs(size - moved[place].value) > 1e-7]


class Clearing:
    """A market, cleared at once or one part for `each` combination of some indexes.

    `values` has each decision's rows, `duals` the rise in cost for each unit added to a constraint's right side, and
    `cost` each part's objective. With `exact` the gap is zero, and the solver keeps each part for `cost_without`.
    """

    def __init__(
        self,
        case: Case,
        build: Callable[..., Any],
        *,
        each: Sequence[Index] = (),
        priced: Sequence[str] = (),
        hairs: Mapping[str, int] | None = None,
        relaxed_prices: bool = False,
        exact: bool = False,
    ) -> None:
        self.case, self.name, settings = case, written(build.__name__), case.settings
        self.cost = Values(self.name, [index.name for index in each])
        self.status, self.bound = "optimal", 0.0
        self.seconds = {"build": 0.0, "solve": 0.0}
        self.size = [0, 0, 0]  # rows, columns and nonzeros
        self.problems: dict[Any, tuple[Problem, set[int]]] = {}
        self.found: dict[str, dict[Any, Any]] = {}
        self.duals: dict[str, dict[Any, float]] = {name: {} for name in priced}
        for part in combinations(*each):
            title = f"`{self.name}`{spell_row(self.cost.indexes, part)}"
            settings.progress(f"clearing {title}")
            began = perf_counter()
            problem = Problem(build_model(case, build, *part), title, settings, hairs or {})
            built = perf_counter()
            left = None if settings.time_limit is None else max(settings.time_limit - self.seconds["solve"], 0)
            outcome, values = problem.solve(0 if exact else settings.gap, left)
            self.record(problem, as_key(part), outcome, values)
            if rows := [row for name in priced for row in problem.model.component(name).values()]:
                for row, dual in problem.prices(rows, relaxed_prices).items():
                    self.duals[row.parent_component().name][as_key(as_row(row.index()))] = dual + 0.0
            if exact:
                used = {id(each) for each, value in zip(problem.variables, values, strict=True) if abs(value) > 1e-9}
                self.problems[as_key(part)] = problem, used
            self.seconds["build"] += built - began
            self.seconds["solve"] += perf_counter() - built
            self.size = [held + more for held, more in zip(self.size, problem.size, strict=True)]
        if self.status != "optimal":
            case.notices.append(f"time ran out in `{self.name}`, with a solution within {self.gap:.2%} of the best")

    def record(self, problem: Problem, part: Any, outcome: Outcome, values: Sequence[float]) -> None:
        self.cost[part] = outcome.cost
        self.bound += outcome.bound
        self.status = outcome.status if outcome.status != "optimal" else self.status
        solved = iter(values)
        for component in problem.model.component_objects(pyo.Var, descend_into=False):
            self.found.setdefault(component.name, {}).update((key, next(solved)) for key in component)

    def values(self, name: str, *indexes: str, kind: Callable[[float], Any] = float) -> Values:
        """A decision's rows as solved."""
        found = sorted((as_key(as_row(key)), kind(value)) for key, value in self.found.get(name, {}).items())
        return Values(written(name).partition(":")[0], indexes, found)

    def prices(self, name: str, *indexes: str) -> Values:
        return Values(f"price of {written(name).partition(':')[0]}", indexes, sorted(self.duals[name].items()))

    @property
    def total_cost(self) -> float:
        return float(sum(self.cost.values()))

    @property
    def gap(self) -> float:
        excess = self.total_cost - self.bound
        return excess / max(abs(self.total_cost), 1e-9) if excess > TOLERANCE else 0.0


def yes_no(value: float) -> bool:
    return value > 0.5


def cost_without(market: Clearing, decisions: Callable[..., Any], member: Any, *part: Any) -> float:
    """The cost of a market, or of one part, with a member's decisions at zero. `decisions` groups them by member."""
    memo, cost = market.case.memo, 0.0
    for key in [as_key(part)] if part else market.problems:
        problem, used = market.problems[key]
        if (decisions, problem) not in memo:
            memo[decisions, problem] = decisions(market.case, problem.model)
        zeroed = memo[decisions, problem][member]
        if not any(id(each) in used for each in zeroed):
            cost += market.cost[key]
            continue
        if (decisions, problem, member) not in memo:
            began = perf_counter()
            with problem.within(zeroed, [(0, 0)] * len(zeroed)):
                memo[decisions, problem, member] = problem.solver.solve(0, market.case.settings.time_limit)
            market.seconds["solve"] += perf_counter() - began
        outcome = memo[decisions, problem, member]
        if outcome.status == "infeasible":
            raise Gap(f"{problem.title} is infeasible without {spell(member)}")
        if outcome.status != "optimal":
            raise NoSolution(f"{problem.title} ended with `{outcome.status}` when solved without {spell(member)}")
        cost += outcome.cost
    return cost
