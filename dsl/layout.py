"""Split a text into statements by its indentation, so that each is parsed, and fails, alone."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from tariffc.dsl.source import Source, Span

# What a line holds before any comment. A quote that is not closed runs to the end of the line.
_CODE = re.compile(r'(?P<indent>[^\S\n]*)(?P<code>(?:"(?:\\.|[^"\\\n])*"?|“[^”\n]*”?|[^#\n])*).*')
_OPENS_BLOCK = re.compile(r"(market|example)\b")
_CELL = re.compile(r'\|\s*(?:"(?P<quoted>[^"]*)"\s*(?=\||$)|(?P<bare>[^|]*?)\s*(?=\||$))')


@dataclass(frozen=True)
class Line:
    indent: int
    code: Span


@dataclass(frozen=True)
class Chunk:
    """One statement's lines. A block's heading is its first line, and the lines beneath are its `body`."""

    lines: tuple[Line, ...]
    body: tuple[Chunk, ...] = ()

    @property
    def span(self) -> Span:
        return self.lines[0].code.to(self.lines[-1].code)


def split(source: Source) -> tuple[Chunk, ...]:
    chunks = []
    for lines in _statements(list(_lines(source))):
        if _OPENS_BLOCK.match(lines[0].code.text):
            chunks.append(Chunk(lines[:1], tuple(map(Chunk, _statements(list(lines[1:]))))))
        else:
            chunks.append(Chunk(lines))
    return tuple(chunks)


def cells(row: Span) -> tuple[Span, ...]:
    """The cells of one row of an example's table, without the spaces and quotes round them."""

    found = _CELL.finditer("|" + row.text)
    places = (match.span("quoted" if match["quoted"] is not None else "bare") for match in found)
    return tuple(Span(row.source, row.start + start - 1, row.start + end - 1) for start, end in places)


def _lines(source: Source) -> Iterator[Line]:
    for match in _CODE.finditer(source.text):
        if code := match["code"].rstrip():
            start = match.start("code")
            yield Line(len(match["indent"].expandtabs(4)), source.span(start, start + len(code)))


def _statements(lines: list[Line]) -> Iterator[tuple[Line, ...]]:
    current: list[Line] = []
    for line in lines:
        if current and line.indent <= current[0].indent and line.code.text[0] not in ")]":
            yield tuple(current)
            current = []
        current.append(line)
    if current:
        yield tuple(current)
