"""Each file in `sound/` shows one part of the language, with examples worked by hand. Both engines must agree."""

from pathlib import Path

import pytest

import tariffc

PROGRAMS = sorted(Path(__file__).with_name("sound").glob("*.rules"))


@pytest.mark.parametrize("engine", ["highs", "pyomo"])
@pytest.mark.parametrize("program", PROGRAMS, ids=lambda path: path.stem)
def test_examples_pass(program, engine):
    outcomes = list(tariffc.run_examples(program, engine=engine))
    assert outcomes
    assert [f"{title}\n{failure}" for title, failure in outcomes if failure] == []
