"""Numbers as people write them: `$1,250.00`, `(35.20)`, `7%`, `1.250,5`, `300 MW`."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import time, timedelta
from decimal import Decimal
from functools import partial

import numpy as np
from numpy.typing import NDArray

from tariffc.compiler.plan import Column
from tariffc.compiler.terms import Quantity
from tariffc.dsl.units import DOLLAR, HOUR, NUMBER, Unit, UnknownUnit
from tariffc.runtime.readers.cells.fields import Field
from tariffc.runtime.readers.findings import Findings, data_error, quoted
from tariffc.runtime.readers.formats.delimited import PADDED_THOUSANDS
from tariffc.runtime.readers.formats.headers import written_unit
from tariffc.runtime.readers.formats.sheet import Coded, as_text, coded
from tariffc.runtime.readers.formats.xlsx import UNCALCULATED, Percent

_NUMBER = re.compile(
    r"""(?P<before>(?:[-+(\s]|US\$|\$|USD)*)
        (?P<digits>[.,]?[0-9](?:[0-9.,_'’]|\s(?=[0-9]{3}))*) (?P<exponent>[eE][-+]?[0-9]+)?
        \s*(?P<unit>[^-)\s0-9](?:[^)]*[^-)\s])?)? (?P<after>[-)\s]*)""",
    re.VERBOSE,
)
_GROUPED = r"[0-9]*|[1-9][0-9]{{0,2}}(?:[{0}\s_'’][0-9]{{3}})+|[1-9][0-9]?(?:{0}[0-9]{{2}})+{0}[0-9]{{3}}"
_DIGITS = {
    ".": re.compile(rf"(?:{_GROUPED.format(',')})(?:\.[0-9]*)?"),
    ",": re.compile(rf"(?:{_GROUPED.format('[.]').replace('[[.]', '[.')})(?:,[0-9]*)?"),
}
_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_CLOCK = re.compile(r"([0-9]+):([0-5][0-9])(?::([0-5][0-9]))?")
_TYPESET = str.maketrans("−–‒－０１２３４５６７８９．，", "----0123456789.,")
_NO_VALUE = {"na", "n/a", "#n/a", "nan", "null", "none", "-", "--", ".", "?", "missing"}
_LONGEST = 100
_LARGEST = 1e100
_SETTING = 'say which in case.toml: `decimal = "."` or `decimal = ","`'


class _NotANumber(Exception):
    def __init__(self, cause: str = "is not a number", help: str = "") -> None:
        self.cause, self.help = cause, help


def decimal_mark(fields: Sequence[Field], delimiter: str | None, findings: Findings) -> str:
    """The mark that a file's numbers use, going by those that can be read in one way only."""
    votes = {".": 0, ",": 0}
    doubts: dict[str, tuple[Field, int, str]] = {}
    for field in fields:
        if not isinstance(field.cells, Coded):
            continue
        for label, text in enumerate(field.cells.labels.tolist()):
            if not isinstance(text, str) or text.isdigit() or not (found := _match(text)):
                continue
            marks = [mark for mark, pattern in _DIGITS.items() if pattern.fullmatch(found["digits"])]
            if len(marks) == 1:
                votes[marks[0]] += 1
                if votes[marks[0]] > 100:
                    return marks[0]
            elif marks and (mark := re.search("[.,]", found["digits"])):
                if "$" in found["before"] and delimiter != ";":
                    votes["."] += 1
                doubts.setdefault(mark[0], (field, label, text))
    if any(votes.values()) and (votes["."] == 0 or votes[","] == 0 or not doubts):
        return max(votes, key=votes.__getitem__)
    if not doubts or (set(doubts) == {"."} and not votes[","] and not _points_may_group(fields, delimiter)):
        return "."
    field, label, text = doubts.get(",") or doubts["."]
    place = field.place(coded(field.cells).first_row(label))
    whole, fraction = re.sub("[.,]", "", text), text.replace(",", ".")
    if delimiter == ";" and set(doubts) == {","} and not votes["."]:
        message = f"{quoted(text)} is read as {fraction}, since the file has semicolons between its cells"
        findings.warn("ambiguous-number", message, place, _SETTING)
        return ","
    clue = "the file's other numbers disagree" if any(votes.values()) else "no other number in the file tells which"
    raise data_error("ambiguous-number", f"{quoted(text)} could be {whole} or {fraction}, and {clue}", place, _SETTING)


def _points_may_group(fields: Sequence[Field], delimiter: str | None) -> bool:
    """Whether `1.950` may be 1950. Beside semicolons, or as text in a workbook, it may; beside commas it is not.
    Elsewhere the sign is `520` in the same column, since what writes 1.95 as `1.950` would write `520.000`."""
    if delimiter in (";", None, ","):
        return delimiter != ","
    columns = ([*map(as_text, field.cells.labels)] for field in fields if isinstance(field.cells, Coded))
    return any(
        any(text.isdigit() and text != "0" for text in texts) and any(map(PADDED_THOUSANDS.fullmatch, texts))
        for texts in columns
    )


