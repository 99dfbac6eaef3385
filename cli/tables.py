"""Summaries, wrapped to the width of a terminal. In a pipe nothing is wrapped."""

from __future__ import annotations

import re
import shutil
import sys
import textwrap
from typing import TYPE_CHECKING

import click

from tariffc.cli.messages import printable

if TYPE_CHECKING:
    from tariffc._display import Summary


def show(summary: Summary) -> None:
    say(summary.title, bold=True)
    for line in summary.lines:
        say(line)
    for number, line in enumerate(summary.findings):
        is_heading = not line.startswith(" ")
        if is_heading and (not number or summary.findings[number - 1].startswith(" ")):
            click.echo()
        say(line, bold=is_heading and any(each.startswith(" ") for each in summary.findings))
    for section in summary.sections:
        click.echo()
        say(section.title, bold=True)
        if section.rows:
            click.echo(printable(section.table(width())))
        if section.note:
            say(section.note, dim=bool(section.rows), hanging=False)


def say(text: str, *, bold: bool = False, dim: bool = False, hanging: bool = True) -> None:
    """Print a paragraph, wrapped to the terminal."""
    margin = " " * (len(text) - len(text.lstrip(" ")) + 2 * hanging)
    text = re.sub(r"(?<=\d) (?=[mb]illion|MW)", "\N{NO-BREAK SPACE}", printable(text))
    wrapped = textwrap.fill(text, width(), subsequent_indent=margin, break_long_words=False, break_on_hyphens=False)
    click.secho(wrapped.replace("\N{NO-BREAK SPACE}", " "), bold=bold or None, dim=dim or None)


def width() -> int:
    return max(shutil.get_terminal_size().columns, 40) if sys.stdout.isatty() else sys.maxsize
