"""Ranges of quantities, such as `16000..24000:1000` and `$100/MWh..$500/MWh:$50/MWh`."""

from __future__ import annotations

import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import Diagnostic, RuleError
from tariffc.dsl.parser import parse_expression
from tariffc.dsl.source import Source
from tariffc.dsl.units import NUMBER, Unit

MOST_VALUES = 100_000
_RANGE = re.compile(r"(?P<first>\s*-?\$?[\d.][^:]*?)\.\.(?P<last>[^:]*)(?::(?P<step>.*))?", re.DOTALL)


def expand(items: Iterable[str], subject: str) -> list[str]:
    """The values of a list, each once, with its ranges spelt out. Messages call the list `subject`."""
    values = (value for item in items for value in _values(item, subject))
    return list(dict.fromkeys(values))


def quantity(text: str, subject: str) -> tuple[Fraction, Unit] | None:
    """The number and unit of a text that is nothing but those. Raises `RuleError` if it is no expression at all."""
    match parse_expression(Source(subject, " ".join(text.split())).span()):
        case syntax.Number(value, unit):
            return value, unit
        case syntax.Unary(operator="-", operand=syntax.Number(value, unit)):
            return -value, unit
    return None


def _values(item: str, subject: str) -> list[str]:
    if not (found := _RANGE.fullmatch(item)):
        return [item]

    def mistake(cause: str, help: str = "a range is FIRST..LAST:STEP, such as `100..500:50`") -> RuleError:
        return RuleError(Diagnostic("bad-range", f"the range `{item}` {cause}", place=subject, help=help))

    if not (found["step"] or "").strip():
        raise mistake("has no step")
    parts = [quantity(text, subject) if text.strip() else None for text in found.groups()]
    written = [part for part in parts if part]
    if len(written) < len(parts):
        raise mistake("must be made of three numbers")
    units = [unit for _, unit in written if unit != NUMBER] or [NUMBER]
    if other := next((each for each in units if not each.fits(units[0])), None):
        raise mistake(f"mixes {units[0]} with {other}")
    if len(set(units)) > 1 and len(units) < len(parts):
        raise mistake("has two units and a bare number", "give each number its unit")
    unit = units[0]
    first, last, step = (value if own == NUMBER else value * own.scale / unit.scale for value, own in written)
    if not step or step < 0 < last - first:
        raise mistake("has a step that never reaches its end")
    step = abs(step) if last >= first else -abs(step)
    if (count := (last - first) // step + 1) > MOST_VALUES:
        raise mistake(f"has {count:,} values, and {MOST_VALUES:,} is the most", "take a longer step")
    return [_spelt(first + place * step, unit) for place in range(count)]


def _spelt(value: Fraction, unit: Unit) -> str:
    digits = f"{(Decimal(value.numerator) / value.denominator).normalize():f}"
    if unit.text.startswith("$"):
        return f"{'-' * (value < 0)}${digits.lstrip('-')}{unit.text[1:]}"
    return f"{digits}{'' if unit.text in ('', '%') else ' '}{unit.text}"
