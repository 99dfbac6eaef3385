"""Every bundled rule set checks clean, passes its examples and runs on its sample case, on both engines."""

from functools import cache

import pytest

import tariffc
from tariffc.compiler.pipeline import compile_examples
from tariffc.runtime.readers import read_example
from tariffc.runtime.run import run
from tariffc.runtime.solution import DEFAULT_GAP, Options

ENGINES = ("highs", "pyomo")
FILES = tariffc.bundled()
BUILDING_BLOCKS = {name for name in FILES if "/parts/" in name or name.startswith("grid/")} - {"grid/nodal"}
DESIGNS = [name for name in FILES if name not in BUILDING_BLOCKS]
load = cache(tariffc.load)


def costs(result):
    """Unlike quantities, these cannot tie."""
    return {name: market.objective for name, market in result.solution.markets.items()}


@pytest.mark.parametrize("name", FILES)
def test_it_checks_clean(name):
    assert not load(name).plan.warnings


@pytest.mark.parametrize("name", DESIGNS)
def test_its_examples_pass_at_the_same_cost(name):
    """Each `expect` is a check in the example's plan, so one that does not hold raises."""
    examples = compile_examples(name)
    assert examples
    for example in examples:
        case = read_example(example)
        direct, pyomo = (run(example.plan, case, Options(gap=0), engine) for engine in ENGINES)
        assert costs(pyomo) == pytest.approx(costs(direct), rel=1e-7, abs=1e-4), example.name


@pytest.mark.parametrize("name", DESIGNS)
def test_its_sample_runs_at_the_same_cost_and_moves_money(name):
    direct, pyomo = results = [load(name).run(engine=engine) for engine in ENGINES]
    for result in results:
        assert result.status == "optimal"
        assert not [notice.message for notice in result.notices]
        assert len(result.ledger)
    assert costs(pyomo) == pytest.approx(costs(direct), rel=2 * DEFAULT_GAP, abs=1e-4)
