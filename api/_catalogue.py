"""For the command line: what is bundled."""

from __future__ import annotations

from dataclasses import dataclass

from tariffc._rules import bundled, load
from tariffc.dsl.diagnostics import RuleError


@dataclass(frozen=True)
class Entry:
    name: str
    title: str
    has_sample: bool


def catalogue() -> list[Entry]:
    return [_entry(name) for name in bundled()]


def _entry(name: str) -> Entry:
    try:
        rules = load(name)
    except RuleError:  # A building block may need names from the file that uses it.
        return Entry(name, "", has_sample=False)
    return Entry(name, rules.title, rules.sample_case is not None)
