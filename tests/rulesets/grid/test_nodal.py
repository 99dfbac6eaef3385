"""grid/nodal on random MATPOWER files, against MATPOWER's DC equations.

A dispatch solves a convex problem if it also solves the linear one whose costs are the gradient there, and both then
have the same prices. So the model needs no quadratic solver.
"""

import random
from functools import cache
from itertools import count, pairwise
from math import inf, radians

import highspy
import pytest

import tariffc

BASE, STEP = 100, 0.01
load = cache(tariffc.load)


def random_network(seed):
    """Rows of `bus`, `gen`, `branch` and `gencost`. There may be islands, isolated buses and two reference buses."""
    chance = random.Random(seed)
    pick = chance.choice
    numbers = chance.sample(range(1, 30), pick((1, 3, 4, 6)))
    kinds = [3, *chance.choices((1, 2, 3, 4), (12, 6, 1, 1), k=len(numbers) - 1)]
    bus = [
        [number, kind, pick((0, 40, 110, -15)), 0, pick((0, 0, 3)), 0, 1, 1, pick((0, 2))]
        for number, kind in zip(numbers, kinds, strict=True)
    ]
    gen = [
        [home, 0, 0, 0, 0, 1, BASE, pick((1, 1, 1, 1, 0)), pick((60, 200, 400)), pick((0, 0, 10, -30))]
        for home in numbers[:1] + chance.choices(numbers, k=len(numbers) + 1)
    ]
    ends = [*pairwise(numbers), *(chance.sample(numbers, 2) for _ in numbers[2:])]
    branch = [
        [*pair, 0.01, pick((0.02, 0.1, 0.25, -0.013)), 0, pick((0, 40, 90, 250)), 0, 0]
        + [pick((0, 0, 1, 0.95)), pick((0, 0, 0, -2.5)), pick((1, 1, 1, 1, 0))]
        for pair in ends
    ]
    return {
        "bus": bus,
        "gen": gen,
        "branch": branch or [[*numbers * 2, 0, 1, *[0] * 7]],
        "gencost": [_cost(chance) for _ in gen],
    }


def _cost(chance):
    pick = chance.choice
    if chance.random() < 0.25:
        slope = pick((10, 30))
        return [1, 0, 0, 3, 20, 500, 70, 500 + 50 * slope, 150, 500 + 130 * slope + 80 * pick((0, 25))]
    terms = [pick((0, 0.002, 0.08)), pick((-5, 20, 20, 55)), pick((0, 300))][-pick((1, 2, 3, 3, 3)) :]
    return [2, 0, 0, len(terms), *terms, *[0] * (6 - len(terms))]


def matpower_text(network):
    rows = {name: ";\n".join(" ".join(map(str, row)) for row in table) for name, table in network.items()}
    matrices = "".join(f"mpc.{name} = [\n{text};\n];\n" for name, text in rows.items())
    return f"function mpc = random\nmpc.version = '2';\nmpc.baseMVA = {BASE};\n{matrices}"


class Tangent:
    """The problem with each quadratic cost replaced by its tangent at `outputs`, which are by generator number."""

    def __init__(self, network, outputs):
        self.highs = highs = highspy.Highs()
        highs.silent()
        buses = {row[0]: row for row in network["bus"] if row[1] != 4}
        self.gifts = {number: highs.addVariable(0, 0) for number in buses}
        net = {number: gift + 0 for number, gift in self.gifts.items()}
        self.outputs = {}
        for number, (gen, cost) in enumerate(zip(network["gen"], network["gencost"], strict=True), 1):
            if gen[7] and gen[0] in buses:
                output = self.outputs[number] = highs.addVariable(gen[9], gen[8])
                net[gen[0]] += output
                height = highs.addVariable(-inf, inf, 1)
                for intercept, slope in self._lines(cost, outputs.get(number, 0)):
                    highs.addConstr(height >= intercept + slope * output)
        angles = {
            number: highs.addVariable(*([radians(row[8])] * 2 if row[1] == 3 else (-inf, inf)))
            for number, row in buses.items()
        }
        for start, end, _, reactance, _, rating, _, _, tap, shift, closed in network["branch"]:
            if closed and start in buses and end in buses:
                flow = (angles[start] - angles[end] - radians(shift)) * (BASE / reactance / (tap or 1))
                highs.addConstr(-(rating or inf) <= flow <= (rating or inf))
                net[start] -= flow
                net[end] += flow
        for number, row in buses.items():
            highs.addConstr(net[number] == row[2] + row[4])

    @staticmethod
    def _lines(cost, at):
        if cost[0] == 2:
            square, linear, constant = [0, 0, *cost[4 : 4 + cost[3]]][-3:]
            return [(constant - square * at**2, linear + 2 * square * at)]
        segments = pairwise(zip(cost[4::2], cost[5::2], strict=True))
        return [(y - x * (slope := (y2 - y) / (x2 - x)), slope) for (x, y), (x2, y2) in segments]

    def least_cost(self):
        self.highs.run()
        optimal = self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return self.highs.getObjectiveValue() if optimal else inf

    def cost_with(self, bus, gift):
        self.highs.changeColBounds(self.gifts[bus].index, gift, gift)
        return self.least_cost()


def assert_agrees(network, path, engine):
    path.write_text(matpower_text(network))
    result = load("grid/nodal").run(path, engine=engine)
    outputs = {int(row.resource): row.energy for row in result["energy"].itertuples()}
    model = Tangent(network, outputs)
    least = pytest.approx(model.least_cost(), abs=0.01)
    assert result["total_cost"]["total_cost"].item() == least
    for row in result["lmp"].itertuples():
        less, more, same = (model.cost_with(int(row.bus), gift) / STEP for gift in (STEP, -STEP, 0))
        assert same - less - 0.01 <= row.lmp <= more - same + 0.01, row
    for number, output in outputs.items():
        model.highs.changeColBounds(model.outputs[number].index, output - 1e-6, output + 1e-6)
    assert model.least_cost() == least


@pytest.mark.parametrize("seed", range(12))
def test_the_dispatch_and_prices_are_optimal(seed, tmp_path):
    networks = (random_network(100 * seed + attempt) for attempt in count())
    network = next(network for network in networks if Tangent(network, {}).least_cost() < inf)
    assert_agrees(network, tmp_path / "random.m", "pyomo" if seed % 4 == 0 else "highs")
