"""`tariffc run` and `tariffc compare`."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any

import click

import tariffc
from tariffc.cli import options
from tariffc.cli.messages import printable, progress, say_diagnostics
from tariffc.cli.tables import show


@click.command()
@click.argument("rules", type=options.RULES)
@options.case
@options.settings
@options.out
@options.html
@options.solving
def run(
    rules: str, case: Path | None, settings: dict[str, str], out: Path | None, html: Path | None, **solve: Any
) -> None:
    """Clear and settle a case.

    \b
    Examples:
      tariffc run isone/real_time
      tariffc run isone/real_time --case july --set tmor_penalty=1000 --out results
    """
    loaded = tariffc.load(rules).with_params(settings)
    options.check_usage(solve, out, html, [*_tables([loaded]), "ledger.csv", "run.json"])
    _deliver(lambda tell: loaded.run(case, progress=tell, **solve), out, html)


@click.command()
@click.argument("rules", nargs=-1, required=True, type=options.RULES)
@options.case
@options.settings
@click.option(
    "--vary",
    metavar="NAME=A,B",
    multiple=True,
    callback=options.assignments,
    shell_complete=options.parameter_names,
    help="Run with each of these values. If repeated, with every combination.",
)
@options.out
@options.html
@options.solving
def compare(
    rules: tuple[str, ...],
    case: Path | None,
    settings: dict[str, str],
    vary: dict[str, str],
    out: Path | None,
    html: Path | None,
    **solve: Any,
) -> None:
    """Run one case under several rule sets, side by side.

    The first is the base that the others are measured against.

    \b
    Examples:
      tariffc compare isone/real_time my_variant.rules --html report.html
      tariffc compare isone/peak_energy_rent --vary heat_rate=22000,18000
    """
    if both := sorted(settings.keys() & vary.keys()):
        raise click.UsageError(f"'{both[0]}' is given to both --set and --vary.")
    if ranged := [text for text in vary.values() if re.search(r"\d\s*\.\.", text)]:
        raise click.UsageError(f"'{ranged[0]}' is a range. List the values, or use `tariffc sweep`.")
    choices = {name: [value] for name, value in settings.items()}
    choices |= {name: options.split_values(values) for name, values in vary.items()}
    loaded = [tariffc.load(name) for name in rules]
    variants = [
        each.with_params(dict(zip(share, values, strict=True)))
        for each, share in zip(loaded, options.share_out(loaded, choices), strict=True)
        for values in product(*share.values())
    ]
    if len(variants) < 2:
        raise click.UsageError("There is nothing to compare: name two rule sets, or add --vary NAME=A,B.")
    options.check_usage(solve, out, html, [*_tables(variants), "net.csv", "compare.json"])
    _deliver(lambda tell: tariffc.compare(variants, case, progress=tell, **solve), out, html)


def _tables(variants: list[tariffc.Rules]) -> list[str]:
    return [f"{name}.csv" for name in variants[0].plan.outputs if all(name in each.plan.outputs for each in variants)]


def _deliver(
    work: Callable[[Callable[[str], None]], tariffc.Result | tariffc.Comparison], out: Path | None, html: Path | None
) -> None:
    """The files are written before anything is printed, so that a closed pipe cannot cost them."""
    with progress() as tell:
        answer = work(tell)
        if out:
            tell(f"writing {out}")
            answer.write(out)
        if html:
            tell(f"writing {html}")
            tariffc.report(answer, html)
    say_diagnostics(answer.notices)
    show(answer.summary())
    if written := " and ".join(str(path) for path in (out, html) if path):
        click.echo(f"\nWrote {printable(written)}")
