"""Follow a term, for one row, to the values that it was made from. Branches that the row did not take are left out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from tariffc.compiler import terms as t
from tariffc.dsl.source import NOWHERE, Span
from tariffc.studies.explain import aggregates, markets, statements
from tariffc.studies.explain.explanation import Explanation, Role
from tariffc.studies.explain.replay import Row, one_line

_Named = t.Lookup | t.Cell | t.ParameterValue
_OverRows = t.Aggregate | t.RunningSum | t.Share | t.MarketCost | t.CostWithout
_Condition = t.Compare | t.Logic | t.Not | t.Exists | t.HasRow


def node(term: t.Term, row: Row, role: Role = "operand") -> Explanation:
    """Under its name if it has one, and else under the text that it was written as."""
    replay = row.replay
    codes = row.codes(term.keys) if isinstance(term, t.Lookup | t.Cell) else None
    match term:
        case t.AsNumber(operand) if role == "operand":
            return node(operand, row)
        case t.ParameterValue(name, version):
            found = statements.parameter(replay, name, version)
        case t.Lookup(name) if codes is not None:
            found = statements.statement(replay, name, codes)
        case t.Cell() if codes is not None:
            found = statements.cell(term, codes, row)
        case _:
            found = _unnamed(term, row)
    return replace(found, role=role)


def _unnamed(term: t.Term, row: Row) -> Explanation:
    value, text, remark = row.value(term), one_line(term.span), ""
    if value is not None and isinstance(term, t.Compare):
        sides = term.left, term.right
        text = text or f" {term.operator} ".join(one_line(side.span) for side in sides)
        remark = " against ".join(row.replay.show(side.type, row.value(side)) for side in sides)
    found = row.replay.node(text, term.type, value, rule=remark)
    if value is None or isinstance(term, t.Constant):
        return replace(found, subject=found.shown if value is not None else text)
    return replace(found, _parts=lambda: parts(term, row))


def parts(term: t.Term, row: Row) -> Iterable[Explanation]:
    """What a formula's body, or a piece of one, is made from."""
    match term:
        case t.Logic(word):
            return _clauses(word, term, row)
        case t.Not(operand):
            return [node(operand, row, "clause")]
        case t.AsNumber(operand):
            return [node(operand, row)]
        case t.Lookup() | t.Cell() | t.ParameterValue():
            return [node(term, row, _whole(term))]
        case t.Arithmetic("+" | "-") | t.Negate():
            return _addends(term, row, "+", term.span)
        case t.Aggregate() | t.RunningSum() | t.Share():
            return aggregates.parts(term, row)
        case t.MarketCost() | t.CostWithout():
            return markets.costs(term, row)
        case t.If() | t.Otherwise() | t.Provided():
            reasons, taken = _choice(term, row)
            # A choice that the author did not write, as between dated versions, has the place of what it chooses.
            if not reasons and taken.span in (term.span, NOWHERE) or not reasons and _is_dated(term):
                return parts(taken, row)
            return [*reasons, *([] if isinstance(taken, t.Constant) else [node(taken, row, _whole(taken))])]
    return operands(t.children(term), row)


def operands(terms: Iterable[t.Term], row: Row) -> list[Explanation]:
    """The values that some terms read, each once."""
    found = (each for term in terms for each in _reads(term, row))
    return list({each.subject: each for each in found}.values())


def _reads(term: t.Term, row: Row) -> Iterator[Explanation]:
    match term:
        case t.Extreme() | t.Variable() | t.Constant():
            pass
        case _ if isinstance(term, _Named | _OverRows | _Condition) or term.span in row.replay.results:
            if (found := node(term, row)).subject:
                yield found
        case t.If() | t.Otherwise() | t.Provided():
            reasons, taken = _choice(term, row)
            yield from reasons
            yield from _reads(taken, row)
        case t.Call("length", (period,)):
            subject = f"length of {t.index_of(period)} {row.replay.show(period.type, row.value(period))}"
            yield row.replay.node(subject, term.type, row.value(term))
        case _:
            yield from (each for child in t.children(term) for each in _reads(child, row))


def _choice(term: t.If | t.Otherwise | t.Provided, row: Row) -> tuple[list[Explanation], t.Term]:
    """The branch that the row takes, and why."""
    match term:
        case t.If(condition, then, otherwise):
            reasons = [] if _is_dated(term) or condition.span == NOWHERE else [node(condition, row)]
            return reasons, then if row.value(condition) else otherwise
        case t.Otherwise(value, fallback) if row.value(value) is None:
            return [node(value, row)] if isinstance(fallback, t.Constant) and fallback.span != NOWHERE else [], fallback
        case _:
            return [], term.value


def _is_dated(term: t.Term) -> bool:
    test = term.condition if isinstance(term, t.If) else None
    return isinstance(test, t.Compare) and test.left.span == test.span and isinstance(test.left.type, t.Time)


def _whole(term: t.Term) -> Role:
    """The role of a part that is all there is to the value above it."""
    return "clause" if isinstance(term.type, t.Truth) else "+" if isinstance(term.type, t.Quantity) else "operand"


def _clauses(word: str, term: t.Term, row: Row) -> list[Explanation]:
    """Of a failed `and`, each clause that fails; of an `or` that holds, each that holds; and otherwise them all."""

    def joined(part: t.Term) -> list[t.Term]:
        return (
            [*joined(part.left), *joined(part.right)] if isinstance(part, t.Logic) and part.operator == word else [part]
        )

    return [node(each, row, "clause") for each in joined(term) if row.value(each) == row.value(term)]


def _addends(term: t.Term, row: Row, sign: Role, whole: Span) -> Iterator[Explanation]:
    opposite: Role = "-" if sign == "+" else "+"
    is_made = term.span in (whole, NOWHERE)
    match term:
        case t.Arithmetic("+" | "-" as operator, left, right) if is_made or term.span not in row.replay.results:
            yield from _addends(left, row, sign, whole)
            yield from _addends(right, row, sign if operator == "+" else opposite, whole)
        case t.Negate(operand) if is_made or term.span not in row.replay.results:
            yield from _addends(operand, row, opposite, whole)
        case t.Otherwise() if is_made:
            yield from _addends(_choice(term, row)[1], row, sign, whole)
        case t.Aggregate(body=t.Lookup(name)) if is_made:
            rows = list(aggregates.parts(term, row))
            total = replace(node(term, row, sign), subject=f"sum of {row.replay.title(name)}", _parts=lambda: rows)
            yield from [total] if len(rows) > 1 else [replace(each, role=sign) for each in rows if each.value]
        case t.Constant(0):
            pass
        case _:
            yield node(term, row, sign)
