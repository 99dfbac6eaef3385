"""Resolve a name to a definition, a key or a column, and find the keys at which it is read."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime

from tariffc.compiler import operators, terms
from tariffc.compiler.plan import Parameter, Table
from tariffc.compiler.program import NOUNS, Entry, a
from tariffc.compiler.scope import Scope
from tariffc.compiler.terms import Constant, Key, Term
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import Label, RuleError, listing, rule_error
from tariffc.dsl.source import Span
from tariffc.dsl.units import NUMBER

_VALUES = (syntax.Param, syntax.Formula, syntax.Decide)
_READINGS = {
    "require": "`price of {0}` or `shortfall of {0}`",
    "limit": "`price of {0}`",
    "market": "`cost of {0}`",
    "account": "`balance of {0}`",
    "table": "one of its columns, as in `{0}.COLUMN`",
}


def resolve(name: syntax.Name, subscripts: tuple[syntax.Subscript, ...], scope: Scope) -> Term:
    checker, qualified = scope.checker, scope.qualify(name.text)
    entry = checker.program.entries.get(qualified)
    value = entry if entry and isinstance(entry.statement, _VALUES) else None
    if value and checker.program.sees(name.span, value.home):
        return definition(value, name.span, subscripts, scope)
    is_index = qualified in checker.schema.indexes and not subscripts
    found = None if is_index and qualified in scope.bound else _column(name, scope, is_index)
    if found:
        table, column = found
        checker.note(name.span, f"{table.name}.{column}")
        keys = keys_at(table.keys, name.span, subscripts, scope)
        return terms.Cell(table.name, column, keys, type=table.columns[column].type)
    if value:
        return definition(value, name.span, subscripts, scope)
    if is_index:
        checker.note(name.span, qualified)
        return scope.key(qualified, name.span)
    if entry:
        keyword = entry.statement.keyword
        help = f"write {_READINGS[keyword].format(name.text)}" if keyword in _READINGS else ""
        raise rule_error("wrong-kind", f"`{name.text}` is {a(NOUNS[keyword])}, not a value", name.span, help=help)
    known = [each.name for each in checker.program.entries.values() if isinstance(each.statement, _VALUES)]
    for table in checker.schema.tables.values():
        copy = table.name.rpartition(".")[0]
        owners = (table.name, copy) if "." in name.text else ("",)
        known += [f"{owner}.{column}".lstrip(".") for owner in owners for column in table.columns]
    raise checker.program.unknown(scope.prefix, name, "parameter, column or formula", [*known, *scope.bound])


def definition(entry: Entry, span: Span, subscripts: tuple[syntax.Subscript, ...], scope: Scope) -> Term:
    scope.checker.note(span, entry.name.partition(":")[0])
    if isinstance(entry.statement, syntax.Param):
        keys_at((), span, subscripts, scope)
        return _parameter(scope.checker.parameter(entry, span), span, scope)
    signature = scope.checker.signature(entry, span)
    scope.supplies.extend(replace(use, span=span, linked=(), indirect=True) for use in signature.supplies)
    return terms.Lookup(entry.name, keys_at(signature.indexes, span, subscripts, scope), type=signature.type)


def keys_at(
    indexes: tuple[str, ...], span: Span, subscripts: tuple[syntax.Subscript, ...], scope: Scope
) -> tuple[Term, ...]:
    """The key for each index of an operand: the subscript that gives it, else the one that the row leads to."""
    given: dict[str, Term] = {}
    rows = f"[{', '.join(map(scope.local, indexes))}]" if indexes else "no keys"
    for place, (subscript, key) in enumerate(
        zip(subscripts, scope.terms(each.key for each in subscripts), strict=True)
    ):
        if subscript.index:
            named = [each for each in indexes if subscript.index.text in (scope.local(each), each.rpartition(".")[2])]
            index = named[0] if named else None
        elif isinstance(key.type, Key) and key.type.index in indexes:
            index = key.type.index
        elif len(subscripts) == len(indexes):
            index = indexes[place]
        else:
            index = next((each for each in indexes if _falls_within(key, each, scope)), None)
        if index is None or index in given:
            help = (
                f"give every key in order, or name the index: `{span.text}[{scope.local(indexes[-1])}: …]`"
                if indexes
                else ""
            )
            message = (
                f"`{span.text}` has {rows}, and this does not pick one of them"
                if indexes
                else f"`{span.text}` has no keys"
            )
            raise rule_error("bad-subscript", message, subscript.span, help=help)
        given[index] = as_key(key, index, scope)
    return tuple(given.get(index) or scope.key(index, span, beside=indexes) for index in indexes)


def as_key(term: Term, index: str, scope: Scope) -> Term:
    """A member of an index, from a key, a literal or a parameter that names one, or a time that falls within one."""
    key = Key(index)
    if term.type == key:
        return term
    label = term.value if isinstance(term, Constant) else None
    if isinstance(term, terms.ParameterValue) and isinstance(term.type, terms.Text):
        label = scope.checker.parameters[term.name].versions[term.version].value
    if isinstance(label, float) and label.is_integer() and terms.unit_of(term) == NUMBER:
        is_year = index == "year" and scope.checker.schema.indexes[index].is_calendar and 1 <= label <= 9999
        return terms.Member(datetime(int(label), 1, 1) if is_year else int(label), type=key, span=term.span)
    if isinstance(label, str | datetime):
        return terms.Member(label, type=key, span=term.span)
    if _falls_within(term, index, scope):
        return terms.Containing(term, type=key, span=term.span)
    message = f"expected a member of `{scope.local(index)}`, not {terms.describe(term.type)}"
    raise rule_error("type-mismatch", message, term.span)


def by_date(versions: list[tuple[datetime | None, Term]], span: Span, scope: Scope) -> Term:
    """The version in force when the row's period starts."""
    (_, term), *later = versions
    if not later:
        return term
    dated = scope.timelines or [index for index in ("day", "month", "year") if scope.reaches(index)]
    if not dated:
        help = "add `day`, `hour` or another period to the rows, so that each row has a date"
        raise rule_error("undated", "this changes from a date, and the statement's rows have no date", span, help=help)
    start = terms.Call("start", (scope.key(dated[0], span),), type=terms.Time(), span=span)
    for since, value in later:
        assert since
        in_force = terms.Compare(">=", start, Constant(since, type=terms.Time()), type=terms.Truth(), span=span)
        term = replace(operators.choose(in_force, value, term), span=value.span)
    return term


