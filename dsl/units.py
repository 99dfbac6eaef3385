"""Units: their spelling, dimensions and exact conversion.

Every stored quantity is in base units: $, MWh, h, MMBtu, month, t and gal, so that power is in MW.
Pint could do this algebra, but importing it takes longer than `tariffc check` may take in all.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from fractions import Fraction

from tariffc.dsl.diagnostics import did_you_mean

Dimension = tuple[int, ...]
BASES = ("$", "MMBtu", "t", "gal", "MWh", "h", "month")
_ENERGY, _TIME = BASES.index("MWh"), BASES.index("h")


class UnknownUnit(ValueError):
    def __init__(self, word: str) -> None:
        super().__init__(f"`{word}` is not a unit")
        self.word = word
        self.help = did_you_mean(word, NAMED)


@dataclass(frozen=True)
class Unit:
    """`scale` is the size of one of this unit in base units."""

    text: str
    dimension: Dimension
    scale: Fraction = Fraction(1)

    def __mul__(self, other: Unit) -> Unit:
        """The base unit of a product."""
        return base_unit(tuple(a + b for a, b in zip(self.dimension, other.dimension, strict=True)))

    def __truediv__(self, other: Unit) -> Unit:
        return self * other**-1

    def __pow__(self, power: int) -> Unit:
        return base_unit(tuple(exponent * power for exponent in self.dimension))

    def __str__(self) -> str:
        return self.text or "a plain number"

    def fits(self, other: Unit) -> bool:
        return self.dimension == other.dimension

    @property
    def is_rate(self) -> bool:
        """Whether this is something per hour, as MW and $/h are."""
        return self.dimension[_TIME] == -1

    def show(self, base_value: float) -> str:
        """A value that is in base units, as people write it in this unit: `$1,250/MWh`, `7%`, `300 MW`."""
        value = base_value / float(self.scale)
        digits = f"{abs(value):,.4f}".rstrip("0").rstrip(".") if abs(value) >= 0.01 else f"{abs(value):.4g}"
        sign = "-" if value < 0 else ""
        if self.text.startswith("$"):
            cents = "0" if re.search(r"\.\d$", digits) else ""
            return f"{sign}${digits}{cents}{self.text[1:]}"
        return f"{sign}{digits}{'' if self.text in ('', '%') else ' '}{self.text}"


def base_unit(dimension: Dimension) -> Unit:
    """The base unit of a dimension, spelt as the field spells it: MW rather than MWh/h."""
    powers = dict(zip(BASES, dimension, strict=True))
    energy, time = dimension[_ENERGY], dimension[_TIME]
    if energy * time < 0:
        powers |= {"MWh": 0, "h": time + energy}
        powers = {"$": 0, "MW": energy} | powers

    def side(sign: int) -> str:
        parts = ((name, power * sign) for name, power in powers.items())
        return "-".join(name if power == 1 else f"{name}^{power}" for name, power in parts if power > 0)

    above, below = side(1), side(-1)
    return Unit(f"{above or 1}/{below}" if below else above, dimension)


def _named_units() -> dict[str, Unit]:
    power: dict[str, Fraction | int] = {"W": Fraction(1, 10**6), "kW": Fraction(1, 1000), "MW": 1, "GW": 1000}
    families: dict[tuple[str, str], dict[str, Fraction | int]] = {
        ("", ""): {"1": 1, "%": Fraction(1, 100)},
        ("$", ""): {"$ USD": 1, "cent cents": Fraction(1, 100), "k$": 1000, "M$": 10**6},
        ("MWh", "h"): power,
        ("MWh", ""): {f"{name}h": size for name, size in power.items()} | {"TWh": 10**6},
        ("MMBtu", ""): {"Btu BTU": Fraction(1, 10**6), "therm": Fraction(1, 10), "MMBtu MMBTU Dth": 1},
        ("h", ""): {
            "s second seconds": Fraction(1, 3600),
            "min minute minutes": Fraction(1, 60),
            "h hr hour hours": 1,
            "day days": 24,
            "week weeks": 168,
        },
        ("month", ""): {"month months": 1, "year years yr": 12},
        ("t", ""): {"kg": Fraction(1, 1000), "lb": Fraction("0.00045359237"), "t tonne tonnes": 1},
        ("gal", ""): {"gal gallon gallons": 1, "bbl": 42},
    }
    return {
        name: Unit(name, tuple((base == above) - (base == below) for base in BASES), Fraction(size))
        for (above, below), sizes in families.items()
        for names, size in sizes.items()
        for name in names.split()
    }


NAMED = _named_units()
NUMBER = base_unit((0,) * len(BASES))
DOLLAR, HOUR, MONTH = NAMED["$"], NAMED["h"], NAMED["month"]


def parse_unit(text: str) -> Unit:
    """Read a unit such as `$/kW-month`. A hyphen multiplies, and all that follows a slash divides."""
    unit, scale = NUMBER, Fraction(1)
    for position, group in enumerate(text.split("/") if text else ()):
        for factor in group.split("-"):
            found = re.fullmatch(r"(.+?)(?:\^(\d))?", factor)
            if not found or found[1] not in NAMED:
                raise UnknownUnit(found[1] if found else text)
            power = int(found[2] or 1) * (-1 if position else 1)
            unit *= NAMED[found[1]] ** power
            scale *= NAMED[found[1]].scale ** power
    return Unit(text, unit.dimension, scale)
