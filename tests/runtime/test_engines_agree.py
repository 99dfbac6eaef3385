"""The two engines share only the plan, so each is a check on the other.

Rules and data are generated from a seed. `TARIFFC_SEEDS=1000 pytest tests/runtime/test_engines_agree.py` tries more.
"""

import os
from itertools import product
from random import Random

import numpy as np
import pandas as pd
import pytest

import tariffc
from tariffc.compiler.pipeline import compile_rules
from tariffc.dsl.diagnostics import CheckFailed, DataError, NoSolution, RuleError
from tariffc.dsl.source import Source
from tariffc.runtime.readers import read_case
from tariffc.runtime.run import run
from tariffc.runtime.solution import Options

SEEDS = range(int(os.environ.get("TARIFFC_SEEDS", "20")))
SAMPLES = [
    "grid/nodal",
    "isone/day_ahead",
    "isone/real_time_sloped",
    "regulation/vickrey",
    "examples/capacity_auction/capacity_auction.rules",
]
UNCLEAR = {"two-paths", "missing-index"}

TABLES = """
ruleset "Generated"
index zone from buses
index period lasting duration
index block from blocks
table periods[period]: duration h, need MW
table buses[bus]: zone, weight number
table units[unit]: bus, size MW, fast truth, kind one of ("a", "b"), backup bus optional, run h, start_cost $
table blocks[unit, block]: quantity MW, markup $/MWh
table offers[period, unit]: offer $/MWh, standby $/MWh, spare $/MWh
table loads[period, bus] optional: load MW
"""


def tables(rng, dated):
    """Whole MW put many rows at the edge of a block, and unlike prices keep the dispatch from tying."""
    durations = [rng.choice([0.5, 1, 1, 2]) for _ in range(rng.randint(2, 5))]
    starts = pd.Timestamp("2020-01-31T22:00") + pd.to_timedelta(np.cumsum([0, *durations[:-1]]), unit="h")
    periods = [start.isoformat() for start in starts] if dated else list(range(1, len(durations) + 1))
    buses, units = ["north", "south", "west"][: rng.randint(2, 3)], [f"g{n}" for n in range(rng.randint(3, 5))]

    def tens(low, high):
        return 10 * rng.randint(low, high)

    def cents(low, high):
        return rng.randint(100 * low, 100 * high) / 100

    def frame(header, rows):
        rng.shuffle(rows)
        return pd.DataFrame(rows, columns=header.split())

    def unit(name):
        place = [rng.choice(buses), tens(3, 9), rng.random() < 0.6, rng.choice("ab"), rng.choice([None, *buses])]
        return [name, *place, rng.randint(1, 3), cents(0, 400)]

    blocks = [[u, b, tens(1, 5), cents(0, 30)] for u, b in product(units, (1, 2, 3)) if b == 1 or rng.random() < 0.6]
    offers = [[p, u, cents(10, 60), cents(4, 9), cents(1, 3)] for p, u in product(periods, units)]
    loads = [[p, b, tens(0, 6)] for p, b in product(periods, buses) if rng.random() < 0.85]
    found = {
        "periods": frame("period duration need", [[p, d, tens(0, 6)] for p, d in zip(periods, durations, strict=True)]),
        "buses": frame("bus zone weight", [[bus, rng.choice("xy"), rng.randint(1, 3)] for bus in buses]),
        "units": frame("unit bus size fast kind backup run start_cost", [unit(name) for name in units]),
        "blocks": frame("unit block quantity markup", blocks),
        "offers": frame("period unit offer standby spare", offers),
        "loads": frame("period bus load", loads),
    }
    return found | ({"days": frame("day fuel", [["2020-01-31", 3], ["2020-02-01", 5]])} if dated else {})


