"""What a module takes in and gives out: its parameters, tables, indexes, outputs and ledger."""

from __future__ import annotations

from collections.abc import Iterator

from tariffc.compiler import terms as t
from tariffc.compiler.emit import layout as py
from tariffc.compiler.emit.expressions import literal
from tariffc.compiler.emit.layout import Atom, Code, call, lay_out
from tariffc.compiler.emit.scope import Context, Scope
from tariffc.compiler.emit.statements import rule_text
from tariffc.compiler.plan import Column, Index
from tariffc.dsl.units import BASES, NAMED, base_unit


def constants(context: Context) -> list[list[str]]:
    """The lines of each parameter that is a value. This also names them, so it comes before any rule is written."""
    blocks = []
    for parameter in (each for each in context.plan.parameters.values() if each.versions):
        lines, type = rule_text(context.plan, parameter), parameter.type
        rule = context.plan.rules.get(parameter.name)
        if rule and parameter.text not in rule.span.text:
            lines += py.comment(f"Set to {parameter.text}")
        unit = base_unit(type.unit.dimension).text if isinstance(type, t.Quantity) else ""
        for number, version in enumerate(parameter.versions):
            since = f"_from_{version.since:%Y_%m_%d}" if version.since else ""
            name = context.constants[parameter.name, number] = context.names.fresh(f"{parameter.name}{since}".upper())
            lines += lay_out(literal(version.value, type), 0, f"{name} = ", f"  # {unit}" if unit else "")
        blocks.append(lines)
    return blocks


def reading(context: Context) -> Iterator[str]:
    """The lines that tell a `Reader` of each table and index."""
    plan, names = context.plan, context.names
    for table in plan.tables.values():
        keys = py.listed(py.string(names.index(key)) for key in table.keys)
        columns = (
            py.prefixed(f"{attribute}=", _column(table.columns[name], name if name != attribute else "", context))
            for name, attribute in context.columns[table.name].items()
        )
        declare = "reader.optional_table" if table.optional else "reader.table"
        yield from lay_out(call(declare, py.string(names.table(table.name)), keys, *columns), 1)
    for index in (each for each in plan.indexes.values() if not each.is_calendar):
        yield from lay_out(_index(index, context), 1)
    if calendar := [each.name for each in plan.indexes.values() if each.is_calendar]:
        grains = (Atom(f'{names.index(name)}="{name.rpartition(".")[2]}"') for name in calendar)
        yield from lay_out(call("span_calendar", Atom("reader"), *grains), 1)


def _column(column: Column, header: str, context: Context) -> Code:
    options: dict[str, Code] = {}
    match column.type:
        case t.Quantity(unit) if unit.text:
            options["unit"] = py.string(unit.text)
        case t.Key(index):
            options["index"] = py.string(context.names.index(index))
        case t.Text(choices) if choices:
            options["choices"] = py.listed(map(py.string, choices))
    if (default := column.default) is not None:
        default_code = literal(default, column.type)
        is_number = isinstance(default, int | float) and isinstance(column.type, t.Key)
        options["default"] = py.string(default_code.flat.replace("_", "")) if is_number else default_code
    if column.optional:
        options["optional"] = Atom("True")
    if header:
        options["header"] = py.string(header)
    kind = "number" if isinstance(column.type, t.Quantity) else type(column.type).__name__.lower()
    return call("Column", py.string(kind), *(py.prefixed(f"{word}=", code) for word, code in options.items()))


def _index(index: Index, context: Context) -> Code:
    assert index.table is not None
    columns = context.columns[index.table]
    arguments: list[Code] = [py.string(context.names.index(index.name)), py.string(context.names.table(index.table))]
    if index.name not in context.plan.tables[index.table].keys and index.column is not None:
        arguments.append(py.prefixed("column=", py.string(columns[index.column])))
    if index.lasting is not None:
        lasting = py.string(columns[index.lasting]) if isinstance(index.lasting, str) else py.number(index.lasting)
        arguments.append(py.prefixed("lasting=", lasting))
    return call("reader.index", *arguments)


def writing(context: Context) -> Iterator[str]:
    """The lines that hand each output and settlement to a `Results`."""
    scope = Scope(context)

    def line(method: str, name: str, indexes: tuple[str, ...], options: list[str]) -> list[str]:
        return lay_out(call(method, *map(Atom, [scope.relation(name), *map(scope.index, indexes), *options])), 1)

    for output in context.plan.outputs.values():
        options = [f"of={scope.index(output.type.index)}"] if isinstance(output.type, t.Key) else []
        if isinstance(output.type, t.Quantity):
            options.append(f"unit={py.string(output.type.unit.text).flat}")
        yield from line("results.output", output.name, output.indexes, options)
    for settlement in context.plan.settlements:
        parties = (("payer", settlement.payer), ("payee", settlement.payee))
        options = [f"{side}={scope.index(t.index_of(party))}" for side, party in parties if not isinstance(party, str)]
        yield from line("results.payments", settlement.name, settlement.rows.indexes, options)


def units() -> Iterator[str]:
    """The entries of `UNITS`, as many to a line as fit."""
    line = ""
    for name, unit in NAMED.items():
        powers = ", ".join(f'"{base}": {power}' for base, power in zip(BASES, unit.dimension, strict=True) if power)
        size = (
            f"1 / {unit.scale.denominator}"
            if unit.scale.numerator == 1 > unit.scale
            else py.number(float(unit.scale)).flat
        )
        entry = f'"{name}": ({size}, {{{powers}}}),'
        if len(line) + len(entry) >= py.WIDTH - len(py.INDENT):
            yield line.rstrip()
            line = ""
        line += f"{entry} "
    yield line.rstrip()
