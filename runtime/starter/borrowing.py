"""Find data for a new variant. A building block has none of its own, so it borrows from its relatives."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from tariffc.compiler import library
from tariffc.compiler.pipeline import compile_examples, compile_rules
from tariffc.compiler.plan import Plan
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import TariffError
from tariffc.dsl.parser import parse
from tariffc.dsl.source import Source
from tariffc.runtime.case import Case
from tariffc.runtime.readers import read_case, read_example
from tariffc.runtime.run import run


def bundled_name(source: Source) -> str | None:
    return next((name for name, path in library.bundled().items() if path == source.path), None)


def relatives(plan: Plan) -> Iterator[Source]:
    """The file, those that it amends, the bundled ones that are built on it, nearest first, and those that it uses."""
    yield from plan.lineage
    if bundled_name(plan.sources[0]):
        uses = {source: _used(source) for source in map(library.open_rules, library.bundled().values())}
        family = [plan.sources[0]]
        for member in family:
            users = [source for source, used in uses.items() if member.path in used and source not in family]
            family += users
            yield from users
    yield from (source for source in plan.sources if source not in plan.lineage)


def _used(source: Source) -> set[Path]:
    uses = (each for each in parse(source).statements if isinstance(each, syntax.Use))
    return {library.locate(use.path.value, use.path.span).resolve() for use in uses}


def borrowed_case(plan: Plan) -> Case | None:
    """The sample case, else an example's tables, else a relative's sample on which these rules run."""
    if sample := library.sample_case(plan):
        return read_case(plan, sample)
    with suppress(TariffError):
        for example in compile_examples(plan.sources[0]):
            if example.tables:
                return read_example(example)
    for source in relatives(plan):
        with suppress(TariffError):
            if sample := library.sample_case(compile_rules(source)):
                run(plan, case := read_case(plan, sample))
                return case
    return None
