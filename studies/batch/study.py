"""All that a sweep or a probe is run on, and how."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from typing import Any

from tariffc.compiler.plan import Plan
from tariffc.dsl.diagnostics import Diagnostic
from tariffc.runtime.case import Case
from tariffc.runtime.run import ENGINES
from tariffc.runtime.sections import Section, Summary, counted
from tariffc.studies.batch.grid import Grid
from tariffc.studies.batch.processes import Processes
from tariffc.studies.batch.tasks import Solving, Workers, software
from tariffc.studies.batch.variants import Variants

SAMPLE = "sample"
Progress = Callable[[str], None]


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    """`origin`, `overrides` and `vary` are as the user gave them. `notices` are those of the rules and the cases."""

    origin: str
    overrides: Mapping[str, str]
    vary: Mapping[str, Sequence[str]]
    variants: Variants
    grid: Grid
    cases: tuple[Case, ...]
    is_sample: bool
    solving: Solving
    notices: tuple[Diagnostic, ...]

    @property
    def plan(self) -> Plan:
        return self.variants.base

    @contextmanager
    def workers(self, jobs: int, scheduler: str | None) -> Iterator[Workers]:
        if scheduler:
            from tariffc.studies.batch.cluster import Cluster

            with closing(Cluster(scheduler, self.solving.engine)) as cluster:
                yield cluster
        else:
            import_module(ENGINES[self.solving.engine])  # Once here, and not in each worker.
            with closing(Processes(jobs)) as processes:
                yield processes

    def lines(self) -> tuple[str, ...]:
        """What was run, for the top of a summary."""
        changes = ", ".join(f"{name}={value}" for name, value in self.overrides.items())
        names = self.grid.axes[0].labels
        cases = "the sample" if self.is_sample else ", ".join(names) if len(names) < 5 else counted(len(names), "case")
        varied = "; ".join(f"{name}={','.join(items)}" for name, items in self.vary.items())
        return (
            f"Rules: {self.origin}{f' ({changes})' if changes else ''}",
            f"Case{'s' * (len(names) > 1)}: {cases}",
            *([f"Varied: {varied}"] if varied else []),
        )

    def rule_hashes(self) -> dict[str, str]:
        return {source.name: sha256(source.text.encode(errors="replace")).hexdigest() for source in self.plan.sources}

    def record(self) -> dict[str, Any]:
        """What is needed to trust it and to repeat it, under the names that `run.json` uses."""
        cases, *parameters = self.grid.axes
        return {
            "version": software(self.solving.engine)["tariffc"],
            "name": self.origin,
            "title": self.plan.title,
            "rules": self.rule_hashes(),
            "cases": {name: dict(case.hashes) for name, case in zip(cases.labels, self.cases, strict=True)},
            "parameters": {name: each.text for name, each in self.plan.parameters.items() if name not in self.vary},
            "set": dict(self.overrides),
            "vary": {axis.name: {"unit": axis.unit, "values": list(axis.literals)} for axis in parameters},
            "assumed": [name for name, rule in self.plan.rules.items() if rule.assumed],
            "engine": self.solving.engine,
            "solver": self.solving.solver,
            "options": {"gap": self.solving.gap, "time_limit": self.solving.time_limit},
        }

    def write_page(self, path: Path, summary: Summary, charts: Mapping[str, Any], verb: str, *words: str) -> None:
        """A summary with its `charts`, by heading. `words` are the options of the command `verb` that are its own."""
        from tariffc.studies.report.page import write_page

        record = self.record()
        assumed = tuple(
            (name, record["parameters"].get(name, "varied" if name in self.vary else "a formula"), rule.description)
            for name, rule in self.plan.rules.items()
            if rule.assumed
        )
        files = [(name, "rules", digest) for name, digest in record["rules"].items()]
        files += [(name, case, digest) for case, hashes in record["cases"].items() for name, digest in hashes.items()]
        write_page(
            path,
            "study.html.j2",
            title=summary.title,
            kicker=f"A {verb} of market rules",
            summary=summary,
            chart_groups=charts,
            assumed=Section("What is assumed", ("Rule", "Value", "Description"), assumed, "No source gives these."),
            command=self._command(verb, words),
            parameters=Section(
                "Parameters that stay the same", ("Parameter", "Value"), (*record["parameters"].items(),)
            ),
            hashes=Section("Files", ("File", "Part of", "SHA-256"), tuple(files)),
        )

    def _command(self, verb: str, own: Sequence[str]) -> str:
        solving = self.solving
        options = [
            *(("--vary", f"{name}={','.join(items)}") for name, items in self.vary.items()),
            *(("--set", f"{name}={text}") for name, text in self.overrides.items()),
            *(("--case", name) for name in self.grid.axes[0].labels if not self.is_sample),
            *([("--engine", solving.engine), ("--solver", solving.solver)] if solving.engine != "highs" else []),
            *([("--gap", f"{solving.gap:g}")] if any(self.plan.markets) else []),
            *([("--time-limit", f"{solving.time_limit:g}")] if solving.time_limit else []),
        ]
        return shlex.join(["tariffc", verb, self.origin, *own, *(word for option in options for word in option)])
