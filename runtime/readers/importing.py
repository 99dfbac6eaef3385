"""A standard case, written out as tables to edit."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from tariffc.dsl.diagnostics import listing
from tariffc.runtime.readers.findings import data_error, quoted
from tariffc.runtime.readers.formats.files import check_exists
from tariffc.runtime.readers.formats.sheet import as_text
from tariffc.runtime.readers.sources.case_file import VERSION, between
from tariffc.runtime.readers.standard import KINDS, StandardCase, read_standard
from tariffc.runtime.writers.csv_files import text_cell
from tariffc.runtime.writers.destination import check_folder


def import_case(source: Path, folder: Path | None, start: date | None, end: date | None) -> StandardCase:
    check_exists(source, str(source))
    if (start or end) and not source.is_dir():
        raise data_error(
            "bad-case", "this file has no dates to choose among", str(source), "leave out the start and end"
        )
    case = read_standard(source, source.name, between(start, end))
    if case is None:
        help = f"give {KINDS}; tables and workbooks need no import, and go straight to `--case`"
        raise data_error("bad-case", "this is not a standard case", str(source), help)
    if folder is not None:
        texts = {f"{name}.csv": _csv(table) for name, table in case.tables.items()}
        _write(folder, texts | {"case.toml": _settings(source, case)})
    return case


def _csv(table: pd.DataFrame) -> str:
    columns = [[text_cell(str(header)), *_cells(column)] for header, column in table.items()]
    return "".join(",".join(row) + "\n" for row in zip(*columns, strict=True))


def _cells(column: pd.Series) -> Iterable[str]:
    codes, distinct = pd.factorize(column)
    match column.dtype.kind:
        case "M":
            texts = [each.isoformat(timespec="minutes") for each in distinct]
        case "b":
            texts = [str(each).lower() for each in distinct]
        case _:
            texts = [text_cell(as_text(each)) for each in distinct.tolist()]
    return (texts[code] if code >= 0 else "" for code in codes)


def _settings(source: Path, case: StandardCase) -> str:
    """The notices stay with the tables, for whoever is handed the folder."""
    remarks = [f"Imported from {quoted(source.resolve().name)}.", *(f"- {each.message}" for each in case.notices)]
    printable = ("".join(letter if letter.isprintable() else "?" for letter in remark) for remark in remarks)
    lines = [line for remark in printable for line in textwrap.wrap(remark, 118, subsequent_indent="  ")]
    return "".join(f"# {line}\n" for line in lines) + f"version = {VERSION}\n"


def _write(folder: Path, texts: Mapping[str, str]) -> None:
    """The tables are there to be edited, so none is ever replaced. A table left from another case would be read too."""
    check_folder(folder)
    contents = {name: text.encode(errors="backslashreplace") for name, text in texts.items()}
    present = sorted(path for path in folder.iterdir() if not path.name.startswith(".")) if folder.exists() else []
    if others := [path.name for path in present if not path.is_file() or contents.get(path.name) != path.read_bytes()]:
        message = f"will not import into `{folder}`, which already holds {listing(others[:5])}"
        raise data_error("will-not-overwrite", message, help="name a new or empty folder")
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".tariffc-", dir=folder) as scratch:
        for name, content in contents.items():
            Path(scratch, name).write_bytes(content)
        for name in contents:
            Path(scratch, name).replace(folder / name)
