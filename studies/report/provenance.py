"""What a report rests on: its assumptions, and all that is needed to repeat it."""

from __future__ import annotations

import shlex
from collections.abc import Mapping, Sequence

from tariffc.runtime.result import Result
from tariffc.runtime.sections import Entry, Figure, Section
from tariffc.runtime.solution import Options
from tariffc.runtime.writers.record import run_record

Runs = Mapping[str, Result]


def assumed(runs: Runs) -> Section:
    under: dict[tuple[str, str, str], list[str]] = {}
    for heading, result in runs.items():
        plan = result.plan
        for name, rule in plan.rules.items():
            if rule.assumed:
                value = plan.parameters[name].text if name in plan.parameters else "a formula"
                under.setdefault((name, value, rule.description), []).append(heading)
    rows = tuple(
        (name, value + (f" (under {', '.join(headings)})" if len(headings) < len(runs) else ""), description)
        for (name, value, description), headings in under.items()
    )
    note = "No source gives these. They are the rule author's own, and results that depend on them are no firmer."
    return Section("What is assumed", ("Rule", "Value", "Description"), rows, note)


def glossary(runs: Runs) -> Section:
    """The prices, payments and requirements that their author has described."""
    meanings: dict[str, str] = {}
    for plan in (result.plan for result in runs.values()):
        for name, rule in plan.rules.items():
            if rule.description and (name in plan.outputs or rule.kind in ("settle", "require", "account")):
                meanings.setdefault(name, rule.description)
    return Section("What the names mean", ("Name", "Meaning"), tuple(sorted(meanings.items())))


def parameters(runs: Runs) -> Section:
    plans = [result.plan for result in runs.values()]
    names = dict.fromkeys(name for plan in plans for name in plan.parameters)
    rows = tuple(
        (name, *(plan.parameters[name].text if name in plan.parameters else "" for plan in plans)) for name in names
    )
    return Section("Parameters", ("Parameter", *(runs if len(runs) > 1 else ["Value"])), rows, "" if rows else "None.")


def solves(runs: Runs) -> Section:
    rows: list[tuple[Entry, ...]] = []
    for heading, result in runs.items():
        for name, market in result.solution.markets.items():
            sizes = map(Figure, (market.rows, market.columns))
            solver = f"{result.solution.solver} ({result.engine} engine)"
            rows.append((heading, name, solver, market.status.replace("_", " "), f"{market.gap:.4%}", *sizes))
    headers = ("Rules", "Market", "Solver", "Status", "Gap", "Rows", "Columns")
    return Section(
        "Solves", headers, tuple(rows), "" if rows else "These rules are formulas alone, with no market to clear."
    )


def hashes(runs: Runs) -> Section:
    records = [run_record(result) for result in runs.values()]
    rows = dict.fromkeys(
        (name, kind, digest)
        for part, kind in (("rules", "rules"), ("inputs", "data"))
        for record in records
        for name, digest in record[part].items()
    )
    return Section("Files", ("File", "Holds", "SHA-256"), tuple(rows))


def command(results: Sequence[Result]) -> str:
    """One `compare` where its options can say what was run, else a `run` for each."""
    origins = list(dict.fromkeys(result.origin for result in results))
    base = results[0]
    common = {
        name: text for name, text in base.overrides.items() if all(r.overrides.get(name) == text for r in results)
    }
    own = [{name: text for name, text in result.overrides.items() if name not in common} for result in results]
    varied = {tuple(each) for each in own}
    if len(results) > 1 and varied == {()}:
        return _line(["compare", *(result.origin for result in results)], base, common)
    if len(origins) == len(varied) == 1 and len(own[0]) == 1:
        [name] = own[0]
        return _line(["compare", *origins, "--vary", f"{name}={','.join(each[name] for each in own)}"], base, common)
    return "\n".join(_line(["run", result.origin], result, result.overrides) for result in results)


def _line(words: list[str], result: Result, settings: Mapping[str, str]) -> str:
    words += [word for name, text in settings.items() for word in ("--set", f"{name}={text}")]
    if result.plan.tables and not result.sample_of:
        words += ["--case", result.case_path or "YOUR_TABLES"]
    words += ["--engine", result.engine] if result.engine != "highs" else []
    for option in ("solver", "gap", "time_limit"):
        if (value := getattr(result.options, option)) != getattr(Options(), option):
            words += [f"--{option.replace('_', '-')}", str(value)]
    return shlex.join(["tariffc", *words])
