"""The reference to the bundled rule sets. `python -m tariffc.compiler.document.reference FOLDER` writes it."""

from __future__ import annotations

import posixpath
import sys
from functools import partial
from itertools import groupby
from pathlib import Path, PurePosixPath

from tariffc.compiler import library
from tariffc.compiler.document.blocks import GENERATOR, Block, Grid, Heading, Items, Link, Paragraph, prose
from tariffc.compiler.document.markdown import markdown_files
from tariffc.compiler.document.outline import LEGEND, Outline
from tariffc.compiler.document.reading import Reading
from tariffc.compiler.pipeline import compile_rules
from tariffc.dsl import syntax

_INTRODUCTION = (
    "Each page shows what one file adds or changes, and links to the files that it builds on. For a whole rule set in "
    "one document, run `tariffc doc NAME -o FILE`. `make docs` writes these pages."
)


def reference_files() -> dict[str, str]:
    """The text of each file, by its path within the reference."""
    files: dict[str, str] = {}
    titles: dict[str, str] = {}
    for name, path in sorted(library.bundled().items()):
        plan, page = compile_rules(path), PurePosixPath(f"{name}.md")
        blocks = Outline(Reading(plan, {}), changes=True, link=partial(_address, page)).blocks()
        files |= {str(page.with_name(each)): text for each, text in markdown_files(blocks, page.name).items()}
        titles[name] = plan.title
    index: list[Block] = [Heading(1, ("The bundled rule sets",)), Paragraph(prose(_INTRODUCTION))]
    for family, names in groupby(titles, key=lambda name: name.partition("/")[0]):
        rows = tuple(((Link(name, f"{name}.md"),), (titles[name],)) for name in names)
        index += [Heading(2, (family,)), Grid(("Name", "Title"), rows)]
    index += [Heading(2, ("Notation",)), Items(tuple(map(prose, LEGEND)))]
    return files | markdown_files(index, "README.md")


def _address(page: PurePosixPath, use: syntax.Use) -> str:
    used = library.open_rules(use.path.value, use.path.span).name
    return posixpath.relpath(PurePosixPath(used).with_suffix(".md"), page.parent)


def write_reference(folder: Path) -> None:
    """Pages that were written before, and whose rule set is gone, are removed."""
    files = {folder / name: text for name, text in reference_files().items()}
    for path in list(folder.rglob("*")):
        if path not in files and path.is_file() and GENERATOR.encode() in path.read_bytes():
            path.unlink()
    for path, text in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    write_reference(Path(sys.argv[1]))
