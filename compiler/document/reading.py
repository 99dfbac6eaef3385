"""What the checker made of each expression: the keys that the text leaves implicit, and a document spells out."""

from __future__ import annotations

from collections.abc import Mapping
from string import ascii_lowercase

from tariffc.compiler.checker import Checker
from tariffc.compiler.composing import Composer
from tariffc.compiler.overrides import override
from tariffc.compiler.plan import Plan
from tariffc.compiler.scope import Scope
from tariffc.compiler.terms import Term
from tariffc.dsl import syntax
from tariffc.dsl.source import Span

# Not `o`, which reads as zero, or `x`, the variable of a penalty's curve.
_LETTERS = [each for each in ascii_lowercase + ascii_lowercase.upper() if each not in "oxOP"]


class Reading(Checker):
    """The rules of a plan, checked again. The plan's own terms will not do, for they have been made linear."""

    def __init__(self, plan: Plan, overrides: Mapping[str, str]) -> None:
        program = Composer(plan.sources[0]).program
        for name, text in overrides.items():
            override(program, name, text)
        super().__init__(program)
        self.plan = plan
        self.meanings: dict[tuple[str, Span], tuple[Term, Scope]] = {}
        self.written: dict[Span, syntax.Expr] = {}
        self.letters = _letters(plan)
        self.indexes_shown: set[str] = set()
        self.check_all()

    def term(self, expr: syntax.Expr, scope: Scope) -> Term:
        term = super().term(expr, scope)
        self.meanings[scope.entry.name, expr.span] = term, scope
        self.written[expr.span] = expr
        return term


def _letters(plan: Plan) -> dict[str, str]:
    """A symbol for each index: `t` for periods, else its initial, else another of its letters."""
    letters: dict[str, str] = {}
    wishes = {
        index.name: ("t" if index.lasting is not None else "") + index.name.rpartition(".")[2].lower()
        for index in sorted(plan.indexes.values(), key=lambda index: not index.is_timeline)
    }
    for name, wish in wishes.items():
        if wish[0] in _LETTERS and wish[0] not in letters.values():
            letters[name] = wish[0]
    for name, wish in wishes.items():
        free = (
            each for each in (wish[0], *reversed(wish), *_LETTERS) if each in _LETTERS and each not in letters.values()
        )
        letters.setdefault(name, next(free, f"i{len(letters)}"))
    return letters
