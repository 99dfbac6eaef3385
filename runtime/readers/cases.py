"""Reading a case, or an example's tables, against a plan."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from tariffc.compiler.plan import Example, InlineTable, Plan, Table
from tariffc.dsl.diagnostics import did_you_mean, listing
from tariffc.runtime.case import Case
from tariffc.runtime.readers.cells.columns import check_columns
from tariffc.runtime.readers.cells.fields import Selection, select, titles, wanted_for
from tariffc.runtime.readers.cells.margins import check_totals_row, with_units_row
from tariffc.runtime.readers.findings import Findings, Place, counted, data_error, quoted
from tariffc.runtime.readers.formats.headers import folded, lookalike
from tariffc.runtime.readers.formats.sheet import Sheet, coded
from tariffc.runtime.readers.sources.catalog import WORKBOOKS, CaseSource, Catalog, Entry, Opener, Part
from tariffc.runtime.readers.sources.settings import Dialect, Horizon, Layout
from tariffc.runtime.readers.tables.assembly import assemble
from tariffc.runtime.readers.tables.parsing import parse_tables


def read_case(plan: Plan, source: CaseSource) -> Case:
    """Read a folder, a workbook, a case.toml, a standard file, or DataFrames and paths by table name."""
    with (findings := Findings()).reporting():
        return _read_case(plan, source, findings)


def _read_case(plan: Plan, source: CaseSource, findings: Findings) -> Case:
    paths = [name.split(".") for name in plan.tables]
    folders = ["/".join(path[low:high]) for path in paths for high in range(len(path)) for low in range(high)]
    opener = Opener(findings, folders)
    catalog = opener.catalog(source)
    entries = _entries(plan, catalog, findings)
    selections = {}
    for name, entry in entries.items():
        with findings.gathering():
            selections[name] = _select(plan, plan.tables[name], entry, findings)
    findings.stop_on_errors()
    keys, rows = parse_tables(plan, selections, catalog.time_zone, catalog.horizon, findings)
    for name, table in plan.tables.items():
        if table.keys and not table.optional and not rows[name].size:
            cause = " between the case's `start` and `end`" if any(each.size for each in selections[name]) else ""
            findings.warn("empty-table", f"the table `{name}` has no rows{cause}", rows[name].origin)
    del selections
    return assemble(catalog.name, keys, rows, dict(sorted(opener.hashes.items())), findings)


def _entries(plan: Plan, catalog: Catalog, findings: Findings) -> dict[str, Entry]:
    """Each table's entry. `da.loads` is `da/loads`, else `loads`."""
    chosen = {}
    for name in plan.tables:
        path = name.split(".")
        candidates = (folded("".join(path[skip:])) for skip in range(len(path)))
        if key := next((key for key in candidates if key in catalog.entries), None):
            chosen[name] = key
    unread = {entry.title: entry for key, entry in catalog.entries.items() if key not in chosen.values()}
    missing = [name for name, table in plan.tables.items() if name not in chosen and not table.optional]
    if missing and not chosen:
        books = [entry.parts[0].name for entry in unread.values() if entry.parts[0].name.lower().endswith(WORKBOOKS)]
        help = f"it has {listing(list(unread)[:12])}; is it a case for other rules?" if unread else ""
        help = f"if the case is the workbook {books[0]}, name that file" if books else help
        raise data_error("missing-table", f"the case has none of the tables {listing(missing)}", catalog.name, help)
    if len(missing) > 2 * len(chosen) and not unread:
        help = "add them, or take them from another case or a bundled rule set's sample, by `base` in a case.toml"
        raise data_error("missing-table", f"the case lacks the tables {listing(missing)}", catalog.name, help)
    for name, table in plan.tables.items():
        if name in chosen:
            continue
        near = lookalike(name.rpartition(".")[2], unread)
        if not table.optional:
            help = f"add `{name.replace('.', '/')}.csv`, or a sheet, with the columns {listing(_needed(table))}"
            help = f"is {unread[near].parts[0].name} meant to be `{name}`?" if near else help
            findings.errors += data_error(
                "missing-table", f"the case has no table `{name}`", catalog.name, help
            ).diagnostics
        elif near:
            message = f"no rule reads {quoted(near)}, and the optional table `{name}` is absent"
            findings.warn("misspelt-table", message, unread.pop(near).parts[0].name, f"did you mean `{name}`?")
    for title, entry in unread.items():
        if not entry.quiet:
            findings.notice("unread-table", f"no rule reads the table {quoted(title)}", entry.parts[0].name)
    return {name: catalog.entries[key] for name, key in chosen.items()}


