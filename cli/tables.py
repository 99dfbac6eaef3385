"""Summaries on a terminal. Every string is wrapped in `Text`, so that none is read as markup."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

import click
from rich.box import Box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tariffc.cli.messages import printable

if TYPE_CHECKING:
    from tariffc._display import Section, Summary

_PIPE_WIDTH = 200
_RULE_UNDER_HEADER = Box("    \n    \n ── \n    \n    \n    \n    \n    \n", ascii=True)


def show(summary: Summary) -> None:
    console = Console(width=None if sys.stdout.isatty() else _PIPE_WIDTH, highlight=False)
    with console.capture() as capture:
        console.print(_text(summary.title, "bold"))
        for line in summary.lines:
            console.print(_text(line))
        if summary.findings:
            console.print()
        for line in summary.findings:
            console.print(_text(line))
        for section in summary.sections:
            console.print()
            console.print(_text(section.title, "bold"))
            if section.rows:
                console.print(_table(section))
            if section.note:
                console.print(_text(section.note, "dim" if section.rows else ""))
    click.echo("\n".join(line.rstrip() for line in capture.get().splitlines()))


def _table(section: Section) -> Table:
    table = Table(box=_RULE_UNDER_HEADER, show_edge=False, pad_edge=False, collapse_padding=True, header_style="")
    for header, numeric in zip(section.headers, section.numeric, strict=True):
        table.add_column(_text(header), justify="right" if numeric else "left", overflow="fold")
    for row in section.rows:
        table.add_row(*(_text(str(entry)) for entry in row))
    return table


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style)
