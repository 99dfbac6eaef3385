"""`tariffc sweep` and `tariffc probe`."""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Mapping, Sequence
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

import click

import tariffc
from tariffc._sweeping import DEFAULT_TRIES
from tariffc.cli import FAULT, NO_SOLUTION, options
from tariffc.cli.messages import printable, progress, say_diagnostics
from tariffc.cli.tables import show

Answer = TypeVar("Answer", "tariffc.Sweep", "tariffc.Probe")


def _lists(ctx: click.Context, param: click.Parameter, given: Sequence[str]) -> dict[str, list[str]]:
    try:
        return {name: options.split_values(text) for name, text in options.assignments(ctx, param, given).items()}
    except click.BadParameter as error:
        raise click.BadParameter(error.message) from None


def _many_runs(command: options.Command) -> options.Command:
    vary_help = "A list, A,B,C, or a range, FIRST..LAST:STEP. If repeated, every combination is run."
    case_help = "A folder, workbook or standard case. May be repeated. Default: the sample case."
    for option in (
        options.solving,
        click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
        click.option("-j", "--jobs", type=click.IntRange(1), metavar="N", help="Cores to use. Default: all."),
        options.html,
        options.out,
        options.settings,
        click.option("--case", "cases", type=options.PATH, multiple=True, help=case_help),
        click.option(
            "--vary",
            metavar="NAME=VALUES",
            multiple=True,
            callback=_lists,
            shell_complete=options.parameter_names,
            help=vary_help,
        ),
    ):
        command = option(command)
    return command


@click.command()
@click.argument("rules", type=options.RULES)
@click.option("--output", "outputs", metavar="NAME", multiple=True, help="Keep every row of it. May be repeated.")
@_many_runs
def sweep(
    rules: str,
    outputs: tuple[str, ...],
    cases: tuple[Path, ...],
    settings: dict[str, str],
    out: Path | None,
    html: Path | None,
    **runs: Any,
) -> None:
    """Run rules over ranges of parameters and over many cases.

    Points are kept as they finish, so the same command resumes a sweep that was stopped. A point with no solution does
    not end it.

    \b
    Examples:
      tariffc sweep isone/peak_energy_rent --vary heat_rate=16000..24000:1000
      tariffc sweep isone/real_time --vary tmor_penalty=100,200,1000 \\
          --case june --case july --out results --html sweep.html
    """
    if not runs["vary"] and not cases:
        raise click.UsageError("There is nothing to sweep: add --vary NAME=FIRST..LAST:STEP, or --case for each case.")
    files = [f"{name}.csv" for name in ("sweep", "net", *outputs)]
    loaded = _load(rules, settings, runs, out, html, [*files, "sweep.json"])
    in_results = out and out.suffix.lower() != ".xlsx"
    keep = out / "points" if out and in_results else _interim_folder(rules, out)
    found = _deliver(
        lambda tell: tariffc.sweep(loaded, cases=cases or None, outputs=outputs, keep=keep, progress=tell, **runs),
        out,
        html,
    )
    if keep and not in_results and "lost" not in found.statuses:
        shutil.rmtree(keep, ignore_errors=True)
    if found.statuses.keys() - {"optimal", "time_limit", "no_solution"}:
        raise SystemExit(FAULT)
    if found.statuses.keys() == {"no_solution"}:
        raise SystemExit(NO_SOLUTION)


@click.command()
@click.argument("rules", type=options.RULES)
@click.option(
    "--control",
    "controls",
    metavar="COLUMN=VALUES",
    multiple=True,
    required=True,
    callback=_lists,
    help="A column that owners choose, and a list or range. 150% is of the honest value. May be repeated.",
)
@click.option("--profit", metavar="OUTPUT", required=True, help="The output that is their true profit.")
@click.option("--owner", metavar="NAME", help="The index or column that says whose a row is. Default: the profit's.")
@click.option("--only", metavar="OWNER", multiple=True, help="Search for this owner, and no other. May be repeated.")
@click.option(
    "--tries",
    type=click.IntRange(2),
    default=DEFAULT_TRIES,
    metavar="N",
    help=f"The most runs for one best response. Default: {DEFAULT_TRIES}.",
)
@click.option(
    "--rounds", type=click.IntRange(0), default=0, metavar="N", help="Let owners take turns, for at most N rounds."
)
@_many_runs
def probe(
    rules: str, cases: tuple[Path, ...], settings: dict[str, str], out: Path | None, html: Path | None, **runs: Any
) -> None:
    """Search for offers that pay better than honest ones.

    The case holds the honest offers. Each owner's rows are altered while the others stay honest.

    \b
    Example:
      tariffc probe regulation/two_part --profit owner_profit --only Ridge \\
          --control capacity_offer=100%..200%:50% --control mileage_offer=0
    """
    loaded = _load(rules, settings, runs, out, html, ["gains.csv", "offers.csv", "tries.csv", "probe.json"])
    _deliver(lambda tell: tariffc.probe(loaded, cases=cases or None, progress=tell, **runs), out, html)


for _option in probe.params:
    if isinstance(_option, click.Option) and _option.name == "gap":
        _option.help = "As for `run`. Default: 0, so that a gain is the rules' and not the solver's."


def _load(
    rules: str,
    settings: Mapping[str, str],
    runs: Mapping[str, Any],
    out: Path | None,
    html: Path | None,
    files: Sequence[str],
) -> tariffc.Rules:
    if both := sorted(settings.keys() & runs["vary"].keys()):
        raise click.UsageError(f"'{both[0]}' is given to both --set and --vary.")
    if runs["jobs"] and runs["scheduler"]:
        raise click.UsageError("--jobs is for this machine, and --scheduler uses all of its workers: give one.")
    loaded = tariffc.load(rules).with_params(settings)
    options.check_usage(runs, out, html, files)
    return loaded


def _interim_folder(rules: str, out: Path | None) -> Path | None:
    """Where points wait when there is no folder of results. With no place for them, the sweep still runs."""
    name = sha256(repr((Path.cwd(), rules, out)).encode()).hexdigest()[:16]
    try:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "tariffc")
        cache.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return cache / "sweeps" / name if os.access(cache, os.W_OK) else None


def _deliver(work: Callable[[Callable[[str], None]], Answer], out: Path | None, html: Path | None) -> Answer:
    with progress() as tell:
        answer = work(tell)
        for path, write in ((out, answer.write), (html, answer.report)):
            if path:
                tell(f"writing {path}")
                write(path)
    say_diagnostics(answer.notices)
    show(answer.summary())
    if written := " and ".join(str(path) for path in (out, html) if path):
        click.echo(f"\nWrote {printable(written)}")
    return answer