class Formulas:
    """Random formulas of plain numbers. `have` is the set of indexes that a term may use."""

    ROWS = {
        "": set(),
        "period": {"period"},
        "zone": {"zone"},
        "unit": {"unit"},
        "blocks": {"unit", "block"},
        "loads": {"period", "bus"},
        "period, bus": {"period", "bus"},
        "period, zone": {"period", "zone"},
        "period, unit": {"period", "unit"},
        "period, blocks": {"period", "unit", "block"},
        "loads, offers": {"period", "bus", "unit"},
    }

    def __init__(self, rng, dated):
        self.rng = rng
        self.leaves = [
            (set(), "3"),
            (set(), "0.5"),
            ({"period"}, "need / 10 MW"),
            ({"period"}, "position(period)"),
            ({"period"}, "length(period) / 1 h"),
            ({"period"}, "(previous need / 1 MW otherwise -1)"),
            ({"period"}, "(next need / 1 MW otherwise 2)"),
            ({"bus"}, "weight"),
            ({"unit"}, "weight"),
            ({"unit"}, "(weight[backup] otherwise 7)"),
            ({"unit"}, "size / 10 MW"),
            ({"unit"}, "1 * fast"),
            ({"period", "unit"}, "offer / $10/MWh"),
            ({"period", "bus"}, "(load / 10 MW otherwise 1)"),
            ({"period", "unit"}, "(load / 10 MW otherwise 1)"),
            ({"unit", "block"}, "(quantity / 10 MW otherwise 0)"),
        ]
        if dated:
            self.leaves += [({"period"}, text) for text in ("fuel", "hour_of_day(period)", "day_of_week(period)")]

    def number(self, have, depth):
        rng = self.rng
        if depth == 0:
            fitting = [(needs, text) for needs, text in self.leaves if needs <= have]
            return f"({rng.choices(fitting, [1 + 3 * len(needs) for needs, _ in fitting])[0][1]})"
        a, b = self.number(have, depth - 1), self.number(have, rng.randrange(depth))
        forms = [
            f"({a} {rng.choice('+-*')} {b})",
            f"({a} / {b} otherwise 4)",
            f"{rng.choice(['min', 'max'])}({a}, {b})",
            f"{rng.choice(['abs', 'floor', 'ceil', 'round'])}(-{a} / 4)",
            f"(if {self.truth(have, depth - 1)} then {a} else {b})",
            f"(abs({a}) ^ 0.5)",
        ]
        return rng.choice(forms) if rng.random() < 0.45 else self.aggregate(have, depth - 1)

    def truth(self, have, depth):
        rng = self.rng
        forms = [f"{self.number(have, depth)} {rng.choice(['<', '<=', '=', '!=', '>=', '>'])} {self.number(have, 0)}"]
        forms += ["fast", 'kind = "a"', "backup exists"] if "unit" in have else []
        forms += ["load exists"] if {"period", "bus"} <= have else []
        first, second = rng.choice(forms), rng.choice(forms)
        return rng.choice(
            [f"({first})", f"({first})", f"(not {first})", f"({first} and {second})", f"({first} or {second})"]
        )

    def aggregate(self, have, depth):
        rng = self.rng
        window = f"{rng.choice(['last', 'previous', 'next'])} {rng.choice(['2', '1 h', '150 min'])}"
        ranges = [
            (set(), {"unit"}, "unit"),
            (set(), {"period", "bus"}, "period, bus"),
            ({"bus"}, {"unit"}, "unit by bus"),
            ({"zone"}, {"unit"}, "unit by zone"),
            ({"zone"}, {"bus"}, "bus by zone"),
            ({"unit"}, {"unit"}, "unit by kind"),
            ({"unit"}, {"unit"}, "unit by zone, kind"),
            ({"unit"}, {"block"}, "block in blocks"),
            ({"period"}, {"bus"}, "bus in loads"),
            ({"period"}, {"period"}, f"period within {window}"),
            ({"period", "unit"}, {"period"}, "period within last run"),
        ]
        _, more, over = rng.choice([each for each in ranges if each[0] <= have])
        inner = have | more
        where = f" where {self.truth(inner, 0)}" if rng.random() < 0.4 else ""
        if "unit" in have & more and rng.random() < 0.4:
            where = " where size <= this size"
        body = self.number(inner, depth)
        forms = [
            f"sum({body} over {over}{where})",
            f"count(over {over}{where})",
            f"({rng.choice(['min', 'max', 'mean'])}({body} over {over}{where}) otherwise 9)",
            f"(1 * {rng.choice(['any', 'all'])}({self.truth(inner, depth)} over {over}{where}))",
        ]
        if more <= have and "within" not in over:
            order = f"{self.number(inner, 0)}{rng.choice(['', ' descending'])}"
            forms += [f"(running sum({body} over {over}{where} ordered by {order}) otherwise -2)"] * 2
        return rng.choice(forms)

    def statement(self, name):
        rows, have = self.rng.choice(list(self.ROWS.items()))
        where = f" where {self.truth(have, 1)}" if rows and self.rng.random() < 0.3 else ""
        text = f"output {name}{f'[{rows}{where}]' if rows else ''} = {self.number(have, 2)}"
        # Now and then a gap is left open, and then both engines must stop.
        self.leaves.append((have, name if self.rng.random() < 0.1 else f"({name} otherwise 1)"))
        return text


