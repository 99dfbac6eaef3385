"""A penalty's curve: its steps in a table, and a drawing of them in SVG."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from html import escape
from itertools import accumulate

from tariffc.compiler import terms
from tariffc.compiler.document import notation
from tariffc.compiler.document.blocks import Block, Figure, Grid, Paragraph, Phrase, Symbols
from tariffc.compiler.document.mathematics import Typesetter, written_time
from tariffc.compiler.rows import aggregate_rows
from tariffc.dsl import syntax
from tariffc.dsl.units import Unit

_OPERATIONS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}
_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 560, 250, 104, 540, 32, 204
_LETTER_HEIGHT, _LETTER_WIDTH = 13, 8


@dataclass(frozen=True)
class _Amount:
    """A width or a price. It has no `value` if that depends on the case."""

    value: float | None
    unit: Unit

    def __str__(self) -> str:
        return "" if self.value is None else self.unit.show(self.value)


@dataclass(frozen=True)
class _Step:
    width: _Amount | None
    price: _Amount
    end_price: _Amount | None
    from_table: bool


def curve_blocks(require: syntax.Require, versions: list[syntax.Version], setter: Typesetter) -> Iterator[Block]:
    price = Symbols(notation.letter("P") + notation.bracketed(notation.letter("x")))
    for number, version in enumerate(versions, 1):
        value = version.value
        steps = value.steps if isinstance(value, syntax.Curve) else (syntax.Step(None, value),)
        since = version.since or next((each.since for each in versions if each.since), None)
        dated = f"{'From' if version.since else 'Before'} {written_time(since.value)}, the" if since else "The"
        limit = " No shortfall beyond the last step is allowed." if steps[-1].width else ""
        yield Paragraph((f"{dated} price ", price, f" follows these steps, from the first unit short.{limit}"))
        rows = tuple(_row(place, step, setter) for place, step in enumerate(steps, 1))
        yield Grid(("Step", "Width", "Price", "Rising to", "One for each"), rows).trimmed()
        name = setter.definition + (f"-{number}" if len(versions) > 1 else "")
        yield _figure(name, require, [_step(step, setter) for step in steps])


def _row(place: int, step: syntax.Step, setter: Typesetter) -> tuple[Phrase, ...]:
    each: Phrase = ()
    if step.range:
        _, scope = setter.reading.meanings[setter.definition, step.price.span]
        assert scope.statement
        setter, conditions = setter.ranging(aggregate_rows(step.range, scope.statement)[0], step.range)
        each = (Symbols(notation.listed(conditions)), ", cheapest first")

    def cell(expr: syntax.Expr | None) -> Phrase:
        if expr is None:
            return ()
        worked_out = "" if isinstance(expr, syntax.Number) else str(_amount(expr, setter))
        return (Symbols(setter.expression(expr)), *([f" = {worked_out}"] if worked_out else []))

    return (str(place),), cell(step.width) or ("the rest",), cell(step.price), cell(step.end_price), each


def _step(step: syntax.Step, setter: Typesetter) -> _Step:
    width, end_price = (_amount(each, setter) if each else None for each in (step.width, step.end_price))
    return _Step(width, _amount(step.price, setter), end_price, bool(step.range))


def _amount(expr: syntax.Expr, setter: Typesetter) -> _Amount:
    def value(term: terms.Term) -> float | None:
        match term:
            case terms.Constant(float(number)):
                return number
            case terms.ParameterValue(name, version):
                held = setter.reading.parameters[name].versions[version].value
                return held if isinstance(held, float) else None
            case terms.Arithmetic(sign, left, right):
                one, other = value(left), value(right)
                if one is not None and other is not None and (other or sign != "/"):
                    return _OPERATIONS[sign](one, other)
        return None

    term = setter.meaning(expr)
    return _Amount(value(term), term.type.unit if isinstance(term.type, terms.Quantity) else terms.Quantity().unit)


def _figure(name: str, require: syntax.Require, steps: list[_Step]) -> Figure:
    """What depends on the case is drawn in even steps, and a table's steps as three."""
    widths_known = all(not step.from_table and (not step.width or step.width.value is not None) for step in steps)
    prices = [price for step in steps for price in (step.price, step.end_price) if price]
    prices_known = all(price.value is not None for price in prices)
    widths = [(step.width.value or 0) if step.width and widths_known else 1.0 for step in steps]
    if widths_known and not steps[-1].width:
        widths[-1] = sum(widths[:-1]) / max(len(steps) - 1, 2) or 1
    edges = [0.0, *accumulate(widths)]
    xs = [_LEFT + (_RIGHT - _LEFT) * edge / (edges[-1] or 1) for edge in edges]

    points: list[tuple[float, float]] = []
    price_labels: dict[float, str] = {}
    level = 0.0
    for step, start, end in zip(steps, xs, xs[1:], strict=False):
        pieces = 3 if step.from_table and not prices_known else 1
        for piece in range(pieces):
            level = (step.price.value or 0) if prices_known else level + 1
            price_labels[level] = str(step.price)
            points.append((start + (end - start) * piece / pieces, level))
            if step.end_price:
                level = (step.end_price.value or 0) if prices_known else level + 1
                price_labels[level] = str(step.end_price)
            points.append((start + (end - start) * (piece + 1) / pieces, level))

    if widths_known:
        marks = zip(xs[1:], edges[1:], steps, strict=True)
        width_labels = [(xs[0], "0"), *((x, step.width.unit.show(edge)) for x, edge, step in marks if step.width)]
    else:
        width_labels = [((xs[place] + xs[place + 1]) / 2, f"step {place + 1}") for place in range(len(steps))]
    unknown = [what for what, known in (("widths", widths_known), ("prices", prices_known)) if not known]
    caption = f"The penalty on {require.name.text}."
    caption += f" Its {' and '.join(unknown)} depend on the case, and are not to scale." if unknown else ""
    return Figure(name, caption, _svg(caption, points, price_labels, width_labels, xs[1:-1]))


