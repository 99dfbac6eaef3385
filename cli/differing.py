"""`tariffc diff`."""

from __future__ import annotations

import textwrap

import click

import tariffc
from tariffc._display import counted
from tariffc.cli import options
from tariffc.cli.messages import printable


@click.command()
@click.argument("before", type=options.RULES)
@click.argument("after", type=options.RULES)
def diff(before: str, after: str) -> None:
    """Show what differs in meaning between two rule sets.

    Layout, order, descriptions and equivalent units do not count. Each difference comes with the outputs and payments
    that it can reach. No data is read.

    \b
    Example:
      tariffc diff isone/real_time isone/real_time_stepped
    """
    found = tariffc.diff(before, after)
    for difference in found:
        click.secho(f"{difference.change} {difference.kind} {difference.name}".strip(), bold=True)
        for sign, colour, quote in (("-", "red", difference.before), ("+", "green", difference.after)):
            if quote:
                place = click.style(f"    # {printable(quote.place)}", dim=True) if quote.place else ""
                click.echo(click.style(textwrap.indent(printable(quote.text), f"  {sign} "), colour) + place)
        click.echo(_wrapped(f"can reach: {', '.join(difference.reaches) or 'no output'}", "  ") + "\n")
    if found and found.out_of_reach:
        click.echo(_wrapped(f"Out of reach: {', '.join(found.out_of_reach)}", ""))
    click.echo(counted(len(found), "difference") if found else "The two mean the same.")


def _wrapped(text: str, indent: str) -> str:
    return textwrap.fill(text, 100, initial_indent=indent, subsequent_indent=indent + "  ")
