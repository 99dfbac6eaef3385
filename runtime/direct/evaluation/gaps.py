"""Say why a term has a gap.

Columns record only that a row is a gap. To learn why, that one row is evaluated again, operand by operand.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tariffc.compiler import terms as t
from tariffc.dsl.diagnostics import DataError, Diagnostic
from tariffc.runtime.direct.arrays import Mask
from tariffc.runtime.direct.evaluation import faults
from tariffc.runtime.direct.evaluation.frame import Frame
from tariffc.runtime.direct.wording import counted, for_keys, keys_text, rule_text, value_text

if TYPE_CHECKING:
    from tariffc.runtime.direct.evaluation.evaluator import Evaluator

_FILL = "give a value for such rows with `otherwise`, or leave them out with `where … exists`"


@dataclass(frozen=True)
class Cause:
    term: t.Term
    code: str
    text: str
    help: str = _FILL
    place: str = ""


def error(evaluator: Evaluator, term: t.Term, frame: Frame, gaps: Mask) -> DataError:
    row = frame.row(frame.first(gaps) or 0)
    cause = cause_of(evaluator, term, row)
    others = int(np.count_nonzero(gaps)) * (frame.size // gaps.size) - 1
    notes = (f"{counted(others, 'other row')} cannot be worked out either",) if others else ()
    message = f"{faults.subject(evaluator)} has no value{faults.at_row(evaluator, row)}: {cause.text}"
    labels = (faults.label(evaluator, cause.term),)
    return DataError(Diagnostic(cause.code, message, labels, cause.help, place=cause.place, notes=notes))


def cause_of(evaluator: Evaluator, term: t.Term, row: Frame) -> Cause:
    """Of a term that is a gap in a frame of one row."""
    for operand in _operands(evaluator, term, row):
        gaps = evaluator.values(operand, row).gaps
        if gaps is not None and gaps.any():
            return cause_of(evaluator, operand, row)
    return _own_cause(evaluator, term, row)


def _operands(evaluator: Evaluator, term: t.Term, row: Frame) -> Iterable[t.Term]:
    """Those whose gap would be this term's, in the order that they are needed."""
    match term:
        case t.If(condition, then, otherwise):
            return condition, then if evaluator.values(condition, row).data.item() else otherwise
        case t.Otherwise(_, fallback):
            return (fallback,)
        case t.Aggregate() | t.RunningSum() | t.Share():
            operands = [term.amount] if isinstance(term, t.Share) else []
            operands += [match.outer for match in term.rows.matches]
            for window in term.rows.generators:
                operands += [window.anchor, window.length] if isinstance(window, t.Window) else []
            return operands if isinstance(term, t.Aggregate) else [*operands, *term.own]
    return t.children(term)


def _own_cause(evaluator: Evaluator, term: t.Term, row: Frame) -> Cause:
    def show(operand: t.Term) -> str:
        return value_text(evaluator.case, operand.type, evaluator.values(operand, row).data.item())

    match term:
        case t.Cell():
            return _missing_cell(evaluator, term, row)
        case t.Lookup(name, keys) | t.ShadowPrice(name, keys):
            return Cause(term, "missing-row", f"{rule_text(name)} has no row{_for(evaluator, keys, row)}")
        case t.Shift(key, steps):
            side = "after" if steps > 0 else "before"
            far = "" if abs(steps) == 1 else f"{abs(steps)} places "
            return Cause(term, "no-value", f"no {t.index_of(key)} comes {far}{side} {show(key)}")
        case t.Containing(moment):
            index = t.index_of(term)
            advice = f"extend the data for each {index} to cover it, or {_FILL}"
            return Cause(term, "missing-row", f"no {index} of the case contains {show(moment)}", advice)
        case t.Arithmetic(_, _, divisor):
            return Cause(divisor, "division-by-zero", "it divides by zero", _FILL.replace("… exists", "… != 0"))
        case t.Call(_, (base, exponent)):
            return Cause(term, "no-value", f"{show(base)} to the power of {show(exponent)} is not a real number")
        case t.Aggregate(operator):
            return Cause(term, "no-value", f"there are no rows to take the `{operator}` of")
        case t.RunningSum():
            advice = "give the statement the same rows and `where` as the sum, or use `otherwise`"
            return Cause(term, "no-value", "this row is not among those of the running sum", advice)
        case t.Share(amount):
            advice = "say who bears the amount when there is no weight, with `otherwise`"
            return Cause(term, "no-value", f"{show(amount)} is to be shared, and the weights add up to zero", advice)
    assert isinstance(term, t.CostWithout), term
    text = f"market `{term.market}` has no solution without {t.index_of(term.member)} {show(term.member)}"
    return Cause(term, "no-value", text, "give its hard requirements a penalty, or give a value with `otherwise`")


def _missing_cell(evaluator: Evaluator, cell: t.Cell, row: Frame) -> Cause:
    table, keys = evaluator.case.tables[cell.table], _for(evaluator, cell.keys, row)
    found = evaluator.find(evaluator.rowset(cell.table), cell.keys, row)
    if found.missing is not None and found.missing.any():
        text = f"table `{cell.table}` has no row{keys}"
        return Cause(cell, "missing-row", text, f"add the row, or {_FILL}", table.origin)
    place = table.locate(found.take(np.arange(table.size)).item(), cell.column)
    text = f"`{cell.column}` is empty in table `{cell.table}`{keys}"
    return Cause(cell, "empty-cell", text, f"fill in the cell, or {_FILL}", place)


def _for(evaluator: Evaluator, keys: Sequence[t.Term], row: Frame) -> str:
    codes = [evaluator.values(key, row).data.item() for key in keys]
    return for_keys(keys_text(evaluator.case, map(t.index_of, keys), codes))
