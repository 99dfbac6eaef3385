"""`tariffc compile`."""

from __future__ import annotations

from pathlib import Path

import click

import tariffc
from tariffc.cli import options
from tariffc.cli.messages import printable, progress, say_diagnostics


@click.command("compile")
@click.argument("rules", type=options.RULES)
@click.option("-o", "--output", required=True, type=options.PATH, metavar="FILE", help="Ends in .py, .lp or .mps.")
@options.case
@options.settings
@click.option("--market", metavar="NAME", help="Which market to write as .lp or .mps, if there are several.")
def compile_rules(rules: str, output: Path, case: Path | None, settings: dict[str, str], market: str | None) -> None:
    """Write rules as a Pyomo module, or as a solver's file.

    A .py file needs only Pyomo, pandas and a solver, and runs on any case. An .lp or .mps file is one case's model.

    \b
    Examples:
      tariffc compile isone/real_time -o market.py
      tariffc compile isone/real_time --case july -o july.lp
    """
    if output.suffix.lower() not in (".py", ".lp", ".mps"):
        raise click.BadParameter(f"'{output}' must end in .py, .lp or .mps.", param_hint="'-o'")
    if output.suffix.lower() == ".py" and (case or market):
        raise click.UsageError("A module takes its case when it runs, so --case and --market are for .lp and .mps.")
    loaded = tariffc.load(rules).with_params(settings)
    with progress() as tell:
        tell(f"writing {output}")
        loaded.compile(output, case, market)
    say_diagnostics(loaded.plan.warnings)
    click.echo(f"Wrote {printable(str(output))}")
