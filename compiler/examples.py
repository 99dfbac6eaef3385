"""Make checks of an example's `expect` lines, and gather its tables."""

from __future__ import annotations

from dataclasses import replace

from tariffc.compiler import operators, terms
from tariffc.compiler.checker import Checker
from tariffc.compiler.formulas import compared
from tariffc.compiler.plan import Check, InlineTable
from tariffc.compiler.program import Entry, Program
from tariffc.compiler.scope import Scope
from tariffc.compiler.terms import Term, unit_of
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import Label, rule_error
from tariffc.dsl.units import NUMBER


def expectations(example: syntax.Example, checker: Checker) -> list[Check]:
    checks = []
    for place, expect in enumerate(example.body, 1):
        if isinstance(expect, syntax.Expect):
            name = f"expect:{place}"
            statement = syntax.Check("check", syntax.Name(name), syntax.Rows(), expect.condition, span=expect.span)
            scope = Scope(checker, Entry(name, statement, expect.span.source), "")
            with checker.program.recovering():
                condition = operators.as_truth(scope.term(expect.condition))
                loose = _loosened(condition, scope.term(expect.within) if expect.within else None)
                message = f'the example "{example.title}" does not give what it expects'
                shown = compared(condition) if isinstance(expect.condition, syntax.Comparison) else ()
                checks.append(Check(name, terms.Rows(), loose, message, shown, span=expect.span))
    if not any(isinstance(each, syntax.Expect | syntax.Unreadable) for each in example.body):
        help = "add a line such as `expect total_cost = $100`"
        checker.program.diagnostics += rule_error(
            "empty-example", "this example expects nothing", example.span, help=help
        ).diagnostics
    return checks


def inline_tables(example: syntax.Example, program: Program) -> tuple[InlineTable, ...]:
    """A table is named as its file would be: `da.loads` is read by that copy, and `loads` by any that has no other."""
    declared = [name for name, entry in program.entries.items() if isinstance(entry.statement, syntax.Table)]
    tables: dict[str, InlineTable] = {}
    for table in example.body:
        if isinstance(table, syntax.InlineTable):
            with program.recovering():
                name = program.qualify("", table.name.text)
                if not any(each == name or each.endswith(f".{name}") for each in declared):
                    raise program.unknown("", table.name, "table", declared)
                if name in tables:
                    first = Label(tables[name].span, "first given here")
                    raise rule_error("defined-twice", f"this example gives `{name}` twice", table.name.span, first)
                cells = tuple(tuple(cell.span for cell in row) for row in table.rows)
                tables[name] = InlineTable(name, cells, span=table.name.span)
    return tuple(tables.values())


def _loosened(condition: Term, within: Term | None) -> Term:
    """Figures in an example are printed ones, so `=` holds to their usual last digit."""
    match condition:
        case terms.Logic(_, left, right):
            return replace(condition, left=_loosened(left, within), right=_loosened(right, within))
        case terms.Aggregate("all" | "any", _, body):
            return replace(condition, body=_loosened(body, within))
        case terms.Compare("=", left, right) if isinstance(right.type, terms.Quantity):
            unit = unit_of(right)
            tolerance = within or operators.number(0.00005 if unit == NUMBER else 0.005 * float(unit.scale), unit)
            distance = terms.Call("abs", (operators.subtract(left, right),), type=left.type)
            return replace(
                condition, operator="<=", left=distance, right=operators.in_unit(tolerance, unit, "this tolerance")
            )
    return condition
