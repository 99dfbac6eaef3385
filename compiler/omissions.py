"""A product that a variant adds to a cascade, and that the inherited rules know nothing of.

Requirements count it at once. A limit or a payment that lists the other products does not, and the market would then
use capacity twice, or buy what it never pays for.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from tariffc.compiler.checker import Checker
from tariffc.compiler.program import Entry, Placed
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import Diagnostic, Label, listing
from tariffc.dsl.source import Source


def omissions(product: Entry, checker: Checker, root: Source) -> Iterator[Diagnostic]:
    entries, name = checker.program.entries.values(), product.name
    others = {each.name for each in entries if each.statement.keyword == "product"} - {name}
    above = checker.cascades.at_or_above(name) & others
    below = {each for each in others if name in checker.cascades.at_or_above(each)}
    if not above | below:
        return
    indexes = _indexes(name, checker)
    alike = {each.name for each in checker.parts_of(product.market) if each.name in others}
    alike = {each for each in alike if _indexes(each, checker) == indexes}
    for entry in entries:
        if entry.home == root or not isinstance(entry.statement, syntax.Limit | syntax.Formula):
            continue
        named = _named(entry, checker)
        # A limit on just the faster products is rightly silent about a slower one, but one on every product is not.
        whole = alike if isinstance(entry.statement, syntax.Limit) else above | below
        if name not in named and ((named & above and named & below) or (len(whole) > 1 and whole <= named)):
            message = f"`{entry.name}` counts {listing(sorted(named & others))}, but not `{name}`"
            labels = Label(product.statement.name.span), Label(entry.statement.name.span, f"leaves out `{name}`")
            help = f"add it with `replace {entry.statement.keyword} {entry.name}…`; `+ 0 * …` says that none is meant"
            yield Diagnostic("omitted-product", message, labels, help, "warning")


def _indexes(product: str, checker: Checker) -> tuple[str, ...]:
    signature = checker.definitions[product].signature
    return signature.indexes if signature else ()


def _named(entry: Entry, checker: Checker) -> set[str]:
    """The definitions whose values a statement reads, itself or through `original`. `price of` reads no quantity."""
    parts: Sequence[Placed[syntax.Node]] = entry.versions or [Placed(entry.statement, entry.prefix)]
    found: set[str] = set()
    for part in parts:
        nodes = list(syntax.walk(part.node))
        subjects = {node.name.span for node in nodes if isinstance(node, syntax.Result)}
        names = (node for node in nodes if isinstance(node, syntax.Name) and node.span not in subjects)
        found |= {checker.program.qualify(part.prefix, each.text) for each in names}
        if entry.original and any(isinstance(node, syntax.Original) for node in nodes):
            found |= _named(entry.original, checker)
    return found