def sound_formulas(rng, dated):
    """Nested aggregates can leave it unclear whose bus or whose size is meant. Such a program is drawn again."""
    while True:
        formulas = Formulas(rng, dated)
        days = "table days[day]: fuel number" if dated else ""
        text = "\n".join([TABLES, days, *(formulas.statement(f"f{n}") for n in range(8))])
        try:
            compile_rules(Source("generated.rules", text))
        except RuleError as error:
            assert {each.code for each in error.diagnostics if each.severity == "error"} <= UNCLEAR, error
        else:
            return text


def penalty(rng, sloped):
    low, high = rng.randint(1500, 9000) / 100, rng.randint(20000, 50000) / 100
    if sloped:
        return f"penalty steps(40 MW from ${low}/MWh to ${high}/MWh, rest at ${high}/MWh)"
    steps = f"steps(10 MW at ${low}/MWh, need / 2 at $150.01/MWh, rest at ${high}/MWh)"
    return rng.choice([f"penalty ${high}/MWh", f"penalty {steps}", f"penalty {steps} priced at last"])


def market(rng):
    lumpy, parted = rng.random() < 0.45, rng.random() < 0.4
    sloped = not lumpy and rng.random() < 0.2

    def maybe(text, chance=0.5):
        return text if rng.random() < chance else ""

    on = "eligible when on" if lumpy else ""
    body = [
        f"product energy[period, unit] in MW between 0 and size {on}",
        f"product spin[period, unit] in MW between 0 and size / 2 eligible when fast{' and on' if lumpy else ''}",
        "product slow[period, unit] in MW at most 20 MW " + maybe('eligible when kind = "a"'),
        maybe("cascade spin > slow", 0.8),
        "decide taken[period, blocks] in MW between 0 and quantity",
        "product shed[period, bus] in MW at most demand",
        "supply shedding[period, bus] to energy = shed",
        "cost fuel_cost[period, blocks] = (offer + markup) * taken",
        "cost reserve_cost[period, unit] = standby * spin + spare * slow",
        "cost lost_load[period, bus] = (1_000 + position(bus) + position(period) / 7) * $1/MWh * shed",
        "limit from_blocks[period, unit]: energy = sum(taken over block in blocks)",
        "limit headroom[period, unit]: energy + spin + slow <= size",
        "require balance[period, zone]: "
        + rng.choice(["supply of energy = zone_load", "zone_load = supply of energy"]),
        f"require spinning[period]: supply of spin >= need / 2 {penalty(rng, sloped)}",
        f"require reserve[period]: supply of slow >= need {penalty(rng, False)}",
        maybe(f"require local[period, zone where zone_load > 20 MW]: supply of slow >= 10 MW {penalty(rng, False)}"),
        maybe("require cap[period]: sum(energy over unit where not fast) <= need + 20 MW penalty $33.33/MWh"),
    ]
    if not parted:
        body.append(maybe("limit ramp[period, unit where previous energy exists]: energy - previous energy <= 20 MW"))
    if lumpy:
        body += [
            "decide on[period, unit] yes/no",
            "cost no_load[period, unit] = (start_cost + $1) * on",
            "limit minimum[period, unit] when on: energy >= 10 MW",
            maybe("prices from relaxation", 0.25),
            "" if parted else maybe("limit tiring[period, unit]: sum(1 * on over period within last run) <= 2"),
        ]
    lines = [
        "let demand[period, bus] = load otherwise 0",
        "let zone_load[period, zone] = sum(demand over bus by zone)",
        f"market dispatch{' for each period' if parted else ''}:",
        *(f"    {line}" for line in body if line),
        f"output objective{'[period]' if parted else ''} = cost of dispatch",
        "output lmp[period, bus] = price of energy",
        "output spin_price[period, zone] = price of spin",
        "output slow_price[period, zone] = price of slow",
        "output short[period] = shortfall of spinning",
        "account pool",
        "settle credit[period, unit] from pool to unit =",
        "    (energy * lmp + spin * spin_price + slow * slow_price) * duration",
        "settle charge[period, bus] from bus to pool = (demand - shed) * lmp * duration",
        "settle rest_of_pool[period, bus] from bus to pool = share(-balance of pool over bus in proportion to weight)",
        "check closes: balance of pool = 0",
    ]
    if parted and not sloped:
        lines.append("output worth[period, unit] = cost of dispatch without unit - cost of dispatch")
    return "\n".join(lines), sloped


