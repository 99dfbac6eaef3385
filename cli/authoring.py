"""`tariffc new`, `fmt`, `doc` and `lsp`."""

from __future__ import annotations

import shlex
from pathlib import Path

import click

import tariffc
from tariffc._authoring import serve_editor
from tariffc._display import counted
from tariffc.cli import options
from tariffc.cli.messages import printable, say_diagnostics


@click.command()
@click.argument("folder", metavar="DIR", type=options.PATH)
@click.option(
    "--from", "base", type=options.RULES, default="isone/real_time", show_default=True, help="The rules to amend."
)
@click.option("--workbook", is_flag=True, help="Write the case as one workbook, and not as CSV files.")
def new(folder: Path, base: str, workbook: bool) -> None:
    """Start a variant, with an example and a case to fill in.

    It changes nothing until you edit it, and nothing that exists is overwritten.

    \b
    Examples:
      tariffc new steeper
      tariffc new lower_strike --from isone/peak_energy_rent --workbook
    """
    rules, case = tariffc.new(folder, base, workbook=workbook)
    file = shlex.quote(str(rules))
    lines = [
        f"Wrote {rules}, a variant of {base}, and its case, {case}",
        "",
        "Next:",
        f"  1. Change a parameter or a rule in {rules}",
        f"  2. tariffc check {file}",
        f"  3. tariffc test {file}",
        f"  4. Put your own data in {case}",
        f"  5. tariffc run {file}",
        f"  6. tariffc compare {shlex.quote(base)} {file} --case {shlex.quote(str(rules.with_suffix('.case')))}",
    ]
    click.echo(printable("\n".join(lines)))


@click.command()
@click.argument("rules", nargs=-1, required=True, type=options.RULES)
@click.option("--check", is_flag=True, help="Change nothing, and fail if a file would change.")
def fmt(rules: tuple[str, ...], check: bool) -> None:
    """Lay rule files out in the standard way.

    Comments, line breaks and meaning are kept. A folder stands for all the rule files within it.

    \b
    Examples:
      tariffc fmt my_variant.rules
      tariffc fmt --check .
    """
    names = list(dict.fromkeys(file for name in rules for file in _rule_files(name)))
    changed = failed = 0
    for name in names:
        try:
            if tariffc.format_rules(name, check=check):
                changed += 1
                click.echo(f"{'Would reformat' if check else 'Reformatted'} {printable(name)}")
        except tariffc.TariffError as error:
            failed += 1
            say_diagnostics(error.diagnostics)
    outcomes = (
        (changed, "to reformat" if check else "reformatted"),
        (len(names) - changed - failed, "already formatted"),
        (failed, "left alone because of errors"),
    )
    click.echo(", ".join(f"{counted(number, 'file')} {outcome}" for number, outcome in outcomes if number))
    if failed or (check and changed):
        raise SystemExit(1)


def _rule_files(name: str) -> list[str]:
    if not Path(name).is_dir():
        return [name]
    found = (path for path in sorted(Path(name).rglob("*.rules")) if path.is_file())
    # A hidden folder, such as a virtual environment, holds other people's files.
    files = [str(path) for path in found if not any(part.startswith(".") for part in path.relative_to(name).parts)]
    if not files:
        raise click.BadParameter(f"there are no rule files in '{name}'.", param_hint="'RULES'")
    return files


@click.command()
@click.argument("rules", type=options.RULES)
@click.option("-o", "--output", required=True, type=options.PATH, metavar="FILE", help="Ends in .html or .md.")
@options.settings
@click.option("--changes", is_flag=True, help="Leave out what comes from the files that RULES amends or uses.")
def doc(rules: str, output: Path, settings: dict[str, str], changes: bool) -> None:
    """Write rules as a document for a filing.

    It has the parameters, assumptions and tables, each rule's mathematics, and drawings of the penalty curves.

    \b
    Examples:
      tariffc doc isone/real_time_stepped -o filing.html
      tariffc doc my_variant.rules --changes -o amendment.md
    """
    if output.suffix.lower() not in (".html", ".md"):
        raise click.BadParameter(f"'{output}' must end in .html or .md.", param_hint="'-o'")
    loaded = tariffc.load(rules).with_params(settings)
    written = tariffc.document(loaded, output, changes=changes)
    say_diagnostics(loaded.plan.warnings)
    for path in written:
        click.echo(f"Wrote {printable(str(path))}")


@click.command()
@click.option("--stdio", is_flag=True, hidden=True, expose_value=False, help="Some editors always pass this.")
def lsp() -> None:
    """Serve an editor: mistakes as you type, hover and completion.

    An editor starts this, and speaks the Language Server Protocol on its standard input and output. It needs the extra
    `tariffc[lsp]`.

    \b
    Example, as the command in an editor's settings:
      tariffc lsp
    """
    serve_editor()
