"""The language server. This file knows the protocol; what it says comes from analysis and completion."""

from __future__ import annotations

import asyncio
import re
from bisect import bisect_right
from importlib.metadata import version
from itertools import accumulate
from pathlib import Path

from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from tariffc.dsl.diagnostics import Diagnostic, RuleError
from tariffc.dsl.formatter import format_source
from tariffc.dsl.source import Source, Span
from tariffc.editor.analysis import Analysis
from tariffc.editor.completion import suggest

_PAUSE = 0.2
"""Seconds without a keystroke before the open files are checked."""

_SEVERITIES = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "notice": types.DiagnosticSeverity.Information,
}
_KINDS = {
    "keyword": types.CompletionItemKind.Keyword,
    "function": types.CompletionItemKind.Function,
    "unit": types.CompletionItemKind.Unit,
    "file": types.CompletionItemKind.File,
    "param": types.CompletionItemKind.Constant,
    "table": types.CompletionItemKind.Struct,
    "column": types.CompletionItemKind.Field,
    "index": types.CompletionItemKind.Enum,
}


class _Server(LanguageServer):
    def __init__(self) -> None:
        super().__init__("tariffc", version("tariffc"), text_document_sync_kind=types.TextDocumentSyncKind.Full)
        self._analyses: dict[str, Analysis] = {}
        self._checking: asyncio.Task[None] | None = None

    def analysis(self, uri: str) -> Analysis:
        if uri not in self._analyses:
            others = tuple(self._source(other) for other in self._open_files() if other != uri)
            self._analyses[uri] = Analysis(self._source(uri), others)
        return self._analyses[uri]

    def _open_files(self) -> dict[str, int | None]:
        """Each one's version, by its address as the editor spells it; the workspace's own keys are unquoted."""
        return {document.uri: document.version for document in self.workspace.text_documents.values()}

    def _source(self, uri: str) -> Source:
        text = re.sub(r"\r\n?", "\n", self.workspace.get_text_document(uri).source)
        path = Path(found) if uri.startswith("file:") and (found := to_fs_path(uri)) else None
        return Source(path.name if path else uri, text, path)

    def changed(self, uri: str | None) -> None:
        """Any open file may use the one that changed, so all are checked again, that one first."""
        self._analyses.clear()
        if self._checking:
            self._checking.cancel()
        self._checking = asyncio.create_task(self._check_all(uri))

    async def _check_all(self, first: str | None) -> None:
        await asyncio.sleep(_PAUSE)
        for uri, edition in sorted(self._open_files().items(), key=lambda each: each[0] != first):
            analysis = self.analysis(uri)
            found = [self._diagnostic(each, analysis, uri) for each in analysis.diagnostics()]
            self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, found, edition))
            await asyncio.sleep(0.01)  # Let a keystroke or a request in.

    def _diagnostic(self, diagnostic: Diagnostic, analysis: Analysis, uri: str) -> types.Diagnostic:
        place = analysis.place_of(diagnostic)
        spans = [label.span for label in diagnostic.labels]
        elsewhere = "" if place in spans else spans[0] if spans else diagnostic.place
        lines = [f"{elsewhere}: {diagnostic.message}" if elsewhere else diagnostic.message, *diagnostic.notes]
        related = [
            types.DiagnosticRelatedInformation(location, label.text or "here")
            for label in diagnostic.labels
            if (label.text or label.span != place) and (location := self.location(label.span, uri))
        ]
        return types.Diagnostic(
            self.range(place),
            "\n".join(lines + [f"help: {diagnostic.help}"] * bool(diagnostic.help)),
            _SEVERITIES[diagnostic.severity],
            diagnostic.code,
            source="tariffc",
            related_information=related,
        )

    # The protocol counts a line's UTF-16 units, unless the editor asks for another encoding. A span counts characters.

    def offset(self, source: Source, position: types.Position) -> int:
        lines = source.text.split("\n")
        if position.line >= len(lines):
            return len(source.text)
        ends = list(accumulate(map(self.workspace.position_codec.client_num_units, lines[position.line])))
        return sum(len(line) + 1 for line in lines[: position.line]) + bisect_right(ends, position.character)

    def range(self, span: Span) -> types.Range:
        def position(offset: int) -> types.Position:
            line, column = span.source.position(offset)
            before = span.source.text[offset - column + 1 : offset]
            return types.Position(line - 1, self.workspace.position_codec.client_num_units(before))

        return types.Range(position(span.start), position(span.end))

    def location(self, span: Span, asked_in: str) -> types.Location | None:
        if span.source == self.analysis(asked_in).source:
            return types.Location(asked_in, self.range(span))
        return types.Location(span.source.path.resolve().as_uri(), self.range(span)) if span.source.path else None


server = _Server()


@server.feature(types.TEXT_DOCUMENT_DID_OPEN)
@server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
@server.feature(types.TEXT_DOCUMENT_DID_SAVE)
def _edited(params: types.DidChangeTextDocumentParams) -> None:
    server.changed(params.text_document.uri)


@server.feature(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)
def _changed_on_disk(params: types.DidChangeWatchedFilesParams) -> None:
    server.changed(None)


@server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
def _closed(params: types.DidCloseTextDocumentParams) -> None:
    server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(params.text_document.uri, []))
    server.changed(None)


@server.feature(types.TEXT_DOCUMENT_HOVER)
def _hover(params: types.HoverParams) -> types.Hover | None:
    analysis = server.analysis(params.text_document.uri)
    if not (found := analysis.symbol_at(server.offset(analysis.source, params.position))):
        return None
    span, symbol = found
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", symbol.signature))])
    words = re.sub(r"(`[\w.]+`)|([\\`*_\[\]<>&#$|~])", lambda each: each[1] or f"\\{each[2]}", symbol.description)
    text = f"{fence}tariffc\n{symbol.signature}\n{fence}\n\n{words}".rstrip()
    return types.Hover(types.MarkupContent(types.MarkupKind.Markdown, text), server.range(span))


@server.feature(types.TEXT_DOCUMENT_DEFINITION)
def _definition(params: types.DefinitionParams) -> types.Location | None:
    analysis = server.analysis(params.text_document.uri)
    offset = server.offset(analysis.source, params.position)
    place = found[1].place if (found := analysis.symbol_at(offset)) else analysis.used_file_at(offset)
    return server.location(place, params.text_document.uri) if place else None


@server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=[".", "["]))
def _completion(params: types.CompletionParams) -> list[types.CompletionItem]:
    analysis = server.analysis(params.text_document.uri)
    typed, suggestions = suggest(analysis, server.offset(analysis.source, params.position))
    replaced = server.range(typed)
    return [
        types.CompletionItem(
            each.text,
            kind=_KINDS.get(each.kind, types.CompletionItemKind.Variable),
            detail=each.detail or None,
            documentation=each.description or None,
            text_edit=types.TextEdit(replaced, each.text),
        )
        for each in suggestions
    ]


@server.feature(types.TEXT_DOCUMENT_FORMATTING)
def _formatting(params: types.DocumentFormattingParams) -> list[types.TextEdit] | None:
    source = server.analysis(params.text_document.uri).source
    try:
        text = format_source(source)
    except RuleError:
        return None  # The mistake is already underlined.
    return [] if text == source.text else [types.TextEdit(server.range(source.span()), text)]


def serve() -> None:
    server.start_io()
