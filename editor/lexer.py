"""A Pygments lexer, registered as `tariffc`, for Sphinx, MkDocs and LaTeX's minted."""

from __future__ import annotations

from collections.abc import Iterable

from pygments.lexer import RegexLexer, bygroups
from pygments.token import Comment, Keyword, Literal, Name, Number, Operator, Punctuation, String, Text, Whitespace

from tariffc.dsl.units import NAMED
from tariffc.editor.vocabulary import CLAUSES, CONSTANTS, DEFINITIONS, FUNCTIONS, OPERATORS, STATEMENTS


def _any_of(phrases: Iterable[str]) -> str:
    longest_first = sorted(phrases, key=lambda phrase: (-len(phrase), phrase))
    return "(?:" + "|".join(each.replace("$", r"\$").replace(" ", r"\s+") for each in longest_first) + r")(?![\w.])"


_NAME = r"[A-Za-z_][\w.]*"
_DIGITS = r"(?:\d[\d_]*(?:\.[\d_]+)?|\.\d+)(?:[eE][+-]?\d+)?"
_PER = r"(?:[/^-][\w$]+)*"
_UNIT = _any_of(name for name in NAMED if name != "1") + _PER
_NOT_A_NAME = _any_of(("of", *OPERATORS, *CLAUSES))


class RulesLexer(RegexLexer):  # type: ignore[misc]
    name = "tariffc"
    aliases = ("tariffc", "rules")
    filenames = ("*.rules",)

    tokens = {
        "root": [
            (r"#.*", Comment.Single),
            (r'(?s)"(?:\\.|[^"\\])*"|“[^”]*”', String),
            (r"^([ \t]*)(use|amends)([ \t]+)([\w./-]+)", bygroups(Whitespace, Keyword, Whitespace, Name.Namespace)),
            # A row of an example's table is data, whatever words are in it.
            (rf'^([ \t]+)({_NAME}:)?([^\n"#|]*\|[^\n#]*)', bygroups(Whitespace, Name.Label, Text)),
            (
                rf"^([ \t]*)((?:replace|extend)[ \t]+)?({_any_of(DEFINITIONS)})([ \t]+)(?!{_NOT_A_NAME})({_NAME})",
                bygroups(Whitespace, Keyword, Keyword.Declaration, Whitespace, Name.Function),
            ),
            (rf"^([ \t]*)({_any_of(STATEMENTS)})", bygroups(Whitespace, Keyword)),
            (r"\n|[^\S\n]+", Whitespace),
            (r"\d{4}-\d\d(?:-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?(?:Z|[+-]\d\d:\d\d)?)?)?(?!\d)", Literal.Date),
            (rf"\${_DIGITS}{_PER}|{_DIGITS}(?:[ \t]*{_UNIT})?", Number),
            (rf"{_any_of(FUNCTIONS)}(?=\s*\()", Name.Builtin),
            (_any_of(CONSTANTS), Keyword.Constant),
            (_any_of(OPERATORS), Operator.Word),
            (_any_of(CLAUSES), Keyword),
            # After a name, these are the type of a column. After `[` or `,`, `hour` and `day` are indexes.
            (
                rf"(?<=\w )(?!{_any_of(('hour', 'day', 'month', 'year'))})(?:{_UNIT}|(?:number|truth|text|time)\b)",
                Keyword.Type,
            ),
            (_NAME, Name),
            (r"[-+*/^=<>!≤≥≠×·÷−–]", Operator),
            (r"[()\[\],:]", Punctuation),
            (r".", Text),
        ]
    }
