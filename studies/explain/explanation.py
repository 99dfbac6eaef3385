"""A value with the parts that it is made from, and the tree of them as text."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from textwrap import wrap
from typing import Literal

Role = Literal["+", "-", "clause", "operand"]
Style = Literal["subject", "plain", "faint"]
Line = list[tuple[Style, str]]


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """`subject` has this `value`, in `unit`, by the `rule` at `place`: a line of a rule file, or a cell of the case.

    `role` is what it is to the value above it. Parts that are "+" and "-" add up to that value, and a "clause" is one
    that settles whether it is true. `finding`, at the top of a tree, says in a line what the tree comes to.
    """

    subject: str
    value: float | bool | str | None = None
    unit: str = ""
    shown: str = ""
    rule: str = ""
    place: str = ""
    role: Role = "operand"
    finding: str = ""
    _parts: Callable[[], Iterable[Explanation]] = field(default=tuple)
    _folded: bool = False
    _cost: str = ""

    @cached_property
    def parts(self) -> tuple[Explanation, ...]:
        """Worked out when first asked for, since the whole tree may take in every row of the case."""
        return tuple(self._parts())

    def lines(self, depth: int | None = None, width: int = 100) -> Iterator[Line]:
        """The tree, as runs of styled text. With no `depth`, only the first of many like rows is followed down."""
        if self.finding:
            for line in wrap(self.finding, width, subsequent_indent="  "):
                yield [("subject", line)]
            yield []
        yield from _Printer(depth, width).lines(self, "", "", "", 0)

    def __str__(self) -> str:
        return "\n".join("".join(text for _, text in line) for line in self.lines())

    def __repr__(self) -> str:
        return f"<Explanation of {self.subject} = {self.shown}>"

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"


class _Printer:
    def __init__(self, depth: int | None, width: int) -> None:
        self.depth, self.width = depth, width
        self.opened: set[tuple[str, str]] = set()

    def lines(self, node: Explanation, branch: str, trunk: str, sign: str, level: int) -> Iterator[Line]:
        again = (node.subject, node.place) in self.opened
        closed = again or (node._folded if self.depth is None else level >= self.depth)
        parts = () if closed else node.parts
        mark = "  (see above)" if again else " …" if closed and node._parts is not tuple else ""
        value = "" if node.shown in ("", node.subject) else f" = {node.shown}"
        head: Line = [("faint", branch), ("plain", sign + node.subject), ("subject", value), ("faint", mark)]
        place = "" if again else node.place
        room = self.width - sum(len(text) for _, text in head)
        fits = len(place) + 2 <= room
        yield [*head, ("faint", place.rjust(room))] if place and fits else head
        margin = trunk + ("│  " if parts else "   ")
        remarks = ["" if fits else place, "" if closed and level else node.rule]
        for remark in remarks:
            for line in wrap(remark, max(self.width - len(margin), 40), break_on_hyphens=False, break_long_words=False):
                yield [("faint", margin + line)]
        if parts and node.place:
            self.opened.add((node.subject, node.place))
        signed = [part.role for part in parts if part.role in "+-"] != ["+"]
        for part in parts:
            last, sign = part is parts[-1], f"{part.role} " if signed and part.role in "+-" else ""
            yield from self.lines(
                part, trunk + ("└─ " if last else "├─ "), trunk + ("   " if last else "│  "), sign, level + 1
            )
