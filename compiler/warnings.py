"""Things that are allowed, and are probably not what the author meant."""

from __future__ import annotations

from collections.abc import Iterator

from tariffc.compiler.checker import Checker
from tariffc.compiler.parameters import check_parameter
from tariffc.compiler.program import Entry
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import Diagnostic, Label
from tariffc.dsl.source import Source, Span


def warnings(checker: Checker, root: Source) -> Iterator[Diagnostic]:
    """A file that is brought in may be meant for many uses, so only the file asked for answers for what it leaves idle."""
    for entry in checker.program.entries.values():
        name = entry.statement.name
        if isinstance(entry.statement, syntax.Param):
            setting, before = checker.program.settings.get(entry.name, (None, entry))
            if setting and (setting.source == root or setting.source.path is None):
                yield from _idle_setting(entry, before, setting, checker)
            elif entry.name not in checker.used and name.span.source == root:
                yield _warning("unused-parameter", f"no rule uses `{entry.name}`", name.span, "use it, or remove it")
        elif entry.statement.keyword == "product" and name.span.source == root:
            if not checker.contributions(entry, name.span):
                help = f"add a requirement on `supply of {name.text}`, put it in a `cascade`, or make it a `decide`"
                yield _warning("uncounted-product", f"no requirement counts `{entry.name}`", name.span, help)


def _idle_setting(entry: Entry, before: Entry, setting: Span, checker: Checker) -> Iterator[Diagnostic]:
    if entry.name not in checker.used:
        yield _warning("idle-set", f"setting `{entry.name}` changes nothing, for no rule uses it", setting, "")
    elif setting.source.path:
        # From the command line a value equal to the file's is the baseline of a comparison, and no mistake.
        now, was = checker.parameters[entry.name].versions, check_parameter(before, checker).versions
        unchanged = now == was or len({version.value for version in now + was}) == 1
        if unchanged if now and was else before.versions == entry.versions:
            yield _warning("idle-set", f"`{entry.name}` already has this value", setting, "change it, or remove this")


def _warning(code: str, message: str, span: Span, help: str) -> Diagnostic:
    return Diagnostic(code, message, (Label(span),), help, "warning")
