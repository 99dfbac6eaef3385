"""A new variant to start from: a rule file with an example that passes, and a case to fill in."""

from __future__ import annotations

import os
import re
from pathlib import Path
from tempfile import TemporaryDirectory

from tariffc.compiler.plan import Plan
from tariffc.dsl.diagnostics import Diagnostic, TariffError, listing
from tariffc.runtime.starter.borrowing import borrowed_case
from tariffc.runtime.starter.case_files import write_case
from tariffc.runtime.starter.variant import variant_text
from tariffc.runtime.writers.destination import check_folder


def write_starter(base: Plan, folder: Path, workbook: bool) -> tuple[Path, Path]:
    """Returns the rule file, and the folder or workbook of its tables. Nothing that exists is overwritten."""
    check_folder(folder)
    name = re.sub(r"[^\w-]+", "_", folder.resolve().name.removesuffix(".rules")).strip("_-") or "variant"
    rules, case, book = (folder / f"{name}{suffix}" for suffix in (".rules", ".case", ".xlsx"))
    wanted = [rules, case, *([book] if workbook else [])]
    if taken := [str(path) for path in wanted if os.path.lexists(path)]:
        message = f"will not overwrite {listing(taken)}"
        raise TariffError(Diagnostic("will-not-overwrite", message, help="choose a new folder"))
    text = variant_text(base, name.replace("_", " ").replace("-", " ").capitalize(), folder)
    tables = borrowed_case(base)
    nearest = next(each for each in (folder.resolve(), *folder.resolve().parents) if each.exists())
    with TemporaryDirectory(prefix=".tariffc-", dir=nearest) as scratch:
        Path(scratch, rules.name).write_text(text, encoding="utf-8", newline="\n")
        write_case(base, tables, Path(scratch, case.name), Path(scratch, book.name) if workbook else None)
        folder.mkdir(parents=True, exist_ok=True)
        for path in wanted:
            Path(scratch, path.name).rename(path)
    return rules, book if workbook else case
