"""Each step of a plan as a function, and as the lines of `run` that call it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath
from textwrap import shorten

from tariffc.compiler import terms as t
from tariffc.compiler.emit import layout as py
from tariffc.compiler.emit.aggregates import Generator, join, variables_of
from tariffc.compiler.emit.expressions import expression, negation, thunk
from tariffc.compiler.emit.layout import INDENT, WIDTH, Atom, Code, call, lay_out
from tariffc.compiler.emit.scope import Context, Function, Scope, function
from tariffc.compiler.plan import Check, Formula, Named, Plan, Settlement
from tariffc.dsl.source import Source

_WORK = {Formula: "tabulate", Settlement: "settle", Check: "verify"}


@dataclass(frozen=True)
class Written:
    """A step: its function, the helpers that go before it, and its lines in `run`."""

    helpers: Sequence[Function]
    function: Function
    run: Sequence[str]


def source_name(source: Source) -> str:
    path = PurePath(source.name)
    return path.name if path.is_absolute() else source.name


def rule_text(plan: Plan, statement: Named, depth: int = 0) -> list[str]:
    """The text of the rule that a statement came from, and its place, as a comment."""
    rule = plan.rules.get(statement.rule)
    span = rule.span if rule else statement.span
    if not span.text:
        return []
    first, *rest = span.text.rstrip().split("\n")
    if rule and rule.kind == "market":
        rest = []  # Each of its statements has a comment of its own.
    margin = span.column - 1
    lines = py.comment(
        "\n".join([first, *(line[margin:] if line[:margin].isspace() else line for line in rest)]), depth
    )
    copy = f"as {rule.prefix.rstrip('.')}, " if rule and rule.prefix else ""
    place = py.comment(f"({copy}{source_name(span.source)}:{span.line})", depth)
    beside = f"{lines[-1]}  {place[0].lstrip(' #')}"
    return [*lines[:-1], beside] if len(beside) <= WIDTH and len(place) == 1 else [*lines, *place]


def generators_of(rows: t.Rows) -> list[Generator]:
    return [each for each in rows.generators if not isinstance(each, t.Window)]


def is_product(generators: Sequence[Generator]) -> bool:
    """Whether the rows are every combination of the generators' own."""
    return sum(len(variables_of(each)) for each in generators) == len(variables_of(*generators))


def joined_rows(rows: t.Rows, scope: Scope, first: Sequence[tuple[str, Code]] = ()) -> Code:
    """A list of the rows of generators that share variables, after any clauses that come `first`."""
    inner, clauses = join(generators_of(rows), scope)
    return py.listed([py.comprehension(py.key(inner.spell(rows.variables)), [*first, *clauses])])


def skip_unless(where: t.Term | None, scope: Scope, skip: str, depth: int) -> list[str]:
    if where is None:
        return []
    return [*lay_out(negation(expression(where, scope)), depth, "if ", ":"), f"{INDENT * (depth + 1)}return {skip}"]


def write_step(step: Formula | Settlement | Check, before: Named | None, context: Context) -> Written:
    """A step that comes from the same rule as the one `before` it stands under the same comment."""
    outer = Scope(context)
    scope = outer.bind(step.rows.variables)
    name = context.names.check(step.name) if isinstance(step, Check) else context.names.value(step.name)
    body = skip_unless(step.rows.where, scope, "SKIP", 1) + _body(step, scope)
    generators = generators_of(step.rows)
    if is_product(generators):
        sets: list[Code] = [
            Atom(outer.index(t.index_of(each.variable)) if isinstance(each, t.Each) else outer.relation(each.name))
            for each in generators
        ]
    else:
        sets = [outer.helper(f"{name}_rows", [], joined_rows(step.rows, outer), [], local=False)]
    head = [] if before and before.rule == step.rule else rule_text(context.plan, step)
    if head and (rule := context.plan.rules.get(step.rule)) and rule.market in context.markets_written:
        head = py.comment(f"Read back once `{rule.market}` has cleared:") + head
    work = call(_WORK[type(step)], Atom("case"), Atom(name), *sets)
    return Written(
        context.helpers.take(),
        function(name, ["case", *scope.variables.values()], body, head, 0),
        lay_out(work, 1, "" if isinstance(step, Check) else f"case.{name} = "),
    )


def _body(step: Formula | Settlement | Check, scope: Scope) -> list[str]:
    match step:
        case Formula():
            return lay_out(expression(step.body, scope), 1, "return ")
        case Settlement():
            parties = (
                py.prefixed(f"{side}=", py.string(party) if isinstance(party, str) else expression(party, scope))
                for side, party in (("payer", step.payer), ("payee", step.payee))
            )
            return lay_out(call("pay", expression(step.amount, scope), *parties), 1, "return ")
    shown = (
        py.key([py.string(shorten(each.span.text, 70, placeholder=" ...")), thunk(expression(each, scope))])
        for each in step.shown
    )
    return [
        *lay_out(negation(expression(step.condition, scope)), 1, "if ", ":"),
        *lay_out(call("failure", py.string(step.message), *shown), 2, "return "),
    ]
