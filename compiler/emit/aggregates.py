"""Terms that run over rows of their own, as comprehensions.

Two things keep the work in proportion to the data. Rows that must match the enclosing row are grouped once, and an
aggregate that several enclosing rows share becomes a cached function of just what it reads.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from tariffc.compiler import terms as t
from tariffc.compiler.emit import expressions
from tariffc.compiler.emit import layout as py
from tariffc.compiler.emit.layout import Atom, Binding, Code, call
from tariffc.compiler.emit.scope import Scope, function

Clause = tuple[str, Code]
Generator = t.Each | t.Among
Gathering = TypeVar("Gathering", bound=t.Aggregate | t.RunningSum | t.Share)

_ONCE: Clause = ("for _ in ", call("range", Atom("1")))
_FUNCTIONS = {"sum": "total", "min": "lowest", "max": "highest", "mean": "mean", "any": "any_of", "all": "all_of"}


def aggregate(term: t.Aggregate | t.RunningSum | t.Share, scope: Scope) -> Code:
    if isinstance(term, t.Aggregate):
        read = {scope.variables[variable] for variable in t.free_variables(term)}
        plain = all(isinstance(match.outer, t.Variable) for match in term.rows.matches)
        return _gather(term, scope) if plain and read == set(scope.variables.values()) else _shared(term, scope)
    # A matched key is the same in every row of the group, so it need not tell them apart.
    matched = {(match.inner, match.outer) for match in term.rows.matches}
    pairs = [pair for pair in zip(term.rows.variables, term.own, strict=True) if pair not in matched]
    parts = _shared(replace(term, own=tuple(variable for variable, _ in pairs)), scope)
    return py.subscript(parts, [expressions.expression(own, scope) for _, own in pairs])


def _shared(term: Gathering, scope: Scope) -> Code:
    """A call of a cached function. Its arguments are evaluated by the enclosing row, so a gap in one is that row's."""
    arguments: dict[t.Term, t.Variable] = {}

    def parameter(value: t.Term, name: str) -> t.Variable:
        fresh = t.Variable(f"{name}{'_' * (len(arguments) + 1)}", type=value.type)
        return value if isinstance(value, t.Variable) else arguments.setdefault(value, fresh)

    matches = tuple(replace(match, outer=parameter(match.outer, _word(match.inner))) for match in term.rows.matches)
    term = replace(term, rows=replace(term.rows, matches=matches))
    if isinstance(term, t.Share):
        term = replace(term, amount=parameter(term.amount, "amount"))
    values = {variable: value for value, variable in arguments.items()}
    order = list(scope.variables)
    free = sorted(t.free_variables(term), key=lambda each: order.index(each) if each in order else len(order))
    inner = scope.without_variables().bind(free)
    given = [expressions.expression(values.get(variable, variable), scope) for variable in free]
    parameters = [inner.variables[variable] for variable in free]
    return scope.helper(_title(term), parameters, _gather(term, inner), given, scope.reads_model(term))


def _gather(term: t.Aggregate | t.RunningSum | t.Share, scope: Scope) -> Code:
    """For a running sum or a share, the value of every row of the group, keyed by the variables in `own`."""
    inner, clauses = _clauses(term.rows, scope)

    def of(part: t.Term) -> Code:
        return expressions.expression(part, inner)

    if isinstance(term, t.Aggregate):
        if clauses == [_ONCE] and not expressions.may_gap(inner, term.body):
            return of(term.body)
        return call(_FUNCTIONS[term.operator], py.comprehension(of(term.body), clauses))
    key = py.key([of(variable) for variable in term.own])
    if isinstance(term, t.Share):
        return call("shares", of(term.amount), py.comprehension(py.key([key, of(term.weight)]), clauses))
    rows = py.comprehension(py.key([key, of(term.body), *(of(order.by) for order in term.order)]), clauses)
    descending = py.listed(Atom(str(order.descending)) for order in term.order)
    return call("running_sum", rows, *([py.prefixed("descending=", descending)] if term.order else []))


