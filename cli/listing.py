"""`tariffc list`."""

from __future__ import annotations

import click

from tariffc.cli.tables import width


@click.command("list")
@click.option("--all", "everything", is_flag=True, help="Add the building blocks, which have no sample case.")
def list_rules(everything: bool) -> None:
    """List the bundled rule sets.

    \b
    Example:
      tariffc list --all
    """
    from tariffc._catalogue import catalogue

    entries = {name: entry for name, entry in catalogue().items() if everything or entry.has_sample}
    longest = max(map(len, entries), default=0)
    for name, entry in entries.items():
        line = f"{name:{longest}}  {entry.title}{'' if entry.has_sample else ' (building block)'}"
        click.echo(line if len(line) <= width() else f"{line[: max(width() - 1, len(name))].rstrip()}…")
