"""How large a run may grow. Each limit is tested by counting, before anything of that size is allocated."""

from __future__ import annotations

MAX_ROWS = 250_000_000
"""Of one statement, or of one aggregate for all the rows of its statement."""

MAX_MARKET_ROWS = 25_000_000
"""Of all the decisions and constraints of a market, each row of which costs the solver far more than a number."""

MAX_ENTRIES = 100_000_000
"""The terms that hold a decision, in all the rows of one statement."""

LARGEST_COEFFICIENT = 1e15
"""HiGHS refuses a matrix with a larger one."""


class TooLarge(Exception):
    """Raised where a size is known, and worded where the rule is."""

    def __init__(self, size: int, limit: int, things: str) -> None:
        super().__init__(f"{size:,} {things}, and the limit is {limit:,}")


def allow(size: int, limit: int = MAX_ROWS, things: str = "rows") -> None:
    if size > limit:
        raise TooLarge(size, limit, things)
