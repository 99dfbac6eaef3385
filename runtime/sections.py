"""Small tables for people, made once and shown on a terminal, in a notebook, in a workbook and in a report."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from html import escape


@dataclass(frozen=True)
class Figure:
    """A number in `unit`.

    A `change` is shown with its sign, a `bare` figure leaves its unit to the header, and a `whole` one drops its cents.
    """

    value: float
    unit: str = ""
    change: bool = False
    bare: bool = False
    whole: bool = False

    def __str__(self) -> str:
        size, is_money = abs(self.value), self.unit.startswith("$")
        if self.whole and not 0 < size < 1:
            digits = f"{size:,.0f}"
        elif 0 < size < (0.01 if self.unit.startswith("$/M") else 0.1) and self.unit != "$":
            digits = f"{size:.3g}"
        elif is_money:
            digits = f"{size:,.2f}"
        else:
            digits = f"{size:,.{2 if size >= 10 else 3}f}".rstrip("0").rstrip(".")
        sign = "" if not digits.strip("0.") else "-" if self.value < 0 else "+" if self.change else ""
        if self.bare:
            return sign + digits
        if is_money:
            return f"{sign}${digits}{self.unit[1:]}"
        return f"{sign}{digits}{'' if self.unit in ('', '%') else ' '}{self.unit}"


class Figures(str):
    """Text that is made of figures, such as a range, and is set as they are."""


Entry = str | Figure


@dataclass(frozen=True)
class Section:
    """A titled table, with a `note` beneath it. One with no rows is only its note."""

    title: str
    headers: tuple[str, ...] = ()
    rows: tuple[tuple[Entry, ...], ...] = ()
    note: str = ""

    @cached_property
    def numeric(self) -> tuple[bool, ...]:
        """Which columns hold figures, and so are set to the right."""
        places = range(len(self.headers))
        return tuple(any(isinstance(row[place], Figure | Figures) for row in self.rows) for place in places)

    def table(self, width: int = sys.maxsize) -> str:
        from tariffc.runtime.text_tables import table_lines

        return "\n".join(table_lines(self, width)) if self.rows else ""

    def __str__(self) -> str:
        return "\n".join(filter(None, (self.title, self.table(), self.note)))

    def html(self) -> str:
        sides = ["right" if numeric else "left" for numeric in self.numeric]

        def line(tag: str, entries: tuple[Entry, ...]) -> str:
            cells = (
                f'<{tag} style="text-align:{side}">{_html_text(str(entry))}</{tag}>'
                for entry, side in zip(entries, sides, strict=True)
            )
            return f"<tr>{''.join(cells)}</tr>"

        body = "".join(line("td", row) for row in self.rows)
        table = f"<table><thead>{line('th', self.headers)}</thead><tbody>{body}</tbody></table>" if body else ""
        return f"<h4>{_html_text(self.title)}</h4>{table}" + (f"<p>{_html_text(self.note)}</p>" if self.note else "")


@dataclass(frozen=True, repr=False)
class Summary:
    """`lines` say what was run, and `findings` what came of it."""

    title: str
    lines: tuple[str, ...]
    sections: tuple[Section, ...]
    findings: tuple[str, ...] = ()

    def __str__(self) -> str:
        parts = ("\n".join((self.title, *self.lines)), "\n".join(self.findings), *map(str, self.sections))
        return "\n\n".join(filter(None, parts))

    def html(self) -> str:
        lines = "".join(f"<p>{_html_text(line)}</p>" for line in (*self.lines, *self.findings))
        sections = "".join(section.html() for section in self.sections)
        # The classes keep a notebook from typesetting what lies between two dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore"><h3>{_html_text(self.title)}</h3>{lines}{sections}</div>'

    __repr__ = __str__
    _repr_html_ = html


def counted(number: int, noun: str) -> str:
    """`1 bus`, `3,000 buses`."""
    if number == 1:
        return f"1 {noun}"
    if noun.endswith("y") and noun[-2:-1] not in "aeiou":
        return f"{number:,} {noun[:-1]}ies"
    return f"{number:,} {noun}{'es' if noun.endswith(('s', 'x', 'ch', 'sh')) else 's'}"


def spoken(value: float, unit: str) -> str:
    """A figure as a sentence would give it: `$221.66 million`, `$47,760`, `$4.75/MWh`."""
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if unit == "$" and abs(value) >= size:
            return f"{Figure(value / size, unit)} {word}"
    return str(Figure(value, unit, whole=unit == "$" and abs(value) >= 1000))


def joined(parts: Sequence[str], most: int = 6, conjunction: str = "and") -> str:
    """`a, b and c`, or `a, b and 7 more`."""
    *rest, last = (parts if len(parts) <= most else [*parts[: most - 1], f"{len(parts) - most + 1} more"]) or [""]
    return f"{', '.join(rest)} {conjunction} {last}" if rest else last


def _html_text(text: str) -> str:
    return escape(text, quote=False)
