import json
import re
from pathlib import Path

import pytest
from pygments.lexers import get_lexer_by_name, get_lexer_for_filename
from pygments.token import Comment, Keyword, Literal, Name, Number, Operator, String

from tariffc.compiler import functions
from tariffc.dsl import parser
from tariffc.dsl.units import NAMED
from tariffc.editor import vocabulary

VSCODE = Path(vocabulary.__file__).with_name("vscode")
GROUPS = ("DEFINITIONS", "STATEMENTS", "CLAUSES", "OPERATORS", "FUNCTIONS", "CONSTANTS")


def words_of(phrases):
    return {word for phrase in phrases for word in phrase.split()}


def test_the_vocabulary_is_the_grammars():
    grammar = Path(parser.__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    rules = "\n".join(line for line in grammar.splitlines() if not line.startswith(("//", "NAME", "SUFFIX", "%")))
    quoted = re.findall(r'"([a-z][a-z /]*)"', rules)
    alternatives = re.findall(r"^\w+\.2: /(.*)/$", rules, re.M)
    spelt = words_of(quoted) | {word for each in alternatives for word in re.findall(r"(?<!\\)[a-z]{2,}", each)}
    known = words_of(phrase for group in GROUPS for phrase in getattr(vocabulary, group))
    assert known == spelt | words_of([*functions.FUNCTIONS, *functions.AGGREGATES])


def test_the_textmate_grammar_has_the_same_words_and_units():
    patterns = json.loads((VSCODE / "rules.tmLanguage.json").read_text(encoding="utf-8"))["patterns"]
    lists = [
        {word.replace(r"\s+", " ").replace("\\", "") for word in found.split("|")}
        for pattern in patterns
        for found in re.findall(r"\(\?:([^()]*)\)\(\?!\[\\w\.\]\)", pattern.get("match", ""))
    ]
    for group in GROUPS:
        assert set(getattr(vocabulary, group)) in lists, group
    assert lists.count(set(NAMED) - {"1"}) == 2


def test_the_extension_names_files_that_exist():
    package = json.loads((VSCODE / "package.json").read_text())
    [language], [grammar] = package["contributes"]["languages"], package["contributes"]["grammars"]
    assert (VSCODE / package["main"]).is_file()
    assert json.loads((VSCODE / language["configuration"]).read_text())["comments"]["lineComment"] == "#"
    assert json.loads((VSCODE / grammar["path"]).read_text(encoding="utf-8"))["scopeName"] == grammar["scopeName"]


@pytest.mark.parametrize(
    ("text", "word", "kind"),
    [
        ("replace require need: x", "require", Keyword.Declaration),
        ("replace require need: x", "need", Name.Function),
        ("let a = cost * limit", "limit", Name),
        ("let a =\n    cost of m", "cost of", Operator.Word),
        ("let a = 100 MW - load", "100 MW", Number),
        ("let a = $4.50/kW-month", "$4.50/kW-month", Number),
        ("let a = 10 min * min(b, c)", "min", Name.Builtin),
        ("table t[k]: a $/MWh", "$/MWh", Keyword.Type),
        ("let a = 1 from 2010-12-01: 2", "2010-12-01", Literal.Date),
        ('account a "one # \\"\n two" # three', '"one # \\"\n two"', String),
        ('account a "one" # three', "# three", Comment.Single),
        ("use grid/network", "grid/network", Name.Namespace),
        ('example "e":\n    t: product | rest', "t:", Name.Label),
    ],
)
def test_pygments_tells_a_words_part_from_its_place(text, word, kind):
    assert (kind, word) in get_lexer_by_name("tariffc").get_tokens(text)


def test_pygments_knows_the_suffix():
    assert get_lexer_for_filename("my.rules").name == "tariffc"
