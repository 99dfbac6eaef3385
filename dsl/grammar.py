"""Lark's part: one statement or expression, by `grammar.lark`."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, Token, Tree, UnexpectedInput
from lark.lexer import PatternRE, PatternStr, TerminalDef

from tariffc.dsl.building import Builder
from tariffc.dsl.caching import cache_folder
from tariffc.dsl.diagnostics import RuleError, rule_error
from tariffc.dsl.source import Span
from tariffc.dsl.syntax_errors import explain

MAX_NESTING = 100


def parse_as(span: Span, start: str) -> Any:
    try:
        tree = grammar().parse(span.text, start=start)
    except UnexpectedInput as error:
        raise RuleError(explain(error, span, grammar())) from None
    if _depth(tree) > MAX_NESTING:
        message = f"this formula is nested more than {MAX_NESTING} deep"
        raise rule_error("too-deep", message, replace(span, end=span.start + 1), help="name its parts with `let`")
    return Builder(span).build(tree)


def _depth(tree: Tree[Token]) -> int:
    depth, level = 0, [tree]
    while level:
        depth, level = depth + 1, [child for node in level for child in node.children if isinstance(child, Tree)]
    return depth


@cache
def grammar() -> Lark:
    """Its tables take longer to build than any file takes to check, so they are kept."""
    text = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    options = {"start": ["statement", "expr"], "propagate_positions": True, "edit_terminals": _whole_words}
    with suppress(OSError, RuntimeError):
        return Lark(text, parser="lalr", cache=str(cache_folder() / "grammar"), **options)
    return Lark(text, parser="lalr", **options)


def _whole_words(terminal: TerminalDef) -> None:
    """Keep `or` from matching the start of `orange`, and let any space part the words of `at least`."""
    words = terminal.pattern.value
    if isinstance(terminal.pattern, PatternStr) and words[0].isalpha():
        terminal.pattern = PatternRE(words.replace(" ", r"\s+") + r"\b", raw=terminal.pattern.raw)
        terminal.priority = 2 + words.count(" ")
