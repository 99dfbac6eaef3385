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
    for reaches, differences in found.by_reach().items():
        for difference in differences:
            click.secho(f"{difference.change} {difference.kind} {difference.name}".strip(), bold=True)
            for sign, colour, quote in (("-", "red", difference.before), ("+", "green", difference.after)):
                if quote:
                    place = click.style(f"    # {printable(quote.place)}", dim=True) if quote.place else ""
                    click.echo(click.style(textwrap.indent(printable(quote.text), f"  {sign} "), colour) + place)
        these = "This" if len(differences) == 1 else f"Each of these {len(differences)}"
        click.echo(_wrapped(f"{these} can reach: {', '.join(reaches) or 'no output'}") + "\n")
    if found and found.out_of_reach:
        click.echo(_wrapped(f"Out of reach: {', '.join(found.out_of_reach)}"))
    click.echo(counted(len(found), "difference") if found else "The two mean the same.")


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 100, subsequent_indent="  ")
