"""Things that are allowed, and are probably not what the author meant."""

from __future__ import annotations

from collections.abc import Iterator

from tariffc.compiler import terms
from tariffc.compiler.checker import Checker
from tariffc.compiler.omissions import omissions
from tariffc.compiler.parameters import check_parameter
from tariffc.compiler.program import Entry
from tariffc.compiler.rows import gathered
from tariffc.compiler.scope import Scope
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import Diagnostic, Label
from tariffc.dsl.source import Source, Span


def warnings(checker: Checker, root: Source) -> Iterator[Diagnostic]:
    """A file that is brought in may serve many ends, so only the one asked for answers for what it leaves idle."""
    for entry in checker.program.entries.values():
        name = entry.statement.name
        if isinstance(entry.statement, syntax.Param):
            setting, before = checker.program.settings.get(entry.name, (None, entry))
            if setting and (setting.source == root or setting.source.path is None):
                yield from _idle_setting(entry, before, setting, checker)
            elif entry.name not in checker.used and name.span.source == root:
                yield _warning("unused-parameter", f"no rule uses `{entry.name}`", name.span, "use it, or remove it")
        elif entry.statement.keyword == "product" and entry.statement.span.source == root:
            yield from omissions(entry, checker, root)
            if _is_uncounted(entry, checker):
                help = f"write `supply of {name.text}` in a requirement, put it in a `cascade`, or make it a `decide`"
                message = f"no requirement counts the supply of `{entry.name}`, so it has no price"
                yield _warning("uncounted-product", message, name.span, help)
        elif isinstance(entry.statement, syntax.Let) and name.span.source == root:
            yield from _ungrouped(entry, checker)


def _ungrouped(entry: Entry, checker: Checker) -> Iterator[Diagnostic]:
    """A total that is the same in every row, although its rows could be grouped, has probably lost its `by`."""
    formula = checker.definitions[entry.name].formula(entry.name)
    assert formula
    used = terms.free_variables(formula.body)
    idle = [terms.index_of(variable) for variable in formula.rows.variables if variable not in used]
    for total in terms.walk(formula.body):
        if isinstance(total, terms.Aggregate):
            _, within = gathered("", total.rows.indexes, (), Scope(checker, entry, entry.prefix))
            for index in (each for each in idle if each not in total.rows.indexes and within.reaches(each)):
                message = f"this is the same for every {index}, for it runs over them all"
                yield _warning("ungrouped", message, total.span, f"add `by {index}`, or take `{index}` out of the rows")
                return


def _is_uncounted(product: Entry, checker: Checker) -> bool:
    """A market with no requirement at all is a building block, which another file completes."""
    is_whole = any(isinstance(entry.statement, syntax.Require) for entry in checker.parts_of(product.market))
    return is_whole and not checker.contributions(product, product.statement.span)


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
