"""The rules that differ, set side by side with the words that change marked."""

from __future__ import annotations

import re
from dataclasses import dataclass
from difflib import SequenceMatcher

from tariffc.studies.diff import Diff, Difference

MOST_AT_THE_TOP = 8

Words = list[tuple[str, bool]]
"""Stretches of text, each with whether the other side lacks it."""


@dataclass(frozen=True)
class Pair:
    difference: Difference
    before: Words
    after: Words


@dataclass(frozen=True)
class SideBySide:
    """The differences that reach furthest come `first`, and the `rest` go at the back of the report."""

    diff: Diff
    first: list[Pair]
    rest: list[Pair]


def side_by_side(diff: Diff, variants: int) -> SideBySide:
    ordered = sorted(diff, key=lambda each: (-len(each.reaches), each.change != "changed"))
    pairs = [_pair(difference) for difference in ordered]
    room = max(MOST_AT_THE_TOP // variants, 2)
    shown = len(pairs) if len(pairs) <= room + 1 else room
    return SideBySide(diff, pairs[:shown], pairs[shown:])


def _pair(difference: Difference) -> Pair:
    old, new = (
        re.findall(r"\s+|[\w$/.]+|.", each.text) if each else [] for each in (difference.before, difference.after)
    )
    if not (old and new):
        return Pair(difference, [("".join(old), False)], [("".join(new), False)])
    sides: tuple[Words, Words] = [], []
    stretches = SequenceMatcher(str.isspace, old, new).get_opcodes()
    for place, (change, start, end, new_start, new_end) in enumerate(stretches):
        by_chance = 0 < place < len(stretches) - 1 and end - start <= 2
        for side, words in zip(sides, (old[start:end], new[new_start:new_end]), strict=True):
            text = "".join(words)
            is_layout = text.strip() == "replace" or (change != "equal" and text.isspace())
            side.append((text, (change != "equal" or by_chance) and bool(text) and not is_layout))
    return Pair(difference, *sides)
