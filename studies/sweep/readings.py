"""What is kept of a point's result. This runs on the workers, so that only a little comes back."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tariffc.compiler.plan import Plan
from tariffc.compiler.terms import Quantity, Truth, Type
from tariffc.runtime.case import Case
from tariffc.runtime.columns import in_unit, quantity_unit
from tariffc.runtime.measures import mean, penalized
from tariffc.runtime.result import Result
from tariffc.runtime.solution import Relation
from tariffc.studies.batch.tasks import Solving
from tariffc.studies.batch.variants import Parameters


class Measure(NamedTuple):
    """One number that stands for all the rows of an output, a settlement or a requirement."""

    output: str
    measure: str
    unit: str

    def __str__(self) -> str:
        return self.output if self.measure == "value" else f"{self.output}, {self.measure}"


@dataclass(frozen=True)
class Reading:
    """`net` is by kind and party, and `rows` has the outputs that were asked for whole."""

    status: str
    measures: Mapping[Measure, float]
    net: Mapping[tuple[str, str], float]
    rows: Mapping[str, Relation]


def read_point(solving: Solving, parameters: Parameters, whole: Sequence[str], plan: Plan, case: Case) -> Reading:
    result = solving.run(plan, parameters, case)
    net = {(kind, party): amount for kind, party, amount in result.net.to_numpy().tolist()} if result.payments else {}
    return Reading(result.status, dict(_measures(result)), net, {name: result.solution.values[name] for name in whole})


def _measures(result: Result) -> Iterator[tuple[Measure, float]]:
    plan, values = result.plan, result.solution.values
    paid = {payments.rule: int(payments.cents.sum()) / 100 for payments in result.payments}
    for name, output in plan.outputs.items():
        column = values[name].values
        if name in paid or not isinstance(output.type, Quantity | Truth):
            continue
        if not output.indexes and len(column):
            yield _measured(name, "value", output.type, column[0])
        elif isinstance(output.type, Truth):
            yield _measured(name, "count", output.type, column.sum())
        elif output.role == "money":
            yield _measured(name, "total", output.type, column.sum())
        elif len(column):
            for measure, value in (("mean", mean(result, output)), ("lowest", column.min()), ("highest", column.max())):
                yield _measured(name, measure, output.type, value)
    yield from ((Measure(name, "total", "$"), total) for name, total in paid.items())
    for requirement, shortfall in penalized(result):
        largest = np.abs(values[shortfall.name].values).max(initial=0)
        yield _measured(requirement.name, "largest shortfall", shortfall.type, largest)


def _measured(name: str, measure: str, type: Type, value: Any) -> tuple[Measure, float]:
    if isinstance(type, Truth):
        return Measure(name, measure, ""), float(value)
    unit = quantity_unit(type)
    return Measure(name, measure, unit.text), float(in_unit(np.array([value]), unit)[0])
