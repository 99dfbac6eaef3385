"""The rows of a statement or an aggregate, and the scope within them."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from tariffc.compiler import operators, terms
from tariffc.compiler.plan import Table
from tariffc.compiler.scope import Scope
from tariffc.compiler.terms import Among, Each, Key, Match, Rows, Term, Variable, Window
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import RuleError, listing, rule_error
from tariffc.dsl.source import Span
from tariffc.dsl.units import HOUR, MONTH, NAMED, NUMBER

# These periods differ in length, so a window on them is a count.
_COUNTED_IN = {"day": NAMED["day"], "month": MONTH, "year": NAMED["year"]}


def statement_rows(rows: syntax.Rows, scope: Scope) -> tuple[Rows, Scope]:
    generators: list[Each | Among] = []
    variables: dict[str, Variable] = {}
    for name in rows.names:
        found = _index_or_table(name, scope)
        indexes = found.keys if isinstance(found, Table) else (found,)
        if not isinstance(found, Table) and found in variables:
            raise rule_error("repeated-index", f"these rows already have `{name.text}`", name.span, help="leave it out")
        for index in indexes:
            if index not in variables:
                variables[index], scope = scope.fresh(index)
                scope = scope.bind(index, variables[index])
        if isinstance(found, Table):
            generators.append(Among(found.name, tuple(variables[index] for index in indexes)))
            scope = scope.ranging_over(found.name)
        else:
            generators.append(Each(variables[found]))
    return Rows(tuple(generators), where=scope.condition(rows.where)), scope


def aggregate_rows(range: syntax.Range, outer: Scope) -> tuple[Rows, Scope]:
    over, table = run_over(range, outer)
    inner, variables = outer.enter(), {}
    sliding = _sliding_index(range, over, outer)
    # A window cannot be joined to a table, so there the table becomes a condition.
    joined = table if table and not sliding else None
    for index in dict.fromkeys((*(joined.keys if joined else ()), *over)):
        variables[index], inner = inner.fresh(index)
    inner = inner.ranging_over(*([table.name] if table else []))

    generators: list[Each | Among | Window] = []
    if joined:
        generators.append(Among(joined.name, tuple(variables[key] for key in joined.keys)))
    generators += [Each(variables[each]) for each in over if each != sliding and not (joined and each in joined.keys)]
    if sliding and range.window:
        generators.append(_window(range.window, variables[sliding], outer))

    # `alone` knows nothing of the enclosing row: what can be found in it can be joined on.
    alone = inner.without(inner.bound)
    matches: list[Match] = []
    for index, variable in variables.items():
        alone = alone if index == sliding else alone.bind(index, variable)
        if index in over:
            inner = inner.bind(index, variable)
        else:
            matches.append(Match(variable, outer.key(index, (range.table or range.over[0]).span)))
            inner = _pin(inner, index, outer, range.span)
    conditions: list[Term | None] = []
    if table and sliding:
        conditions.append(terms.HasRow(table.name, inner.keys(table.keys, range.span), type=terms.Truth()))
    for name in range.by:
        theirs, ours, joinable = _group(name, over, alone, inner, outer)
        if joinable:
            matches.append(Match(theirs, ours))
        else:
            conditions.append(operators.compare("=", theirs, ours))
        if isinstance(ours.type, Key) and ours.type.index not in over and ours.type.index in outer.bound:
            inner = _pin(inner, ours.type.index, outer, name.span)
    conditions.append(inner.condition(range.where))
    return Rows(tuple(generators), tuple(matches), operators.all_of(conditions)), inner


def run_over(range: syntax.Range, outer: Scope) -> tuple[list[str], Table | None]:
    """The indexes that an aggregate runs over, and the table whose rows it keeps to."""
    table = None
    if range.table:
        table = outer.checker.schema.tables[outer.checker.require(range.table, outer.prefix, "table").name]
    over: list[str] = []
    for name in range.over:
        found = _index_or_table(name, outer)
        if isinstance(found, Table):
            lacking = [key for key in found.keys if key not in outer.bound]
            if table or not lacking and len(found.keys) != 1:
                example = f"over {outer.local(found.keys[-1] if found.keys else 'INDEX')} in {name.text}"
                message = f"say which keys of `{name.text}` to run over"
                raise rule_error("bad-range", message, name.span, help=f"write, for one, `{example}`")
            over, table = over + (lacking or list(found.keys)), found
        elif found in over:
            raise rule_error("repeated-index", f"this already runs over `{name.text}`", name.span, help="leave it out")
        else:
            over.append(found)
    if table and range.table and not set(over) & set(table.keys):
        help = f"its keys are {listing(map(outer.local, table.keys))}"
        raise rule_error("bad-range", f"`{range.table.text}` has no key `{range.over[0].text}`", range.span, help=help)
    return list(dict.fromkeys(over)), table


def gathered(name: str, indexes: tuple[str, ...], tables: tuple[str, ...], outer: Scope) -> tuple[Among, Scope]:
    """The rows of a definition, and a scope that knows only their keys."""
    alone = outer.enter().without(outer.bound)
    variables = []
    for index in indexes:
        variable, alone = alone.fresh(index)
        alone = alone.bind(index, variable)
        variables.append(variable)
    return Among(name, tuple(variables)), replace(alone, tables=tables)


def _index_or_table(name: syntax.Name, scope: Scope) -> str | Table:
    schema, qualified = scope.checker.schema, scope.qualify(name.text)
    if qualified not in schema.indexes and qualified not in schema.tables:
        raise scope.checker.program.unknown(scope.prefix, name, "index or table", [*schema.indexes, *schema.tables])
    scope.checker.note(name.span, qualified)
    return qualified if qualified in schema.indexes else schema.tables[qualified]


def _pin(inner: Scope, index: str, outer: Scope, span: Span) -> Scope:
    route = outer.route(index, span)
    assert route
    return inner.with_route(index, replace(route, pinned=True))


def _group(name: syntax.Name, over: list[str], alone: Scope, inner: Scope, outer: Scope) -> tuple[Term, Term, bool]:
    """For one name after `by`: its value in the aggregate's row, and in the enclosing one, and whether to join them."""
    theirs, joinable = None, True
    with suppress(RuleError):
        theirs = alone.term(name)
    if theirs is None:
        index, joinable = outer.qualify(name.text), False
        hidden = inner if index in over else inner.without([index])
        if index in outer.checker.schema.indexes and not hidden.reaches(index):
            message = f"nothing leads from {listing(map(outer.local, over))} to `{name.text}`"
            help = f"give its table a column `{name.text}`, or leave this `by` out"
            raise rule_error("missing-index", message, name.span, help=help)
        theirs = hidden.term(name)
    ours = None
    if isinstance(theirs.type, Key) and theirs.type.index in outer.bound:
        ours = replace(outer.bound[theirs.type.index].key, span=name.span)
    elif isinstance(theirs.type, Key):
        with suppress(RuleError):
            ours = outer.term(name)
        ours = ours or replace(outer.key(theirs.type.index, name.span), span=name.span)
    return theirs, ours or outer.term(name), joinable and isinstance(theirs.type, Key | terms.Text)


