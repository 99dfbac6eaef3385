"""Frozen dataclasses that are quick to define.

Every command defines over a hundred kinds of node before it reads a rule, and `dataclass` compiles source text for each
method of each. Here they share the methods that need not differ, which halves that wait.
"""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

Kind = TypeVar("Kind")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(kind: type[Kind]) -> type[Kind]:
    """Means the same as `@dataclass(frozen=True)`."""
    kind.__doc__ = kind.__doc__ or kind.__name__  # Or `dataclass` would make one, by slow inspection.
    made: Any = dataclass(frozen=True, eq=False, repr=False)(kind)
    meaning = attrgetter("__class__", *(each.name for each in fields(made) if each.compare))
    made.__eq__ = lambda self, other: meaning(self) == meaning(other) if type(other) is type(self) else NotImplemented
    made.__hash__ = lambda self: hash(meaning(self))
    made.__repr__ = _spelt_out
    return kind


def _spelt_out(self: Any) -> str:
    parts = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__qualname__}({', '.join(parts)})"
