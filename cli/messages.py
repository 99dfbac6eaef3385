"""Errors, warnings and progress. All go to standard error."""

from __future__ import annotations

import codecs
import io
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import click

import tariffc

_COLOURS = {"error": "red", "warning": "yellow", "notice": "cyan"}
_STAND_INS = dict(zip("┌─│┬└├┼…−–—×≥≤→‘’“”", [*"+-|+`++", "...", *"---x", ">=", "<=", "->", *"''\"\""], strict=True))
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def prepare_streams() -> None:
    """A terminal that is not UTF-8 gets the nearest ASCII for what it cannot show."""

    def nearest_ascii(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        return "".join(_STAND_INS.get(each, "?") for each in error.object[error.start : error.end]), error.end

    codecs.register_error("nearest_ascii", nearest_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="nearest_ascii")


def printable(text: str) -> str:
    """Users' text, without the characters that would command a terminal."""
    return _CONTROL.sub("?", text)


def say_diagnostics(diagnostics: Iterable[tariffc.Diagnostic], *, err: bool = True) -> None:
    for diagnostic in dict.fromkeys(diagnostics):
        first, newline, rest = printable(str(diagnostic)).partition("\n")
        severity, colon, message = first.partition(":")
        head = click.style(severity + colon, _COLOURS[diagnostic.severity], bold=True) + click.style(message, bold=True)
        click.echo(head + newline + rest + newline, err=err)


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Yields a function to tell of each piece of work. A terminal shows it, with the time; a pipe does not."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    spinner = SpinnerColumn("dots" if console.encoding.startswith("utf") else "line")
    columns = (spinner, TextColumn("{task.description}", markup=False), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False) as display:
        task = display.add_task("starting")
        yield lambda work: display.update(task, description=printable(work))
