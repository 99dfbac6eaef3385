"""Mathematical notation, written at once in LaTeX and in MathML.

A formula is a flat run of atoms, so that a long one can be broken into lines even within its brackets. The LaTeX
keeps to what both MathJax, as GitHub sets it up, and KaTeX accept.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from html import escape

LINE_WIDTH = 92
"""Widths are estimates, in letters."""

_SCRIPT_SIZE = 0.75
_COMMANDS = {
    "−": "-", "×": r"\times", "±": r"\pm", "≤": r"\le", "≥": r"\ge", "≠": r"\ne", "<": r"\lt", ">": r"\gt",
    "∈": r"\in", "∀": r"\forall", "∃": r"\exists", "≻": r"\succ", "⪯": r"\preceq", "ℤ": r"\mathbb{Z}", "⟺": r"\iff",
    "λ": r"\lambda", "σ": r"\sigma", "Π": r"\Pi", "{": r"\lbrace", "}": r"\rbrace", "|": r"\vert",
    "⌊": r"\lfloor", "⌋": r"\rfloor", "⌈": r"\lceil", "⌉": r"\rceil", "∑": r"\sum", "∫": r"\int", "⋀": r"\bigwedge",
    "⋁": r"\bigvee", "min": r"\min", "max": r"\max", "mean": r"\mathop{\mathrm{mean}}\limits",
}  # fmt: skip
# These are set in math mode, the only one in which both renderers read their escapes alike.
_SPECIAL = {
    "\\": r"\backslash ", "{": r"\lbrace ", "}": r"\rbrace ", "$": r"\$", "%": r"\%", "#": r"\#", "&": r"\&",
    "_": r"\_", "^": r"{\wedge}", "~": r"{\sim}", "<": r"{\lt}", ">": r"{\gt}", "`": r"{\backprime}",
}  # fmt: skip


@dataclass(frozen=True)
class Atom:
    """A line may break before an atom that has a `cost`, and does so where that is least."""

    latex: str
    mathml: str
    width: float
    cost: int | None = None
    is_tall: bool = False


Math = tuple[Atom, ...]


def latex(math: Math) -> str:
    return " ".join(atom.latex for atom in math if atom.latex)


def mathml(math: Math) -> str:
    return f"<mrow>{''.join(atom.mathml for atom in math)}</mrow>"


def width(math: Math) -> float:
    return sum(atom.width for atom in math)


def name(text: str, *, bold: bool = False) -> Math:
    command, attribute = ("mathbf", ' class="bold"') if bold else ("mathrm", "")
    spelt = text.replace("_", r"\_").replace(".", "{.}")
    element = f'<mi mathvariant="normal"{attribute}>{text}</mi>'
    return (Atom(rf"\{command}{{{spelt}}}", element, len(text) * (1.15 if bold else 1)),)


def letter(symbol: str, primes: int = 0) -> Math:
    marks = f'<mo lspace="0" rspace="0">{"′" * primes}</mo>'
    element = f"<mrow><mi>{symbol}</mi>{marks}</mrow>" if primes else f"<mi>{symbol}</mi>"
    return (Atom(_COMMANDS.get(symbol, symbol) + "'" * primes, element, 1.2 + primes / 2),)


def text(words: str) -> Math:
    """Anyone's words, which stay words."""
    words = "".join(each if each.isprintable() else " " for each in words)
    pieces = filter(None, re.split(f"([{re.escape(''.join(_SPECIAL))}])", words))
    spelt = "".join(_SPECIAL.get(piece) or rf"\text{{{piece}}}" for piece in pieces)
    return (Atom(spelt, f"<mtext>{escape(words).replace(' ', '&#160;')}</mtext>", len(words)),)


def sign(symbol: str, cost: int | None = None) -> Math:
    """An operator between two operands: a symbol, or words."""
    if symbol[0].isascii() and symbol[0].isalpha():
        return (replace(text(f" {symbol} ")[0], cost=cost),)
    return (Atom(_COMMANDS.get(symbol, symbol), f'<mo form="infix">{escape(symbol)}</mo>', 2.4, cost),)


def mark(symbol: str) -> Math:
    """A symbol with no space round it, such as a bracket or the minus of a negative."""
    element = f'<mo stretchy="false" lspace="0" rspace="0">{symbol}</mo>'
    return (Atom(f"{{{_COMMANDS.get(symbol, symbol)}}}" if symbol not in "()" else symbol, element, 0.8),)


def space(cost: int | None = None) -> Math:
    return (Atom(r"\quad", '<mspace width="1em"></mspace>', 2, cost),)


def may_break(cost: int | None) -> Math:
    return (Atom("", "", 0, cost),)


def joined(parts: Iterable[Math], separator: Math) -> Math:
    return tuple(atom for place, part in enumerate(parts) for atom in (*(separator if place else ()), *part))


def listed(parts: Iterable[Math], cost: int | None = None) -> Math:
    return joined(parts, (Atom(",", '<mo separator="true">,</mo>', 1), *may_break(cost)))


