"""The tightened rule set against the benchmark's MODEL.tex, written out equation by equation."""

import json
import random

import highspy
import pytest

import tariffc

HOURS = 8


def random_unit(chance):
    low = chance.choice((0, 10, 30))
    span = chance.choice((0, 40, 60, 90))
    on, min_down = chance.random() < 0.5, chance.randint(1, 3)
    powers = sorted({low, low + span, *(low + chance.randint(0, span) for _ in range(chance.randint(0, 2)))})
    costs = [chance.randint(0, 900)]
    for before, after in zip(powers, powers[1:], strict=False):
        costs.append(costs[-1] + (after - before) * chance.randint(10, 50))  # Often not convex.
    lags = sorted(chance.sample(range(min_down, 11), chance.randint(1, 3)))
    prices = sorted(chance.randint(0, 1200) for _ in lags)
    return {
        "must_run": int(on and chance.random() < 0.1),
        "power_output_minimum": low,
        "power_output_maximum": low + span,
        "ramp_up_limit": chance.choice((10, 25, 100)),
        "ramp_down_limit": chance.choice((10, 25, 100)),
        "ramp_startup_limit": low + chance.choice((-1, 0, 0, 15, 35, 200)),
        "ramp_shutdown_limit": low + chance.choice((-1, 0, 0, 15, 35, 200)),
        "time_up_minimum": chance.choice((1, 1, 2, 3, 5, 10)),
        "time_down_minimum": min_down,
        "unit_on_t0": int(on),
        "power_output_t0": on * (low + chance.randint(0, span)),
        "time_up_t0": on * chance.randint(1, 6),
        "time_down_t0": (not on) * chance.randint(1, 8),
        "startup": [{"lag": lag, "cost": cost} for lag, cost in zip(lags, prices, strict=True)],
        "piecewise_production": [{"mw": mw, "cost": cost} for mw, cost in zip(powers, costs, strict=True)],
    }


def random_case(seed):
    """A dear, flexible unit and a sink for surplus keep every case feasible."""
    chance = random.Random(seed)
    units = {f"unit{number}": random_unit(chance) for number in range(4)}
    units["backstop"] = random_unit(chance) | {
        **dict.fromkeys(("power_output_minimum", "power_output_t0", "time_down_t0"), 0),
        **dict.fromkeys(("must_run", "unit_on_t0", "time_up_t0"), 1),
        **dict.fromkeys(("power_output_maximum", "ramp_up_limit", "ramp_down_limit", "ramp_startup_limit"), 300),
        "piecewise_production": [{"mw": 0, "cost": 0}, {"mw": 300, "cost": 30_000}],
    }
    wind = {"power_output_minimum": [-500] * HOURS, "power_output_maximum": chance.choices(range(30), k=HOURS)}
    return {
        "time_periods": HOURS,
        "demand": chance.choices((0, 20, 120, 250), k=HOURS),
        "reserves": chance.choices((0, 20, 50), k=HOURS),
        "thermal_generators": units,
        "renewable_generators": {"wind": wind},
    }


def add_unit(model, unit):
    """The unit's output and reserve in each hour, and its cost. Numbers in comments are the equations'."""
    hours, add, total = range(1, HOURS + 1), model.addConstr, model.qsum
    u, v, w = ({t: model.addBinary() for t in hours} for _ in range(3))
    p, r = ({t: model.addVariable() for t in hours} for _ in range(2))
    low, high, on = unit["power_output_minimum"], unit["power_output_maximum"], unit["unit_on_t0"]
    start_cut, stop_cut = (max(high - unit[f"ramp_{event}_limit"], 0) for event in ("startup", "shutdown"))
    up, down = min(unit["time_up_minimum"], HOURS), min(unit["time_down_minimum"], HOURS)
    held = unit["time_up_minimum"] - unit["time_up_t0"] if on else unit["time_down_minimum"] - unit["time_down_t0"]
    points, lags = unit["piecewise_production"], [category["lag"] for category in unit["startup"]]
    u[0], p[0] = on, on * (unit["power_output_t0"] - low)
    add(stop_cut * w[1] <= (high - low) * on - p[0])  # 10
    costs = []
    for t in hours:
        if t <= held:
            add(u[t] == on)  # 4, 5
        add(u[t] >= unit["must_run"])  # 11
        add(u[t] - u[t - 1] == v[t] - w[t])  # 6, 12
        if t >= up:
            add(total(v[i] for i in range(t - up + 1, t + 1)) <= u[t])  # 13
        if t >= down:
            add(total(w[i] for i in range(t - down + 1, t + 1)) <= 1 - u[t])  # 14
        categories = [model.addBinary() for _ in lags]
        for category, lag, next_lag in zip(categories, lags, lags[1:], strict=False):
            if t >= next_lag:
                add(category <= total(w[t - i] for i in range(lag, next_lag)))  # 15
            elif t >= next_lag - unit["time_down_t0"] + 1:
                add(category == 0)  # 7
        add(v[t] == total(categories))  # 16
        add(p[t] + r[t] <= (high - low) * u[t] - start_cut * v[t])  # 17
        if t < HOURS:
            add(p[t] + r[t] <= (high - low) * u[t] - stop_cut * w[t + 1])  # 18
        add(p[t] + r[t] - p[t - 1] <= unit["ramp_up_limit"])  # 8, 19
        add(p[t - 1] - p[t] <= unit["ramp_down_limit"])  # 9, 20
        weights = [model.addVariable() for _ in points]
        add(p[t] == total((point["mw"] - low) * weight for point, weight in zip(points, weights, strict=True)))  # 21
        add(u[t] == total(weights))  # 23
        costs += [item["cost"] * x for item, x in zip(points + unit["startup"], weights + categories, strict=True)]
    return [p[t] + low * u[t] for t in hours], [r[t] for t in hours], total(costs)


def benchmark_cost(case):
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("mip_rel_gap", 0)
    outputs, reserves, costs = zip(
        *(add_unit(model, unit) for unit in case["thermal_generators"].values()), strict=True
    )
    wind = case["renewable_generators"]["wind"]
    for t in range(HOURS):
        taken = model.addVariable(wind["power_output_minimum"][t], wind["power_output_maximum"][t])  # 24
        model.addConstr(model.qsum(output[t] for output in outputs) + taken == case["demand"][t])  # 2
        model.addConstr(model.qsum(reserve[t] for reserve in reserves) >= case["reserves"][t])  # 3
    model.minimize(model.qsum(costs))
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.getObjectiveValue()


@pytest.fixture(scope="module")
def rules():
    return tariffc.load("pglib/unit_commitment")


@pytest.mark.parametrize("seed", range(20))
def test_the_least_cost_is_the_benchmarks(rules, files, seed):
    case = random_case(seed)
    result = rules.run(files({"case.json": json.dumps(case)}) / "case.json", gap=0)
    assert result["total_cost"]["total_cost"].item() == pytest.approx(benchmark_cost(case), abs=0.01)
