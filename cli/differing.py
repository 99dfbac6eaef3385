"""`tariffc diff`."""

from __future__ import annotations

import textwrap

import click

import tariffc
from tariffc._display import counted
from tariffc.cli import options
from tariffc.cli.messages import printable
from tariffc.cli.tables import say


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
            head = click.style(f"{difference.change} {difference.kind} {difference.name}".strip(), bold=True)
            places = dict.fromkeys(each.place for each in (difference.before, difference.after) if each and each.place)
            click.echo(f"{head}  {click.style(printable(', '.join(places)), dim=True)}" if places else head)
            for sign, colour, quote in (("-", "red", difference.before), ("+", "green", difference.after)):
                if quote:
                    click.secho(textwrap.indent(printable(quote.text), f"  {sign} "), fg=colour)
        reach = found.describe_reach(reaches, most=len(reaches))
        say(reach if len(differences) == 1 else f"These {len(differences)} {reach[0].lower()}{reach[1:]}")
        click.echo()
    if found and found.out_of_reach:
        say(f"Out of reach: {', '.join(found.out_of_reach)}")
    click.echo(counted(len(found), "difference") if found else "The two mean the same.")
