"""What a tree comes to, in a line: the costs that make up a price, or the clauses that settle a condition."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from tariffc.dsl.units import parse_unit
from tariffc.studies.explain.explanation import Explanation

_MOST_TERMS = 8


def finding(tree: Explanation) -> str:
    if clauses := [] if tree.value is True and not tree.parts else list(dict.fromkeys(_clauses(tree))):
        return f"{tree.subject} is {tree.shown}, because {'; '.join(clauses[:_MOST_TERMS])}."
    return _price(tree) if isinstance(tree.value, float) and tree.value else ""


def _clauses(node: Explanation) -> Iterator[str]:
    for part in node.parts:
        if part.role == "clause":
            deeper = list(_clauses(part))
            sides = f" ({part.rule})" if part.rule and not part.place else ""
            yield from deeper or [f"`{part.subject}` is {part.shown}{sides}"]


def _price(tree: Explanation) -> str:
    costs: dict[str, float] = defaultdict(float)
    for name, amount in _costs(tree, 1):
        if not name:
            return ""
        costs[name] += amount
    unit = parse_unit(tree.unit)
    terms = [
        f"{'-' if amount < 0 else '+'} {unit.show(abs(amount))} {name}"
        for name, amount in costs.items()
        if abs(amount) > 1e-9
    ]
    return f"{tree.shown} = {' '.join(terms).removeprefix('+ ')}" if 0 < len(terms) <= _MOST_TERMS else ""


def _costs(node: Explanation, sign: int) -> Iterator[tuple[str, float]]:
    """The parts of a price, in base units, each under the name of its cost. Any other addend has no name."""
    if not isinstance(node.value, float) or not node.value:
        return
    addends = [] if node._cost else [part for part in node.parts if part.role in "+-"]
    if not addends:
        yield node._cost, sign * node.value * float(parse_unit(node.unit).scale)
    for part in addends:
        yield from _costs(part, sign if part.role == "+" else -sign)
