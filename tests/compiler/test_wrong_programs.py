"""Each program in wrong/ marks its mistakes with `# wrong: CODE`, and NAME.expected holds its whole message.

After changing a message on purpose, run this file with TARIFFC_REWRITE=1 and read the difference.
"""

import os
import re
from pathlib import Path

import pytest

from tariffc.compiler.pipeline import compile_examples, compile_rules
from tariffc.dsl.diagnostics import RuleError

FOLDER = Path(__file__).with_name("wrong")
ROOT = Path(__file__).parents[2]
PROGRAMS = sorted(path.stem for path in FOLDER.glob("*.rules"))


def marks(source):
    found = re.finditer(r"# wrong: (.*)", source.text)
    return [(source.name, source.position(mark.start())[0], code) for mark in found for code in mark[1].split()]


@pytest.mark.parametrize("name", PROGRAMS)
def test_reports_the_marked_mistakes_and_no_others(name, monkeypatch):
    monkeypatch.chdir(FOLDER)
    try:
        diagnostics = compile_rules(name).warnings
        compile_examples(name)
    except RuleError as error:
        diagnostics = error.diagnostics
    assert diagnostics
    sources = dict.fromkeys(each.labels[0].span.source for each in diagnostics)
    expected = [mark for source in sources for mark in marks(source)]
    assert len(diagnostics) == len(expected)
    for diagnostic, (file, line, code) in zip(diagnostics, expected, strict=True):
        assert diagnostic.code == code
        assert (file, line) in [(label.span.source.name, label.span.line) for label in diagnostic.labels]

    message = re.sub(r" *# wrong: .*", "", "\n\n".join(map(str, diagnostics))) + "\n"
    if os.environ.get("TARIFFC_REWRITE"):
        Path(f"{name}.expected").write_text(message, encoding="utf-8")
    assert message == Path(f"{name}.expected").read_text(encoding="utf-8")


def test_every_code_that_a_program_draws_is_documented():
    documented = re.findall(r"`([a-z-]+)`", (ROOT / "docs/messages.md").read_text(encoding="utf-8"))
    drawn = {
        code for path in FOLDER.glob("*.expected") for code in re.findall(r" \[([a-z-]+)\]\n", path.read_text("utf-8"))
    }
    assert len(drawn) > 30
    assert drawn <= set(documented)
