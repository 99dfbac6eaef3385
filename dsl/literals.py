"""Read the tokens that stand for values: quantities, units, texts and times."""

from __future__ import annotations

import re
from datetime import datetime
from fractions import Fraction

from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import rule_error
from tariffc.dsl.source import Span
from tariffc.dsl.units import Unit, UnknownUnit, parse_unit

_QUANTITY = re.compile(r"(?P<dollar>\$?)(?P<digits>[0-9_,.]+(?:[eE][+-]?(?P<exponent>[0-9]+))?)\s*(?P<unit>.*)")
_LONGEST_NUMBER = 40
_LARGEST_EXPONENT = 30


def number(span: Span) -> syntax.Number:
    found = _QUANTITY.fullmatch(span.text)
    assert found, "the grammar matched it"
    digits = found["digits"]
    if "," in digits:
        fix = span.text.replace(",", "_")
        raise rule_error(
            "comma-in-number",
            "a number cannot have a comma in it",
            span,
            help=f"write `{fix}`; if these are two values, put a space after the comma",
        )
    if len(digits) > _LONGEST_NUMBER or int(found["exponent"] or 0) > _LARGEST_EXPONENT:
        raise rule_error("bad-number", "this number is too large, too small or too long", span)
    return syntax.Number(Fraction(digits.replace("_", "")), unit(found["dollar"] + found["unit"], span), span=span)


def unit(text: str, span: Span) -> Unit:
    try:
        return parse_unit(text)
    except UnknownUnit as unknown:
        help = unknown.help
        if not help and (joined := re.search(rf"([-/]){re.escape(unknown.word)}", text)):
            verb = "subtract" if joined[1] == "-" else "divide"
            help = f"to {verb}, put spaces round the sign: ` {joined[1]} {unknown.word}`"
        if not help:
            help = "units are built from $, MW, MWh, MMBtu, h, min, month and their like; to multiply, write `*`"
        raise rule_error("unknown-unit", str(unknown), span, help=help) from None


def text(span: Span) -> syntax.Text:
    """A text may run over several lines; each line end and its indent then read as one space."""
    inner = re.sub(r"[^\S\n]*\n\s*", " ", span.text[1:-1])
    return syntax.Text(re.sub(r'\\(["\\])', r"\1", inner), span=span)


def time(span: Span) -> syntax.Time:
    written = span.text
    try:
        return syntax.Time(datetime.fromisoformat(written + "-01" if len(written) == 7 else written), span=span)
    except ValueError:
        help = "write a date as year-month-day, such as `2010-12-01`; to subtract, put spaces round the sign"
        raise rule_error("bad-date", f"there is no date {written}", span, help=help) from None
