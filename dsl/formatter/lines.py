"""Lines whose parts can stand in columns, and the comments and blank lines between them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Literal
from unicodedata import combining, east_asian_width

WIDTH = 120
INDENT = 4

Part = Literal["code", "relation", "penalty", "description", "comment"]
SPACES_BEFORE: Mapping[Part, int] = {"code": 0, "relation": 1, "penalty": 2, "description": 2, "comment": 2}
"""The parts of a line, from left to right, with the least space before each."""

_MOST_PADDING = 28
"""Beyond this the eye loses the line, so a new column begins."""
_LONGEST_COLUMN = 40


@dataclass(frozen=True)
class Line:
    """`keyword` is that of the statement which starts on this line."""

    indent: int = 0
    parts: Mapping[Part, str] = field(default_factory=dict)
    keyword: str = ""

    def before(self, stop: Part | None = None) -> str:
        """The text to the left of a part, or all of it."""
        text = ""
        for part, spaces in SPACES_BEFORE.items():
            if part == stop:
                break
            if part in self.parts:
                text += " " * spaces * bool(text) + self.parts[part]
        return text and " " * self.indent + text


BLANK = Line()


@dataclass(frozen=True)
class Gap:
    """What lies between two words: a comment that ends the first one's line, then blank lines and comments."""

    breaks: bool
    comment: str
    lines: tuple[Line, ...]

    @classmethod
    def of(cls, text: str, last: bool = False) -> Gap:
        """The `last` gap of a file has no word after it, so its final line may hold a comment too."""
        first, *others = text.split("\n")
        lines: list[Line] = []
        for written in others if last else others[:-1]:
            if "#" in written:
                lines.append(Line(written.index("#"), {"code": _comment(written)}))
            elif lines[-1:] != [BLANK]:
                lines.append(BLANK)
        return cls(bool(others), _comment(first), tuple(lines))

    def comments(self, indent: int) -> list[Line]:
        return [replace(line, indent=indent) for line in self.lines if line != BLANK]


def _comment(text: str) -> str:
    return text[text.index("#") :].rstrip() if "#" in text else ""


def with_comment(line: Line, comment: str) -> Line:
    return replace(line, parts={**line.parts, "comment": comment}) if comment else line


def width(text: str) -> int:
    """In a terminal's columns."""
    return len(text) if text.isascii() else sum(0 if combining(c) else 1 + (east_asian_width(c) in "WF") for c in text)


def aligned(lines: list[Line]) -> list[str]:
    """The text of each line, with like parts of neighbouring lines one beneath another."""
    lines = list(lines)
    for part in list(SPACES_BEFORE)[1:]:
        for places in list(_relations(lines) if part == "relation" else _columns(lines, part)):
            column = [lines[place] for place in places]
            start = max(width(line.before(part)) for line in column)
            # A column starts at a tab stop if there is room, so that a small edit seldom moves it.
            to_stop = -(start + SPACES_BEFORE[part]) % INDENT
            if part != "relation" and start + to_stop + _longest(column, part) <= WIDTH:
                start += to_stop
            for place, line in zip(places, column, strict=True):
                padding = " " * (start - width(line.before(part)))
                lines[place] = replace(line, parts={**line.parts, part: padding + line.parts[part]})
    return [line.before() for line in lines]


def _relations(lines: list[Line]) -> Iterator[list[int]]:
    """Limits, or requirements, that follow one another are aligned all together or not at all."""
    starts = (place for place, line in enumerate(lines) if line.keyword or line == BLANK)
    for (_, related), run in groupby(starts, lambda place: (lines[place].keyword, "relation" in lines[place].parts)):
        places = list(run)
        if related and _can_align([lines[place] for place in places], "relation"):
            yield places


def _columns(lines: list[Line], part: Part) -> Iterator[list[int]]:
    """Runs of the lines that have this part, with at most one other line between any two."""
    run: list[int] = []
    for place in (place for place, line in enumerate(lines) if part in line.parts):
        is_near = bool(run) and place - run[-1] <= 2 and lines[place - 1] != BLANK and len(run) < _LONGEST_COLUMN
        if run and not (is_near and _can_align([lines[each] for each in (*run, place)], part)):
            yield run
            run = []
        run.append(place)
    if run:
        yield run


def _can_align(column: list[Line], part: Part) -> bool:
    starts = [width(line.before(part)) for line in column]
    most_padding = _MOST_PADDING // 2 if part == "relation" else _MOST_PADDING
    return max(starts) - min(starts) <= most_padding and max(starts) + _longest(column, part) <= WIDTH


def _longest(column: list[Line], part: Part) -> int:
    """The most room that any line needs from this part on. A comment has no say in the layout of code."""
    end: Part | None = None if part == "comment" else "comment"
    return max(width(line.before(end)) - width(line.before(part)) for line in column)
