"""A market as a function that builds its Pyomo model, and as the lines of `run` that clear it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tariffc.compiler import terms as t
from tariffc.compiler.emit import layout as py
from tariffc.compiler.emit.aggregates import expand, variables_of
from tariffc.compiler.emit.expressions import expression
from tariffc.compiler.emit.layout import Atom, Binding, Code, call, lay_out
from tariffc.compiler.emit.scope import Context, Function, Scope, function
from tariffc.compiler.emit.statements import generators_of, is_product, joined_rows, rule_text, skip_unless
from tariffc.compiler.plan import Constraint, Decision, Formula, Market, Plan

_DOMAINS = {"yes/no": "pyo.Binary", "integer": "pyo.Integers"}
_KINDS = {"yes/no": "yes_no", "integer": "round"}


@dataclass(frozen=True)
class Builder:
    """A market's function. `components` are in order, each after the local helpers that it needs."""

    helpers: Sequence[Function]
    head: Sequence[str]
    name: str
    title: str
    each: Sequence[str]
    sets: Sequence[str]
    components: Sequence[Function]
    objective: Sequence[str]


def write_market(market: Market, context: Context) -> Builder:
    scope = Scope(context, body={each.name: each for each in market.body})
    # A part's key stays in scope for the whole function, so it needs a name that nothing else has.
    each = {index: context.names.fresh(f"only_{index}") for index in market.each}
    sets = {context.names.index(index): _index_set(index, scope, part) for index, part in each.items()}
    components: list[Function] = []
    for before, statement in zip((None, *market.body), market.body, strict=False):
        head = [] if before and before.rule == statement.rule else rule_text(context.plan, statement, 1)
        component = _component(statement, market, _row_sets(statement.rows, market, scope, sets), scope)
        first, *rest = [*scope.local.take(), component]
        components += [replace(first, head=[*head, *first.head]), *rest]
    context.markets_written.add(market.name)
    return Builder(
        helpers=context.helpers.take(),
        head=rule_text(context.plan, market),
        name=context.names.builder(market),
        title=py.string(market.name).flat,
        each=list(each.values()),
        sets=[line for name, members in sets.items() for line in lay_out(members, 1, f"model.{name} = ")],
        components=components,
        objective=lay_out(call("pyo.Objective", py.prefixed("expr=", _costs(market, scope))), 1, "model.objective = "),
    )


def _index_set(index: str, scope: Scope, part: str = "") -> Code:
    members = f"{scope.index(index)}.members"
    return call("pyo.Set", Atom(f"initialize={members}" + (f" if {part} is None else [{part}]" if part else "")))


def _row_sets(rows: t.Rows, market: Market, scope: Scope, sets: dict[str, Code]) -> list[Code]:
    """The sets that index a component. Those that the model does not have yet are added to `sets`."""
    generators = [each for generator in generators_of(rows) for each in expand(generator, scope)]
    outside = [each for each in generators if isinstance(each, t.Among) and each.name not in scope.body]
    parted = [variable for variable in variables_of(*outside) if t.index_of(variable) in market.each]
    if parted or not is_product(generators) or any(not variables_of(each) for each in generators):
        parted = [variable for variable in rows.variables if t.index_of(variable) in market.each]
        inner = scope.bind(parted)
        first = [
            (f"for {inner.variables[each]} in ", Atom(f"model.{scope.names.index(t.index_of(each))}"))
            for each in parted
        ]
        return [joined_rows(rows, inner, first)] if rows.variables else []
    found: list[Code] = []
    for generator in generators:
        if isinstance(generator, t.Each):
            name = scope.names.index(t.index_of(generator.variable))
            sets.setdefault(name, _index_set(t.index_of(generator.variable), scope))
        elif generator.name in scope.context.statements:
            found.append(call("list", Atom(scope.relation(generator.name))))
            continue
        else:
            name = scope.names.table(generator.name)
            width = Atom(f"dimen={len(generator.variables)}")
            sets.setdefault(name, call("pyo.Set", width, Atom(f"initialize=list({scope.relation(generator.name)})")))
        found.append(Atom(f"model.{name}"))
    return found


