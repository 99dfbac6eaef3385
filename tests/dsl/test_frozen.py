"""`frozen` is held to the standard library's `dataclass`."""

from dataclasses import FrozenInstanceError, dataclass, field, replace
from itertools import product

import pytest

from tariffc.dsl.frozen import frozen


def samples(decorate):
    @decorate
    class Base:
        place: int = field(kw_only=True, default=0, compare=False, repr=False)

    @decorate
    class Pair(Base):
        left: object
        right: object = "r"

    @decorate
    class Twin(Pair):
        pass

    return [Base(), Base(place=1), Pair(1), Pair(1.0, place=2), Pair(2), Twin(1), replace(Pair(2), left=1), (1, "r")]


def behaviour(nodes):
    return list(map(repr, nodes)), [a == b for a, b in product(nodes, nodes)], len(set(nodes))


def test_it_prints_compares_and_hashes_as_a_dataclass_does():
    assert behaviour(samples(frozen)) == behaviour(samples(dataclass(frozen=True)))


def test_it_cannot_be_changed():
    with pytest.raises(FrozenInstanceError):
        samples(frozen)[2].left = 2
