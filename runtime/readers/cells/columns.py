"""Whether a table's files have the columns that it needs, and whether one that they lack is only misspelt."""

from __future__ import annotations

from collections.abc import Sequence

from tariffc.compiler.plan import Table
from tariffc.dsl.diagnostics import DataError, did_you_mean, listing
from tariffc.runtime.readers.cells.fields import Selection, titles
from tariffc.runtime.readers.findings import Findings, finding, quoted
from tariffc.runtime.readers.formats.headers import lookalike


def check_columns(table: Table, selections: Sequence[Selection], strict: bool, findings: Findings) -> None:
    """Each file needs every key, and some file each column that has no default. `strict` allows no spare column."""
    errors = []
    supplied = {name for selection in selections for name in selection.fields}
    for selection in selections:
        unexplained = list(selection.spare)
        for name, title in titles(table).items():
            column = table.columns.get(name)
            if name in (supplied if column else selection.fields):
                continue
            near = lookalike(title, selection.spare)
            unexplained = [header for header in unexplained if header != near or strict]
            if column is None or (column.default is None and not column.optional):
                help = f"is {quoted(near)} meant to be `{title}`?" if near else _absent_help(selection, title)
                message = f"the table `{table.name}` needs a column `{title}`"
                errors.append(finding("missing-column", message, selection.header_place, help))
            elif near and not strict:
                effect = "is left empty" if column.default is None else "takes its default"
                message = f"the column {quoted(near)} is not read, and `{title}` {effect}"
                findings.warn("misspelt-column", message, selection.header_place, f"did you mean `{title}`?")
        for header in unexplained if strict else ():
            names = titles(table).values()
            help = did_you_mean(header, names) or f"its columns are {listing(names)}"
            message = f"the table `{table.name}` has no column {quoted(header)}"
            errors.append(finding("unknown-column", message, selection.header_place, help))
    if errors:
        raise DataError(*errors)


def _absent_help(selection: Selection, title: str) -> str:
    if not selection.spare:
        return f"add `{title}` to the header"
    spare = ", ".join(map(quoted, selection.spare[:12]))
    return f"add it, or say in case.toml which column holds it; those not read are {spare}"
