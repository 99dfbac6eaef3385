"""Read rule text into a syntax tree, reporting every statement that cannot be read."""

from __future__ import annotations

import codecs
import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from tariffc.dsl import layout, syntax
from tariffc.dsl.diagnostics import Diagnostic, RuleError, rule_error
from tariffc.dsl.source import Source, Span

MAX_FILE_BYTES = 1_000_000

_EXAMPLE = re.compile(r"example\b")
_INLINE_TABLE = re.compile(r"([A-Za-z_][\w.]*)\s*:\s*")
_IN_MARKET = (syntax.Decide, syntax.Cost, syntax.Supply, syntax.Limit, syntax.Require, syntax.Relaxation)
_ANYWHERE = (syntax.Let, syntax.Param, syntax.Check, syntax.Cascade, syntax.Publish, syntax.Replace, syntax.Drop)


def read_source(path: Path, name: str | None = None) -> Source:
    """Read a rule file as any editor may have saved it."""
    name = name or str(path)
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise RuleError(Diagnostic("unreadable-file", f"cannot read {name}: {error.strerror}", place=name)) from None
    if len(data) > MAX_FILE_BYTES:
        message = f"a rule file may hold at most {MAX_FILE_BYTES:,} bytes"
        raise RuleError(Diagnostic("too-large", message, place=name, help="data belongs in a case's tables"))
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        message, help = "this file is not UTF-8 text", "save it again as plain text, with the encoding UTF-8"
        raise RuleError(Diagnostic("encoding", message, place=f"{name}:{line}", help=help)) from None
    return Source(name, re.sub(r"\r\n?", "\n", text), path)


@lru_cache(maxsize=128)
def parse(source: Source, examples: bool = True) -> syntax.File:
    """Never raises: a statement with an error becomes `Unreadable`, and the error joins the file's diagnostics.

    The examples of a file that another brings in are never run, and can be left unread.
    """
    diagnostics: list[Diagnostic] = []

    def read(chunk: layout.Chunk, block: syntax.Node | None) -> syntax.Node:
        try:
            if isinstance(block, syntax.Example) and (found := _INLINE_TABLE.match(chunk.span.text)):
                return _inline_table(chunk, found)
            statement: syntax.Node = _parse(chunk.span, "statement")
            _check_place(statement, block)
        except RuleError as error:
            diagnostics.extend(error.diagnostics)
            return syntax.Unreadable(span=chunk.span.to(chunk.body[-1].span) if chunk.body else chunk.span)
        if isinstance(statement, syntax.Market | syntax.Example):
            return replace(statement, body=tuple(read(inner, statement) for inner in chunk.body))
        return statement

    chunks = (chunk for chunk in layout.split(source) if examples or not _EXAMPLE.match(chunk.span.text))
    statements = tuple(read(chunk, None) for chunk in chunks)
    return syntax.File(source, statements, tuple(diagnostics))


def parse_expression(span: Span) -> syntax.Expr:
    expression: syntax.Expr = _parse(span, "expr")
    return expression


def _parse(span: Span, start: str) -> Any:
    from tariffc.dsl.grammar import parse_as  # A command whose files' trees are all kept has no need of Lark.

    return parse_as(span, start)


def _check_place(statement: syntax.Node, block: syntax.Node | None) -> None:
    word = statement.span.text.split()[0]
    span = replace(statement.span, end=statement.span.start + len(word))
    if isinstance(block, syntax.Example):
        if not isinstance(statement, syntax.Set | syntax.Expect):
            help = "an example holds `set`, tables and `expect`; start anything else at the left margin"
            raise rule_error("misplaced", f"`{word}` does not belong in an example", span, help=help)
    elif isinstance(statement, syntax.Expect):
        help = 'indent it under `example "…":`, or write a `check` for what must hold in every run'
        raise rule_error("misplaced", "`expect` belongs in an example", span, help=help)
    elif block is None:
        if isinstance(statement, _IN_MARKET):
            help = "indent it under `market NAME:`; to change an existing one, start with `replace`"
            raise rule_error("misplaced", f"`{word}` belongs in a market", span, help=help)
    elif not isinstance(statement, _IN_MARKET + _ANYWHERE):
        raise rule_error("misplaced", f"`{word}` does not belong in a market", span, help="start it at the left margin")


def _inline_table(chunk: layout.Chunk, heading: re.Match[str]) -> syntax.InlineTable:
    first, *others = (line.code for line in chunk.lines)
    name = syntax.Name(heading[1], span=replace(first, end=first.start + heading.end(1)))
    beside = replace(first, start=min(first.start + heading.end(), first.end))
    rows = [(line, layout.cells(line)) for line in (beside, *others) if line.text]
    if not rows:
        raise rule_error("table-shape", "this table has no header", name.span, help="write `name: key | column | …`")
    for line, cells in rows:
        if len(cells) != len(rows[0][1]):
            message = f"the header has {len(rows[0][1])} cells, and this row has {len(cells)}"
            raise rule_error("table-shape", message, line, help="separate cells with `|`")
    texts = tuple(tuple(syntax.Text(cell.text, span=cell) for cell in cells) for _, cells in rows)
    return syntax.InlineTable(name, texts, span=chunk.span)
