"""For the command line: what is bundled. Only the head of each file is parsed, for speed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from tariffc.compiler import library
from tariffc.dsl import layout, syntax
from tariffc.dsl.parser import parse, read_source


@dataclass(frozen=True)
class Entry:
    title: str
    has_sample: bool


def catalogue() -> dict[str, Entry]:
    return {name: _entry(path) for name, path in sorted(library.bundled().items())}


@cache
def _entry(path: Path) -> Entry:
    source = read_source(path)
    heads = (chunk.span.text for chunk in layout.split(source) if chunk.span.text.startswith(("ruleset", "amends")))
    statements = parse(replace(source, text="\n".join(heads))).statements
    title = next((each.title for each in statements if isinstance(each, syntax.Header)), "")
    amended = (each.path for each in statements if isinstance(each, syntax.Use) and each.amends)
    inherits = any(_entry(library.locate(name.value, name.span)).has_sample for name in amended)
    return Entry(title, path.with_suffix(".case").is_dir() or inherits)