def _svg(
    title: str,
    points: list[tuple[float, float]],
    price_labels: dict[float, str],
    width_labels: list[tuple[float, str]],
    edges: list[float],
) -> str:
    def height(price: float) -> float:
        return _BOTTOM - (_BOTTOM - _TOP) * price / (max(price_labels) or 1)

    def label(x: float, y: float, anchor: str, words: str) -> str:
        return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{escape(words)}</text>'

    line = " ".join(f"{x:.0f},{height(price):.0f}" for x, price in points)
    grid = [f"M{_LEFT} {height(price):.0f}H{_RIGHT}" for price in price_labels]
    grid += [f"M{x:.0f} {_TOP}V{_BOTTOM}" for x in edges]
    parts = [
        f"<title>{escape(title)}</title>",
        f'<rect width="{_WIDTH}" height="{_HEIGHT}" fill="white"/>',
        f'<polygon points="{_LEFT},{_BOTTOM} {line} {_RIGHT},{_BOTTOM}" fill="#e8f1f8"/>',
        f'<path d="{"".join(grid)}" stroke="#d5dbe1"/>',
        f'<path d="M{_LEFT} {_TOP - 8}V{_BOTTOM}H{_RIGHT}" fill="none" stroke="#57606a"/>',
        f'<polyline points="{line}" fill="none" stroke="#0b5c8f" stroke-width="2.5"/>',
        label(_LEFT, _TOP - 15, "middle", "Price, P(x)"),
        label((_LEFT + _RIGHT) / 2, _HEIGHT - 8, "middle", "Shortfall, x"),
    ]
    # Of labels that would overlap, the first is kept. The table has them all.
    taken = -float(_HEIGHT)
    for price, words in sorted(price_labels.items(), reverse=True):
        if words and height(price) - taken >= _LETTER_HEIGHT:
            parts.append(label(_LEFT - 8, (taken := height(price)) + 4, "end", words))
    taken = 0
    for x, words in width_labels:
        half = _LETTER_WIDTH * len(words) / 2
        if (x := min(x, _WIDTH - half)) - half >= taken:
            parts.append(label(x, _BOTTOM + 17, "middle", words))
            taken = x + half
    size = f'width="{_WIDTH}" height="{_HEIGHT}" viewBox="0 0 {_WIDTH} {_HEIGHT}"'
    lettering = 'font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#1b2129"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" role="img" {size} {lettering}>', *parts, "</svg>"])
