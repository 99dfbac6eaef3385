"""Values set from outside the rule text: by `--set`, or by `with_params`."""

from __future__ import annotations

import re
from dataclasses import replace

from tariffc.compiler import terms
from tariffc.compiler.checker import Checker
from tariffc.compiler.composing import apply_setting
from tariffc.compiler.parameters import declared_type
from tariffc.compiler.program import Program
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import Diagnostic, Label, RuleError, listing, rule_error
from tariffc.dsl.parser import parse_expression
from tariffc.dsl.source import Source, Span
from tariffc.dsl.units import NUMBER

_SLIPS = (
    (r"[^@].*\.(csv|tsv|xlsx|parquet)", "to read a curve from a file, write `@` before its name"),
    (r"[\d._]*/[A-Za-z].*", "a shell takes `$` and the digit after it: put the value in single quotes"),
    (r"[\d.]+-[\d.]+", "a list is `10,60`, and the range of a sweep is `10..60:10`"),
)
"""What a command line makes of prices that were meant otherwise."""


def override(program: Program, name: str, text: str) -> None:
    """A bare number is in the parameter's own unit, and a text needs no quotes."""
    source = Source("--set", f"{name}={' '.join(text.splitlines())}")
    target, written = syntax.Name(name, span=source.span(0, len(name))), source.span(len(name) + 1)
    try:
        entry = program.require("", target, "param")
    except RuleError as error:
        names = [each.name for each in program.entries.values() if isinstance(each.statement, syntax.Param)]
        help = f"the parameters are {listing(names)}" if names else "this rule set has no parameters"
        raise RuleError(*(replace(each, help=each.help or help) for each in error.diagnostics)) from None
    type = declared_type(entry, Checker(replace(program, diagnostics=[])))
    value: syntax.Expr
    if isinstance(type, terms.Text) and not text.lstrip().startswith('"'):
        value = syntax.Text(text.strip(), span=written)
    elif isinstance(type, terms.Truth) and text.strip().lower() in ("true", "false", "yes", "no"):
        value = syntax.Truth(text.strip().lower() in ("true", "yes"), span=written)
    else:
        if isinstance(type, terms.Quantity) and type.unit.text.startswith("$"):
            _refuse_slips(text.strip(), written)
        value = parse_expression(written)
    number = value.operand if isinstance(value, syntax.Unary) and value.operator == "-" else value
    if isinstance(number, syntax.Number) and number.unit == NUMBER and isinstance(type, terms.Quantity):
        if type.unit.text == "%" and 0 < number.value < 1:
            message = f"`{name}` is in per cent, so this is {text.strip()}%"
            help = (
                f"write `{float(number.value * 100):g}%` for that share of the whole, or `{text.strip()}%` to be plain"
            )
            program.diagnostics.append(Diagnostic("bare-per-cent", message, (Label(written),), help, "warning"))
        if type.unit != NUMBER:
            spelt = Source("--set", f"{name}={text.strip()} {type.unit.text}").span(len(name) + 1)
            value = syntax.Number(number.value if number is value else -number.value, type.unit, span=spelt)
    apply_setting(program, syntax.Setting(target, syntax.Version(None, value, span=value.span)))


def _refuse_slips(text: str, written: Span) -> None:
    for pattern, help in _SLIPS:
        if re.fullmatch(pattern, text):
            raise rule_error("syntax", f"`{text}` is not a value", written, help=help)
