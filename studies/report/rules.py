"""The rules that differ, set side by side with the words that change marked."""

from __future__ import annotations

import re
from dataclasses import dataclass
from difflib import SequenceMatcher

from tariffc.runtime.sections import joined
from tariffc.studies.diff import Diff, Difference

MOST_AT_THE_TOP = 6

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

    def reach(self, difference: Difference) -> str:
        """The shorter of what it can move and what it cannot."""
        every = dict.fromkeys([*(name for each in self.diff for name in each.reaches), *self.diff.out_of_reach])
        spared = [name for name in every if name not in difference.reaches]
        if not difference.reaches:
            return "Reaches no output."
        if len(spared) >= len(difference.reaches) or len(every) <= 3:
            return f"Can move {joined(difference.reaches, most=12)}."
        return f"Can move every output and payment{f' but {joined(spared, most=12)}' if spared else ''}."


def side_by_side(diff: Diff) -> SideBySide:
    ordered = sorted(diff, key=lambda each: (-len(each.reaches), each.change != "changed"))
    pairs = [_pair(difference) for difference in ordered]
    shown = len(pairs) if len(pairs) <= MOST_AT_THE_TOP + 2 else MOST_AT_THE_TOP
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
        by_chance = place > 0 and end - start <= 2
        for side, words in zip(sides, (old[start:end], new[new_start:new_end]), strict=True):
            text = "".join(words)
            is_layout = text.strip() == "replace" or (change != "equal" and text.isspace())
            side.append((text, (change != "equal" or by_chance) and bool(text) and not is_layout))
    return Pair(difference, *sides)
