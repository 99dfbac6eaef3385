"""A rule set, ready to run."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from os import PathLike
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any, TypeAlias

from tariffc.compiler import library
from tariffc.compiler.pipeline import compile_rules
from tariffc.compiler.plan import Plan
from tariffc.compiler.terms import Quantity
from tariffc.dsl.diagnostics import DataError, Diagnostic, listing

if TYPE_CHECKING:
    import pandas as pd

    from tariffc.runtime.case import Case
    from tariffc.runtime.result import Result

Location: TypeAlias = str | PathLike[str]
CaseSource: TypeAlias = "Location | Mapping[str, pd.DataFrame]"
Progress: TypeAlias = Callable[[str], None]


def load(rules: Location) -> Rules:
    """Read and check a rule file, or a bundled rule set such as `isone/real_time`. Raises `RuleError`."""
    return _compiled(rules if isinstance(rules, str) else Path(rules), {})


def bundled() -> list[str]:
    """The names of the bundled rule sets, and of the files that they are built from."""
    return sorted(library.bundled())


@dataclass(frozen=True, repr=False, eq=False)
class Rules:
    """A checked rule set. `overrides` are the values given to `with_params`, as text."""

    plan: Plan
    overrides: Mapping[str, str]
    _origin: str | Path
    _literals: Mapping[str, str] = field(default_factory=dict)
    _seconds: float = 0.0

    @property
    def name(self) -> str:
        """What it was loaded as, and what has been set since."""
        changes = ", ".join(f"{name}={value}" for name, value in self.overrides.items())
        return f"{self._origin} ({changes})" if changes else str(self._origin)

    @property
    def title(self) -> str:
        return self.plan.title

    @property
    def params(self) -> dict[str, str]:
        """Each parameter's value, as written."""
        return {name: parameter.text for name, parameter in self.plan.parameters.items()}

    @property
    def sample_case(self) -> Path | None:
        return library.sample_case(self.plan)

    def with_params(self, values: Mapping[str, object] | None = None, /, **named: object) -> Rules:
        """A copy with other values: literals of the language, numbers in the parameter's own unit, or `@curve.csv`.

        A name that Python cannot spell as a keyword, such as `da.voll`, goes in the mapping.
        """
        texts = {name: _as_text(value) for name, value in {**(values or {}), **named}.items()}
        if not texts:
            return self
        literals = {name: self._literal(name, text) for name, text in texts.items()}
        return _compiled(self._origin, {**self.overrides, **texts}, {**self._literals, **literals}, self.plan)

    def run(
        self,
        case: CaseSource | None = None,
        *,
        engine: str | None = None,
        solver: str = "highs",
        gap: float | None = None,
        time_limit: float | None = None,
        progress: Progress | None = None,
    ) -> Result:
        """Clear and settle a case: a path, a dict of DataFrames, or by default the sample case.

        The `engine` is "highs", or "pyomo", which any other `solver` needs. `gap` is the relative gap at which a search
        with yes/no decisions may stop, and `time_limit` is in seconds. `progress` is told of each piece of work.
        Raises `DataError`, `CheckFailed` or `NoSolution`.
        """
        from tariffc._running import run_each

        return run_each([self], case, engine, solver, gap, time_limit, progress)[0]

    def pyomo_model(self, case: CaseSource | None = None, market: str | None = None) -> Any:
        """A market as a Pyomo `ConcreteModel`, to extend or to give to any solver."""
        from tariffc.runtime.pyomo_engine import build_model

        return build_model(self.plan, self._read(case), market)

    def compile(self, path: Location, case: CaseSource | None = None, market: str | None = None) -> None:
        """Write the Pyomo module (`.py`), or one market's model for a case (`.lp`, `.mps`)."""
        from tariffc.runtime.writers.destination import replacing_file

        suffix = Path(path).suffix.lower()
        if suffix not in (".py", ".lp", ".mps"):
            raise ValueError(f"`{path}` must end in .py, .lp or .mps")
        with replacing_file(Path(path)) as draft:
            if suffix == ".py":
                from tariffc.compiler.emit.module import emit_module

                draft.write_text(emit_module(self.plan), encoding="utf-8")
            else:
                from tariffc.runtime.pyomo_engine import write_model

                write_model(self.plan, self._read(case), draft, market)

    def _read(self, case: CaseSource | None) -> Case:
        from tariffc.runtime.readers import read_case

        if case is None and not self.plan.tables:
            case = {}
        if case is None and (case := self.sample_case) is None:
            message = f"`{self._origin}` has no sample case"
            help = f"name, with `--case`, a folder or workbook that has the tables {listing(self.plan.tables)}"
            help += f"; `tariffc new FOLDER --from {self._origin}` writes one to fill in"
            raise DataError(Diagnostic("no-case", message, help=help))
        return read_case(self.plan, Path(case) if isinstance(case, str | PathLike) else case)

    def _literal(self, name: str, text: str) -> str:
        parameter = self.plan.parameters.get(name)
        if text.startswith("@") and parameter and isinstance(parameter.type, Quantity):
            from tariffc.runtime.readers import read_curve

            return read_curve(Path(text[1:]), parameter.type.unit, self.plan.indexes)
        return text

    def __repr__(self) -> str:
        return f"<Rules {self.name}: {self.title}>"

    def _repr_html_(self) -> str:
        from tariffc.runtime.sections import Section, Summary

        rows = tuple((name, text, self.plan.rules[name].description) for name, text in self.params.items())
        lines = (f"Rules: {self.name}", f"Outputs: {', '.join(self.plan.outputs)}")
        return Summary(self.title, lines, (Section("Parameters", ("Parameter", "Value", "Description"), rows),)).html()


def _compiled(
    origin: str | Path,
    overrides: Mapping[str, str],
    literals: Mapping[str, str] | None = None,
    base: Plan | None = None,
) -> Rules:
    """A copy starts from its base's text, which the file or the working folder may no longer lead to."""
    start = perf_counter()
    plan = compile_rules(base.sources[0] if base else origin, literals or {})
    return Rules(plan, overrides, origin, literals or {}, perf_counter() - start)


def _as_text(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, PathLike):
        return f"@{value.__fspath__()}"
    text = str(value).strip()
    return text.lower() if type(value).__name__ == "bool" else text  # NumPy's has the same name.
