"""What models are made of."""

import logging
from collections.abc import Callable, Iterable
from traceback import walk_tb
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression
from pyomo.repn import generate_standard_repn

from tariffc.compiler.emit.support.data import Case
from tariffc.compiler.emit.support.faults import GAPS, Fault, as_fault, spell_component, spell_row
from tariffc.compiler.emit.support.formulas import SKIP, combinations


def variable(model: Any, *sets: Iterable[Any], within: Any = pyo.Reals) -> Callable[[Callable[..., Any]], Any]:
    """Declare a Var as `@model.Constraint` does a Constraint, from a rule that gives each row's bounds or SKIP."""

    def declare(rule: Callable[..., Any]) -> Any:
        bounds = {row: found for row in combinations(*sets) if (found := rule(model, *row)) is not SKIP}
        indexes = [] if () in bounds else [list(bounds)]
        declared = pyo.Var(*indexes, within=within, bounds=lambda _, *row: bounds[row if indexes else ()])
        model.add_component(rule.__name__, declared)
        return declared

    return declare


def linear(side: Any) -> Any:
    """A constraint's side as an expression, even where it comes to a number, as a sum of no rows does."""
    return LinearExpression([side]) if isinstance(side, int | float) else side


def greatest(expression: Any) -> float:
    """The most that a linear expression can be within its variables' bounds."""
    terms = generate_standard_repn(expression, quadratic=False)
    reach = terms.constant
    for coefficient, decision in zip(terms.linear_coefs, terms.linear_vars, strict=True):
        if coefficient:
            bound = decision.ub if coefficient > 0 else decision.lb
            if bound is None:
                message = f"a yes/no decision switches it, so {spell_component(decision)} needs bounds"
                raise Fault(message, "unbounded-switch")
            reach += coefficient * bound
    return float(reach)


def least(expression: Any) -> float:
    """The least that a linear expression can be within its variables' bounds."""
    return -greatest(-expression)


def build_model(case: Case, build: Callable[..., Any], *part: Any) -> Any:
    """Call a market's builder, and turn a gap into a fault that names its rule and row."""
    logger = logging.getLogger("pyomo.core")
    level = logger.level
    logger.setLevel(logging.CRITICAL)  # Pyomo logs each error that passes through it.
    try:
        return build(case, *part)
    except (*GAPS, Fault) as error:
        for frame, _ in walk_tb(error.__traceback__):
            code = frame.f_code
            if code in build.__code__.co_consts and code.co_varnames[:1] == ("model",):
                names = code.co_varnames[1 : code.co_argcount]
                row = spell_row(names, tuple(frame.f_locals[name] for name in names))
                raise as_fault(error).at(code.co_name, row) from None
        raise
    finally:
        logger.setLevel(level)
