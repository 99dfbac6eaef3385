"""A table as lines of plain text, in which a name or a figure is never broken."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING

from rich.cells import cell_len

if TYPE_CHECKING:
    from tariffc.runtime.sections import Section

_GAP = "  "
_LONGEST_WORD = 36


def table_lines(section: Section, room: int) -> Iterator[str]:
    """A table that cannot fit the `room` goes on beneath itself, with its first column repeated."""
    texts = [[" ".join(str(entry).split()) for entry in row] for row in (section.headers, *section.rows)]
    columns, numeric = list(zip(*texts, strict=True)), section.numeric
    least = [_least_width(column, is_numeric) for column, is_numeric in zip(columns, numeric, strict=True)]
    panels = [[0]]
    for place in range(1, len(columns)):
        if len(panels[-1]) > 1 and _across([least[each] for each in (*panels[-1], place)]) > room:
            panels.append([0])
        panels[-1].append(place)
    for number, panel in enumerate(panels):
        widths = _fitted([columns[place] for place in panel], [least[place] for place in panel], room)
        sides = [numeric[place] for place in panel]
        header, *rows = ([row[place] for place in panel] for row in texts)
        yield from [""] if number else []
        yield from _lines(header, widths, sides)
        yield "─" * _across(widths)
        for row in rows:
            yield from _lines(row, widths, sides)


def _least_width(column: Sequence[str], is_numeric: bool) -> int:
    header, *entries = column
    words = [*header.split(), *(entries if is_numeric else (word for entry in entries for word in entry.split()))]
    return min(max(map(cell_len, words), default=1), _LONGEST_WORD) or 1


def _fitted(columns: Sequence[Sequence[str]], least: Sequence[int], room: int) -> list[int]:
    """Narrow the headers first, and then whichever column has most to give."""
    widths = [max(1, *map(cell_len, column)) for column in columns]
    entries = [max(floor, *map(cell_len, column[1:])) for column, floor in zip(columns, least, strict=True)]
    for floors in (entries, least):
        while _across(widths) > room:
            slack = [width - floor for width, floor in zip(widths, floors, strict=True)]
            if max(slack) <= 0:
                break
            widths[slack.index(max(slack))] -= 1
    return widths


def _across(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _lines(row: Sequence[str], widths: Sequence[int], to_the_right: Sequence[bool]) -> Iterator[str]:
    cells = (_wrapped(text, width) for text, width in zip(row, widths, strict=True))
    for parts in zip_longest(*cells, fillvalue=""):
        padding = (" " * (width - cell_len(part)) for part, width in zip(parts, widths, strict=True))
        padded = zip(parts, padding, to_the_right, strict=True)
        yield _GAP.join(pad + part if right else part + pad for part, pad, right in padded).rstrip()


def _wrapped(text: str, width: int) -> list[str]:
    if cell_len(text) <= width:
        return [text]
    doubled = max(cell_len(text) - len(text), 0)  # Some characters take two cells.
    return textwrap.wrap(text, max(width - doubled, width // 2, 1), break_on_hyphens=False)
