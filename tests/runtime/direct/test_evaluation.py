"""Formulas over whole columns, against pandas and plain loops."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tariffc.runtime.direct.arrays import components, distinct, pair_up

HEAD = """\
ruleset "Formulas"
index zone from plants
index period lasting 1 h
table periods[period]: fee $
table plants[plant]: zone, memory h
table meter[period, plant]: reading MW
"""


@pytest.fixture
def tables():
    """Each plant has readings for only some of the periods."""
    random = np.random.default_rng(7)
    meter = pd.MultiIndex.from_product([range(30), range(9)], names=["period", "plant"]).to_frame(index=False)
    return {
        "periods": pd.DataFrame({"period": range(30), "fee": random.integers(1, 10_000, 30) / 100}),
        "plants": pd.DataFrame({"plant": range(9), "zone": list("abc") * 3, "memory": random.integers(1, 6, 9)}),
        "meter": meter.assign(reading=random.integers(1, 20, len(meter))).sample(frac=0.7, random_state=1).sort_index(),
    }


def test_sums_and_extremes_by_a_reference(run, tables):
    lines = """\
output total[period, zone] = sum(reading over plant in meter by zone)
output peak[zone] = max(reading over period, plant in meter by zone)
"""
    result, joined = run(HEAD + lines, **tables), tables["meter"].merge(tables["plants"])
    totals = joined.pivot_table("reading", "period", "zone", "sum", fill_value=0).reindex(range(30), fill_value=0)
    assert result["total"] == totals.to_numpy().ravel().tolist()
    assert result["peak"] == joined.groupby("zone").reading.max().tolist()


def test_windows_whose_length_differs_by_row(run, tables):
    lines = "output recent[period, plant] = sum(reading otherwise 0 over period within last memory)\n"
    wide = tables["meter"].pivot(index="period", columns="plant").reading.reindex(range(30)).fillna(0)
    expected = [wide[plant].rolling(memory, min_periods=1).sum() for plant, memory in tables["plants"].memory.items()]
    assert run(HEAD + lines, **tables)["recent"] == np.transpose(expected).ravel().tolist()


def test_a_running_sum_breaks_ties_by_key(run, tables):
    lines = "output stack[meter] = running sum(reading over plant in meter ordered by reading descending)\n"
    ordered = tables["meter"].sort_values(["reading", "plant"], ascending=[False, True])
    assert run(HEAD + lines, **tables)["stack"] == ordered.groupby("period").reading.cumsum().sort_index().tolist()


def test_shares_are_within_a_cent_and_add_up_exactly(run, tables):
    lines = "output part[meter] in $ = share(fee over plant in meter in proportion to reading)\n"
    joined = tables["meter"].merge(tables["periods"]).assign(part=run(HEAD + lines, **tables)["part"])
    periods = joined.groupby("period")
    assert joined.part.tolist() == approx(joined.fee * joined.reading / periods.reading.transform("sum"), abs=0.01)
    assert periods.part.sum().tolist() == approx(periods.fee.first().tolist(), abs=1e-9)


@pytest.mark.parametrize("spread", [5, 10**6, 2**40], ids=["dense", "sparse", "beyond 64 bits"])
def test_grouping_and_joining_whatever_the_range_of_keys(spread):
    random = np.random.default_rng(3)
    left, right = random.choice(random.integers(0, spread, 4), (2, 3, 40))
    examples, groups = distinct(list(left))
    assert left.T[examples].tolist() == sorted(map(list, set(map(tuple, left.T.tolist()))))
    assert np.array_equal(left.T[examples][groups], left.T)
    pairs = [(one, other) for one in range(40) for other in range(40) if (left[:, one] == right[:, other]).all()]
    assert list(zip(*pair_up(list(left), list(right)), strict=True)) == pairs


def test_components_of_two_shuffled_chains():
    evens, odds = (np.random.default_rng(0).permutation(50) * 2 + start for start in (0, 1))
    roots = components(101, np.append(evens[1:], odds[1:]), np.append(evens[:-1], odds[:-1]))
    assert roots.tolist() == [0, 1] * 50 + [100]
