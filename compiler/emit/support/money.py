"""Money, in whole cents."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from tariffc.compiler.emit.support.data import TOLERANCE, Case, Values
from tariffc.compiler.emit.support.faults import Fault, Gap
from tariffc.compiler.emit.support.formulas import complete, tabulate


def cents(dollars: float) -> int:
    """Halves go away from zero, and a solver's last digits do not decide what is a half."""
    if not abs(dollars) < 2**53 / 100:
        raise Fault("an amount is too large to count in cents", "number-too-large")
    return int(math.copysign(math.floor(abs(dollars) * 100 + 0.5001), dollars))


class Payment(NamedTuple):
    payer: Any
    payee: Any
    amount: float


def pay(amount: float, payer: Any, payee: Any) -> Payment:
    return Payment(payer, payee, cents(amount) / 100)


def settle(case: Case, rule: Callable[..., Any], *sets: Iterable[Any]) -> Values:
    """Enter a rule's payments in the ledger, and return their amounts as rounded."""
    amounts = tabulate(case, rule, *sets)
    entries = case.ledger[amounts.name] = {}
    for key, payment in amounts.items():
        amounts[key] = payment.amount
        if payment.amount:
            entries[key] = payment
    return amounts


def shares(dollars: float, weights: Iterable[tuple[Any, float]]) -> dict[Any, float]:
    """Divide an amount among (key, weight) pairs to the last cent, by largest remainders. Other keys take nothing."""
    found = dict(complete(weights))
    if (lightest := min(found.values(), default=0)) < -TOLERANCE:
        raise Fault(f"a share has the negative weight {lightest:g}", "negative-weight")
    amount, whole = cents(dollars), sum(max(weight, 0) for weight in found.values())
    if not amount:
        return defaultdict(float)
    if not whole:
        raise Gap(f"{amount / 100:.2f} dollars are to be shared, but the weights sum to zero")
    exact = {key: abs(amount) * max(weight, 0) / whole for key, weight in found.items()}
    parts = {key: math.floor(part) for key, part in exact.items()}
    turns = sorted(parts, key=lambda key: (-round(exact[key] - parts[key], 6), key))
    for key in turns[: abs(amount) - sum(parts.values())]:
        parts[key] += 1
    return defaultdict(float, {key: (part if amount > 0 else -part) / 100 for key, part in parts.items()})
