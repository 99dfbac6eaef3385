"""Align the tables of an example."""

from __future__ import annotations

from collections.abc import Iterable

from tariffc.dsl import layout, syntax
from tariffc.dsl.formatter.lines import INDENT, WIDTH, Gap, Line, width, with_comment
from tariffc.dsl.source import Span

_LEAST_MARGIN = 3 * INDENT


def table_margin(tables: Iterable[syntax.InlineTable]) -> int:
    """The room for the names of one example's tables, so that the tables themselves start in one column."""
    return max([_LEAST_MARGIN, *(len(table.name.text) + len(": ") for table in tables)])


def table_lines(table: syntax.InlineTable, chunk: layout.Chunk, margin: int) -> list[Line]:
    """The header stands beside the name, unless the table is too wide for that or a comment is in the way."""
    cells = [[_as_written(cell.span) for cell in row] for row in table.rows]
    widths = [max(map(width, column)) for column in zip(*cells, strict=True)]
    rows = [
        " | ".join(cell + " " * (room - width(cell)) for cell, room in zip(row, widths, strict=True)).rstrip()
        for row in cells
    ]
    text, written = chunk.span.source.text, [line.code for line in chunk.lines]
    gaps = [Gap.of(text[above.end : below.start]) for above, below in zip(written, written[1:], strict=False)]
    if len(gaps) < len(rows):
        gaps.insert(0, Gap.of(""))
    heading = f"{table.name.text}:"
    if gaps[0].comment or gaps[0].comments(0) or INDENT + margin + max(map(width, rows)) > WIDTH:
        lines, indent = [Line(INDENT, {"code": heading})], 2 * INDENT
    else:
        lines, indent = [Line(INDENT, {"code": heading.ljust(margin) + rows.pop(0)})], INDENT + margin
        del gaps[0]
    for gap, row in zip(gaps, rows, strict=True):
        lines[-1] = with_comment(lines[-1], gap.comment)
        lines += [*gap.comments(indent), Line(indent, {"code": row})]
    return lines


def _as_written(cell: Span) -> str:
    """A cell with its quotes, which its span leaves out."""
    with_quotes = cell.source.text[cell.start - 1 : cell.end + 1]
    return with_quotes if with_quotes == f'"{cell.text}"' else cell.text
