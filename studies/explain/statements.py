"""Explain what has a name: a row of a formula, settlement or decision, a parameter, or a cell."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from tariffc.compiler import terms as t
from tariffc.compiler.plan import Decision, Formula, Settlement
from tariffc.dsl import syntax
from tariffc.dsl.source import Span
from tariffc.studies.explain import markets, tracing
from tariffc.studies.explain.explanation import Explanation
from tariffc.studies.explain.replay import Replay, Row, one_line


def asked_for(replay: Replay, name: str, codes: Sequence[int]) -> Explanation:
    """The top of a tree. Only here does a decision list the limits that hold it, for they lead to all the others."""
    node = statement(replay, name, codes)
    if not isinstance(replay.statements[name], Decision) or any(part.role == "clause" for part in node.parts):
        return node
    return replace(node, _parts=lambda: [*node.parts, *markets.limits_on(replay, name, codes)])


def statement(replay: Replay, name: str, codes: Sequence[int]) -> Explanation:
    found, row = replay.statements[name], replay.row_of(name, codes)
    assert isinstance(found, Formula | Decision | Settlement)
    value = row.value(t.Lookup(name, found.rows.variables, type=found.type))
    node = replay.node(replay.subject(name, codes), found.type, value, place=str(found.span))
    if value is None:
        return node
    if isinstance(found, Decision):
        return markets.decision(node, found, row, value)
    if name.endswith(":price"):
        assert isinstance(found, Formula)
        return markets.price(node, found, row)
    body = found.body if isinstance(found, Formula) else found.amount
    node = replace(node, _parts=lambda: tracing.parts(body, row))
    written = replay.plan.rules[found.rule]
    if name != found.rule or not isinstance(written.statement, syntax.Formula):
        return replace(node, rule=one_line(body.span) if name.endswith(":original") else "")
    version = _version_in_force(written.statement.versions, body, row)
    text = one_line(version.span if version.since else version.value.span)
    if isinstance(found, Settlement):
        text = f"from {_party(found.payer, row)} to {_party(found.payee, row)}: {text}"
    return replace(node, rule=text, place=_place(version.span if version.since else found.span, written.assumed))


def _place(span: Span, assumed: bool) -> str:
    return "assumed, " * assumed + (str(span) if span.source.path else span.source.name)


def _version_in_force(versions: Sequence[syntax.Version], body: t.Term, row: Row) -> syntax.Version:
    """The compiler makes one test of the row's date for each later version, all at the place of the last date."""
    if not (last := versions[-1].since):
        return versions[0]
    tests = (each for each in t.walk(body) if isinstance(each, t.Compare) and each.span == last.span)
    return versions[sum(bool(row.value(test)) for test in tests)]


def _party(party: str | t.Term, row: Row) -> str:
    return party if isinstance(party, str) else row.replay.show(party.type, row.value(party))


def parameter(replay: Replay, name: str, version: int) -> Explanation:
    held, rule = replay.plan.parameters[name], replay.plan.rules[name]
    assert isinstance(rule.statement, syntax.Param)
    since, value = held.versions[version].since, held.versions[version].value
    # A parameter that is worked out from dated ones has more versions than its text has.
    written = [each for each in rule.statement.versions if not each.since or since and each.since.value <= since][-1]
    place = written.value.span

    def named() -> Iterator[Explanation]:
        for other in sources:
            dates = [each.since for each in replay.plan.parameters[other].versions]
            yield parameter(replay, other, sum(bool(date and since and date <= since) for date in dates))

    sources = dict.fromkeys(
        target
        for span, target in replay.plan.references
        if span.source == place.source and place.start <= span.start < place.end and target in replay.plan.parameters
    )
    remarks = [f"from {since:%Y-%m-%d}" if since else "", one_line(place) if sources else ""]
    return replay.node(
        name,
        held.type,
        replay.row({}).value(t.Constant(value, type=held.type)),
        rule=" ".join(filter(None, remarks)),
        place=_place(place, rule.assumed and place.source == rule.span.source),
        _parts=named if sources else tuple,
    )


def cell(term: t.Cell, codes: Sequence[int], row: Row) -> Explanation:
    replay = row.replay
    declared, table = replay.plan.tables[term.table], replay.case.tables[term.table]
    position, value = replay.position(term.table, codes), row.value(term)
    subject = f"{term.table}.{term.column}{replay.keys(declared.keys, codes)}"
    column = declared.columns[term.column]
    if position is None:
        place = table.origin
    elif (place := table.locate(position, term.column)) == table.locate(position, None) and column.default is not None:
        place = f"default, {column.span}"
    return replay.node(subject, column.type, value, place=place.removesuffix(f", column `{term.column}`"))
