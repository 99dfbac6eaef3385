"""What may be typed at a place, judged from the words before it: the statement there is seldom whole."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from tariffc.compiler import library
from tariffc.compiler.functions import FUNCTIONS as USAGES
from tariffc.dsl.source import Span
from tariffc.dsl.units import NAMED
from tariffc.editor.analysis import Analysis
from tariffc.editor.vocabulary import CLAUSES, CONSTANTS, DEFINITIONS, FUNCTIONS, OPERATORS, STATEMENTS

_VALUES = ("param", "let", "output", "product", "decide", "cost", "benefit", "supply", "settle", "column", "index")
_ROWS = ("index", "table")
_KINDS_AFTER = {
    r"\bprice\s+of\s+": ("product", "require", "limit"),
    r"\bsupply\s+of\s+|^\s*cascade\s.*|^\s*supply\s.*\bto\s+": ("product",),
    r"\bshortfall\s+of\s+": ("require",),
    r"\bcost\s+of\s+|^market\s+": ("market",),
    r"\bbalance\s+of\s+": ("account",),
    r"^\s*set\s+": ("param", "let", "output"),
    r"^\s*drop\s.*": DEFINITIONS,
    r"^extend\s+table\s+|\bover\s[\w\s,.]*\bin\s+": ("table",),
    r"^(replace\s+)?settle\s[^=]*\b(from|to)\s+": ("account", "index"),
    r"\b(over|along|without|each)\s+": _ROWS,
    rf"^\s*(replace\s+)?({'|'.join(DEFINITIONS)})\s+[\w.]+\[([\w.]+,\s*)*": _ROWS,
}
_IN_COMMENT_OR_TEXT = re.compile(r'(?:[^"#]|"(?:\\.|[^"\\])*")*(?:#.*|"(?:\\.|[^"\\])*)')
_COMMON_UNITS = ("$/MWh", "$/MW", "$/h", "$/MMBtu", "$/kW-month", "MW/min", "Btu/kWh")


@dataclass(frozen=True)
class Suggestion:
    """`kind` is that of a symbol, or "keyword", "function", "unit" or "file"."""

    text: str
    kind: str
    detail: str = ""
    description: str = ""


def suggest(analysis: Analysis, offset: int) -> tuple[Span, list[Suggestion]]:
    """The part of a word that has been typed, and what may take its place."""
    source = analysis.source
    line = source.text[source.text.rfind("\n", 0, offset) + 1 : offset]
    typed, found = "", list[Suggestion]()
    if _IN_COMMENT_OR_TEXT.fullmatch(line):
        pass
    elif path := re.fullmatch(r"(?:use|amends)\s+([\w./-]*)", line):
        typed, found = path[1], list(_files(analysis))
    elif unit := re.search(r"(?:^\s*(?:replace\s+)?\w+\s+[\w.]+(?:\[[^\]]*\])?\s+in)\s+([\w$/%^-]*)$", line):
        typed, found = unit[1], [Suggestion(name, "unit") for name in (*_COMMON_UNITS, *NAMED) if name != "1"]
    else:
        typed = re.split(r"[^\w.]", line)[-1]
        found = list(_words(analysis, line.removesuffix(typed), "." in typed)) if not typed[:1].isdigit() else []
    return source.span(offset - len(typed), offset), list({each.text: each for each in found}.values())


def _files(analysis: Analysis) -> Iterator[Suggestion]:
    own = analysis.source.path
    beside = [path.stem for path in sorted(own.parent.glob("*.rules")) if path != own] if own else []
    return (Suggestion(name, "file") for name in (*beside, *library.bundled()))


def _words(analysis: Analysis, before: str, is_dotted: bool) -> Iterator[Suggestion]:
    if re.fullmatch(r"\s*replace\s+", before):
        yield from _keywords(DEFINITIONS)
    elif replaced := re.fullmatch(r"\s*replace\s+(\w+)\s+", before):
        yield from _names(analysis, ("let", "output") if replaced[1] in ("let", "output") else (replaced[1],), False)
    elif kinds := next((kinds for after, kinds in _KINDS_AFTER.items() if re.search(f"(?:{after})$", before)), None):
        yield from _names(analysis, kinds, is_dotted)
    else:
        if not before.strip():
            yield from _keywords((*DEFINITIONS, *STATEMENTS))
        # An indented line may start a statement of a block, or continue the one above.
        if before:
            yield from _keywords((*OPERATORS, *CLAUSES, *CONSTANTS))
            yield from (Suggestion(name, "function", USAGES.get(name, "")) for name in FUNCTIONS)
            yield from _names(analysis, _VALUES, is_dotted)


def _keywords(words: Iterable[str]) -> Iterator[Suggestion]:
    return (Suggestion(word, "keyword") for word in words)


def _names(analysis: Analysis, kinds: tuple[str, ...], is_dotted: bool) -> Iterator[Suggestion]:
    """A column goes by its own name until a dot is typed."""
    for key, symbol in analysis.symbols.items():
        if symbol.kind in kinds:
            yield Suggestion(key if is_dotted else symbol.name, symbol.kind, symbol.signature, symbol.description)
