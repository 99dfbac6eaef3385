"""The rows for which a term is evaluated.

A frame is a cross product that is never written out. Each variable lies along one axis, and a column over the frame
is an array with as many dimensions, of length 1 along each axis that it does not vary with. So an hourly price stays
one number for each hour, however many resources there are. A filter or a join merges just the axes that it involves.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import prod

import numpy as np

from tariffc.compiler.terms import Variable
from tariffc.runtime.direct.arrays import Array, Mask, Positions, distinct, pair_up, unroll
from tariffc.runtime.direct.limits import allow

Name = Variable | str
"""A variable of the rules, or the name of a column that the engine keeps for itself."""


@dataclass(frozen=True)
class Axis:
    size: int = 1
    codes: Mapping[Name, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class Frame:
    axes: tuple[Axis, ...] = (Axis(),)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)

    @cached_property
    def size(self) -> int:
        return prod(self.shape)

    @cached_property
    def _places(self) -> dict[Name, int]:
        return {name: place for place, axis in enumerate(self.axes) for name in axis.codes}

    def __contains__(self, name: Name) -> bool:
        return name in self._places

    def __getitem__(self, name: Name) -> Array:
        place = self._places[name]
        return self.axes[place].codes[name].reshape(self.shape_along([place]))

    def shape_along(self, places: Sequence[int]) -> tuple[int, ...]:
        return tuple(size if place in places else 1 for place, size in enumerate(self.shape))

    def size_along(self, names: Iterable[Name]) -> int:
        """The size of a column that varies with these variables."""
        return prod(self.shape_along([self._places[name] for name in names]))

    def constant(self, value: object, dtype: type | None = None) -> Array:
        return np.full((1,) * len(self.axes), value, dtype)

    def flat(self, column: Array, places: Sequence[int] | None = None) -> Array:
        """A column written out row by row: for the whole frame, or for the product of some of its axes."""
        shape = self.shape if places is None else self.shape_along(places)
        return (column if column.shape == shape else np.broadcast_to(column, shape)).ravel()

    def times(self, *axes: Axis) -> Frame:
        return Frame(self.axes + axes)

    def first(self, mask: Mask) -> int | None:
        """The first row in which a mask is true."""
        if not self.size or not mask.any():
            return None
        return int(np.ravel_multi_index(np.unravel_index(mask.argmax(), mask.shape), self.shape))

    def row(self, position: int) -> Frame:
        return self.merge(range(len(self.axes)), np.array([position]))

    @property
    def bindings(self) -> dict[Variable, int]:
        """The variables of the first row."""
        return {name: int(self[name].flat[0]) for name in self._places if isinstance(name, Variable)}

    def merge(self, places: Sequence[int], positions: Positions, extra: Mapping[Name, Array] | None = None) -> Frame:
        """Some rows of the product of some axes, as one axis. The others leave stubs, so that no axis moves."""
        codes = dict(extra or {})
        for place in reversed(places):
            axis = self.axes[place]
            if place == places[0] or not len(positions):
                along = positions
            else:
                positions, along = np.divmod(positions, axis.size)
            codes = {name: column[along] for name, column in axis.codes.items()} | codes
        stubs = {place: Axis() for place in places} | {places[0]: Axis(len(positions), codes)}
        return Frame(tuple(stubs.get(place, axis) for place, axis in enumerate(self.axes)))

    def select(self, mask: Mask) -> Selection:
        """The rows in which a mask is true, in order."""
        varying = varies_along(mask) or [0]
        places = range(varying[0], varying[-1] + 1)
        allow(prod(self.shape_along(places)))
        return Selection(self, places, np.flatnonzero(self.flat(mask, places)))

    def filter(self, mask: Mask) -> Frame:
        return self if mask.all() else self.select(mask).frame

    def join(self, pairs: Sequence[tuple[Array, Array]]) -> Frame:
        """The rows, in any order, in which each pair of columns agree. Lefts and rights vary along different axes."""
        frame = self
        for linked in _linked([varies_along(*pair) for pair in pairs]):
            lefts, rights = zip(*(pairs[each] for each in linked), strict=True)
            left_places, right_places = varies_along(*lefts), varies_along(*rights)
            if not left_places and not right_places:
                if lefts[0].item() != rights[0].item():
                    return self.filter(self.constant(False))
                continue
            allow(prod(self.shape_along(left_places)))
            allow(right_size := prod(self.shape_along(right_places)))
            left, right = pair_up(
                [self.flat(column, left_places) for column in lefts],
                [self.flat(column, right_places) for column in rights],
            )
            frame = frame.merge(left_places + right_places, left * right_size + right)
        return frame

    def fan_out(self, variable: Variable, first: Array, count: Array) -> Frame:
        """Each row, once for each of a run of members."""
        places = varies_along(first, count) or [0]
        rows, members = unroll(self.flat(first, places), self.flat(count, places))
        return self.merge(places, rows, {variable: members.astype(np.int32)})

    def project(self, columns: Mapping[Name, Array]) -> tuple[Frame, Positions]:
        """A frame of the distinct values of some columns, and a column that says which of its rows each row has."""
        names, axes = list(columns), []
        back = self.constant(0, np.int64)
        for linked in _linked([varies_along(columns[name]) for name in names]):
            places = varies_along(*(columns[names[each]] for each in linked))
            flat = {names[each]: self.flat(columns[names[each]], places) for each in linked}
            examples, inverse = distinct(list(flat.values()))
            axes.append(Axis(len(examples), {name: column[examples] for name, column in flat.items()}))
            back = back * len(examples) + inverse.reshape(self.shape_along(places))
        return Frame(tuple(axes) or (Axis(),)), back


@dataclass(frozen=True)
class Selection:
    """Some rows of `whole`: those at `positions` in the product of a run of its axes."""

    whole: Frame
    places: range
    positions: Positions

    @cached_property
    def frame(self) -> Frame:
        return self.whole.merge(self.places, self.positions)

    @property
    def rows(self) -> Positions:
        """The row of the whole frame that each selected row is."""
        return self._folded(np.arange(self.whole.size).reshape(self.whole.shape))[self._chosen].ravel()

    def spread(self, column: Array) -> Array:
        """A column of the selected rows as one of the whole frame, with zeros in the other rows."""
        shape = [self.whole.shape[place] if place in self.places else size for place, size in enumerate(column.shape)]
        spread = np.zeros(shape, column.dtype)
        self._folded(spread)[self._chosen] = column
        return spread

    @property
    def _chosen(self) -> tuple[slice | Positions, ...]:
        return (*[slice(None)] * self.places.start, self.positions)

    def _folded(self, column: Array) -> Array:
        start, stop, shape = self.places.start, self.places.stop, column.shape
        return column.reshape(*shape[:start], prod(shape[start:stop]), *[1] * (stop - start - 1), *shape[stop:])


def varies_along(*columns: Array) -> list[int]:
    return sorted({place for column in columns for place, size in enumerate(column.shape) if size != 1})


def _linked(places: Sequence[Sequence[int]]) -> list[list[int]]:
    """Items, by number, gathered so that any two that share an axis are together."""
    groups: list[list[int]] = []
    for item, own in enumerate(places):
        touching = [group for group in groups if any(set(own) & set(places[other]) for other in group)]
        groups = [group for group in groups if group not in touching] + [sorted(sum(touching, [item]))]
    return groups
