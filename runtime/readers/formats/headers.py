"""Names as people write them: `Eco Max [GW]` is the column `eco_max`, in gigawatts."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import lru_cache

from tariffc.dsl.units import NAMED, Unit, parse_unit

_UNIT_WORDS = {name.casefold(): name for name in NAMED} | {
    "us$": "$",
    "percent": "%",
    "pct": "%",
    "pu": "1",
    "p.u.": "1",
    "mins": "min",
    "hrs": "h",
    "mo": "month",
    "¢": "cent",
}
_BRACKETED = re.compile(r"(.*\S)\s*[\[(]([^\[\]()]*)[\])]", re.DOTALL)
_TRAILING = re.compile(r"(.*?[^\s,_])[\s,_]+(?:in )?([^\s_]+)", re.DOTALL)
_PER = re.compile(r"[\s_]per[\s_]", re.IGNORECASE)

HEADER_ROWS = 100
"""How far down a file its header may be."""


def folded(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


@lru_cache(maxsize=256)
def written_unit(text: str) -> Unit:
    """A unit in any letter case and spacing, such as `USD per MWH`. Raises UnknownUnit."""
    return parse_unit(_spelt(text))


def _spelt(text: str) -> str:
    text = re.sub(r"\s*(?:/|\bper\b)\s*", "/", text.strip().replace("²", "^2"), flags=re.IGNORECASE)
    text = re.sub(r"[\s*·-]+", "-", text).strip("-")
    return re.sub(r"[^-/^]+", lambda word: _UNIT_WORDS.get(word[0].casefold(), word[0]), text)


@dataclass(frozen=True)
class Heading:
    """One way to read a header. The lower its `rank`, the more literal the reading."""

    name: str
    unit: str | None
    rank: int


@lru_cache(maxsize=4096)
def headings(header: str) -> tuple[Heading, ...]:
    header = header.strip()
    if len(header) > 200:
        return ()
    if found := _BRACKETED.fullmatch(header):
        return Heading(folded(header), None, 1), Heading(folded(found[1]), found[2].strip() or None, 1)
    if (found := _TRAILING.fullmatch(_PER.sub("/", header))) and is_unit(found[2]):
        return Heading(folded(found[1]), found[2], 2 if folded(found[2]) else 0), Heading(folded(header), None, 1)
    return (Heading(folded(header), None, 1),)


def is_unit(text: str) -> bool:
    """Asked of each cell near a file's top, so it does not parse, which would look for a suggestion each time."""
    return not text.isdigit() and all(re.sub(r"\^\d$", "", word) in NAMED for word in re.split("[-/]", _spelt(text)))


@dataclass(frozen=True)
class Wanted:
    """The folded names of the columns to read from a file, by which its header is told from a title above it.

    `numbers` are those among them that hold numbers. With `others`, every column is read. `time` is the
    table's one key that is a time, if it has just one.
    """

    names: frozenset[str]
    numbers: frozenset[str] = frozenset()
    others: bool = False
    time: str | None = None

    def named_by(self, header: str) -> set[str]:
        return {heading.name for heading in headings(header)} & self.names

    def takes(self, header: str) -> bool:
        return self.others or bool(self.named_by(header))

    def holds_numbers(self, header: str) -> bool:
        return bool(names := self.named_by(header)) and names <= self.numbers

    def score(self, row: Iterable[object]) -> int:
        return len({name for cell in row if isinstance(cell, str) for name in self.named_by(cell)})

    def header_among(self, rows: Sequence[Sequence[object]]) -> int:
        """The first row that names the most columns; if none names any, the first of the fullest."""
        scores = [self.score(row) for row in rows[:HEADER_ROWS]]
        if not any(scores):
            scores = [sum(cell != "" for cell in row) for row in rows[:HEADER_ROWS]]
        return scores.index(max(scores))


def lookalike(name: str, candidates: Iterable[str]) -> str | None:
    """The candidate that is most likely a misspelling of a name, if any is."""

    def likeness(candidate: str) -> float:
        ours = folded(name)
        theirs = [heading.name for heading in headings(candidate)]
        if any(sorted(each) == sorted(ours) or (len(ours) > 4 and each.startswith(ours)) for each in theirs):
            return 0.9
        return max((SequenceMatcher(None, ours, each).ratio() for each in theirs), default=0)

    nearest = max(candidates, key=likeness, default=None)
    return nearest if nearest is not None and likeness(nearest) >= 0.75 else None
