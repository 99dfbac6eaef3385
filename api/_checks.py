"""Check rules without a case: for mistakes, and against their own examples."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from tariffc._rules import Location, load
from tariffc.compiler.pipeline import compile_examples
from tariffc.dsl.diagnostics import Diagnostic, RuleError, TariffError


def check(rules: Location) -> list[Diagnostic]:
    """Every mistake that can be found without data, and every warning."""
    try:
        return list(load(rules).plan.warnings)
    except RuleError as error:
        return list(error.diagnostics)


def run_examples(rules: Location, *, engine: str = "highs") -> Iterator[tuple[str, TariffError | None]]:
    """Each example's title, with the error that it ends in, or None if it passes. Raises `RuleError`."""
    from tariffc.runtime.readers import read_example
    from tariffc.runtime.run import run

    for example in compile_examples(rules if isinstance(rules, str) else Path(rules)):
        failure = None
        try:
            run(example.plan, read_example(example), engine=engine)
        except TariffError as error:
            failure = error
        yield example.name, failure
