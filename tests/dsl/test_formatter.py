import random
import re
from textwrap import dedent

import pytest

from tariffc import RuleError
from tariffc.compiler import library
from tariffc.dsl import formatter, layout, syntax
from tariffc.dsl.formatter import format_source
from tariffc.dsl.formatter.words import read_words
from tariffc.dsl.parser import parse
from tariffc.dsl.source import Source


def formatted(text):
    return format_source(Source("test.rules", text))


LAYOUTS = {
    "spacing": (
        "let   x [ a,b  where(c>1) ]in MW=-min (a ,b)*- 2^n  +previous   y[ bus :1 ]",
        "let x[a, b where (c > 1)] in MW = -min(a, b) * -2 ^ n + previous y[bus: 1]\n",
    ),
    "quantities": ("param a=300MW*7 %+$1_000/MWh+1e3   $/h", "param a = 300 MW * 7% + $1_000/MWh + 1e3 $/h\n"),
    "pasted text": (
        "check\u00a0c:\ta × 2 − b ÷ 3 ≥ 1\u00a0MW and d <> e\u200b “Kept: × and \\.”",
        'check c: a * 2 - b / 3 >= 1 MW and d != e   "Kept: × and \\\\."\n',
    ),
    "descriptions stand at a tab stop, paragraph by paragraph": (
        'param a = 1 "A."\nparam longer = 20 MW "B." assumed\n\n\n\nparam c = 3 "C."',
        'param a = 1             "A."\nparam longer = 20 MW    "B."  assumed\n\nparam c = 3     "C."\n',
    ),
    "requirements": (
        "market m:\n\trequire a: x>=1 penalty p\n\trequire bcd: x+y>=2 penalty q",
        "market m:\n    require a:   x >= 1         penalty p\n    require bcd: x + y >= 2     penalty q\n",
    ),
    "the author's line breaks": (
        "let a =\n if b then max(c,\n d)\n\n else if e then 1\n else 2\n from 2010-12-01:3\nlet f = g(\n h\n)",
        """\
        let a =
            if b then max(c,
                d)
            else if e then 1
            else 2
            from 2010-12-01: 3
        let f = g(
            h
        )
        """,
    ),
    "comments and blocks": (
        "\n\n  # top\nlet a = 1 + # one\n# two\n  2 # three\n# of m\nmarket m: # four\n\n# five\n  decide x\n  # six\n"
        "# seven\nlet b = 2\n\n# last",
        """\
        # top
        let a = 1 +     # one
            # two
            2           # three

        # of m
        market m:   # four
            # five
            decide x
            # six

        # seven
        let b = 2

        # last
        """,
    ),
    "tables": (
        'example "E":\n  a:\n   k|v [MW]|note\n   # why\n   東京| |"x | y" # here\n   |10|\n'
        "  generators_held:k\n   1\n  expect 1=1",
        """\
        example "E":
            a:               k    | v [MW] | note
                             # why
                             東京 |        | "x | y"    # here
                                  | 10     |
            generators_held: k
                             1
            expect 1 = 1
        """,
    ),
    "nothing": (" \n\n", ""),
}


@pytest.mark.parametrize(("text", "expected"), LAYOUTS.values(), ids=LAYOUTS)
def test_layout(text, expected):
    assert formatted(text) == dedent(expected)
    assert formatted(dedent(expected)) == dedent(expected)


def test_a_long_line_breaks_at_its_loosest_joints():
    a, b, c = "a" * 50, "b" * 50, "c" * 50
    assert formatted(f'let x = {a} + {b} "{c}"') == f'let x = {a} + {b}\n    "{c}"\n'
    assert formatted(f"let x = {a} + {b} * {c}") == f"let x =\n    {a}\n    + {b} * {c}\n"
    assert formatted(f"let x = min({a}, {b} + {c})") == f"let x =\n    min({a},\n        {b} + {c})\n"


def test_a_long_description_is_filled_unless_that_would_change_it():
    assert formatted(f'account a "{"word " * 29}end"') == f'account a\n    "{"word " * 22}word\n    {"word " * 6}end"\n'
    for unbreakable in ("word  " * 29 + "end", "word " * 29 + "#1"):
        assert formatted(f'account a "{unbreakable}"') == f'account a\n    "{unbreakable}"\n'


def test_a_columns_description_never_moves_to_where_it_would_describe_the_table():
    assert formatted(f'table t[k]: a MW "{"x" * 120}"') == f'table t[k]:\n    a MW  "{"x" * 120}"\n'


def test_a_file_with_a_syntax_error_is_refused():
    with pytest.raises(RuleError, match=r"test\.rules:2"):
        formatted("let a = 1\nlet b = (")


def test_a_change_of_meaning_is_caught(monkeypatch):
    monkeypatch.setattr(formatter, "aligned", lambda lines: ["let a = 2"])
    with pytest.raises(RuleError, match="would change its meaning"):
        formatted("let a = 1")


def mangled(source, chance, breaks):
    """Other spacing between the words of each statement and the cells of each table, and perhaps new line breaks."""
    text, edits = source.text, []
    for chunk, statement in zip(layout.split(source), parse(source).statements, strict=True):
        is_block = isinstance(statement, syntax.Market | syntax.Example)
        for inner, node in [(chunk, statement), *zip(chunk.body, statement.body if is_block else (), strict=True)]:
            if isinstance(node, syntax.InlineTable):
                places = [inner.span.start + bar.start() for bar in re.finditer(r"\|", inner.span.text)]
            else:
                # The grammar allows no comment between `steps` and its bracket.
                places = [inner.span.start + word.end for word in read_words(inner.span)[:-1] if word.text != "steps"]
            may_break = breaks and not isinstance(
                node, syntax.InlineTable | syntax.Market | syntax.Example | syntax.Table
            )
            for place in places:
                gaps = [" ", "\t", "\u00a0 ", *(["\n\t\t\t", f" # {place}\n\n\t\t\t"] if may_break else [])]
                edits.append((place, chance.choice(gaps) if chance.random() < 0.4 else ""))
    pieces = zip([(0, ""), *edits], [*(place for place, _ in edits), len(text)], strict=True)
    return "".join(gap + text[start:end] for (start, gap), end in pieces)


@pytest.mark.parametrize("name", library.bundled())
def test_any_spacing_of_a_bundled_file_comes_to_one_layout(name):
    source = Source("test.rules", library.open_rules(name).text)
    assert formatted(mangled(source, random.Random(name), breaks=False)) == format_source(source)


@pytest.mark.parametrize("name", list(library.bundled())[::4])
def test_line_breaks_and_comments_anywhere_are_kept_and_a_second_pass_changes_nothing(name):
    source = library.open_rules(name)
    broken = mangled(source, random.Random(name), breaks=True)
    once = formatted(broken)
    assert formatted(once) == once
    assert parse(Source("test.rules", once)).statements == parse(source).statements
    assert re.findall("#.*", once) == re.findall("#.*", broken)
