"""Which products can stand in for which."""

from __future__ import annotations

from itertools import pairwise

from tariffc.compiler.program import Placed, Program
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import rule_error


class Cascades:
    """`pairs` holds (higher, lower). A dropped product leaves its neighbours joined."""

    def __init__(self, program: Program) -> None:
        self.pairs: list[tuple[str, str]] = []
        for cascade in program.cascades:
            with program.recovering():
                self._add(cascade, program)

    def at_or_above(self, product: str) -> set[str]:
        found = {product}
        while more := {higher for higher, lower in self.pairs if lower in found} - found:
            found |= more
        return found

    def _add(self, cascade: Placed[syntax.Cascade], program: Program) -> None:
        names = [
            each for each in cascade.node.products if program.qualify(cascade.prefix, each.text) not in program.dropped
        ]
        products = [program.require(cascade.prefix, name, "product").name for name in names]
        for (higher, lower), name in zip(pairwise(products), names[1:], strict=True):
            if lower in self.at_or_above(higher):
                message = f"`{lower}` cannot be both above and below `{higher}`"
                raise rule_error("cycle", message, name.span, help="a cascade runs from the best product to the least")
            if (higher, lower) not in self.pairs:
                self.pairs.append((higher, lower))