def _match(text: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(text.translate(_TYPESET)) if len(text) <= _LONGEST else None


def check_plain_cells(field: Field, column: Column, findings: Findings) -> None:
    """From `.xls`, `.xlsb` and `.ods`, a cell that shows `7%` arrives as 0.07, and one that shows `#N/A` as empty."""
    if not (field.unformatted and isinstance(field.cells, Coded) and isinstance(column.type, Quantity)):
        return
    cells = field.cells
    if field.source.unit is None and field_unit(field, column.type.unit).text == "%":
        for label, value in enumerate(cells.labels.tolist()):
            if isinstance(value, int | float) and 0 < abs(value) <= 1:
                message = f"this kind of workbook does not tell whether the cell is {value:g}% or {value * 100:g}%"
                help = (
                    f'save it as `.xlsx`, or say in case.toml `columns.{field.name}.unit = "%"`, or `"1"` if it shows %'
                )
                raise data_error("ambiguous-number", message, field.place(cells.first_row(label)), help)
    if (column.default is not None or column.optional) and (cells.codes < 0).any():
        message = (
            f"`{field.name}` has empty cells, and this kind of workbook gives an error such as `#N/A` as empty too"
        )
        findings.warn("empty-cell", message, field.place(cells.first_row(-1)), "look at them, or save it as `.xlsx`")


def read_numbers(field: Field, declared: Unit, mark: str) -> NDArray[np.float64]:
    """In base units, with NaN for an empty cell."""
    unit = field_unit(field, declared)
    cells = field.cells
    if not isinstance(cells, Coded) and ((cells >= _LARGEST).any() or (cells <= -_LARGEST).any()):
        cells = coded(cells)
    if isinstance(cells, Coded):
        numbers = np.empty(len(cells.labels))
        causes: dict[int, Callable[[], tuple[str, str]]] = {}
        for label, value in enumerate(cells.labels.tolist()):
            try:
                numbers[label] = _number(value, unit, mark)
            except _NotANumber as fault:
                causes[label] = partial(_explain, value, fault.cause, fault.help, field.name, unit)
        if causes:
            raise cells.faults(causes, "not-a-number", field.place)
        cells = cells.spread(numbers, np.nan)
    values = np.asarray(cells, float)
    if (field.source.factor, field.source.offset) != (1, 0):
        values = values * field.source.factor + field.source.offset
    return values if unit.scale == 1 else values * unit.scale.numerator / unit.scale.denominator


def field_unit(field: Field, declared: Unit | None) -> Unit:
    """The unit that a column's numbers are written in."""
    if field.unit is None:
        return declared or NUMBER
    try:
        unit = written_unit(field.unit)
    except UnknownUnit as error:
        help = error.help or (f"`{field.name}` is in {declared}, or any unit that converts to it" if declared else "")
        raise data_error("unknown-unit", f"{quoted(error.word)} is not a unit", field.header_place, help) from None
    if declared and not unit.fits(declared):
        message = f"`{field.name}` is given in {unit}, which does not convert to {declared}"
        raise data_error("wrong-unit", message, field.header_place, f"give it in {declared}")
    return unit


def _explain(value: object, cause: str, help: str, name: str, unit: Unit) -> tuple[str, str]:
    if as_text(value).casefold() in _NO_VALUE:
        help = f'if there is no value, leave the cell empty or say `missing = ["{value}"]` in case.toml'
    elif value == UNCALCULATED:
        return "this formula was saved without its value", "open the workbook in a spreadsheet, and save it again"
    wanted = f"`{name}` takes a number" + (f", in {unit}" if unit.text else "")
    return f"{quoted(as_text(value))} {cause}", help or wanted


def _number(value: object, unit: Unit, mark: str) -> float:
    """A cell's number, in the unit of its column."""
    if isinstance(value, str):
        number = float(value) if mark == "." and _PLAIN.fullmatch(value) else _written(value, unit, mark)
    elif isinstance(value, Percent) and unit.fits(NUMBER):
        number = float(value) / unit.scale
    elif isinstance(value, int | float | Decimal | np.integer | np.floating) and not isinstance(value, bool):
        number = float(Decimal(value) if isinstance(value, int) else value)
    elif isinstance(value, timedelta) and unit.fits(HOUR):
        number = value.total_seconds() / 3600 / unit.scale
    elif isinstance(value, time):
        number = _written(value.isoformat("seconds"), unit, mark)
    else:
        raise _NotANumber
    if not abs(number) < _LARGEST:
        raise _NotANumber("is not a finite number, or is far too large")
    return number


def _written(text: str, unit: Unit, mark: str) -> float:
    is_money = unit.dimension[0] == DOLLAR.dimension[0]
    if is_money and re.fullmatch(r"\$\s*-\s*", text):  # Zero, in a spreadsheet's accounting format.
        return 0.0
    if unit.fits(HOUR) and len(text) < _LONGEST and (clock := _CLOCK.fullmatch(text)):
        return (int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600) / unit.scale
    if re.search("[€£¥]", text):
        raise _NotANumber("is not in dollars", "money is never converted: take the currency's sign off")
    if not (found := _match(text)):
        raise _NotANumber
    signs = re.sub(r"[^-+()]", "", found["before"] + found["after"])
    if signs not in ("", "+", "-", "()"):
        raise _NotANumber
    if not _DIGITS[mark].fullmatch(found["digits"]):
        if _DIGITS["," if mark == "." else "."].fullmatch(found["digits"]):
            cause = f"does not fit the rest of the file, whose decimal mark is `{mark}`"
            raise _NotANumber(cause, "write all of the file's numbers in one way")
        raise _NotANumber
    digits = re.sub(f"[^0-9{mark}]", "", found["digits"]).replace(",", ".")
    number = float(digits + (found["exponent"] or "")) * (-1 if signs in ("-", "()") else 1)
    dollars = "$" in found["before"] or "USD" in found["before"]
    own = found["unit"]
    if own in ("$", "USD") and not dollars:
        dollars, own = True, None
    if dollars and not is_money:
        raise _NotANumber(f"is money, but the column is in {unit}")
    if own is None:
        return number
    with suppress(UnknownUnit):
        written = written_unit("$" * dollars + own)
        if not written.fits(unit):
            raise _NotANumber(f"is in {written}, which does not convert to {unit}")
        ratio = written.scale / unit.scale
        return number * ratio.numerator / ratio.denominator
    raise _NotANumber
