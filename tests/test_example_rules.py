"""Every rule file under `examples/` passes its own examples, and runs on the case beside it."""

from pathlib import Path

import pytest

import tariffc

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
RULES = sorted(path.relative_to(EXAMPLES).as_posix() for path in EXAMPLES.rglob("*.rules"))


@pytest.mark.parametrize("engine", ["highs", "pyomo"])
@pytest.mark.parametrize("name", RULES)
def test_it_runs(name, engine):
    failures = {title: str(error) for title, error in tariffc.run_examples(EXAMPLES / name, engine=engine) if error}
    assert not failures
    result = tariffc.load(EXAMPLES / name).run(engine=engine)
    assert result.status == "optimal"
    assert [notice for notice in result.notices if notice.code != "partial-month"] == []
