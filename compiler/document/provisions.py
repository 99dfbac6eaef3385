"""One rule as a provision: its name, what kind of rule it is, its description and its mathematics."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from tariffc.compiler import terms
from tariffc.compiler.document import notation
from tariffc.compiler.document.blocks import Block, Code, Equation, Heading, Paragraph, Phrase, Strong, prose
from tariffc.compiler.document.curves import curve_blocks
from tariffc.compiler.document.mathematics import (
    ADDITION,
    COMPARISON,
    PRODUCT,
    Typesetter,
    for_all,
    relation,
    written_time,
)
from tariffc.compiler.document.notation import Math, sign, text
from tariffc.compiler.document.reading import Reading
from tariffc.compiler.program import NOUNS, Entry
from tariffc.dsl import syntax

ASSUMED: Phrase = (Strong("Assumed."),)


def described(description: str, assumed: bool) -> Phrase:
    return prose(description) + (" ",) * bool(description and assumed) + ASSUMED * assumed


def provision(entry: Entry, reading: Reading) -> Iterator[Block]:
    statement = entry.statement
    yield Heading(3, (Code(entry.name),))
    yield Paragraph(prose(_kind(entry, reading)), is_aside=True)
    published = (
        each.node.description
        for each in reading.program.published
        if entry.name in (reading.program.qualify(each.prefix, name.text) for name in each.node.names)
    )
    if words := described(" ".join(filter(None, (statement.description, *published))), statement.assumed):
        yield Paragraph(words)
    if isinstance(statement, syntax.Require):
        yield from _requirement(statement, entry, reading)
    else:
        yield Equation(_equation(entry, reading))
    while entry.original and (name := f"{entry.name}:original") in reading.definitions:
        entry = replace(entry.original, name=name)
        yield Equation(_equation(entry, reading))


def rows_of(name: str, reading: Reading) -> terms.Rows:
    return next(part.rows for part in reading.definitions[name].parts if part.name == name)


def _kind(entry: Entry, reading: Reading) -> str:
    statement, signature = entry.statement, reading.definitions[entry.name].signature
    words = NOUNS[statement.keyword].capitalize()
    match statement:
        case syntax.Supply(product=product):
            words += f" of `{reading.program.qualify(entry.prefix, product.text)}`"
        case syntax.Settle(payer=payer, payee=payee):
            parties = (reading.program.qualify(entry.prefix, each.text) for each in (payer, payee))
            words += " from `{}` to `{}`".format(*parties)
        case syntax.Require(penalty=None):
            words = "Hard requirement"
    match signature.type if signature else None:
        case terms.Quantity(unit) if unit.text:
            words += f", in `{unit}`"
        case terms.Truth():
            words += ", true or false"
    if isinstance(statement, syntax.Require) and statement.at_last:
        words += ", priced at the last unit supplied"
    if entry.name in reading.plan.outputs:
        words += ", published"
    return words + (". It replaces an earlier rule of this name." if entry.original else ".")


def _equation(entry: Entry, reading: Reading) -> Math:
    statement, rows = entry.statement, rows_of(entry.name, reading)
    assert isinstance(statement, syntax.Formula | syntax.Decide | syntax.Limit | syntax.Check)
    setter = Typesetter(reading, entry.name)
    symbol = setter.symbol(entry.name, rows.variables)
    match statement:
        case syntax.Formula():
            signature = reading.definitions[entry.name].signature
            equals = "⟺" if signature and signature.type == terms.Truth() else "="
            math = symbol + sign(equals) + notation.may_break(COMPARISON) + _versions(entry, setter)
        case syntax.Decide():
            math = _decision(statement, symbol, setter)
        case syntax.Limit(when=when):
            math = setter.expression(statement.relation)
            math += notation.space(-1) + text("if ") + setter.expression(when) if when else ()
        case syntax.Check():
            math = setter.expression(statement.condition)
    return math + for_all(setter.ranging(rows, statement.rows)[1])


def _versions(entry: Entry, setter: Typesetter) -> Math:
    is_cost = isinstance(entry.statement, syntax.Cost) and ":" not in entry.name
    values = []
    for value in (each.node.value for each in entry.versions):
        weight = _length(value, setter) if is_cost else ()
        values.append(weight + setter.expression(value, PRODUCT) if weight else setter.expression(value))
    dates = [written_time(each.node.since.value) for each in entry.versions if each.node.since]
    if not dates:
        return values[0]
    spans = [f"before {dates[0]}", *(f"from {date}" for date in dates)]
    return notation.cases([(value, text(span)) for value, span in zip(values, spans, strict=True)])


def _length(rate: syntax.Expr, setter: Typesetter) -> Math:
    """The factor by which a rate counts for the length of its period; nothing for any other quantity."""
    term, scope = setter.reading.meanings[setter.definition, rate.span]
    if not (isinstance(term.type, terms.Quantity) and term.type.unit.is_rate and scope.timelines):
        return ()
    return notation.applied("length", setter.key(scope.bound[scope.timelines[0]].key)) + sign("×", PRODUCT)


def _decision(decide: syntax.Decide, symbol: Math, setter: Typesetter) -> Math:
    lower, upper = (setter.expression(each, ADDITION) if each else () for each in (decide.lower, decide.upper))
    if decide.keyword == "product":
        is_zero = not decide.lower or isinstance(decide.lower, syntax.Number) and not decide.lower.value
        lower = text("0") if is_zero else notation.applied("max", text("0"), lower)
    facts = []
    if decide.domain == "yes/no":
        facts.append(symbol + sign("∈") + notation.bracketed(notation.listed((text("0"), text("1"))), "{}"))
    elif lower or upper:
        facts.append((lower and lower + relation("<=")) + symbol + (upper and relation("<=") + upper))
    if decide.domain == "integer":
        facts.append(symbol + sign("∈") + notation.letter("ℤ"))
    if decide.eligible:
        facts.append(symbol + sign("=") + text("0") + sign("unless", COMPARISON) + setter.expression(decide.eligible))
    return notation.joined(facts or [symbol + text(" is free")], notation.mark(",") + notation.space(-1))


def _requirement(require: syntax.Require, entry: Entry, reading: Reading) -> Iterator[Block]:
    assert isinstance(require.relation, syntax.Comparison)
    setter, rows = Typesetter(reading, entry.name), rows_of(entry.name, reading)
    left, right = (setter.expression(side, ADDITION) for side in require.relation.operands)
    [operator] = require.relation.operators
    shortfall = setter.symbol(f"{entry.name}:shortfall", rows.variables)
    if require.penalty:
        left += sign({">=": "+", "<=": "−", "=": "±"}[operator], ADDITION) + shortfall
    yield Equation(left + relation(operator) + right + for_all(setter.ranging(rows, require.rows)[1]))
    if not require.penalty:
        return
    penalties = penalties_of(require.penalty, entry, reading)
    cost = setter.symbol(f"{entry.name}:penalty", rows.variables) + sign("=")
    cost += next(filter(None, (_length(side, setter) for side in require.relation.operands)), ())
    if len(penalties) == 1 and not isinstance(penalties[0].value, syntax.Curve):
        yield Equation(cost + setter.expression(penalties[0].value, PRODUCT) + sign("×", PRODUCT) + shortfall)
        return
    price = notation.letter("P") + notation.bracketed(notation.letter("x"))
    yield Equation(cost + notation.integral(shortfall) + price + text(" d") + notation.letter("x"))
    yield from curve_blocks(require, penalties, setter)


def penalties_of(penalty: syntax.Expr, entry: Entry, reading: Reading) -> list[syntax.Version]:
    """A parameter that holds a curve, or a formula of data, stands for its versions."""
    named = reading.program.find(entry.prefix, penalty) if isinstance(penalty, syntax.Name) else None
    if not (named and isinstance(named.statement, syntax.Param)) or reading.parameters[named.name].versions:
        return [syntax.Version(None, penalty)]
    return [
        replace(inner, since=inner.since or version.node.since)
        for version in named.versions
        for inner in penalties_of(version.node.value, replace(named, prefix=version.prefix), reading)
    ]


def objective(market: Entry, reading: Reading) -> Math:
    """The market's costs and penalties, less its benefits."""
    math: Math = ()
    for entry in reading.parts_of(market.name):
        statement = entry.statement
        is_penalised = isinstance(statement, syntax.Require) and statement.penalty is not None
        if isinstance(statement, syntax.Cost) or is_penalised:
            setter, keys = Typesetter(reading, entry.name), rows_of(entry.name, reading).variables
            summed = [setter.key(key) for key in keys if terms.index_of(key) not in reading.each(market)]
            if statement.keyword == "benefit":
                math += sign("−", ADDITION)
            elif math:
                math += sign("+", ADDITION)
            math += notation.large("∑", [notation.listed(summed)]) if summed else ()
            math += setter.symbol(f"{entry.name}:penalty" if is_penalised else entry.name, keys)
    return text("minimise") + notation.space() + (math or text("0"))
