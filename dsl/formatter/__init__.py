"""Lay rule text out in one way, keeping its comments and the author's line breaks.

words reads a statement's tokens, statements and tables make lines of them, and lines aligns those in columns.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from tariffc.dsl import layout, syntax
from tariffc.dsl.diagnostics import Diagnostic, RuleError
from tariffc.dsl.formatter.lines import BLANK, INDENT, Gap, Line, aligned, with_comment
from tariffc.dsl.formatter.statements import statement_lines
from tariffc.dsl.formatter.tables import table_lines, table_margin
from tariffc.dsl.formatter.words import read_words
from tariffc.dsl.parser import parse
from tariffc.dsl.source import Source


@dataclass(frozen=True)
class _Item:
    """A statement or a block's heading, and the part of the text that its lines stand for."""

    lines: list[Line]
    start: int
    end: int
    opens_block: bool = False

    @property
    def indent(self) -> int:
        return self.lines[0].indent


def format_source(source: Source) -> str:
    """The text in the standard layout. Raises `RuleError` if a statement cannot be read."""
    file = parse(source)
    if file.diagnostics:
        raise RuleError(*file.diagnostics)
    text = "".join(f"{line}\n" for line in aligned(_joined(source.text, list(_items(file)))))
    if parse(replace(source, text=text)) != file:
        message = "laying this file out would change its meaning, so it is left as it is"
        raise RuleError(Diagnostic("cannot-format", message, place=source.name, help="this is a fault in tariffc"))
    return text


def _items(file: syntax.File) -> Iterator[_Item]:
    for chunk, statement in zip(layout.split(file.source), file.statements, strict=True):
        if not isinstance(statement, syntax.Market | syntax.Example):
            yield _statement(chunk, 0)
            continue
        yield _statement(chunk, 0, opens_block=True)
        margin = table_margin(each for each in statement.body if isinstance(each, syntax.InlineTable))
        for inner, node in zip(chunk.body, statement.body, strict=True):
            if isinstance(node, syntax.InlineTable):
                yield _Item(table_lines(node, inner, margin), inner.span.start, inner.span.end)
            else:
                yield _statement(inner, INDENT)


def _statement(chunk: layout.Chunk, indent: int, opens_block: bool = False) -> _Item:
    words = read_words(chunk.span)
    lines = statement_lines(words, indent, may_break=not opens_block)
    return _Item(lines, chunk.span.start, chunk.span.start + words[-1].end, opens_block)


def _joined(text: str, items: list[_Item]) -> list[Line]:
    """The items' lines with the comments between them. Blank lines come singly, and always set a block apart."""
    lines: list[Line] = []
    for before, after in zip([None, *items], [*items, None], strict=True):
        between = text[before.end if before else 0 : after.start if after else len(text)]
        gap = Gap.of(between if before else f"\n{between}", last=not after)
        if gap.comment:
            lines[-1] = with_comment(lines[-1], gap.comment)
        indent = after.indent if after else 0
        in_block = bool(before and (before.indent or before.opens_block))
        own = list(gap.lines)
        while in_block and not indent and (found := next((each for each in own if each != BLANK), None)):
            if not found.indent:
                break
            # An indented comment at the end of a block belongs to that block.
            taken = own.index(found) + 1
            lines += [replace(each, indent=INDENT) if each != BLANK else each for each in own[:taken]]
            del own[:taken]
        if BLANK not in own and (in_block and not indent or after and after.opens_block):
            own.insert(0, BLANK)
        if before and before.opens_block and indent and own[:1] == [BLANK]:
            del own[0]
        lines += [replace(each, indent=indent) if each != BLANK else each for each in own]
        lines += after.lines if after else []
    written = [place for place, line in enumerate(lines) if line != BLANK]
    return lines[written[0] : written[-1] + 1] if written else []