def _needed(table: Table) -> list[str]:
    columns = [name for name, column in table.columns.items() if column.default is None and not column.optional]
    return [*table.key_headers, *columns]


def _select(plan: Plan, table: Table, entry: Entry, findings: Findings) -> list[Selection]:
    if entry.rivals:
        message = f"both {entry.parts[0].name} and {entry.rivals[0]} could be the table `{table.name}`"
        raise data_error("ambiguous-table", message, entry.rivals[0], "remove or rename one")
    timelines = {name for name in table.keys if plan.indexes[name].is_timeline}
    selections, faults = [], len(findings.errors)
    for part in entry.parts:
        _check_layout(table, part, findings)
        sheet = part.open(wanted_for(table, part.layout, timelines), part.layout.dialect)
        selections.append(with_units_row(select(sheet, table, part.layout, timelines, findings), table))
        check_totals_row(selections[-1], table, findings)
    if len(findings.errors) == faults:
        check_columns(table, selections, False, findings)
    return selections


def _check_layout(table: Table, part: Part, findings: Findings) -> None:
    names, wide = list(titles(table).values()), part.layout.wide
    for name in part.layout.columns:
        if name not in names:
            message = f"case.toml lays out {quoted(name)}, which is not a column of `{table.name}` in these rules"
            findings.warn(
                "unknown-column", message, part.place, did_you_mean(name, names) or f"it has {listing(names)}"
            )
    if wide and (wide.key not in table.key_headers or wide.value not in table.columns):
        help = f"`key` is {listing(table.key_headers, 'or')}, and `value` is {listing(table.columns, 'or')}"
        raise data_error("bad-settings", f"`wide` does not fit the table `{table.name}`", part.place, help)


def read_example(example: Example) -> Case:
    """An example's tables as a case. Those that it leaves out are empty."""
    findings, plan = Findings(), example.plan
    written: Mapping[str, InlineTable] = {table.name: table for table in example.tables}
    layout = Layout(Dialect(decimal="."))
    selections: dict[str, Sequence[Selection]] = {}
    for name, table in plan.tables.items():
        path = name.split(".")
        if inline := next(filter(None, (written.get(".".join(path[skip:])) for skip in range(len(path)))), None):
            with findings.gathering():
                selections[name] = [select(_inline_sheet(inline), table, layout, (), findings)]
                check_columns(table, selections[name], inline.name == name, findings)
    findings.stop_on_errors()
    keys, rows = parse_tables(plan, selections, None, Horizon(), findings)
    return assemble(example.name, keys, rows, {}, findings)


def _inline_sheet(table: InlineTable) -> Sheet:
    header, *body = table.rows
    for row in body:
        if len(row) != len(header):
            message = f"this row has {counted(len(row), 'cell')}, and the header has {len(header)}"
            raise data_error(
                "ragged-row", message, row[0].to(row[-1]), "put a `|` between each two cells, even empty ones"
            )

    def place(row: int, position: int | None) -> Place:
        cells = table.rows[row + 1]
        return cells[0].to(cells[-1]) if position is None else cells[position]

    cells = {position: coded([_unquoted(row[position].text) for row in body]) for position in range(len(header))}
    return Sheet(f"the example's `{table.name}`", tuple(cell.text.strip() for cell in header), cells, len(body), place)


def _unquoted(text: str) -> str:
    text = text.strip()
    is_quoted = len(text) > 1 and text[0] == text[-1] == '"'
    return text[1:-1].replace('\\"', '"').replace("\\\\", "\\") if is_quoted else text
