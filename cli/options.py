"""Arguments and options that several commands share."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import click
from click.shell_completion import CompletionItem

import tariffc
from tariffc.cli.messages import say_diagnostics

Command = TypeVar("Command", bound=Callable[..., Any])


class _RulesName(click.types.StringParamType):
    name = "rules"

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[CompletionItem]:
        """Shells take either words or a request to complete file names, so the files are listed here."""
        folder, slash, _ = incomplete.rpartition("/")
        here = Path(folder + slash)
        found = (path for pattern in ("*.rules", "*/*.rules") for path in here.glob(pattern))
        files = sorted(folder + slash + path.relative_to(here).as_posix() for path in found)
        names = [name for name in (*tariffc.bundled(), *files) if name.startswith(incomplete)]
        return [CompletionItem(name) for name in names] or [CompletionItem(incomplete, type="file")]


class _Finite(click.FloatRange):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not math.isfinite(number := super().convert(value, param, ctx)):
            self.fail(f"{value} is not a number.", param, ctx)
        return number


class _Fraction(_Finite):
    """`0.01` or `1%`."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if isinstance(value, str) and value.endswith("%"):
            with suppress(ValueError):
                value = float(value[:-1]) / 100
        return super().convert(value, param, ctx)


class _Path(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if value == "":  # As from a shell variable that is not set. It would mean the working folder.
            self.fail("the path is empty.", param, ctx)
        return super().convert(value, param, ctx)


RULES = _RulesName()
PATH = _Path(path_type=Path, readable=False)


def assignments(ctx: click.Context, param: click.Parameter, given: Sequence[str]) -> dict[str, str]:
    """A callback that reads each `NAME=VALUE`."""
    values: dict[str, str] = {}
    for each in given:
        name, _, value = (part.strip() for part in each.partition("="))
        if not name or not value:
            raise click.BadParameter(f"'{each}' is not {param.metavar}.")
        if name in values:
            raise click.BadParameter(f"'{name}' is given twice.")
        values[name] = value
    return values


def parameter_names(ctx: click.Context, param: click.Parameter, incomplete: str) -> list[str]:
    """For a shell to complete, from the rule sets named so far."""
    given = ctx.params.get("rules") or ctx.args
    names: dict[str, str] = {}
    for each in [given] if isinstance(given, str) else given:
        with suppress(tariffc.TariffError):
            names |= tariffc.load(each).params
    return [name for name in names if name.startswith(incomplete)]


def split_values(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes, so that `steps(a, b)` is one value."""
    values, depth = [""], 0
    for token in re.findall(r'"(?:\\.|[^"\\])*"|.', text, re.DOTALL):
        depth += (token in ("(", "[")) - (token in (")", "]"))
        if token == "," and depth <= 0:
            values.append("")
        else:
            values[-1] += token
    values = [value.strip() for value in values]
    if not all(values):
        raise click.BadParameter(f"'{text}' has an empty value.", param_hint="'--vary'")
    if any(re.match(r"0\d\d", value) for value in values[1:]):
        message = f"commas separate the values in '{text}', so write thousands as 22000 or 22_000."
        raise click.BadParameter(message, param_hint="'--vary'")
    return values


case = click.option("--case", type=PATH, help="A folder, workbook or standard case. Default: the sample case.")
settings = click.option(
    "--set",
    "settings",
    metavar="NAME=VALUE",
    multiple=True,
    callback=assignments,
    shell_complete=parameter_names,
    help="Change a parameter to a literal, a number in its own unit, or @curve.csv. May be repeated.",
)
out = click.option("--out", type=PATH, help="Write the results to this folder, or to a workbook ending in .xlsx.")
html = click.option("--html", type=PATH, metavar="FILE", help="Write a report that opens in any browser, offline.")
engine = click.option("--engine", type=click.Choice(["highs", "pyomo"]), help="Default: highs, the direct engine.")


def solving(command: Command) -> Command:
    """The options that `Rules.run` takes, under the same names."""
    gap_help = "How near the least cost a search with yes/no decisions may stop: 0.01 or 1%. Default: 0.0001."
    for option in (
        click.option(
            "--time-limit", type=_Finite(0, min_open=True), metavar="SECONDS", help="Stop solving after this."
        ),
        click.option("--gap", type=_Fraction(0, 1), metavar="FRACTION", help=gap_help),
        click.option("--solver", default="highs", metavar="NAME", help="Another solver, through the pyomo engine."),
        engine,
    ):
        command = option(command)
    return command


def check_usage(
    solve: Mapping[str, Any], out: Path | None = None, html: Path | None = None, files: Sequence[str] = ()
) -> None:
    """Refuse before a long solve what would be refused after it. `files` are some that a folder would get."""
    from tariffc._destinations import check_file, check_results

    if solve["engine"] == "highs" and solve["solver"] != "highs":
        raise click.UsageError(f"--solver {solve['solver']} needs --engine pyomo.")
    if out and html and out.resolve() == html.resolve():
        raise click.UsageError("--out and --html name the same file.")
    if out:
        check_results(out, files)
    if html:
        if html.suffix.lower() not in (".html", ".htm"):
            raise click.BadParameter(f"'{html}' must end in .html.", param_hint="'--html'")
        check_file(html)


def share_out(variants: Sequence[tariffc.Rules], values: Mapping[str, Any]) -> list[dict[str, Any]]:
    """For each rule set, the values of the parameters that it has. Says which rule sets lack one.

    A name that none has goes to them all, to be refused with a suggestion.
    """
    shares: list[dict[str, Any]] = [{} for _ in variants]
    for name, value in values.items():
        having = [rules for rules in variants if name in rules.params] or variants
        for rules, share in zip(variants, shares, strict=True):
            if rules in having:
                share[name] = value
            else:
                message = f"`{rules.name}` has no parameter `{name}`, so it runs without that change"
                say_diagnostics([tariffc.Diagnostic("set-in-part", message, severity="notice")])
    return shares
