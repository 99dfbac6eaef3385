"""What a document is made of, whatever its format."""

from __future__ import annotations

import re
from dataclasses import dataclass

from tariffc.compiler.document.notation import Math

GENERATOR = '<meta name="generator" content="tariffc">'
"""Near the top of each file, this marks it as one that tariffc may write again."""


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Strong:
    text: str


@dataclass(frozen=True)
class Link:
    text: str
    target: str


@dataclass(frozen=True)
class Symbols:
    math: Math


Phrase = tuple[str | Code | Strong | Link | Symbols, ...]


def prose(text: str) -> Phrase:
    """Plain words, in which a name between backquotes is set as code."""
    pieces = re.split(r"`([^`]+)`", text)
    return tuple(Code(piece) if place % 2 else piece for place, piece in enumerate(pieces) if piece)


@dataclass(frozen=True)
class Heading:
    """The title is at level 1, sections at 2 and single rules at 3."""

    level: int
    text: Phrase


@dataclass(frozen=True)
class Paragraph:
    text: Phrase
    is_aside: bool = False


@dataclass(frozen=True)
class Items:
    items: tuple[Phrase, ...]


@dataclass(frozen=True)
class Grid:
    headers: tuple[str, ...]
    rows: tuple[tuple[Phrase, ...], ...]

    def trimmed(self) -> Grid:
        """Without the columns that are empty in every row."""
        kept = [place for place in range(len(self.headers)) if any(row[place] for row in self.rows)]
        rows = tuple(tuple(row[place] for place in kept) for row in self.rows)
        return Grid(tuple(self.headers[place] for place in kept), rows)


@dataclass(frozen=True)
class Equation:
    math: Math


@dataclass(frozen=True)
class Figure:
    """`name` is unique within the document, and fit for a file."""

    name: str
    caption: str
    svg: str


Block = Heading | Paragraph | Items | Grid | Equation | Figure