def _clauses(rows: t.Rows, scope: Scope) -> tuple[Scope, list[Clause]]:
    """The `for` and `if` clauses of an aggregate, whose matches are all with variables of the scope."""
    clauses: list[Clause] = []
    generators: list[Generator] = []
    enclosing = scope
    for generator in rows.generators:
        if isinstance(generator, t.Window):
            # Python evaluates a comprehension's first iterable at once, which makes a gap in it the enclosing row's.
            scope = scope.bind([generator.variable])
            clauses.append((_for(scope, [generator.variable]), _window(generator, enclosing)))
        else:
            generators += expand(generator, scope)
    joins = []
    for match in rows.matches:
        assert isinstance(match.outer, t.Variable)
        if isinstance(match.inner, t.Variable) and match.inner not in scope.variables:
            scope = scope.alias(match.inner, match.outer)
        else:
            joins.append(match)
    for linked, matches in _linked(generators, joins):
        scope, more = _grouped(linked, matches, scope) if matches else join(linked, scope)
        clauses += more
    if rows.where is not None:
        clauses.append(("if ", expressions.expression(rows.where, scope)))
    first = next((place for place, (word, _) in enumerate(clauses) if word != "if "), None)
    opening = _ONCE if first is None else clauses.pop(first)
    return scope, [opening, *clauses]


def _window(window: t.Window, scope: Scope) -> Code:
    length = py.prefixed("count=" if window.counted else "hours=", expressions.expression(window.length, scope))
    members = f"{scope.index(t.index_of(window.variable))}.window"
    return call(members, py.string(window.direction), expressions.expression(window.anchor, scope), length)


def variables_of(*generators: Generator) -> tuple[t.Variable, ...]:
    return t.Rows(generators).variables


def expand(generator: Generator, scope: Scope) -> list[Generator]:
    """The rows of a statement with no `where` are those of its own generators, which need no search."""
    statement = scope.context.statements.get(generator.name) if isinstance(generator, t.Among) else None
    if statement is None or statement.rows.where is not None:
        return [generator]
    renamed = dict(zip(statement.rows.variables, variables_of(generator), strict=True))
    expanded = []
    for each in statement.rows.generators:
        assert not isinstance(each, t.Window)
        expanded += expand(t.map_children(each, renamed.__getitem__), scope)
    return expanded


def _linked(generators: Sequence[Generator], matches: Sequence[t.Match]) -> list[tuple[list[Generator], list[t.Match]]]:
    """Split generators into sets that no variable or match ties together, so that their product is never stored."""
    parts: list[Generator | t.Match] = [*generators, *matches]
    sets: list[tuple[set[t.Variable], list[int]]] = []
    for place, part in enumerate(parts):
        variables = set(t.free_variables(part.inner) if isinstance(part, t.Match) else variables_of(part))
        tied = [each for each in sets if each[0] & variables]
        merged = variables.union(*(each[0] for each in tied)), [place, *(at for each in tied for at in each[1])]
        sets = [each for each in sets if each not in tied] + [merged]
    count = len(generators)
    return [
        ([generators[at] for at in places if at < count], [matches[at - count] for at in places if at >= count])
        for places in sorted(sorted(places) for _, places in sets)
    ]


def join(generators: Sequence[Generator], scope: Scope) -> tuple[Scope, list[Clause]]:
    """Clauses that bind the generators' variables, agreeing with any that are bound already."""
    clauses: list[Clause] = []
    for generator in generators:
        variables = variables_of(generator)
        unbound = [variable for variable in variables if variable not in scope.variables]
        if isinstance(generator, t.Each):
            if unbound:
                scope = scope.bind(unbound)
                clauses.append((_for(scope, unbound), Atom(scope.index(t.index_of(generator.variable)))))
        elif len(unbound) == len(variables):
            scope = scope.bind(unbound)
            clauses.append((_for(scope, unbound), Atom(scope.relation(generator.name))))
        elif not unbound:
            row = py.key(scope.spell(variables))
            clauses.append(("if ", py.infix(row, "in", Atom(scope.relation(generator.name)), Binding.COMPARISON)))
        else:
            scope, more = _grouped([generator], [], scope)
            clauses += more
    return replace(scope, among=(*scope.among, *generators)), clauses


