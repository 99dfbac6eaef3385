"""A finished run, laid out again in the direct engine so that any term can be evaluated for any one row.

Nothing is solved again: each market takes the result's own decisions, whichever engine found them.
"""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tariffc.compiler import terms as t
from tariffc.compiler.plan import Check, Constraint, Decision, Formula, Market, Settlement
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import DataError
from tariffc.dsl.parser import parse
from tariffc.dsl.source import Span
from tariffc.dsl.units import DOLLAR
from tariffc.runtime.columns import in_unit, member_texts, unit_text
from tariffc.runtime.direct.clearing.market import Clearing
from tariffc.runtime.direct.evaluation.frame import Axis, Frame
from tariffc.runtime.direct.evaluation.rowset import RowSet
from tariffc.runtime.direct.evaluation.values import Values
from tariffc.runtime.direct.markets import Markets
from tariffc.runtime.direct.wording import value_text
from tariffc.runtime.result import Result
from tariffc.studies.explain.explanation import Explanation

Statement = Formula | Decision | Constraint | Settlement

_MADE = {
    r"price": "price of {}",
    r"shortfall": "shortfall of {}",
    r"original": "original {}",
    r"worth_\d+": "worth to {}",
    r"(short|over)_\d+": "shortfall of {}",
    r"(short|over)_\d+_cost": "penalty of {}",
}
"""What to call the statements that the compiler makes from a rule."""


class Replay:
    def __init__(self, result: Result, most_rows: int) -> None:
        self.plan, self.case, self.most_rows = result.plan, result.case, most_rows
        self.markets = Markets(self.plan, self.case, result.options)
        self.evaluator = self.markets.evaluator
        self.statements: dict[str, Statement] = {}
        self.clearing_of: dict[str, Clearing] = {}
        values = result.solution.values
        for step in self.plan.steps:
            if isinstance(step, Market):
                clearing = self.markets.build(step)
                decided = (values[name].values for name in clearing.program.decisions)
                clearing.adopt(np.concatenate([np.zeros(0), *decided]))
                self.statements |= {each.name: each for each in step.body if each.name not in self.statements}
                self.clearing_of |= dict.fromkeys((each.name for each in step.body), clearing)
            elif not isinstance(step, Check):
                relation, self.statements[step.name] = values[step.name], step
                extents = self.evaluator.extents(relation.indexes)
                self.evaluator.rowsets[step.name] = RowSet(relation.keys, extents, len(relation.values))
                self.evaluator.columns[step.name] = relation.values

    @cached_property
    def results(self) -> frozenset[Span]:
        """Where the text says `supply of`, `price of` and the like, each of which the compiler has written out."""
        nodes = (node for source in self.plan.sources for node in syntax.walk(parse(source).statements))
        return frozenset(node.span for node in nodes if isinstance(node, syntax.Result))

    def row(self, bindings: dict[t.Variable, int]) -> Row:
        return Row(self, Frame((Axis(1, {name: np.array([code], np.int32) for name, code in bindings.items()}),)))

    def row_of(self, name: str, codes: Sequence[int]) -> Row:
        return self.row(dict(zip(self.statements[name].rows.variables, codes, strict=True)))

    def codes(self, name: str, position: int) -> tuple[int, ...]:
        return tuple(int(column[position]) for column in self.evaluator.rowset(name).keys)

    def position(self, name: str, codes: Sequence[int]) -> int | None:
        """Of a row in a table or a statement."""
        rowset = self.evaluator.rowset(name)
        found = rowset.find(Frame(), [Values(np.array([code], np.int32)) for code in codes])
        if found.missing is not None and found.missing.any():
            return None
        return 0 if found.positions is None else int(found.positions.item())

    def title(self, name: str) -> str:
        rule, _, part = name.partition(":")
        made = (words for pattern, words in _MADE.items() if re.fullmatch(pattern, part.rpartition(":")[2]))
        return next(made, "{}").format(rule)

    def subject(self, name: str, codes: Sequence[int]) -> str:
        """A row of a statement, as a query would name it."""
        return self.title(name) + self.keys(self.statements[name].rows.indexes, codes)

    def keys(self, indexes: Sequence[str], codes: Sequence[int]) -> str:
        labels = (self.label(index, code) for index, code in zip(indexes, codes, strict=True))
        return f"[{', '.join(labels)}]" if indexes else ""

    def label(self, index: str, code: int) -> str:
        [text] = member_texts(self.plan, self.case, index, [code])
        return json.dumps(text, ensure_ascii=False) if self.case.members[index].kind == "text" else text

    def node(self, subject: str, type: t.Type, value: Any, **more: Any) -> Explanation:
        """`value` is as the engine holds it, or None at a gap."""
        if value is None:
            return Explanation(subject, shown="no value", **more)
        shown = self.show(type, value)
        if isinstance(type, t.Quantity):
            value = float(in_unit(np.array([value], np.float64), type.unit)[0])
        else:
            value = bool(value) if isinstance(type, t.Truth) else shown.strip('"')
        return Explanation(subject, value, unit_text(type), shown, **more)

    def show(self, type: t.Type, value: Any) -> str:
        if isinstance(type, t.Key):
            return self.label(type.index, int(value))
        return value_text(self.case, type, round(value, 2) if type == t.Quantity(DOLLAR) else value)


@dataclass(frozen=True)
class Row:
    replay: Replay
    frame: Frame

    def value(self, term: t.Term) -> Any:
        """None at a gap, or where the run had no need of the term and it cannot be worked out."""
        evaluator = self.replay.evaluator
        try:
            with evaluator.working_on(next(iter(self.replay.statements.values()))):
                values = evaluator.values(term, self.frame)
        except DataError:
            return None
        return None if values.gaps is not None and values.gaps.any() else values.data.item()

    def codes(self, keys: Sequence[t.Term]) -> tuple[int, ...] | None:
        codes = tuple(map(self.value, keys))
        return None if None in codes else codes


def one_line(span: Span) -> str:
    """Rule text without its comments and line breaks."""
    return " ".join(re.sub(r'("(?:\\.|[^"\\])*")|#[^\n]*', lambda found: found[1] or "", span.text).split())
