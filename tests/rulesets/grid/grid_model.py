"""The four grid rule sets, written again straight to HiGHS and formulated differently wherever there is a choice."""

import random
from collections import defaultdict
from itertools import pairwise
from math import inf

import highspy

VOLL = 10_000
STEP = 0.001  # MW, for finite differences.
BIG = 10_000  # MW, more than any resource has.


class GridModel:
    """`products` are the reserves, best first. `gifts` are free MW of a product, fixed at 0, by which it is priced."""

    def __init__(self, design, case, committed=None):
        self.design, self.case = design, case
        self.products = ("tmsr", "tmnsr", "tmor") if design.startswith("isone") else ("reserve",)
        self.zones = {row["bus"]: row["zone"] for row in case["buses"]}
        self.hours = {row["period"]: row["duration"] for row in case["periods"]}
        self.highs = highspy.Highs()
        self.highs.silent()
        self.highs.setOptionValue("mip_rel_gap", 0)
        self.add, self.total = self.highs.addConstr, self.highs.qsum
        self.energy, self.gifts, self.requirements, self.supply = {}, {}, {}, defaultdict(list)
        for resource in case["resources"]:
            self._operate(resource, self._commit(resource, committed))
        for period in case["periods"]:
            load = self._balance(period["period"])
            self._hold_reserve(period, load)

    def least_cost(self):
        self.highs.run()
        optimal = self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return self.highs.getObjectiveValue() if optimal else inf

    def price_range(self, name, period, place):
        """What one MW less would save, and what one MW more would cost."""
        costs = []
        for gift in (STEP, -STEP, 0):
            self.highs.changeColBounds(self.gifts[name, period, place].index, gift, gift)
            costs.append(self.least_cost())
        less, more, same = (cost / STEP / self.hours[period] for cost in costs)
        return same - less, more - same

    def next_prices(self):
        """The shadow prices that are the same whichever small amounts the requirements are raised by."""
        chance, draws = random.Random(1), []
        for _ in range(14):
            for row, (low, high) in self.requirements.items():
                hair = 10 ** chance.uniform(-4.5, -2.5)
                self.highs.changeRowBounds(row, low + hair, high + hair)
            if self.least_cost() < inf:
                duals = self.highs.getSolution().col_dual
                draws.append({key: -duals[gift.index] / self.hours[key[1]] for key, gift in self.gifts.items()})
        for row, bounds in self.requirements.items():
            self.highs.changeRowBounds(row, *bounds)
        first = draws[0] if len(draws) == 14 else {}
        return {key: price for key, price in first.items() if all(abs(draw[key] - price) < 1e-4 for draw in draws)}

    def _variable(self, low=0, high=inf, cost=0):
        return self.highs.addVariable(low, high, cost)

    def _require(self, condition):
        self.requirements[self.add(condition).index] = condition.bounds

    def _status(self, period, resource, column):
        rows = (
            row for row in self.case["status"] if (row["period"], row["resource"]) == (period, resource["resource"])
        )
        return next((row[column] for row in rows), None)

    def _commit(self, resource, committed):
        decided, online, before = self.design == "isone/day_ahead", {}, resource["online"]
        for period, hours in self.hours.items():
            given = self._status(period, resource, "online")
            if committed:
                given = committed[period, resource["resource"]]
            elif given is None and not decided:
                given = resource["online"]
            cost = resource["no_load_cost"] * hours if decided else 0
            online[period] = self.highs.addBinary(cost) if given is None else self._variable(given, given, cost)
        for number, period in enumerate(online if decided else ()):
            change, elapsed = online[period] - before, 0
            self.add(self._variable(cost=resource["startup_cost"]) >= change)
            for earlier, later in pairwise(list(online)[number:]):
                elapsed += self.hours[earlier]
                if elapsed < resource["min_run"] - 1e-9:
                    self.add(online[later] >= change)
                if elapsed < resource["min_down"] - 1e-9:
                    self.add(online[later] <= 1 + change)
            before = online[period]
        return online

    def _operate(self, resource, online):
        name, bus, ramp = resource["resource"], resource["bus"], resource["ramp_rate"]
        cap = 1000 if self.design == "miso/energy_only" else inf
        offers = [row for row in self.case["offers"] if row["resource"] == name]
        for period, on in online.items():
            blocks = [self._variable(0, row["quantity"], min(row["price"], cap) * self.hours[period]) for row in offers]
            energy = self.energy[period, name] = self._variable()
            derated = self._status(period, resource, "eco_max")
            eco_max = resource["eco_max"] if derated is None else derated
            held = [self._variable(0, inf if resource["reserve_eligible"] else 0) for _ in self.products]
            self.add(energy == self.total(blocks))
            self.add(energy >= resource["eco_min"] * on)
            self.add(energy <= eco_max * on)
            self.add(energy + self.total(held) <= eco_max)
            self.add(self.total(held[:2]) <= 10 * ramp * on + resource["claim10"] * (1 - on))
            if len(held) == 3:
                self.add(held[0] <= eco_max * on)
                self.add(self.total(held) <= 30 * ramp * on + resource["claim30"] * (1 - on))
            self.supply["lmp", period, bus].append(energy)
            for product, amount in zip(self.products, held, strict=True):
                self.supply[f"{product}_price", period, self.zones[bus]].append(amount)
        for earlier, later in pairwise(online):
            room = 60 * ramp * self.hours[later] + BIG * (2 - online[earlier] - online[later])
            self.add(self.energy[later, name] - self.energy[earlier, name] <= room)
            self.add(self.energy[earlier, name] - self.energy[later, name] <= room)

    def _supplied(self, *key):
        if key not in self.gifts:
            self.gifts[key] = self._variable(0, 0)
        return self.total([self.gifts[key], *self.supply[key]])

    def _balance(self, period):
        hours = self.hours[period]
        loads = {row["bus"]: row["load"] for row in self.case["loads"] if row["period"] == period}
        net = {bus: self._supplied("lmp", period, bus) for bus in self.zones}
        for bus, load in loads.items():
            net[bus] += self._variable(0, max(load, 0), VOLL * hours)
        for bid in self.case["bids"]:
            if bid["period"] == period:
                net[bid["bus"]] -= self._variable(0, bid["quantity"], -bid["price"] * hours)
        angles = {bus: self._variable(-inf) for bus in self.zones}
        for line in self.case["lines"]:
            flow = (angles[line["from_bus"]] - angles[line["to_bus"]]) * (1 / line["reactance"])
            self.add(-line["limit"] <= flow <= line["limit"])
            net[line["from_bus"]] -= flow
            net[line["to_bus"]] += flow
        for island in [[bus] for bus in net] if self.case["lines"] else [list(net)]:
            self._require(self.total(net[bus] for bus in island) == sum(loads.get(bus, 0) for bus in island))
        return sum(loads.values())

    def _hold_reserve(self, row, load):
        period, everywhere = row["period"], set(self.zones.values())

        def require(depth, zones, need, steps):
            held = [self._supplied(f"{each}_price", period, zone) for each in self.products[:depth] for zone in zones]
            short = [self._variable(0, width, price * self.hours[period]) for width, price in steps]
            self._require(self.total(held + short) >= need)

        if self.design == "miso/cooptimized":
            require(1, everywhere, 100, [(20, 500), (inf, 1000)])
        elif self.design == "miso/energy_only":
            percent = max(load, 0) / 100
            require(
                1, everywhere, 7 * percent, [*((percent, risk * VOLL) for risk in (0.01, 0.05, 0.2, 0.5)), (inf, VOLL)]
            )
        else:
            first, second = row["first_contingency"], row["second_contingency"]
            require(1, everywhere, first / 2, [(inf, 60)])
            require(2, everywhere, first, [(inf, 540)])
            require(3, everywhere, first + 0.75 * second, [(inf, 200)])
            for local in self.case["local_reserves"]:
                if local["period"] == period:
                    require(3, [local["zone"]], local["requirement"], [(inf, 50)])