def _parameter(parameter: Parameter, span: Span, scope: Scope) -> Term:
    if not parameter.versions:
        setting = scope.checker.program.entries[parameter.name].versions[-1].node.span
        message = f"`{span.text}` holds a curve or a formula of data, so it can only be the whole of a penalty"
        help = "give it a plain value; a formula that is used elsewhere is a `let`"
        raise rule_error("not-a-constant", message, span, Label(setting, "its value"), help=help)
    versions: list[tuple[datetime | None, Term]] = [
        (version.since, terms.ParameterValue(parameter.name, place, type=parameter.type, span=span))
        for place, version in enumerate(parameter.versions)
    ]
    if scope.date:
        return [term for since, term in versions if not since or since <= scope.date][-1]
    return by_date(versions, span, scope)


def _falls_within(term: Term, index: str, scope: Scope) -> bool:
    schema = scope.checker.schema
    if isinstance(term.type, Key):
        return index in schema.coarser(term.type.index)
    return isinstance(term.type, terms.Time) and schema.indexes[index].is_timeline


def _column(name: syntax.Name, scope: Scope, is_index: bool) -> tuple[Table, str] | None:
    """The column that a name stands for. References named after an index are left to `Scope.route`."""
    checker = scope.checker
    owner, _, column = name.text.rpartition(".")
    if table := checker.schema.tables.get(scope.qualify(owner)):
        return (table, column) if column in table.columns else None
    holders = [
        table
        for table in checker.local_tables(f"{scope.prefix}{owner}." if owner else scope.prefix)
        if column in table.columns
    ]
    ranged = [checker.schema.tables[each] for each in scope.tables]
    ranged = [table for table in ranged if column in table.columns and (not owner or table in holders)]
    if is_index:
        ranged, holders = (
            [table for table in each if not isinstance(table.columns[column].type, Key)] for each in (ranged, holders)
        )
    if ranged:
        return ranged[-1], column
    seen = [table for table in holders if checker.program.sees(name.span, table.columns[column].span.source)] or holders
    holders = [table for table in seen if all(map(scope.reaches, table.keys))] or seen
    if len(holders) > 1:
        raise _two_columns(name, column, holders, scope)
    return (holders[0], column) if holders else None


def _two_columns(name: syntax.Name, column: str, holders: list[Table], scope: Scope) -> RuleError:
    help = f"write {listing((f'{scope.local(table.name)}.{column}' for table in holders), 'or')}"
    return rule_error("two-columns", f"more than one table has a column `{column}`", name.span, help=help)
