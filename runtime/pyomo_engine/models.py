"""One market's model, to extend in Python or to write as a file."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tariffc.compiler.emit.support.faults import as_row, spell
from tariffc.compiler.plan import Market, Plan
from tariffc.dsl.diagnostics import Diagnostic, TariffError, did_you_mean, listing
from tariffc.runtime.case import Case
from tariffc.runtime.pyomo_engine.loading import Loaded
from tariffc.runtime.solution import Options

_LONGEST_LABEL = 240
"""The LP format allows 255 characters, and Pyomo adds a few."""


def build_model(plan: Plan, case: Case, market: str | None = None) -> Any:
    """A market as one `ConcreteModel`, with all its `for each` parts. Earlier markets are cleared first."""
    chosen = _choose(plan, market)
    run = Loaded(plan, case, Options())
    with run.explaining():
        run.module.run(run.case, until=chosen.name)
        return run.module.build_model(run.case, getattr(run.module, run.names.builder(chosen)))


def write_model(plan: Plan, case: Case, path: Path, market: str | None = None) -> None:
    """Write a market as an `.lp` or `.mps` file, whose labels are its rules' names and keys."""
    from pyomo.opt import ProblemFormat

    model = build_model(plan, case, market)
    model.name = re.sub(r"[^A-Za-z0-9_]", "_", model.local_name)
    format = ProblemFormat.mps if path.suffix.lower() == ".mps" else ProblemFormat.cpxlp
    model.write(str(path), format=format, io_options={"labeler": _labeler()})


def _labeler() -> Callable[[Any], str]:
    """Labels such as `energy(18,gas_1)`: of characters that every reader takes, and no two alike."""
    counts: dict[str, int] = {}

    def label(part: Any) -> str:
        keys = as_row(part.index())
        name, *texts = (re.sub(r"[^A-Za-z0-9_.]", "_", spell(each)) for each in (part.parent_component().name, *keys))
        # Without brackets, a name could be one of the format's own words, such as `end` or `free`.
        text = f"{name}({','.join(texts)})"[:_LONGEST_LABEL]
        if re.match(r"(?i)e[\de]|inf|nan", text):  # A reader could take these for the start of a number.
            text = f"_{text}"
        counts[text] = counts.get(text, 0) + 1
        return text if counts[text] == 1 else f"{text}#{counts[text]}"

    return label


def _choose(plan: Plan, name: str | None) -> Market:
    markets = {market.name: market for market in plan.markets}
    if not markets:
        raise TariffError(Diagnostic("no-market", "these rules have no market, so there is no model to give"))
    if name is None and len(markets) == 1:
        return next(iter(markets.values()))
    if name not in markets:
        message = "these rules have several markets" if name is None else f"there is no market `{name}`"
        advice = did_you_mean(name or "", markets) or f"name {listing(markets, 'or')}"
        raise TariffError(Diagnostic("which-market", message, help=advice))
    return markets[name]