def _sliding_index(range: syntax.Range, over: list[str], outer: Scope) -> str | None:
    if range.window is None:
        return None
    periods = over if len(over) == 1 else [each for each in over if outer.checker.schema.indexes[each].is_timeline]
    if len(periods) != 1:
        raise rule_error("bad-range", "a window slides along one index of periods", range.window.span)
    return periods[0]


def _window(window: syntax.Window, variable: Variable, outer: Scope) -> Window:
    index = outer.checker.schema.indexes[terms.index_of(variable)]
    anchor = outer.key(index.name, window.span)
    length = operators.as_quantity(outer.term(window.length))
    if terms.unit_of(length).fits(NUMBER):
        return Window(variable, anchor, window.direction, length, counted=True)
    what = f"a window on `{outer.local(index.name)}`"
    if index.is_calendar and (unit := _COUNTED_IN.get(index.name)):
        count = operators.divide(operators.in_unit(length, unit, what), operators.number(float(unit.scale), unit))
        return Window(variable, anchor, window.direction, count, counted=True)
    if not index.is_timeline:
        help = f"give a count, or write `index {outer.local(index.name)} lasting 1 h`"
        raise rule_error(
            "not-time", f"`{outer.local(index.name)}` does not say how long it lasts", window.span, help=help
        )
    return Window(variable, anchor, window.direction, operators.in_unit(length, HOUR, what), counted=False)
