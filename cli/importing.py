"""`tariffc import`."""

from __future__ import annotations

import shlex
from datetime import datetime
from pathlib import Path

import click

import tariffc
from tariffc.cli import options
from tariffc.cli.messages import printable, say_diagnostics

_DAY = click.DateTime(["%Y-%m-%d"])


@click.command("import")
@click.argument("source", type=options.PATH)
@click.option("-o", "--output", required=True, type=options.PATH, metavar="DIR", help="A new or empty folder.")
@click.option("--start", type=_DAY, metavar="DATE", help="The first day of RTS-GMLC to take, such as 2020-07-17.")
@click.option("--end", type=_DAY, metavar="DATE", help="The last day. Default: the same as the first.")
def import_case(source: Path, output: Path, start: datetime | None, end: datetime | None) -> None:
    """Turn a standard case into tables to edit.

    SOURCE is a MATPOWER .m file, a PGLib-UC .json file or an RTS-GMLC folder. Each can also go straight to --case.

    \b
    Examples:
      tariffc import case118.m -o case118
      tariffc import RTS-GMLC --start 2020-07-17 --end 2020-07-18 -o july
    """
    case = tariffc.import_case(source, output, start=start.date() if start else None, end=end.date() if end else None)
    say_diagnostics(case.notices)
    click.echo(f"Wrote {printable(str(output))}")
    for name, table in case.tables.items():
        click.echo(f"  {name + '.csv':<20}{len(table):>9,} row{'' if len(table) == 1 else 's'}")
    click.echo(f"Try: tariffc run {case.rules} --case {printable(shlex.quote(str(output)))}")
