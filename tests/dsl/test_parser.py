import logging
from pathlib import Path

import lark
import pytest

import tariffc
from tariffc.dsl import parser
from tariffc.dsl.source import Source

PLAIN = """\
ruleset "Pasted"
param a = 2 MW  "One."
market m:
    decide x in MW at least 0
    limit low: x >= a * 3 - a / 2
    limit high: x <= 9 MW
check sure: a != 0
"""


def statements(text):
    parsed = parser.parse(Source("test", text))
    assert parsed.diagnostics == ()
    return parsed.statements


@pytest.mark.parametrize(
    "changes",
    [
        {'"One."': "“One.”"},
        {">=": "≥", "<=": "≤", "!=": "≠"},
        {"*": "×", " / ": " ÷ ", " - ": " − "},
        {" - ": " – "},
        {" ": "\u00a0"},
        {"2 MW": "2\u202fMW"},
        {"    ": "\t"},
        {"\n": "  \n\n"},
    ],
    ids=ascii,
)
def test_pasted_text_means_what_the_plain_text_does(changes):
    pasted = PLAIN
    for plain, other in changes.items():
        pasted = pasted.replace(plain, other)
    assert pasted != PLAIN
    assert statements(pasted) == statements(PLAIN)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_is_read_as_any_editor_saves_it(tmp_path, encoding, line_end):
    (tmp_path / "a.rules").write_bytes(PLAIN.replace("\n", line_end).encode(encoding))
    assert parser.read_source(tmp_path / "a.rules").text == PLAIN


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("a + b * c", "a + (b * c)"),
        ("a - b - c", "(a - b) - c"),
        ("-a ^ 2", "-(a ^ 2)"),
        ("not a = b and c or d", "((not (a = b)) and c) or d"),
        ("a + b otherwise c", "(a + b) otherwise c"),
        ("if a then b else c + d", "if a then b else (c + d)"),
        ("previous a - b", "(previous a) - b"),
        ("100 MW - load", "(100 MW) - load"),
        ("$200/MWh", "200 $/MWh"),
    ],
)
def test_operators_bind_as_the_reference_says(written, meant):
    assert statements(f"let x = {written}") == statements(f"let x = {meant}")


def test_a_text_on_a_last_line_of_its_own_describes_the_table():
    [table] = statements('table t[k]: a MW "About a."\n    "About the table."')
    assert (table.description, table.columns[0].description) == ("About the table.", "About a.")


def test_the_grammar_has_no_conflicts(caplog):
    """Lark resolves a shift/reduce conflict in silence, unless it is asked to log."""
    text = Path(parser.__file__).with_name("grammar.lark").read_text(encoding="utf-8")

    def conflicts(grammar):
        caplog.clear()
        with caplog.at_level(logging.DEBUG, lark.logger.name):
            lark.Lark(grammar, parser="lalr", start=["statement", "expr"], debug=True, lexer="basic")
        return [each for each in caplog.messages if "conflict" in each.lower()]

    assert conflicts(text) == []
    assert conflicts('statement: expr\nexpr: expr "+" expr | "1"')


@pytest.mark.parametrize(
    ("texts", "code"),
    [
        ({"a.rules": "#" * 1_000_001}, "too-large"),
        ({"a.rules": "let x = " + "(" * 5000 + "1" + ")" * 5000}, "too-deep"),
        ({"a.rules": "let x = 1" + " + 1" * 5000}, "too-deep"),
        ({"a.rules": "use f0"} | {f"f{n}.rules": f"use f{n + 1}" for n in range(40)} | {"f40.rules": ""}, "too-deep"),
        ({"a.rules": "".join(f"let x{n} = x{n + 1}\n" for n in range(400)) + "let x400 = 1"}, "too-deep"),
    ],
    ids=["bytes", "brackets", "operators", "uses", "formulas"],
)
def test_a_limit_is_refused_by_name(files, texts, code):
    with pytest.raises(tariffc.RuleError) as error:
        tariffc.load(files(texts) / "a.rules")
    assert error.value.diagnostics[0].code == code
