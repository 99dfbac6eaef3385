"""A statement's tokens in their plain spelling, each with what the grammar says of the gap before it."""

from __future__ import annotations

import re
from dataclasses import dataclass

from lark import Token, Tree

from tariffc.dsl import literals
from tariffc.dsl.formatter.lines import Gap, Part
from tariffc.dsl.grammar import grammar
from tariffc.dsl.source import Source, Span

_PLAIN_SIGNS = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!="})
_QUANTITY = re.compile(r"([0-9_.]+(?:[eE][+-]?[0-9]+)?)\s*(.*)")
_SET_OFF = {"assumed", "eligible", "at_last", "version"}
_CLAUSES = {"penalty", "eligible", "at_last", "version", "between", "at_least", "at_most", "choices"}
_LOOSEST_FIRST = (
    {"else", "over", "where", "within", "ordered", "in proportion to"},
    {"then", "by", "at", "from"},
    {"otherwise"},
    {"or"},
    {"and"},
    {"=", "!=", "<", "<=", ">", ">="},
    {"+", "-"},
    {"*", "/"},
)


@dataclass(frozen=True)
class Word:
    """A token. `end` is its end within the statement's text, and the other fields are about what comes before it.

    `phrase` is the first word of the smallest phrase that holds both this word and the one before. `bracket` is the
    innermost bracket that is open. A line that is too long breaks where `cost` is least, and never where it is None.
    """

    text: str
    end: int
    gap: Gap
    spaces: int
    part: Part | None
    phrase: int
    bracket: int | None
    cost: int | None
    is_description: bool


def read_words(statement: Span) -> list[Word]:
    text = statement.text
    parser = grammar().parse_interactive(text, start="statement")
    tokens = parser.exhaust_lexer()
    shape = _Shape(parser.feed_eof(tokens[-1]), tokens)  # type: ignore[no-untyped-call]
    spellings = [_spelling(token) for token in tokens]
    words: list[Word] = []
    brackets: list[int] = []
    for place, token in enumerate(tokens):
        spelling, before = spellings[place], spellings[place - 1] if place else ""
        gap = Gap.of(text[words[-1].end : token.start_pos] if words else "")
        phrase, starting = shape.phrases[place], shape.starting[place]
        at_top = place > 0 and phrase.data in shape.outermost
        is_title = before in ("ruleset", "example", "use", "amends")
        is_description = "text" in starting and (at_top or phrase.data == "column") and not is_title
        is_description &= before not in ("=", ":") or not at_top
        follows_heading = at_top and before in ("=", ":")
        # A text on the last line of a table describes the table, so no column's text is ever moved there.
        stands_alone = is_description and (at_top or gap.breaks and place == len(tokens) - 1)

        part: Part | None = None
        if is_description and shape.keyword != "market":
            part = "description"
        elif "penalty" in starting:
            part = "penalty"
        elif follows_heading and shape.keyword in ("limit", "require"):
            part = "relation"

        is_call = spelling == "(" and phrase.data in ("call", "aggregate", "curve") and not starting
        is_signed = before == "-" and phrase.data == "unary"
        if not place or spelling in (",", ":", ")", "]", "[") or before in ("(", "[") or is_call or is_signed:
            spaces = 0
        else:
            spaces = 2 if is_description or at_top and starting & _SET_OFF else 1

        cost = None
        if stands_alone:
            cost = 0
        elif follows_heading or at_top and starting & _CLAUSES:
            cost = 1
        elif at_top and not starting and spelling in ("when", "from", "sharing", "within"):
            cost = 2
        elif before == "," and phrase.data != "choices":
            cost = 3 + 10 * len(brackets)
        elif not at_top and "unary" not in starting and "default" not in starting and "name" not in starting:
            ranks = (rank for rank, signs in enumerate(_LOOSEST_FIRST, 4) if spelling in signs)
            cost = next((rank + 10 * len(brackets) for rank in ranks), None)

        first = 0 if at_top or stands_alone else shape.first_word(phrase)
        bracket = brackets[-1] if brackets else None
        assert token.end_pos
        words.append(Word(spelling, token.end_pos, gap, spaces, part, first, bracket, cost, is_description))
        if spelling in ("(", "["):
            brackets.append(place)
        elif spelling in (")", "]"):
            brackets.pop()
    return words


class _Shape:
    """For each token, the smallest phrase that holds it and the token before, and the rules that start with it."""

    def __init__(self, tree: Tree[Token], tokens: list[Token]) -> None:
        self._starts = {token.start_pos: place for place, token in enumerate(tokens)}
        ends = {token.end_pos: place for place, token in enumerate(tokens)}
        definition = tree.children[0] if tree.data == "replacement" else tree
        assert isinstance(definition, Tree)
        self.keyword = str(definition.data)
        self.outermost = {tree.data, definition.data, "notes"}
        self.phrases = [tree] * len(tokens)
        self.starting: list[set[str]] = [set() for _ in tokens]
        for phrase in tree.iter_subtrees_topdown():  # type: ignore[no-untyped-call]
            if not phrase.meta.empty:
                first, last = self.first_word(phrase), ends[phrase.meta.end_pos]
                self.starting[first].add(phrase.data)
                self.phrases[first + 1 : last + 1] = [phrase] * (last - first)

    def first_word(self, phrase: Tree[Token]) -> int:
        return self._starts[phrase.meta.start_pos]


def _spelling(token: Token) -> str:
    if token.type == "STRING":
        if token.startswith('"'):
            return re.sub(r"[^\S\n]*\n\s*", " ", token)
        return quoted(literals.text(Source("", str(token)).span()).value)
    if token.type == "QUANTITY" and (found := _QUANTITY.fullmatch(token)):
        digits, unit = found.groups()
        return digits + unit if unit in ("", "%") else f"{digits} {unit}"
    return "!=" if token == "<>" else " ".join(token.split()).translate(_PLAIN_SIGNS)


def quoted(text: str) -> str:
    """A text as the language writes it."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