def _component(statement: Decision | Formula | Constraint, market: Market, sets: list[Code], scope: Scope) -> Function:
    name, scope = scope.names.value(statement.name), scope.bind(statement.rows.variables)
    match statement:
        case Decision(domain=domain):
            within = [Atom(f"within={_DOMAINS[domain]}")] if domain in _DOMAINS else []
            limits = (statement.lower, statement.upper)
            bounds = [
                Atom("None") if each is None else py.tight(expression(each, scope), Binding.OR) for each in limits
            ]
            fixed = all(each is None or isinstance(each, t.Constant | t.ParameterValue) for each in limits)
            implied = domain == "yes/no" and [each.flat for each in bounds] == ["0", "1"]
            if fixed and statement.rows.where is None:
                given = [py.prefixed("bounds=", py.key(bounds))] if any(limits) and not implied else []
                return Function([], [], lay_out(call("pyo.Var", *sets, *within, *given), 1, f"model.{name} = "))
            decorator, skip, result = call("variable", Atom("model"), *sets, *within), "SKIP", py.key(bounds)
        case Formula():
            decorator, skip = call("model.Expression", *sets), "pyo.Expression.Skip"
            result = expression(statement.body, scope)
        case Constraint():
            decorator, skip = call("model.Constraint", *sets), "pyo.Constraint.Skip"
            result = _relation(statement, statement.name in market.priced or bool(statement.hair), scope)
    returned = lay_out(result, 2, "return ")
    if isinstance(statement, Decision) and len(returned) == 1:
        returned = lay_out(Atom(result.flat[1:-1]), 2, "return ")
    body = skip_unless(statement.rows.where, scope, skip, 2) + returned
    return function(name, ["model", *scope.variables.values()], body, lay_out(decorator, 1, "@"), 1)


def _relation(constraint: Constraint, priced: bool, scope: Scope) -> Code:
    left, right = constraint.left, constraint.right
    if priced and scope.holds_decisions(right):
        # Pyomo may swap two sides that both hold variables, which would turn the dual's sign.
        left, right = t.Arithmetic("-", left, right, type=left.type), t.Constant(0.0, type=left.type)
    side = expression(left, scope)
    if not _is_symbolic(left, scope) and not _is_symbolic(right, scope):
        side = call("linear", side)
    operator = "==" if constraint.relation == "=" else constraint.relation
    return py.infix(side, operator, expression(right, scope), Binding.COMPARISON)


def _is_symbolic(term: t.Term, scope: Scope) -> bool:
    """Whether a term is a Pyomo expression in every row, and never a plain number."""
    match term:
        case t.Lookup(name):
            return name in scope.body
        case t.Arithmetic(_, left, right):
            return _is_symbolic(left, scope) or _is_symbolic(right, scope)
        case t.If(_, first, second) | t.Otherwise(first, second):
            return _is_symbolic(first, scope) and _is_symbolic(second, scope)
        case t.Negate(operand) | t.AsNumber(operand) | t.Provided(_, operand):
            return _is_symbolic(operand, scope)
    return False


def _costs(market: Market, scope: Scope) -> Code:
    total: Code | None = None
    for cost in market.costs:
        term = call("sum", call(f"{scope.relation(cost.formula)}.values"))
        if total is None:
            total = term if cost.sign > 0 else py.prefixed("-", term, Binding.SIGN)
        else:
            total = py.infix(total, "+" if cost.sign > 0 else "-", term, Binding.SUM)
    return total or Atom("0")


def expressions_read_back(market: Market, plan: Plan) -> list[Formula]:
    """The later steps that are expressions of this market's model, so that they need not be written a second time."""
    formulas = (each for each in market.body if isinstance(each, Formula) and isinstance(each.type, t.Quantity))
    return [each for each in formulas if plan.values.get(each.name) == each]


def clear_market(market: Market, context: Context) -> list[str]:
    """These lines depend on what later steps read, so they are written after all of those."""
    names, scope = context.names, Scope(context)
    cleared = f"case.{names.market(market.name)}"
    constraints = [each for each in market.body if isinstance(each, Constraint)]
    hairs = tuple(Atom(f'"{names.value(each.name)}": {each.hair:+}') for each in constraints if each.hair)
    options = {
        "each": market.each and py.listed(Atom(scope.index(index)) for index in market.each),
        "priced": not market.priced and Atom("False"),
        "hairs": market.priced and hairs and py.Brackets("{", hairs, "}"),
        "relaxed_prices": market.relaxed_prices and Atom("True"),
        "exact": (market.exact or market.name in context.solved_again) and Atom("True"),
    }
    given = (py.prefixed(f"{word}=", code) for word, code in options.items() if isinstance(code, Code))
    lines = [f"    if until == {py.string(market.name).flat}:", "        return case"]
    lines += lay_out(call("Clearing", Atom("case"), Atom(names.builder(market)), *given), 1, f"{cleared} = ")
    read_back = expressions_read_back(market, context.plan)
    for statement in market.body:
        name = names.value(statement.name)
        arguments: list[Code] = [py.string(name), *map(py.string, statement.rows.indexes)]
        if isinstance(statement, Decision):
            kind = [Atom(f"kind={_KINDS[statement.domain]}")] if statement.domain in _KINDS else []
            lines += lay_out(call(f"{cleared}.values", *arguments, *kind), 1, f"case.{name} = ")
        if statement in read_back:
            lines += lay_out(call(f"{cleared}.values", *arguments), 1, f"case.{name} = ")
        if statement.name in market.priced:
            lines += lay_out(call(f"{cleared}.duals", *arguments), 1, f"case.{names.price(statement.name)} = ")
    return lines
