"""Check the definitions that stand outside markets: formulas, settlements and checks."""

from __future__ import annotations

from dataclasses import replace

from tariffc.compiler import names, operators, terms
from tariffc.compiler.checked import Checked, Signature
from tariffc.compiler.parameters import check_dates
from tariffc.compiler.plan import Check, Formula, Settlement
from tariffc.compiler.rows import statement_rows
from tariffc.compiler.scope import Scope
from tariffc.compiler.terms import Rows, Term
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import Label, rule_error
from tariffc.dsl.units import DOLLAR


def check_let(let: syntax.Let, scope: Scope) -> Checked:
    rows, scope = statement_rows(let.rows, scope)
    body = dated_value(scope)
    if let.unit:
        body = operators.in_unit(body, let.unit.unit, f"`{let.name.text}`", Label(let.unit.span, "declared here"))
    return checked_formula(rows, body, scope)


def checked_formula(rows: Rows, body: Term, scope: Scope) -> Checked:
    formula = Formula(scope.entry.name, rows, body, span=scope.entry.statement.span)
    return Checked((formula,), Signature(rows.indexes, body.type, scope.tables, tuple(scope.supplies)))


def dated_value(scope: Scope) -> Term:
    """The value of the definition being checked: in each row, its version for that row's date."""
    check_dates(scope.entry)
    versions = scope.entry.versions
    values = [replace(scope, prefix=each.prefix).term(each.node.value) for each in versions]
    values = operators.alike(values, "change from {} to {}")
    dates = [each.node.since.value if each.node.since else None for each in versions]
    last = versions[-1].node
    return names.by_date(list(zip(dates, values, strict=True)), (last.since or last).span, scope)


def check_settle(settle: syntax.Settle, scope: Scope) -> Checked:
    rows, scope = statement_rows(settle.rows, scope)
    payer, payee = _party(settle.payer, scope), _party(settle.payee, scope)
    if payer == payee:
        raise rule_error(
            "same-party", "this settlement pays the one who pays it", settle.payer.span.to(settle.payee.span)
        )
    amount = operators.in_unit(dated_value(scope), DOLLAR, "a settlement")
    settlement = Settlement(scope.entry.name, rows, payer, payee, amount, span=settle.span)
    return Checked((settlement,), Signature(rows.indexes, amount.type, scope.tables))


def _party(name: syntax.Name, scope: Scope) -> str | Term:
    checker = scope.checker
    entry = checker.program.find(scope.prefix, name)
    if entry and isinstance(entry.statement, syntax.Account):
        checker.note(name.span, entry.name)
        return entry.name
    if not entry and not checker.is_data(scope.prefix, name):
        accounts = [
            each.name for each in checker.program.entries.values() if isinstance(each.statement, syntax.Account)
        ]
        error = checker.program.unknown(scope.prefix, name, "account or index", [*accounts, *checker.schema.indexes])
        help = f"declare it with `account {name.text}`"
        raise type(error)(*(replace(each, help=each.help or help) for each in error.diagnostics))
    party = scope.term(name)
    if not isinstance(party.type, terms.Key):
        message = f"a party is an account or a member of an index, and this is {terms.describe(party.type)}"
        raise rule_error("type-mismatch", message, name.span)
    return party


def check_check(check: syntax.Check, scope: Scope) -> Checked:
    rows, scope = statement_rows(check.rows, scope)
    condition = operators.as_truth(scope.term(check.condition))
    message = f"the check `{scope.entry.name}` does not hold"
    shown = compared(condition) if isinstance(check.condition, syntax.Comparison) else ()
    return Checked((Check(scope.entry.name, rows, condition, message, shown, span=check.span),))


def compared(condition: Term) -> tuple[Term, ...]:
    """The sides of a condition's comparisons that are worth showing when it fails."""
    links = [each for each in operators.conjuncts(condition) if isinstance(each, terms.Compare)]
    sides = (side for link in links for side in (link.left, link.right))
    return tuple(dict.fromkeys(side for side in sides if not isinstance(side, terms.Constant | terms.Member)))
