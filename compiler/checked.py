"""What checking one definition yields: typed parts of the plan, not yet made linear or put in order."""

from __future__ import annotations

from dataclasses import dataclass

from tariffc.compiler.plan import Check, Constraint, Cost, Decision, Formula, Requirement, Settlement
from tariffc.compiler.scope import SupplyUse
from tariffc.compiler.terms import Term, Type


@dataclass(frozen=True)
class Signature:
    """What a formula must know of a definition to read it. `tables` are those that its rows range over."""

    indexes: tuple[str, ...]
    type: Type
    tables: tuple[str, ...] = ()
    supplies: tuple[SupplyUse, ...] = ()


@dataclass(frozen=True)
class Contribution:
    """`formula` is the worth, to one requirement, of one more unit of a product's supply at its `linked` indexes."""

    product: str
    formula: Formula
    linked: tuple[str, ...]


@dataclass(frozen=True)
class Checked:
    """`when` switches the constraints among `parts`."""

    parts: tuple[Formula | Decision | Constraint | Settlement | Check, ...]
    signature: Signature | None = None
    when: Term | None = None
    costs: tuple[Cost, ...] = ()
    requirement: Requirement | None = None
    contributions: tuple[Contribution, ...] = ()

    def formula(self, name: str) -> Formula | None:
        return next((part for part in self.parts if part.name == name and isinstance(part, Formula)), None)
