"""`tariffc check` and `tariffc test`."""

from __future__ import annotations

import json
from typing import Any

import click

import tariffc
from tariffc._display import counted
from tariffc.cli import options
from tariffc.cli.messages import printable, say_diagnostics


@click.command()
@click.argument("rules", nargs=-1, required=True, type=options.RULES)
@click.option("--format", "form", type=click.Choice(["text", "json"]), default="text", help="json serves editors.")
def check(rules: tuple[str, ...], form: str) -> None:
    """Report every mistake that can be found without data.

    \b
    Example:
      tariffc check my_variant.rules isone/real_time
    """
    found = list(dict.fromkeys(diagnostic for name in rules for diagnostic in tariffc.check(name)))
    errors, warnings = (sum(each.severity == severity for each in found) for severity in ("error", "warning"))
    if form == "json":
        click.echo(json.dumps({"format_version": 1, "diagnostics": [_as_json(each) for each in found]}, indent=2))
    else:
        say_diagnostics(found)
        counts = [counted(number, noun) for number, noun in ((errors, "error"), (warnings, "warning")) if number]
        click.echo(f"{counted(len(rules), 'rule set')} checked: {', '.join(counts) or 'no mistakes found'}")
    if errors:
        raise SystemExit(1)


@click.command()
@click.argument("rules", nargs=-1, required=True, type=options.RULES)
@options.engine
def test(rules: tuple[str, ...], engine: str | None) -> None:
    """Run the examples written in rule sets.

    A file that has mistakes counts as one failure.

    \b
    Example:
      tariffc test isone/real_time
    """
    outcomes: list[bool] = []

    def record(what: str, error: tariffc.TariffError | None) -> None:
        outcomes.append(error is None)
        click.echo(f"{click.style('FAIL', 'red') if error else click.style('ok  ', 'green')}  {printable(what)}")
        say_diagnostics(error.diagnostics if error else ())

    for name in rules:
        before = len(outcomes)
        try:
            for title, failure in tariffc.run_examples(name, engine=engine or "highs"):
                record(f"{name}: {title}", failure)
        except tariffc.RuleError as error:
            record(name, error)
        if len(outcomes) == before:
            click.echo(f"      {printable(name)} has no examples")
    click.echo(f"{outcomes.count(True)} passed, {outcomes.count(False)} failed")
    if not all(outcomes):
        raise SystemExit(1)


def _as_json(diagnostic: tariffc.Diagnostic) -> dict[str, Any]:
    spans = []
    for label in diagnostic.labels:
        span, source = label.span, label.span.source
        if source.name:
            place = {"file": source.name, "path": source.path and str(source.path), "line": span.line}
            end_line, end_column = source.position(span.end)
            spans.append(place | {"column": span.column, "end_line": end_line, "end_column": end_column})
            spans[-1]["label"] = label.text
    return {
        "severity": diagnostic.severity,
        "code": diagnostic.code,
        "message": diagnostic.message,
        "spans": spans,
        "place": diagnostic.place,
        "notes": list(diagnostic.notes),
        "help": diagnostic.help,
    }
