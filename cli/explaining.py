"""`tariffc explain`."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any

import click

import tariffc
from tariffc.cli import options
from tariffc.cli.messages import printable, progress, say_diagnostics


@click.command()
@click.argument("rules", type=options.RULES)
@click.argument("query")
@options.case
@options.settings
@click.option("--depth", type=click.IntRange(0), metavar="N", help="Follow every part down this many levels.")
@click.option(
    "--rows", type=click.IntRange(1), default=8, metavar="N", help="List this many rows of a sum. Default: 8."
)
@options.solving
def explain(
    rules: str, query: str, case: Path | None, settings: dict[str, str], depth: int | None, rows: int, **solve: Any
) -> None:
    """Trace one number down to rule lines and input cells.

    QUERY is an output, a settlement or any other named value, with its keys.

    \b
    Examples:
      tariffc explain isone/real_time 'lmp[18, "boston"]'
      tariffc explain isone/real_time 'price of spinning[18]' --depth 2
    """
    from tariffc._explaining import check_query

    loaded = tariffc.load(rules).with_params(settings)
    options.check_usage(solve)
    check_query(loaded, query)
    with progress() as tell:
        result = loaded.run(case, progress=tell, **solve)
        tell("tracing")
        lines = list(
            tariffc.explain(result, query, rows=rows).lines(depth, min(shutil.get_terminal_size((100, 0))[0], 120))
        )
    say_diagnostics(result.notices)
    for line in lines:
        click.echo(
            "".join(click.style(printable(text), bold=style == "subject", dim=style == "faint") for style, text in line)
        )
