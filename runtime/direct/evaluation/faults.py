"""The errors, other than gaps, that evaluation can meet."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tariffc.compiler import terms as t
from tariffc.compiler.plan import Check
from tariffc.dsl.diagnostics import CheckFailed, DataError, Diagnostic, Label, did_you_mean, listing
from tariffc.dsl.source import NOWHERE
from tariffc.runtime.case import Members
from tariffc.runtime.direct.arrays import Array, Mask
from tariffc.runtime.direct.evaluation.frame import Frame
from tariffc.runtime.direct.wording import counted, for_keys, member_text, row_text, rule_text, value_text

if TYPE_CHECKING:
    from tariffc.runtime.direct.evaluation.evaluator import Evaluator

_LARGEST_PAYMENT = 2.0**53 / 100
"""Beyond this, floating point cannot count cents."""

_OTHER_ROWS_SHOWN = 3


def subject(evaluator: Evaluator) -> str:
    statement = evaluator.statement
    if isinstance(statement, Check) and statement.rule not in evaluator.plan.rules:
        return "an `expect`"
    return rule_text(statement.name) if statement else "the formula"


def label(evaluator: Evaluator, term: t.Term | None, text: str = "") -> Label:
    """At a term, or at its statement if the compiler made the term."""
    if term is not None and term.span != NOWHERE:
        return Label(term.span, text)
    return Label(evaluator.statement.span if evaluator.statement else NOWHERE, text)


def data_error(evaluator: Evaluator, code: str, message: str, term: t.Term | None = None, help: str = "") -> DataError:
    return DataError(Diagnostic(code, message, (label(evaluator, term),), help))


def at_row(evaluator: Evaluator, row: Frame) -> str:
    return for_keys(row_text(evaluator.case, row.bindings))


def too_large(evaluator: Evaluator, error: Exception) -> DataError:
    need = "more memory than there is" if isinstance(error, MemoryError) else error
    advice = "range over a table's rows instead of every combination, group with `by`, or split the case"
    return data_error(evaluator, "too-large", f"{subject(evaluator)} needs {need}", help=advice)


def no_member(evaluator: Evaluator, member: t.Member) -> DataError:
    members = evaluator.members(member)
    name = member.label if isinstance(member.label, int | str) else member.label.isoformat(timespec="minutes")
    shown = range(len(members)) if len(members) <= 6 else (0, len(members) - 1)
    texts = [member_text(evaluator.case, members.index, code) for code in shown]
    advice = f"its members {'are' if len(members) <= 6 else 'run between'} {listing(texts)}" if texts else "it is empty"
    if members.kind == "text":
        advice = did_you_mean(str(name), members.labels) or advice
    return data_error(evaluator, "unknown-member", f"the case has no {members.index} `{name}`", member, advice)


def undated(evaluator: Evaluator, term: t.Term, members: Members) -> DataError:
    message = f"{subject(evaluator)} needs a date for each `{members.index}`, and this case does not date them"
    advice = f"name each {members.index} by its start, such as 2020-07-17T13:00"
    return data_error(evaluator, "undated-periods", message, term, advice)


def negative_weight(evaluator: Evaluator, weight: t.Term, row: Frame) -> DataError:
    value = value_text(evaluator.case, weight.type, evaluator.values(weight, row).data.item())
    message = f"{subject(evaluator)} shares in proportion to a negative weight: {value}{at_row(evaluator, row)}"
    advice = "leave such rows out with `where`, or count them as nothing with `max(…, 0)`"
    return data_error(evaluator, "negative-weight", message, weight, advice)


def require_finite(evaluator: Evaluator, term: t.Term, frame: Frame, column: Array, largest: float = np.inf) -> None:
    if column.dtype != np.float64 or not column.size or (-largest < column.min() and column.max() < largest):
        return
    if (row := frame.first(~(np.abs(column) < largest))) is not None:
        raise overflow(evaluator, term, frame.row(row))


def require_countable(evaluator: Evaluator, term: t.Term, frame: Frame, dollars: Array) -> None:
    require_finite(evaluator, term, frame, dollars, _LARGEST_PAYMENT)


def overflow(evaluator: Evaluator, term: t.Term | None, row: Frame) -> DataError:
    message = f"{subject(evaluator)} comes to a number too large to work with{at_row(evaluator, row)}"
    advice = "look for a wrong unit, a huge number that stands for no limit, or a division by almost zero"
    return data_error(evaluator, "number-too-large", message, term, advice)


def failed_check(evaluator: Evaluator, check: Check, frame: Frame, failing: Mask) -> CheckFailed:
    rows = np.flatnonzero(frame.flat(failing))
    first, *others = (frame.row(int(row)) for row in rows[: 1 + _OTHER_ROWS_SHOWN])
    shown = _shown(evaluator, check, first)
    labels = tuple(Label(term.span, text) for term, text in shown if term.span != NOWHERE)
    notes = [f"it fails in {len(rows):,} of {counted(frame.size, 'row')}"] if frame.size > 1 else []
    for row in others:
        values = ", ".join(f"`{term.span.text}` is {text}" for term, text in _shown(evaluator, check, row))
        notes.append(f"also{at_row(evaluator, row)}{': ' if values else ''}{values}")
    message = f"{check.message}{at_row(evaluator, first)}"
    return CheckFailed(Diagnostic("check-failed", message, labels or (Label(check.span),), notes=tuple(notes)))


def _shown(evaluator: Evaluator, check: Check, row: Frame) -> list[tuple[t.Term, str]]:
    """The terms that have a value in this row. The condition itself may not have needed them all."""
    shown = []
    for term in check.shown:
        try:
            values = evaluator.values(term, row)
        except DataError:
            continue
        if values.gaps is None or not values.gaps.any():
            shown.append((term, value_text(evaluator.case, term.type, values.data.item())))
    return shown
