import ast
from random import Random

import pytest

from tariffc.compiler.emit import layout as py
from tariffc.compiler.emit.layout import Atom, Binding

OPERATORS = {"+": Binding.SUM, "-": Binding.SUM, "*": Binding.PRODUCT, "/": Binding.PRODUCT}
OPERATORS |= {"<": Binding.COMPARISON}
AWKWARD = ['"""', "'", "\\", "a\nb", "a\rb", "\x00", "\x0c", "\u2028", "\u202e", "é", "\ud800", "\\N{x}"]


def both_ways(rng, depth):
    """An expression, and its text with every parenthesis written out."""
    if depth == 0:
        return Atom(name := "name" * rng.randint(1, 6)), name
    (a, first), (b, second), (c, third) = (both_ways(rng, rng.randrange(depth)) for _ in range(3))
    operator = rng.choice(list(OPERATORS))
    return rng.choice(
        [
            *[(py.infix(a, operator, b, OPERATORS[operator]), f"({first} {operator} {second})")] * 4,
            (py.prefixed("-", a, Binding.SIGN), f"(-{first})"),
            (py.prefixed("not ", a, Binding.NOT), f"(not {first})"),
            (py.conditional(a, b, c), f"({second} if {first} else {third})"),
            (py.conditional(a, b, py.prefixed("-", c, Binding.SIGN)), f"({second} if {first} else (-{third}))"),
            (py.subscript("table", [a]), f"table[{first}]"),
            (py.call("f", a, py.prefixed("lambda: ", b)), f"f({first}, lambda: {second})"),
            (py.call("f", py.comprehension(a, [("for x in ", b)]), c), f"f(({first} for x in {second}), {third})"),
        ]
    )


def test_dropping_parentheses_and_breaking_lines_change_no_meaning():
    for seed in range(300):
        code, explicit = both_ways(Random(seed), 6)
        lines = py.lay_out(code, before="x = ")
        assert ast.dump(ast.parse("\n".join(lines))) == ast.dump(ast.parse(f"x = {explicit}"))
        assert max(map(len, lines)) <= py.WIDTH


def test_only_needed_parentheses_are_written():
    a, b, c = map(Atom, "abc")
    assert py.infix(py.infix(a, "-", b, Binding.SUM), "-", c, Binding.SUM).flat == "a - b - c"
    assert py.infix(a, "-", py.infix(b, "-", c, Binding.SUM), Binding.SUM).flat == "a - (b - c)"
    assert py.infix(a, "+", py.infix(b, "*", c, Binding.PRODUCT), Binding.SUM).flat == "a + b * c"


@pytest.mark.parametrize("text", AWKWARD, ids=ascii)
def test_text_stays_text(text):
    assert ast.literal_eval(py.string(text).flat) == text
    assert ast.parse("\n".join(py.comment(f"{text}raise SystemExit{text}")).encode()).body == []
