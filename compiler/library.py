"""Find rule files: the user's own, and the bundled ones."""

from __future__ import annotations

import os
from pathlib import Path

import tariffc.rulesets
from tariffc.compiler.plan import Plan
from tariffc.dsl import syntax
from tariffc.dsl.caching import kept_tree
from tariffc.dsl.diagnostics import Diagnostic, Label, RuleError, did_you_mean
from tariffc.dsl.parser import parse, read_source
from tariffc.dsl.source import Source, Span

_ROOT = Path(tariffc.rulesets.__file__).resolve().parent


def bundled() -> dict[str, Path]:
    return {path.relative_to(_ROOT).with_suffix("").as_posix(): path for path in sorted(_ROOT.rglob("*.rules"))}


def locate(name: str | Path, asked_at: Span | None = None) -> Path:
    """The file that a name stands for: one beside the file that asks (or in the working folder), else a bundled one."""
    asker = asked_at.source.path if asked_at else None
    folder = asker.parent if asker else Path()
    spellings = [str(name)] if str(name).endswith(".rules") else [f"{name}.rules", str(name)]
    for path in (base / spelling for base in (folder, _ROOT) for spelling in spellings):
        # A user's `grid/nodal.rules` that amends `grid/nodal` means the bundled one, not itself.
        if _is_file(path) and not (asker and path.resolve() == asker.resolve()):
            return path
    known = [*bundled(), *(path.stem for path in folder.glob("*.rules"))]
    endings = [each for each in known if each.endswith(f"/{name}")]
    help = f"did you mean `{endings[0]}`?" if endings else did_you_mean(str(name).removesuffix(".rules"), known)
    labels = (Label(asked_at),) if asked_at else ()
    message = f"there is no rule file or bundled rule set `{name}`"
    raise RuleError(Diagnostic("unknown-file", message, labels, help or "`tariffc list` shows the bundled rule sets"))


def open_rules(name: str | Path, asked_at: Span | None = None) -> Source:
    """A bundled file is called by its name in the library, wherever tariffc is installed."""
    path = locate(name, asked_at)
    if (resolved := path.resolve()).is_relative_to(_ROOT):
        return read_source(resolved, resolved.relative_to(_ROOT).as_posix())
    return read_source(path, os.path.normpath(path))


def syntax_of(source: Source, examples: bool = True) -> syntax.File:
    """A bundled file is parsed once after it is installed, since nearly every command reads a dozen of them."""
    return kept_tree(source, examples) if source.path and source.path.is_relative_to(_ROOT) else parse(source, examples)


def is_bundled(path: Path) -> bool:
    return path.resolve().is_relative_to(_ROOT)


def sample_case(plan: Plan) -> Path | None:
    """The folder `NAME.case` beside `NAME.rules`, else that of the rule set that it amends."""
    folders = (source.path.with_suffix(".case") for source in plan.lineage if source.path)
    return next((folder for folder in folders if folder.is_dir()), None)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False
