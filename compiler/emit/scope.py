"""Where a term is being written: in which market, with which variables, and among which helper functions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from tariffc.compiler import terms as t
from tariffc.compiler.emit.layout import Atom, Code, call, lay_out
from tariffc.compiler.emit.naming import Names, column_names
from tariffc.compiler.plan import Constraint, Decision, Formula, Plan, Settlement


@dataclass(frozen=True)
class Function:
    """A definition, laid out for its depth. `head` holds its comments and decorator."""

    head: Sequence[str]
    signature: Sequence[str]
    body: Sequence[str]


def function(name: str, parameters: Iterable[str], body: Sequence[str], head: Sequence[str], depth: int) -> Function:
    return Function(head, lay_out(call(name, *map(Atom, parameters)), depth, "def ", ":"), body)


@dataclass
class Helpers:
    """The functions that terms have asked for. Those `pending` go just before the statement being written."""

    known: dict[tuple[tuple[str, ...], str], str] = field(default_factory=dict)
    pending: list[Function] = field(default_factory=list)

    def take(self) -> list[Function]:
        taken, self.pending = self.pending, []
        return taken


class Context:
    """What all the statements of one module share."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.names, self.helpers = plan, Names(plan), Helpers()
        self.columns = {name: column_names(table) for name, table in plan.tables.items()}
        self.constants: dict[tuple[str, int], str] = {}
        self.statements: dict[str, Formula | Decision | Constraint | Settlement] = {
            **{each.name: each for market in plan.markets for each in market.body},
            **plan.values,
        }
        self.markets_written: set[str] = set()
        self.solved_again: set[str] = set()
        """The markets that a counterfactual reads."""


@dataclass(frozen=True)
class Scope:
    """While a market is built, `body` holds its statements and `local` the helpers that read its model.
    `among` are generators whose rows the variables are known to be."""

    context: Context
    variables: Mapping[t.Variable, str] = field(default_factory=dict)
    body: Mapping[str, Decision | Formula | Constraint] = field(default_factory=dict)
    among: tuple[t.Each | t.Among, ...] = ()
    local: Helpers = field(default_factory=Helpers)

    @property
    def names(self) -> Names:
        return self.context.names

    def bind(self, variables: Iterable[t.Variable]) -> Scope:
        """Name each new variable after its index."""
        bound = dict(self.variables)
        for variable in variables:
            if variable not in bound:
                word = variable.type.index.rpartition(".")[2] if isinstance(variable.type, t.Key) else variable.name
                bound[variable] = self.names.variable(bound.values(), word)
        return replace(self, variables=bound)

    def alias(self, variable: t.Variable, same_as: t.Variable) -> Scope:
        return replace(self, variables={**self.variables, variable: self.variables[same_as]})

    def without_variables(self) -> Scope:
        return replace(self, variables={}, among=())

    def spell(self, variables: Iterable[t.Variable]) -> list[Code]:
        return [Atom(self.variables[variable]) for variable in variables]

    def index(self, name: str) -> str:
        return f"case.{self.names.index(name)}"

    def relation(self, name: str) -> str:
        """A table or a statement, as something to look up or range over."""
        if name in self.context.plan.tables and name not in self.context.statements:
            return f"case.{self.names.table(name)}"
        if name in self.body:
            return f"model.{self.names.value(name)}"
        return f"case.{self.names.value(name)}"

    def reads_model(self, *nodes: object) -> bool:
        parts = (part for node in nodes for part in t.walk(node)) if self.body else ()
        return any(isinstance(part, t.Lookup | t.Among) and part.name in self.body for part in parts)

    def holds_decisions(self, node: object) -> bool:
        match node:
            case t.Exists() | t.Extreme():
                return False
            case t.Lookup(name) if name in self.body:
                return True
        return bool(self.body) and any(map(self.holds_decisions, t.children(node)))

    def helper(
        self, name: str, parameters: Sequence[str], result: Code, arguments: Iterable[Code], local: bool
    ) -> Code:
        """A call of a function that is worked out once for each set of arguments, and written once however often it
        is asked for. One that reads the model is `local` to its builder."""
        helpers, depth = (self.local, 1) if local else (self.context.helpers, 0)
        if (known := (tuple(parameters), result.flat)) not in helpers.known:
            helpers.known[known] = self.names.fresh(name)
            head, parameters = (["    @cache"], parameters) if local else (["@cached"], ["case", *parameters])
            body = lay_out(result, depth + 1, "return ")
            helpers.pending.append(function(helpers.known[known], parameters, body, head, depth))
        return call(helpers.known[known], *([] if local else [Atom("case")]), *arguments)
