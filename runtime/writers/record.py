"""`run.json`: what is needed to trust a run and to repeat it."""

from __future__ import annotations

from hashlib import sha256
from importlib.metadata import version
from math import isfinite
from typing import TYPE_CHECKING, Any

from tariffc.runtime.columns import unit_text
from tariffc.runtime.writers.tables import file_names

if TYPE_CHECKING:
    from tariffc.runtime.result import Result

FORMAT_VERSION = 1
PHASES = ("compile", "read", "build", "solve", "settle")


def run_record(result: Result) -> dict[str, Any]:
    plan, markets, names = result.plan, result.solution.markets, file_names(result)
    return {
        "format": "tariffc run",
        "format_version": FORMAT_VERSION,
        "version": version("tariffc"),
        "name": result.name,
        "title": plan.title,
        "rules": {source.name: sha256(source.text.encode(errors="replace")).hexdigest() for source in plan.sources},
        "case": result.case.name,
        "time_zone": result.case.time_zone,
        "inputs": dict(result.case.hashes),
        "parameters": {name: parameter.text for name, parameter in plan.parameters.items()},
        "set": dict(result.overrides),
        "assumed": [name for name, rule in plan.rules.items() if rule.assumed],
        "outputs": {name: f"{names[name]}.csv" for name in result},
        "units": {name: unit_text(output.type) for name, output in plan.outputs.items()},
        "engine": result.engine,
        "solver": result.solution.solver,
        "options": {"gap": result.options.gap, "time_limit": _finite(result.options.time_limit)},
        "status": result.status,
        "gap": _finite(result.gap),
        "rows": sum(int(market.rows) for market in markets.values()),
        "columns": sum(int(market.columns) for market in markets.values()),
        "nonzeros": sum(int(market.nonzeros) for market in markets.values()),
        "markets": {
            name: {"status": market.status, "objective": _finite(market.objective), "gap": _finite(market.gap)}
            for name, market in markets.items()
        },
        "seconds": {phase: round(result.seconds.get(phase, 0.0), 6) for phase in PHASES},
        "notices": [notice.message for notice in result.notices],
    }


def _finite(number: float | None) -> float | None:
    """JSON has no infinity."""
    return float(number) if number is not None and isfinite(number) else None
