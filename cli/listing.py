"""`tariffc list`."""

from __future__ import annotations

import click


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
    width = max(map(len, entries), default=0)
    for name, entry in entries.items():
        click.echo(f"{name:{width}}  {entry.title}{'' if entry.has_sample else ' (building block)'}")
