"""Writing rules: starting a variant, laying a file out, and setting it as a document."""

from __future__ import annotations

import os
import shutil
from contextlib import ExitStack
from pathlib import Path

from tariffc._rules import Location, Rules, load
from tariffc.compiler.library import open_rules
from tariffc.dsl.diagnostics import Diagnostic, TariffError
from tariffc.dsl.formatter import format_source


def new(folder: Location, base: Location = "isone/real_time", *, workbook: bool = False) -> tuple[Path, Path]:
    """Start a variant of `base` in a folder. Returns its rule file, and the folder or workbook of its case."""
    from tariffc.runtime.starter import write_starter

    return write_starter(load(base).plan, Path(folder), workbook)


def format_rules(rules: Location, *, check: bool = False) -> bool:
    """Lay a rule file out in the standard way, or with `check` leave it alone. Returns whether its layout differed.

    Raises `RuleError` if a statement cannot be read.
    """
    source = open_rules(rules if isinstance(rules, str) else Path(rules))
    assert source.path
    formatted = format_source(source).encode()
    differs = formatted != source.path.read_bytes()
    if differs and not check:
        from tariffc.runtime.writers.destination import replacing_file

        if not os.access(source.path, os.W_OK):
            raise TariffError(Diagnostic("cannot-write", f"cannot write `{source.name}`: it is read-only"))
        with replacing_file(source.path, protect=False) as draft:
            draft.write_bytes(formatted)
            shutil.copymode(source.path, draft)
    return differs


def document(rules: Rules | Location, path: Location, *, changes: bool = False) -> list[Path]:
    """Write a rule set as a document for a filing, in HTML (`.html`) or Markdown (`.md`). Returns the files written.

    Markdown has its drawings in files beside it. With `changes`, what comes from other rule files is left out.
    """
    from tariffc.compiler.document import document_files
    from tariffc.runtime.writers.destination import replacing_file

    page = Path(path)
    if page.suffix.lower() not in (".html", ".md"):
        raise ValueError(f"`{path}` must end in .html or .md")
    loaded = rules if isinstance(rules, Rules) else load(rules)
    files = document_files(loaded.plan, loaded._literals, page.name, changes)
    # None takes its place until all are written.
    with ExitStack() as drafts:
        for name, text in files.items():
            drafts.enter_context(replacing_file(page.with_name(name))).write_text(text, encoding="utf-8", newline="\n")
    return [page.with_name(name) for name in reversed(files)]


def serve_editor() -> None:
    """For the command line: answer an editor on standard input and output, until it leaves."""
    try:
        from tariffc.editor.server import serve
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in ("pygls", "lsprotocol"):
            raise
        message, help = "the language server needs pygls", "install it with `pip install 'tariffc[lsp]'`"
        raise TariffError(Diagnostic("missing-extra", message, help=help)) from None
    serve()
