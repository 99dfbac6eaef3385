"""Pick from `support/` the definitions that a module's rules need, with their imports."""

from __future__ import annotations

import ast
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from itertools import groupby
from symtable import symtable
from sys import stdlib_module_names

_FILES = (
    *("faults", "data", "formulas", "money"),
    *("modelling", "programs", "solvers", "search", "clearing"),
    *("reading", "calendars", "writing", "command"),
)


@dataclass(frozen=True)
class Definition:
    section: str
    text: str
    uses: frozenset[str]


@dataclass(frozen=True)
class Import:
    """`from module import name`, or `import module` if there is no name."""

    module: str
    name: str = ""


@cache
def support() -> dict[str, Definition | Import]:
    """All that the support code defines or imports, by name and in order."""
    found: dict[str, Definition | Import] = {"cache": Import("functools", "cache")}
    for file in _FILES:
        source = files(__package__).joinpath("support", f"{file}.py").read_text(encoding="utf-8")
        tree, lines = ast.parse(source), source.splitlines()
        section = (ast.get_docstring(tree) or "").rstrip(".")
        for node in tree.body:
            match node:
                case ast.Import([alias]):
                    found[alias.asname or alias.name] = Import(ast.unparse(alias))
                case ast.ImportFrom(str(module), aliases) if not module.startswith("tariffc"):
                    found |= {alias.name: Import(module, alias.name) for alias in aliases}
                case (
                    ast.FunctionDef(name)
                    | ast.ClassDef(name)
                    | ast.Assign([ast.Name(name)])
                    | ast.AnnAssign(ast.Name(name))
                ):
                    assert name not in found, f"the support code defines {name} twice"
                    start = node.lineno - 1
                    while lines[start - 1].startswith(("#", "@")):
                        start -= 1
                    text = "\n".join(lines[start : node.end_lineno])
                    found[name] = Definition(section, text, globals_read(text))
    return found


def globals_read(text: str) -> frozenset[str]:
    scopes = [symtable(text, "module", "exec")]
    for scope in scopes:
        scopes += scope.get_children()
    symbols = (each for scope in scopes for each in scope.get_symbols())
    return frozenset(each.get_name() for each in symbols if each.is_global() and each.is_referenced())


def needed(names: Iterable[str]) -> dict[str, Definition | Import]:
    """Those of the names that are the support code's, and all that they use in turn."""
    reached, pending = set(), list(names)
    while pending:
        if (name := pending.pop()) not in reached and name in support():
            reached.add(name)
            pending += each.uses if isinstance(each := support()[name], Definition) else ()
    return {name: each for name, each in support().items() if name in reached}


def sections(chosen: Collection[Definition | Import]) -> list[tuple[str, list[str]]]:
    definitions = (each for each in chosen if isinstance(each, Definition))
    return [(title, [each.text for each in group]) for title, group in groupby(definitions, lambda each: each.section)]


def import_blocks(chosen: Collection[Definition | Import]) -> list[list[str]]:
    """The standard library's lines, and then the others', in the usual order."""
    imports = [each for each in chosen if isinstance(each, Import)]
    imports.sort(key=lambda each: (bool(each.name), each.module, not each.name.isupper(), each.name))
    blocks: tuple[list[str], list[str]] = ([], [])
    for module, group in groupby(imports, lambda each: each.module):
        names = ", ".join(each.name for each in group)
        line = f"from {module} import {names}" if names else f"import {module}"
        blocks[module.partition(".")[0] not in stdlib_module_names].append(line)
    return [block for block in blocks if block]
