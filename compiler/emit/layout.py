"""Python expressions as trees of text, with no needless parentheses, laid out to fit a line's width."""

from __future__ import annotations

import json
import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

WIDTH = 120
INDENT = "    "


class Binding(IntEnum):
    """How tightly an expression holds together."""

    CLAUSES = 0
    CONDITIONAL = 1
    OR = 2
    AND = 3
    NOT = 4
    COMPARISON = 5
    SUM = 6
    PRODUCT = 7
    SIGN = 8
    POWER = 9
    ATOM = 10


@dataclass(frozen=True)
class Atom:
    flat: str
    binding: Binding = Binding.ATOM


@dataclass(frozen=True)
class Brackets:
    """A call, subscript or display. `opening` includes whatever comes before the bracket."""

    opening: str
    items: tuple[Code, ...]
    closing: str
    binding: Binding = Binding.ATOM

    @cached_property
    def flat(self) -> str:
        return self.opening + ", ".join(item.flat for item in self.items) + self.closing


@dataclass(frozen=True)
class Chain:
    """Operands, each after its operator. It may break before any operator."""

    links: tuple[tuple[str, Code], ...]
    binding: Binding

    @cached_property
    def flat(self) -> str:
        return " ".join(operator + operand.flat for operator, operand in self.links)


Code = Atom | Brackets | Chain


def tight(code: Code, binding: int) -> Code:
    return code if code.binding >= binding else Brackets("(", (code,), ")")


def infix(left: Code, operator: str, right: Code, binding: Binding) -> Code:
    """Operators group to the left, and comparisons not at all."""
    joins = isinstance(left, Chain) and left.binding == binding != Binding.COMPARISON
    links = left.links if joins and isinstance(left, Chain) else (("", tight(left, binding + 1)),)
    if isinstance(right, Chain) and right.binding == binding and binding in (Binding.AND, Binding.OR):
        return Chain((*links, *((f"{operator} ", operand) for _, operand in right.links)), binding)
    return Chain((*links, (f"{operator} ", tight(right, binding + 1))), binding)


def prefixed(prefix: str, operand: Code, binding: Binding = Binding.CONDITIONAL) -> Code:
    """A sign, `not`, `lambda:` or a keyword argument."""
    return Chain(((prefix, tight(operand, binding)),), binding)


def conditional(condition: Code, then: Code, otherwise: Code) -> Code:
    rest: tuple[tuple[str, Code], ...] = (("else ", tight(otherwise, Binding.OR)),)
    if isinstance(otherwise, Chain) and otherwise.binding == Binding.CONDITIONAL:
        rest = (("else ", otherwise.links[0][1]), *otherwise.links[1:])
    return Chain((("", tight(then, Binding.OR)), ("if ", tight(condition, Binding.OR)), *rest), Binding.CONDITIONAL)


def call(function: str, *arguments: Code) -> Code:
    items = (tight(each, Binding.CONDITIONAL) for each in arguments) if len(arguments) > 1 else arguments
    return Brackets(f"{function}(", tuple(items), ")")


def key(members: Sequence[Code]) -> Code:
    """One member as it is, and any other number as a tuple."""
    return members[0] if len(members) == 1 else Brackets("(", tuple(members), ")")


def subscript(mapping: str | Code, members: Sequence[Code]) -> Code:
    """Where the mapping comes from a call, a long line breaks among the arguments and not the keys."""
    keys = Brackets("[", tuple(members) or (Atom("()"),), "]")
    if isinstance(mapping, Brackets):
        return replace(mapping, closing=mapping.closing + keys.flat)
    return replace(keys, opening=f"{mapping if isinstance(mapping, str) else tight(mapping, Binding.ATOM).flat}[")


def listed(items: Iterable[Code]) -> Code:
    return Brackets("[", tuple(items), "]")


def comprehension(item: Code, clauses: Iterable[tuple[str, Code]]) -> Code:
    return Chain((("", item), *((word, tight(code, Binding.OR)) for word, code in clauses)), Binding.CLAUSES)


def string(text: str) -> Atom:
    """A literal that stays one line of text whatever it holds."""
    return Atom(json.dumps(text, ensure_ascii=False) if text.isprintable() else ascii(text))


def number(value: float) -> Atom:
    if math.isinf(value):
        return Atom("math.inf") if value > 0 else Atom("-math.inf", Binding.SIGN)
    whole = value == int(value) and abs(value) < 1e15
    digits = (f"{int(value):_}" if abs(value) >= 10_000 else str(int(value))) if whole else repr(float(value))
    return Atom(digits, Binding.SIGN if value < 0 else Binding.ATOM)


def comment(text: str, depth: int = 0) -> list[str]:
    """Comment lines that nothing in the text can break out of."""
    margin = INDENT * depth + "# "
    lines = []
    for line in text.expandtabs(4).split("\n"):
        safe = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in line.rstrip())
        hanging = margin + " " * (len(safe) - len(safe.lstrip())) + INDENT
        wrapped = textwrap.wrap(safe, WIDTH, initial_indent=margin, subsequent_indent=hanging[: WIDTH // 2])
        lines += wrapped or [margin.rstrip()]
    return lines


def lay_out(code: Code, depth: int = 0, before: str = "", after: str = "", enclosed: bool = False) -> list[str]:
    """The lines of `before`, the code and `after`. A chain can break only where brackets have it `enclosed`."""
    margin = INDENT * depth
    line = margin + before + code.flat + after
    if len(line) <= WIDTH:
        return [line]
    match code:
        case Chain(((prefix, operand),)):
            return lay_out(operand, depth, before + prefix, after)
        case Chain(((_, first), *middle, (last_operator, last)), binding) if enclosed:
            return [
                *lay_out(first, depth, enclosed=binding == Binding.COMPARISON),
                *(line for operator, operand in middle for line in lay_out(operand, depth, operator)),
                *lay_out(last, depth, last_operator, after),
            ]
        case Chain():
            return lay_out(Brackets("(", (code,), ")"), depth, before, after)
        case Brackets(opening, items, closing) if items:
            body = [INDENT * (depth + 1) + ", ".join(item.flat for item in items)]
            if len(body[0]) > WIDTH or (len(items) > 1 and opening in "([{"):
                comma = "," if len(items) > 1 else ""
                body = [line for item in items for line in lay_out(item, depth + 1, after=comma, enclosed=True)]
            return [margin + before + opening, *body, margin + closing + after]
    return [line]
