"""Say what is wrong with a statement that does not parse, in the author's words and not the grammar's."""

from __future__ import annotations

import re

from lark import Lark, UnexpectedInput, UnexpectedToken

from tariffc.dsl.diagnostics import Diagnostic, Label, did_you_mean, listing
from tariffc.dsl.source import Span

_WORD = re.compile(r"\w+|\S")


def explain(error: UnexpectedInput, statement: Span, grammar: Lark) -> Diagnostic:
    text = statement.text
    ended = isinstance(error, UnexpectedToken) and error.token.type == "$END"
    found = None if ended else _WORD.search(text, error.pos_in_stream or 0)
    start, end = found.span() if found else (max(len(text) - 1, 0), len(text))
    span = statement.source.span(statement.start + start, statement.start + end)
    names = set(getattr(error, "accepts", None) or getattr(error, "allowed", ()))
    words = sorted(
        (each.pattern.raw or "").strip('"')
        for each in grammar.terminals
        if each.name in names and (each.pattern.raw or "").startswith('"')
    )
    wanted = "a value" if "QUANTITY" in names else "a name" if "NAME" in names else listing(words, "or")
    message = f"did not expect `{found[0]}` here" if found else "this statement ends too soon"
    help = (did_you_mean(found[0], words) if found else "") or f"expected {wanted}"
    return Diagnostic("syntax", message, (Label(span),), help)