def bracketed(inner: Math, pair: str = "()") -> Math:
    opening, closing = mark(pair[0]), mark(pair[1])
    if any(atom.is_tall for atom in inner):
        opening, closing = _tall("Bigl", pair[0]), _tall("Bigr", pair[1])
    deeper = (replace(atom, cost=None if atom.cost is None else atom.cost + 10) for atom in inner)
    return (*opening, *deeper, *closing)


def _tall(size: str, bracket: str) -> Math:
    element = f'<mrow><mo minsize="2em" maxsize="2em">{bracket}</mo></mrow>'
    return (Atom(rf"\{size} {_COMMANDS.get(bracket, bracket)}", element, 1),)


def applied(function: str, *arguments: Math) -> Math:
    return name(function) + bracketed(listed(arguments, 0))


def scripted(base: Math, below: Math = (), above: Math = ()) -> Math:
    """The scripts go on the last atom, such as a closing bracket."""
    if not below and not above:
        return base
    *front, last = base
    scripts = [(joint, script) for joint, script in (("_", below), ("^", above)) if script]
    spelt = last.latex + "".join(f"{joint}{{{latex(script)}}}" for joint, script in scripts)
    tag = "m" + "sub" * bool(below) + "sup" * bool(above)
    element = f"<{tag}>{last.mathml}{''.join(mathml(script) for _, script in scripts)}</{tag}>"
    room = last.width + _SCRIPT_SIZE * max(width(below), width(above))
    return (*front, replace(last, latex=spelt, mathml=element, width=room))


def fraction(above: Math, below: Math) -> Math:
    spelt, element = rf"\dfrac{{{latex(above)}}}{{{latex(below)}}}", f"<mfrac>{mathml(above)}{mathml(below)}</mfrac>"
    return (Atom(spelt, element, max(width(above), width(below)) + 1, is_tall=True),)


def large(symbol: str, conditions: Sequence[Math]) -> Math:
    """A sum or its like, with what it runs over beneath it."""
    rows = [row for condition in conditions for row in broken(condition, LINE_WIDTH / 2)]
    spelt, element = _COMMANDS[symbol], f'<mo movablelimits="false" lspace="0" rspace="0.17em">{symbol}</mo>'
    if len(rows) == 1:
        spelt, element = f"{spelt}_{{{latex(rows[0])}}}", f"<munder>{element}{mathml(rows[0])}</munder>"
    elif rows:
        stack = r" \\ ".join(map(latex, rows))
        spelt = rf"{spelt}_{{\substack{{{stack}}}}}"
        element = f"<munder>{element}{_table([[mathml(row)] for row in rows], 'stack')}</munder>"
    room = max([3.0, *(_SCRIPT_SIZE * width(row) for row in rows)]) + 1
    spelt += r"\," * symbol.isalpha()
    return (Atom(spelt, f"<mrow>{element}</mrow>", room, is_tall=True),)


def integral(upper: Math) -> Math:
    return scripted((Atom(_COMMANDS["∫"], "<mo>∫</mo>", 2, is_tall=True),), text("0"), upper)


def cases(branches: Sequence[tuple[Math, Math]]) -> Math:
    """Each value beside its condition, or above it if they are too wide for that."""
    room = LINE_WIDTH - 14
    if max(width(value) for value, _ in branches) + max(width(condition) for _, condition in branches) <= room:
        rows = [list(branch) for branch in branches]
    else:
        rows = [
            [space() * bool(place) + line]
            for value, condition in branches
            for place, line in enumerate(broken(value + space(-1) + condition, room))
        ]
    spelt = r" \\ ".join(" & ".join(rf"\displaystyle {latex(cell)}" for cell in row) for row in rows)
    element = f"<mrow><mo>{{</mo>{_table([list(map(mathml, row)) for row in rows], 'cases')}</mrow>"
    total = sum(max(map(width, column)) + 2 for column in zip(*rows, strict=True))
    return (Atom(rf"\begin{{cases}} {spelt} \end{{cases}}", element, total, is_tall=True),)


def _table(rows: list[list[str]], kind: str) -> str:
    cells = "".join(f"<mtr>{''.join(f'<mtd>{cell}</mtd>' for cell in row)}</mtr>" for row in rows)
    return f'<mtable class="{kind}" displaystyle="{str(kind == "cases").lower()}">{cells}</mtable>'


def broken(math: Math, room: float = LINE_WIDTH) -> list[Math]:
    """Each line ends at the cheapest break that fits, and of those the last."""
    lines: list[Math] = []
    start, used, best = 0, 0.0, None
    for place, atom in enumerate(math):
        if atom.cost is not None and place > start and (best is None or atom.cost <= best[0]):
            best = atom.cost, place
        used += atom.width
        while used > room and best:
            lines.append(math[start : best[1]])
            start, used = best[1], width(math[best[1] : place + 1])
            later = [(each.cost, -at) for at, each in enumerate(math[start + 1 : place + 1], start + 1)]
            cheapest = min(((cost, at) for cost, at in later if cost is not None), default=None)
            best = cheapest and (cheapest[0], -cheapest[1])
    return [*lines, math[start:]]
