"""What is published of the bundled rule sets is current: their layout and their reference."""

from pathlib import Path

import pytest

from tariffc.compiler.document.reference import reference_files
from tariffc.dsl.formatter import format_source
from tariffc.dsl.source import Source

ROOT = Path(__file__).resolve().parents[2]
RULES = sorted(path for folder in ("rulesets", "examples") for path in (ROOT / folder).rglob("*.rules"))
REFERENCE = ROOT / "docs" / "rulesets"


@pytest.mark.parametrize("path", RULES, ids=lambda path: str(path.relative_to(ROOT)))
def test_it_is_formatted(path):
    text = path.read_text(encoding="utf-8")
    assert format_source(Source(path.name, text)) == text, "run `tariffc fmt rulesets examples`"


def test_the_reference_is_current():
    pages = (path for path in REFERENCE.rglob("*") if path.is_file())
    kept = {path.relative_to(REFERENCE).as_posix(): path.read_text(encoding="utf-8") for path in pages}
    fresh = reference_files()
    assert [name for name in sorted({*kept, *fresh}) if kept.get(name) != fresh.get(name)] == [], "run `make docs`"