def _grouped(generators: Sequence[Generator], matches: Sequence[t.Match], scope: Scope) -> tuple[Scope, list[Clause]]:
    """A clause over the rows that agree with the scope, from a function that groups all the rows once."""
    variables = variables_of(*generators)
    bound = [variable for variable in variables if variable in scope.variables]
    unbound = [variable for variable in variables if variable not in bound]
    inner, clauses = join(generators, scope.without_variables())
    keys = [*bound, *(match.inner for match in matches)]
    for match in (match for match in matches if expressions.may_gap(inner, match.inner)):
        clauses.append(("if ", expressions.expression(t.Exists(match.inner, type=t.Truth()), inner)))
    pair = py.key([py.key([expressions.expression(key, inner) for key in keys]), py.key(inner.spell(unbound))])
    subject = "_".join(each.name if isinstance(each, t.Among) else _word(each.variable) for each in generators)
    name = f"{subject}_by_{'_and_'.join(map(_word, keys))}"
    pairs = py.comprehension(pair, clauses if generators else [_ONCE, *clauses])
    groups = scope.helper(name, [], call("group", pairs), [], scope.reads_model(*generators, *matches))
    wanted = [*scope.spell(bound), *(expressions.expression(match.outer, scope) for match in matches)]
    scope = scope.bind(unbound)
    return scope, [(_for(scope, unbound), py.subscript(groups, wanted))]


def _for(scope: Scope, variables: Sequence[t.Variable]) -> str:
    return f"for {', '.join(scope.variables[variable] for variable in variables) or '_'} in "


def zeroed(term: t.CostWithout, scope: Scope) -> Code:
    """The name of a function that groups a model's variables by the member that they belong to."""
    body = ["    owned = []"]
    for each in term.zeroed:
        variables = scope.context.statements[each.decision].rows.variables
        inner = Scope(scope.context).bind(variables)
        component = f"model.{scope.names.value(each.decision)}"
        decision = py.subscript(component, inner.spell(variables) or [Atom("None")])
        clauses: list[Clause] = [(_for(inner, variables), Atom(component))]
        if expressions.may_gap(inner, each.owner):
            clauses.append(("if ", expressions.expression(t.Exists(each.owner, type=t.Truth()), inner)))
        pairs = py.comprehension(py.key([expressions.expression(each.owner, inner), decision]), clauses)
        body += py.lay_out(py.listed([pairs]), 1, "owned += ")
    body.append("    return group(owned)")
    helpers, known = scope.context.helpers, (("case", "model"), "\n".join(body))
    if known not in helpers.known:
        helpers.known[known] = scope.names.fresh(f"{term.market}_decisions_by_{_word(term.member)}")
        helpers.pending.append(function(helpers.known[known], known[0], body, [], 0))
    return Atom(helpers.known[known])


def _word(term: object) -> str:
    """A word for what a term reads, from which to name things."""
    for part in t.walk(term):
        match part:
            case t.Cell(column=name) | t.Lookup(name) | t.Among(name):
                return name
            case t.ShadowPrice(constraint):
                return f"{constraint}_dual"
            case t.Term(type=t.Key(index)):
                return index.rpartition(".")[2]
    return "rows"


def _title(term: t.Aggregate | t.RunningSum | t.Share) -> str:
    match term:
        case t.Share():
            return f"shares_by_{_word(term.weight)}"
        case t.RunningSum():
            return f"running_{_word(term.body)}"
        case t.Aggregate("sum", rows, t.Constant()):
            return f"{_word(rows)}_count"
    return f"{_FUNCTIONS[term.operator].removesuffix('_of')}_{_word(term.body)}"
