"""Build terms from operands, checking their types and units."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

from tariffc.compiler import terms
from tariffc.compiler.terms import Constant, Quantity, Term, Text, Time, Truth, describe, unit_of
from tariffc.dsl.diagnostics import Label, RuleError, did_you_mean, listing, rule_error
from tariffc.dsl.units import DOLLAR, HOUR, MONTH, NAMED, NUMBER, Unit


def number(value: float, unit: Unit = NUMBER) -> Constant:
    return Constant(float(value), type=Quantity(unit))


def is_constant(term: Term, value: float) -> bool:
    return isinstance(term, Constant) and isinstance(term.type, Quantity) and term.value == value


def is_bare_zero(term: Term) -> bool:
    return is_constant(term, 0) and unit_of(term) == NUMBER


def as_quantity(term: Term) -> Term:
    if isinstance(term.type, Truth):
        return terms.AsNumber(term, type=Quantity(), span=term.span)
    if not isinstance(term.type, Quantity):
        raise rule_error("type-mismatch", f"expected a quantity, not {describe(term.type)}", term.span)
    return term


def as_truth(term: Term) -> Term:
    if not isinstance(term.type, Truth):
        help = f"compare it with something, as in `{_short(term)} > 0`" if isinstance(term.type, Quantity) else ""
        raise rule_error("type-mismatch", f"expected true or false, not {describe(term.type)}", term.span, help=help)
    return term


def in_unit(term: Term, unit: Unit, what: str, *places: Label) -> Term:
    """The term, to be shown in a unit that it must fit. `what` says who asks for that unit."""
    term = as_quantity(term)
    if not is_bare_zero(term) and not unit_of(term).fits(unit):
        message = f"{what} must be {'in ' * bool(unit.text)}{unit}, and this is {unit_of(term)}"
        raise rule_error("unit-mismatch", message, _typed(term), *places, help=unit_help(term, unit))
    return replace(term, type=Quantity(unit))


def unit_help(term: Term, wanted: Unit) -> str:
    """What would turn a term into the unit wanted, if it is one of the usual things."""
    text, missing = _short(term), wanted / unit_of(term)
    heat_per_energy = NAMED["MMBtu"] / NAMED["MWh"]
    if isinstance(term, Constant) and unit_of(term) == NUMBER:
        spelt = f"${text}{wanted.text[1:]}" if wanted.text.startswith("$") else f"{text} {wanted}"
        return f"give the number its unit: `{spelt}`"
    if wanted.fits(NUMBER):
        return f"divide `{text}` by another quantity in {unit_of(term)}"
    for factor, advice in (
        (HOUR, f"multiply by a duration, such as `{text} * 10 min` or `{text} * length(period)`"),
        (HOUR**-1, f"divide by a duration, such as `{text} / 1 h` or `{text} / length(period)`"),
        (MONTH, f"multiply by a number of months, such as `{text} * 1 month`"),
        (MONTH**-1, f"divide by a number of months, such as `{text} / 1 month`"),
        (heat_per_energy, "fuel heat is not electric energy: multiply by a rate in Btu/kWh"),
        (heat_per_energy**-1, "fuel heat is not electric energy: divide by a rate in Btu/kWh"),
        (MONTH / HOUR, "a month is not a number of hours: `length(month)` gives the hours of each"),
        (HOUR / MONTH, "a month is not a number of hours: `length(month)` gives the hours of each"),
    ):
        if missing.fits(factor):
            return advice
    if isinstance(term, Constant):
        return f"write it in {wanted}"
    if any(missing.fits(unit) for unit in (NAMED["MW"], NAMED["MWh"])):
        return f"multiply `{text}` by a quantity in {missing}"
    if is_price(missing):
        return f"multiply `{text}` by a price in {missing}"
    return "these measure different things: look for a missing factor, or a wrong unit in a declaration"


def alike(operands: Sequence[Term], verb: str) -> list[Term]:
    """The operands, all of one type. `verb` is for the error, with a `{}` for each of two types."""
    if any(isinstance(each.type, Quantity) for each in operands):
        operands = [as_quantity(each) if isinstance(each.type, Truth) else each for each in operands]
    first = next((each for each in operands if not is_bare_zero(each)), operands[0])
    found = []
    for each in operands:
        if is_bare_zero(each) and isinstance(first.type, Quantity):
            each = replace(each, type=first.type)
        match first.type, each.type:
            case Quantity(one), Quantity(other) if one.fits(other):
                pass
            case Text(), Text():
                pass
            case one, other if one != other:
                raise _mismatch(first, each, verb)
        found.append(each)
    return found


def common_type(operands: Sequence[Term]) -> terms.Type:
    """The type of a term that may be any of these, which are alike."""
    if not isinstance(operands[0].type, Text):
        return operands[0].type
    choices = [_choices(each) for each in operands]
    return Text(tuple(dict.fromkeys(text for each in choices for text in each)) if all(choices) else None)


def check_choice(text: Term, type: terms.Type) -> None:
    if isinstance(text, Constant) and isinstance(type, Text) and type.choices and text.value not in type.choices:
        message = f"`{text.value}` is not one of {listing(type.choices, 'or')}"
        raise rule_error("not-a-choice", message, text.span, help=did_you_mean(str(text.value), type.choices))


def add(left: Term, right: Term) -> Term:
    left, right = alike([as_quantity(left), as_quantity(right)], "add {} and {}")
    return terms.Arithmetic("+", left, right, type=left.type)


def subtract(left: Term, right: Term) -> Term:
    if isinstance(left.type, Time) and isinstance(right.type, Time):
        return terms.Call("hours_between", (right, left), type=Quantity(HOUR))
    left, right = alike([as_quantity(left), as_quantity(right)], "subtract {1} from {0}")
    return terms.Arithmetic("-", left, right, type=left.type)


def multiply(left: Term, right: Term) -> Term:
    left, right = as_quantity(left), as_quantity(right)
    units = unit_of(left), unit_of(right)
    kept = [unit for unit in units if not unit.fits(NUMBER)]
    return terms.Arithmetic("*", left, right, type=Quantity(kept[0] if len(kept) == 1 else units[0] * units[1]))


def divide(left: Term, right: Term) -> Term:
    left, right = as_quantity(left), as_quantity(right)
    unit = unit_of(left) if unit_of(right) == NUMBER else unit_of(left) / unit_of(right)
    return terms.Arithmetic("/", left, right, type=Quantity(unit))


def negate(operand: Term) -> Term:
    operand = as_quantity(operand)
    if isinstance(operand, Constant) and isinstance(operand.value, float):
        return replace(operand, value=0.0 - operand.value)
    return terms.Negate(operand, type=operand.type)


def power(base: Term, exponent: Term) -> Term:
    base, exponent = as_quantity(base), in_unit(exponent, NUMBER, "a power")
    if is_constant(exponent, 2):
        return multiply(base, base)
    if unit_of(base).fits(NUMBER):
        return terms.Call("power", (base, exponent), type=Quantity())
    if not (isinstance(exponent, Constant) and isinstance(exponent.value, float) and exponent.value.is_integer()):
        message = f"a quantity in {unit_of(base)} can be raised only to a whole number"
        raise rule_error("unit-mismatch", message, exponent.span, help="divide it by another of that unit first")
    return terms.Call("power", (base, exponent), type=Quantity(unit_of(base) ** int(exponent.value)))


def compare(operator: Any, left: Term, right: Term) -> Term:
    left, right = alike([left, right], "compare {} with {}")
    if operator not in ("=", "!="):
        if isinstance(left.type, Text):
            raise rule_error("type-mismatch", "text can be compared only by `=` and `!=`", left.span.to(right.span))
        if isinstance(left.type, Truth):
            left, right = as_quantity(left), as_quantity(right)
    check_choice(left, right.type)
    check_choice(right, left.type)
    return terms.Compare(operator, left, right, type=Truth(), span=left.span.to(right.span))


def choose(condition: Term, then: Term, otherwise: Term) -> Term:
    branches = alike([then, otherwise], "choose between {} and {}")
    return terms.If(as_truth(condition), *branches, type=common_type(branches))


def fill(value: Term, fallback: Term) -> Term:
    both = alike([value, fallback], "fill a gap in {} with {}")
    return terms.Otherwise(*both, type=common_type(both))


def total(operands: Iterable[Term]) -> Term:
    return reduce(add, operands)


def scaled(factor: Term, operand: Term) -> Term:
    """A product that the compiler makes, without needless ones."""
    if is_constant(factor, 1) and unit_of(factor) == NUMBER:
        return operand
    return negate(operand) if is_constant(factor, -1) and unit_of(factor) == NUMBER else multiply(factor, operand)


def all_of(conditions: Iterable[Term | None]) -> Term | None:
    found = None
    for condition in conditions:
        if condition is not None:
            found = condition if found is None else terms.Logic("and", found, condition, type=Truth())
    return found


def conjuncts(condition: Term) -> list[Term]:
    if isinstance(condition, terms.Logic) and condition.operator == "and":
        return conjuncts(condition.left) + conjuncts(condition.right)
    return [condition]


def is_price(unit: Unit) -> bool:
    """Money for each unit of something other than time."""
    return unit.dimension[0] == 1 and not any(unit.fits(each) for each in (DOLLAR, DOLLAR / HOUR, DOLLAR / MONTH))


def _choices(term: Term) -> tuple[str, ...]:
    if isinstance(term, Constant):
        return (str(term.value),)
    return term.type.choices or () if isinstance(term.type, Text) else ()


def _typed(term: Term) -> Label:
    return Label(term.span, describe(term.type))


def _short(term: Term) -> str:
    text = term.span.text
    return text if 0 < len(text) <= 24 and (" " not in text or isinstance(term, Constant)) else "(…)"


def _mismatch(first: Term, second: Term, verb: str) -> RuleError:
    if second.span.source == first.span.source and second.span.start < first.span.start:
        first, second = second, first
    message = "cannot " + verb.format(describe(first.type), describe(second.type))
    if not (isinstance(first.type, Quantity) and isinstance(second.type, Quantity)):
        return rule_error("type-mismatch", message, _typed(first), _typed(second))
    blamed, other = (first, second) if isinstance(first, Constant) and unit_of(first) == NUMBER else (second, first)
    return rule_error("unit-mismatch", message, _typed(first), _typed(second), help=unit_help(blamed, unit_of(other)))
