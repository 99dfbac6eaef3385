"""What to call each run of a comparison."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from string import ascii_uppercase

from tariffc.runtime.result import Result


def labels(results: Sequence[Result]) -> tuple[str, ...]:
    """Each run's name, less what all have in common. None is the same as another, or as the header of a key."""
    seen = Counter({"kind", "party", *(index for result in results for index in result.plan.indexes)})
    found = []
    for label in _distinctions(results):
        seen[label] += 1
        found.append(label if seen[label] == 1 else f"{label} #{seen[label]}")
    return tuple(found)


def headings(labels: Sequence[str], longest: int) -> tuple[str, ...]:
    """The labels, or letters where those would crowd a table."""
    if len(labels) > len(ascii_uppercase) or max(map(len, labels)) <= longest:
        return tuple(labels)
    return tuple(ascii_uppercase[: len(labels)])


def _distinctions(results: Sequence[Result]) -> list[str]:
    common = set.intersection(*(set(result.overrides.items()) for result in results))
    files = [result.origin for result in results]
    stems = [Path(file).name.removesuffix(".rules") for file in files]
    one_file = len(set(files)) == 1
    found = []
    for result, file in zip(results, stems if len(set(stems)) == len(set(files)) else files, strict=True):
        changes = ", ".join(f"{name}={text}" for name, text in result.overrides.items() if (name, text) not in common)
        found.append((changes or file) if one_file or not changes else f"{file} ({changes})")
    return found