def outcome(plan, case, engine):
    try:
        return run(plan, case, Options(gap=0), engine)
    except (DataError, CheckFailed, NoSolution) as error:
        return error


def on_both(text, data):
    print(text)  # pytest shows it if the test fails.
    plan = compile_rules(Source("generated.rules", text))
    case = read_case(plan, data)
    return outcome(plan, case, "highs"), outcome(plan, case, "pyomo")


def assert_same_outputs(direct, pyomo, tolerance):
    for name in direct:
        pd.testing.assert_frame_equal(direct[name], pyomo[name], rtol=1e-9, atol=tolerance, obj=name)


@pytest.mark.parametrize("seed", SEEDS)
def test_generated_formulas_come_to_the_same_values(seed):
    rng = Random(seed)
    dated = rng.random() < 0.5
    direct, pyomo = on_both(sound_formulas(rng, dated), tables(rng, dated))
    assert type(direct) is type(pyomo), f"{direct}\n{pyomo}"
    if not isinstance(direct, DataError):
        assert_same_outputs(direct, pyomo, 1e-7)


@pytest.mark.parametrize("seed", SEEDS)
def test_generated_markets_come_to_the_same_objective_prices_and_ledger(seed):
    rng = Random(seed)
    text, sloped = market(rng)
    direct, pyomo = on_both(TABLES + text, tables(rng, dated=False))
    assert not isinstance(direct, Exception) and not isinstance(pyomo, Exception), f"{direct}\n{pyomo}"
    # A quadratic program is solved less exactly, which can move a payment by a cent.
    assert_same_outputs(direct, pyomo, 1e-3 if sloped else 1e-6)
    if sloped:
        keys = list(direct.ledger.columns[:-1])
        both = direct.ledger.merge(pyomo.ledger, "outer", keys)[["amount_x", "amount_y"]].fillna(0)
        assert np.allclose(both.amount_x, both.amount_y, rtol=0, atol=0.05)
    else:
        pd.testing.assert_frame_equal(direct.ledger, pyomo.ledger, check_exact=True)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_case_comes_to_the_same_objective_prices_and_ledger(name, root):
    """Quantities are left out, since reserve that is priced at zero can be held anywhere."""
    rules = tariffc.load(root / name if name.endswith(".rules") else name)
    direct, pyomo = (rules.run(engine=engine, gap=0) for engine in ("highs", "pyomo"))
    for market, report in direct.solution.markets.items():
        assert pyomo.solution.markets[market].objective == pytest.approx(report.objective, rel=1e-9)
    prices = [output.name for output in rules.plan.outputs.values() if output.role == "price"]
    assert prices and len(direct.ledger)
    for price in prices:
        pd.testing.assert_frame_equal(direct[price], pyomo[price], atol=1e-5, obj=price)
    pd.testing.assert_frame_equal(direct.ledger, pyomo.ledger, rtol=0, atol=0.011)
