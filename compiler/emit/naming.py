"""Python names for a plan's own, which hide nothing of Python, Pyomo or the support code."""

from __future__ import annotations

import builtins
import keyword
import re
from collections.abc import Callable, Collection, Iterator
from itertools import count

from tariffc.compiler.emit.support.data import Case
from tariffc.compiler.emit.support_code import support
from tariffc.compiler.plan import Formula, Market, Plan, Settlement, Table

_TEMPLATE = {"case", "model", "run", "until", "read_case", "write_results", "reader", "results", "folder", "time_zone"}
_ADDED_TO_MODELS = {"objective", "dual"}


def identifier(name: str) -> str:
    """ASCII only, since Python takes some distinct letters for the same."""
    plain = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")
    return plain if plain[:1].isalpha() else f"n{plain}"


def _spellings(*names: str) -> Iterator[str]:
    yield from map(identifier, names)
    yield f"{identifier(names[0])}_"
    yield from (f"{identifier(names[0])}_{number}" for number in count(2))


def _first(free: Callable[[str], bool], *names: str) -> str:
    return next(each for each in _spellings(*names) if free(each) and not keyword.iskeyword(each))


def _model_attributes() -> set[str]:
    from pyomo.core import ConcreteModel
    from pyomo.core.base.component import ModelComponentFactory

    return {*dir(ConcreteModel()), *ModelComponentFactory, *_ADDED_TO_MODELS}


class Names:
    """A thing has one name, whether as a function, an attribute of the case or a component of a model."""

    def __init__(self, plan: Plan) -> None:
        self._reserved = {*dir(builtins), *support(), *_TEMPLATE, *dir(Case())}
        self._on_models = _model_attributes() if any(plan.markets) else set()
        self._given: dict[tuple[str, str], str] = {}
        self._taken: set[str] = set()
        self._called: set[str] = set()  # What a rule's body may use, so that no variable can have its name.
        self._variables: set[str] = set()
        self.written: dict[str, str] = {}
        """The plan's spelling of each name that differs from it."""

        in_markets = [each.name for market in plan.markets for each in market.body]
        others = [step.name for step in plan.steps if isinstance(step, Formula | Settlement)]
        # The author's names come before the compiler's, and keep their spelling if they can.
        for name in sorted(dict.fromkeys(in_markets + others), key=lambda name: ":" in name):
            self._give("value", name, name, on_model=name in in_markets)
        for kind, names in (("index", plan.indexes), ("table", plan.tables)):
            for name in names:
                self._give(kind, name, name, f"{name}_{kind}", on_model=True)

    def _give(self, kind: str, name: str, *spellings: str, on_model: bool = False) -> str:
        if (kind, name) not in self._given:
            barred = (self._reserved, self._taken, self._on_models if on_model else ())
            chosen = _first(lambda each: not any(each in names for names in barred), *spellings)
            self._given[kind, name] = chosen
            self._taken.add(chosen)
            if chosen != name and kind not in ("price", "market"):
                self.written[chosen] = name
        return self._given[kind, name]

    def value(self, name: str) -> str:
        """Of a formula, decision, constraint or settlement."""
        return self._given["value", name]

    def index(self, name: str) -> str:
        return self._given["index", name]

    def table(self, name: str) -> str:
        return self._given["table", name]

    def check(self, name: str) -> str:
        return self._give("check", name, name, f"{name}_check")

    def price(self, constraint: str) -> str:
        return self._give("price", constraint, f"{constraint}_dual")

    def market(self, name: str) -> str:
        return self._give("market", name, name, f"{name}_market")

    def builder(self, market: Market) -> str:
        return self._give("builder", market.name, f"build_{market.name}")

    def fresh(self, name: str) -> str:
        """For a constant or a helper function."""
        barred = (self._reserved, self._taken, self._variables)
        chosen = _first(lambda each: not any(each in names for names in barred), name, f"{name}_2")
        self._taken.add(chosen)
        self._called.add(chosen)
        return chosen

    def variable(self, in_scope: Collection[str], name: str) -> str:
        barred = (self._reserved, self._called, in_scope)
        spellings = (name, f"other_{name}") if name in in_scope else (name,)
        chosen = _first(lambda each: not any(each in names for names in barred), *spellings)
        self._variables.add(chosen)
        return chosen


def column_names(table: Table) -> dict[str, str]:
    names: dict[str, str] = {}
    for column in table.columns:
        names[column] = _first(lambda each: each not in names.values(), column)
    return names
