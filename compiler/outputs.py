"""What a rule set publishes."""

from __future__ import annotations

from typing import Literal

from tariffc.compiler.checker import Checker
from tariffc.compiler.operators import is_price
from tariffc.compiler.plan import Output
from tariffc.compiler.terms import Quantity, Type, describe
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import rule_error
from tariffc.dsl.units import DOLLAR

_PUBLISHABLE = ("let", "output", "decide", "product", "cost", "benefit", "supply", "settle")


def published(checker: Checker) -> dict[str, Output]:
    program, outputs = checker.program, {}
    for each in program.published:
        for name in each.node.names:
            if program.qualify(each.prefix, name.text) not in program.dropped:
                with program.recovering():
                    output = _output(name, each.node.unit, each.prefix, checker)
                    if each.node.unit or output.name not in outputs:
                        outputs[output.name] = output
    return outputs


def _output(name: syntax.Name, unit: syntax.UnitName | None, prefix: str, checker: Checker) -> Output:
    if not checker.program.find(prefix, name) and checker.is_data(prefix, name):
        help = f"give it a formula under another name, such as `output {name.text}_used[…] = {name.text}`"
        raise rule_error("wrong-kind", f"`{name.text}` is an input, not a formula", name.span, help=help)
    entry = checker.program.require(prefix, name, *_PUBLISHABLE)
    if name.span != entry.statement.name.span:
        checker.note(name.span, entry.name)
    signature = checker.signature(entry, name.span)
    type = signature.type
    if unit:
        if not (isinstance(type, Quantity) and type.unit.fits(unit.unit)):
            raise rule_error("unit-mismatch", f"`{name.text}` is {describe(type)}, not {unit.unit}", unit.span)
        type = Quantity(unit.unit)
    return Output(entry.name, signature.indexes, type, _role(type), span=name.span)


def _role(type: Type) -> Literal["price", "money", "other"]:
    if not isinstance(type, Quantity):
        return "other"
    return "money" if type.unit.fits(DOLLAR) else "price" if is_price(type.unit) else "other"
