"""Every combination of some cases and some parameters' values."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from tariffc.compiler.terms import Quantity
from tariffc.dsl.diagnostics import Diagnostic, RuleError
from tariffc.dsl.units import NUMBER
from tariffc.runtime.sections import Entry, Figure
from tariffc.studies.batch.ranges import MOST_VALUES, expand, quantity
from tariffc.studies.batch.variants import Variants

CASE = "case"


@dataclass(frozen=True)
class Axis:
    """`labels` are as the user gave them, and `literals` as the compiler takes them: a curve for `@curve.csv`.

    If all are quantities, `numbers` has them in the parameter's own `unit`.
    """

    name: str
    labels: tuple[str, ...]
    literals: tuple[str, ...] = ()
    numbers: tuple[float, ...] = ()
    unit: str = ""

    @property
    def title(self) -> str:
        return f"{self.name} [{self.unit}]" if self.unit else self.name

    def entry(self, place: int) -> Entry:
        """For a table whose header has the unit. A value that a figure would round is left as text."""
        if not self.numbers:
            return self.labels[place]
        figure = Figure(self.numbers[place], self.unit, bare=True)
        return figure if float(str(figure).replace(",", "")) == figure.value else f"{figure.value:.12g}"


@dataclass(frozen=True)
class Grid:
    """The first axis is the cases. A point is known by its number, and the last axis changes fastest."""

    axes: tuple[Axis, ...]

    @cached_property
    def points(self) -> list[tuple[int, ...]]:
        """Each point's place on each axis."""
        return list(product(*(range(len(axis.labels)) for axis in self.axes)))

    @property
    def telling(self) -> list[int]:
        """The axes that a reader needs: the parameters, and the cases if there are several."""
        return [place for place, axis in enumerate(self.axes) if place or len(axis.labels) > 1]

    def case(self, point: int) -> int:
        return self.points[point][0]

    def values(self, point: int) -> dict[str, str]:
        return {axis.name: axis.literals[at] for axis, at in zip(self.axes[1:], self.points[point][1:], strict=True)}

    def titles(self) -> tuple[str, ...]:
        return tuple(self.axes[each].title for each in self.telling)

    def entries(self, point: int) -> tuple[Entry, ...]:
        return tuple(self.axes[each].entry(self.points[point][each]) for each in self.telling)

    def text(self, point: int, axes: Iterable[int] | None = None) -> str:
        """`july, heat_rate=18000`."""
        chosen = self.telling if axes is None else axes
        labels = ((each, self.axes[each].labels[self.points[point][each]]) for each in chosen)
        return ", ".join(f"{self.axes[each].name}={label}" if each else label for each, label in labels)

    def brief(self, point: int) -> str:
        """`july, 18000`, for a table that says once what those are."""
        return ", ".join(self.axes[each].labels[self.points[point][each]] for each in self.telling)

    def headers(self, taken: Collection[str]) -> list[str]:
        """A column for each axis, none of which hides another or one of those `taken`."""
        names = (axis.name for axis in self.axes[1:])
        case = f"{CASE} name" if CASE in taken else CASE
        return [case, *(f"{name} parameter" if name in (*taken, CASE) else name for name in names)]

    def units(self, taken: Collection[str]) -> dict[str, str]:
        return {header: axis.unit for header, axis in zip(self.headers(taken), self.axes, strict=True)}

    def table(self, rows: Sequence[Sequence[Any]], headers: Sequence[str]) -> pd.DataFrame:
        """Each row starts with the number of its point."""
        return self.labelled([row[0] for row in rows], pd.DataFrame([row[1:] for row in rows], columns=list(headers)))

    def labelled(self, points: Sequence[int] | np.ndarray, frame: pd.DataFrame) -> pd.DataFrame:
        """A table whose rows are of these points, with the columns that say so in front."""
        places = np.array(self.points)[np.asarray(points, dtype=np.intp)].T
        columns: dict[str, Any] = {
            header: np.array(axis.numbers)[at] if axis.numbers else pd.Categorical.from_codes(at, pd.Index(axis.labels))
            for header, axis, at in zip(self.headers(list(frame.columns)), self.axes, places, strict=True)
        }
        return pd.concat([pd.DataFrame(columns), frame.reset_index(drop=True)], axis="columns")


def spread(count: int, most: int) -> list[int]:
    """At most so many places, evenly from the first to the last."""
    return sorted({round(place) for place in np.linspace(0, count - 1, min(count, most)).tolist()})


def parameter_axes(
    variants: Variants, vary: Mapping[str, Sequence[str]], literal: Callable[[str, str], str], cases: int
) -> tuple[Axis, ...]:
    """Raises `RuleError` now for a value that could serve at no point, such as one in the wrong unit."""
    labels = {name: expand(items, f"--vary {name}") for name, items in vary.items()}
    if (count := cases * prod(map(len, labels.values()))) > MOST_VALUES:
        message = f"these values and cases make {count:,} points, and {MOST_VALUES:,} is the most"
        raise RuleError(Diagnostic("too-large", message, help="take longer steps, or vary fewer parameters at once"))
    return tuple(_axis(variants, name, each, [literal(name, text) for text in each]) for name, each in labels.items())


def _axis(variants: Variants, name: str, labels: Sequence[str], literals: Sequence[str]) -> Axis:
    parameter = variants.base.parameters.get(name)
    unit = parameter.type.unit if parameter and isinstance(parameter.type, Quantity) else None
    written = [quantity(text, f"--vary {name}") if unit else None for text in literals]
    # One number in each unit shows whether that unit fits. Not a 0, which fits any.
    samples = {(each[1], bool(each[0])) if each else text: text for each, text in zip(written, literals, strict=True)}
    for text in samples.values():
        try:
            variants.bind({name: text})
        except RuleError as error:
            # These may hold at some points and not at others.
            if any(each.code not in ("bad-curve", "bad-number") for each in error.diagnostics):
                raise
    quantities = [each for each in written if each]
    if not unit or len(quantities) < len(written):
        return Axis(name, tuple(labels), tuple(literals))
    distinct: dict[float, tuple[str, str]] = {}
    for (value, own), label, literal in zip(quantities, labels, literals, strict=True):
        distinct.setdefault(float(value if own == NUMBER else value * own.scale / unit.scale), (label, literal))
    kept_labels, kept_literals = zip(*distinct.values(), strict=True)
    return Axis(name, kept_labels, kept_literals, tuple(distinct), unit.text)
