"""The text of a new variant. It changes nothing yet, so an example of its base still holds."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from textwrap import indent, shorten

from tariffc.compiler.pipeline import compile_examples
from tariffc.compiler.plan import Plan
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import TariffError
from tariffc.dsl.formatter import format_source
from tariffc.dsl.formatter.lines import WIDTH
from tariffc.dsl.formatter.words import quoted
from tariffc.dsl.parser import parse
from tariffc.dsl.source import Source
from tariffc.runtime.readers import read_example
from tariffc.runtime.run import run
from tariffc.runtime.starter.borrowing import bundled_name, relatives
from tariffc.runtime.starter.case_files import headers

_SETTING_ROOM = 48


def variant_text(base: Plan, title: str, folder: Path) -> str:
    source = base.sources[0]
    assert source.path
    path = bundled_name(source) or _path_from(folder, source.path)
    parts = [
        f"ruleset {quoted(title)}\n    {quoted(f'A variant of: {base.title}.')}\n"
        f"amends {path if re.fullmatch(r'[A-Za-z0-9_./-]+', path) else quoted(path)}",
        *_settings(base),
        *_replacement(base),
        _example(base, source.path),
    ]
    return format_source(Source(title, "\n\n".join(parts)))


def _path_from(folder: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # On Windows, it may be on another drive.
        return file.resolve().as_posix()


def _settings(base: Plan) -> Iterator[str]:
    """No space follows the `#`: left behind, it would indent the line and so continue the statement above."""
    settings = {}
    for name in base.parameters:
        rule = base.rules[name]
        assert isinstance(rule.statement, syntax.Param)
        last = rule.statement.versions[-1]
        since = f"from {last.since.span.text}:" if last.since else "="
        settings[f"#set {name} {since} {_one_line(last.value)}"] = rule.description
    if not settings:
        return
    room = max((len(each) for each in settings if len(each) <= _SETTING_ROOM), default=0)
    lines = [
        f"{setting:{room}}  # {shorten(words, WIDTH - room - 4, placeholder=' …')}"
        if words and len(setting) <= room
        else setting
        for setting, words in settings.items()
    ]
    yield "\n".join(
        ["# To change a parameter, take the `#` from the start of its line and give it a new value.", *lines]
    )


def _replacement(base: Plan) -> Iterator[str]:
    """One of the base's own rules, as a pattern."""
    rules = [rule for rule in base.rules.values() if not rule.prefix and "original" not in rule.span.text]
    for kinds in (("require",), ("output",), ("let",)):
        own = (rule for rule in reversed(rules) if rule.kind in kinds)
        if rule := min(own, key=lambda rule: rule.span.source != base.sources[0], default=None):
            text = format_source(Source("", f"replace {rule.span.text}"))
            advice = "# To change a rule, write it again after `replace`. You can also `drop` one, or add your own."
            yield f"{advice}\n{indent(text.rstrip(), '#')}"
            return


def _one_line(expr: syntax.Expr) -> str:
    return " ".join(re.sub(r'("(?:\\.|[^"\\])*")|#.*', r"\1", expr.span.text).split())


def _example(base: Plan, path: Path) -> str:
    advice = "# `tariffc test` runs this example. When you change a rule, work out by hand what it should now expect."
    known = {name.split(".", skip)[-1] for name in base.tables for skip in range(name.count(".") + 1)}
    for source in relatives(base):
        for example in (each for each in parse(source).statements if isinstance(each, syntax.Example) and each.body):
            tables = {each.name.text for each in example.body if isinstance(each, syntax.InlineTable)}
            if tables <= known and _passes(text := example.span.to(example.body[-1].span).text, path):
                return f"{advice}\n{text}"
    skeleton = _skeleton(base)
    advice = (
        "# Give the tables a few rows, work out a result by hand, and `expect` it. `tariffc test` runs the example."
    )
    return f"{advice}\n{skeleton if _passes(skeleton, path) else indent(skeleton, '#')}"


def _skeleton(base: Plan) -> str:
    """For rules that have no example: the headers of the tables that they need."""
    lines = ['example "With no rows yet":']
    for table in (each for each in base.tables.values() if not each.optional):
        needed = [name for name, column in table.columns.items() if column.default is None and not column.optional]
        written = headers(table)
        if table.keys or needed:
            lines.append(f"{table.name}: {' | '.join([*table.key_headers, *(written[name] for name in needed)])}")
        if needed and not table.keys:
            lines.append(f"    {' | '.join('1' * len(needed))}")
    facts = [f"count(over {name}) = 0" for name in base.indexes]
    facts += [f"{name} = {each.text}" for name, each in base.parameters.items() if len(each.versions) == 1]
    return "\n    ".join([*lines, f"expect {facts[0] if facts else 'true'}"])


def _passes(example: str, base: Path) -> bool:
    try:
        [trial] = compile_examples(Source("trial", f"amends {quoted(base.resolve().as_posix())}\n{example}\n"))
        run(trial.plan, read_example(trial))
    except TariffError:
        return False
    return True
