"""Break a statement's words into lines: where its author did, and wherever else a line would be too long."""

from __future__ import annotations

import re

from tariffc.dsl.formatter.lines import INDENT, SPACES_BEFORE, WIDTH, Line, Part, width, with_comment
from tariffc.dsl.formatter.words import Word

# A line end within a text reads as one space, so only a single plain space may become one.
_SINGLE_SPACE = re.compile(r"(?<=[^\s\\]) (?=\S)")


def statement_lines(words: list[Word], margin: int, may_break: bool) -> list[Line]:
    lines: list[Line] = []
    homes: list[tuple[int, int]] = []  # For each word so far, its line's first word and indent.
    while (start := len(homes)) < len(words):
        indent = _indent(words, start, homes) if start else margin
        if start:
            lines[-1] = with_comment(lines[-1], words[start].gap.comment)
            lines += words[start].gap.comments(indent)
        stop = _stop(words, start, indent if may_break else None)
        homes += [(start, indent)] * (stop - start)
        line = _line(words[start:stop], indent, "" if start else words[0].text)
        lines += _filled(line, words[start].text) if words[start].is_description else [line]
    return lines


def _indent(words: list[Word], start: int, homes: list[tuple[int, int]]) -> int:
    """A phrase that begins a line continues beneath itself. Any other, and what is in brackets, goes one step in."""
    word = words[start]
    if word.text in (")", "]") and word.bracket is not None:
        return homes[word.bracket][1]
    if word.bracket is not None and word.bracket >= word.phrase:
        return homes[word.bracket][1] + INDENT
    first, indent = homes[word.phrase]
    begins_line = first == word.phrase or (first == word.phrase - 1 and words[first].text == word.text == "else")
    return indent if first and begins_line else indent + INDENT


def _stop(words: list[Word], start: int, indent: int | None) -> int:
    """The word that begins the next line. With no indent to measure from, only the author breaks a line."""
    column = (indent or 0) + width(words[start].text)
    best: tuple[int, int] | None = None
    for place in range(start + 1, len(words)):
        word = words[place]
        if indent is not None and column > WIDTH and best:
            return best[1]
        if word.gap.breaks:
            return place
        if word.cost is not None and (not best or word.cost <= best[0]):
            best = word.cost, place
        column += _spaces(word) + width(word.text)
    return best[1] if indent is not None and column > WIDTH and best else len(words)


def _spaces(word: Word) -> int:
    return SPACES_BEFORE[word.part] if word.part else word.spaces


def _line(words: list[Word], indent: int, keyword: str) -> Line:
    """A part begins at its first word, unless a part that stands to its right has begun already."""
    order = list(SPACES_BEFORE)
    part: Part = "code"
    parts: dict[Part, str] = {part: words[0].text}
    for word in words[1:]:
        if word.part and order.index(word.part) > order.index(part) and not words[0].is_description:
            part = word.part
            parts[part] = word.text
        else:
            parts[part] += " " * _spaces(word) + word.text
    return Line(indent, parts, keyword)


def _filled(line: Line, description: str) -> list[Line]:
    """A description that begins a line runs on over as many as it needs."""
    if "#" in description:  # On a later line, it would be taken for the start of a comment.
        return [line]
    pieces = _SINGLE_SPACE.split(description)
    pieces[-1] += line.parts["code"].removeprefix(description)
    rows = [pieces[0]]
    for piece in pieces[1:]:
        if line.indent + width(rows[-1]) + 1 + width(piece) > WIDTH:
            rows.append(piece)
        else:
            rows[-1] += f" {piece}"
    return [Line(line.indent, {"code": row}) for row in rows]
