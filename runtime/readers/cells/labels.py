"""Keys, text and truth."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np

from tariffc.compiler.plan import Index
from tariffc.dsl.diagnostics import did_you_mean, listing
from tariffc.runtime.readers.cells.fields import Field
from tariffc.runtime.readers.cells.times import all_iso, is_serial, looks_like_time
from tariffc.runtime.readers.findings import quoted
from tariffc.runtime.readers.formats.headers import folded
from tariffc.runtime.readers.formats.sheet import Coded, as_text, coded
from tariffc.runtime.readers.formats.xlsx import UNCALCULATED

Kind = Literal["integer", "text", "time"]

_INTEGER = re.compile(r"(0|-?[1-9][0-9]{0,17})(?:\.0+)?")
_SCIENTIFIC = re.compile(r"-?[0-9](?:\.[0-9]+)?[eE]\+0[0-9]")
_SPREADSHEET_ERRORS = {"#N/A", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#SPILL!", UNCALCULATED}
_TRUTH = dict.fromkeys(("true", "yes", "y", "t", "on", "1", "1.0"), True)
_TRUTH |= dict.fromkeys(("false", "no", "n", "f", "off", "0", "0.0"), False)


def kind_of(index: Index, fields: Sequence[Field], default: object = None) -> Kind:
    """What an index's members are, going by the column that lists them."""
    if index.is_calendar or any(field.hours for field in fields):
        return "time"
    columns = [field.cells for field in fields if len(field.cells)]
    if default is not None and (not fields or any((coded(column).codes < 0).any() for column in columns)):
        columns.append(coded([default]))
    if columns and all(not isinstance(column, Coded) and column.dtype.kind in "iu" for column in columns):
        return "integer"
    distinct = [coded(column).labels for column in columns]
    if not any(map(len, distinct)):
        return "integer" if index.is_timeline else "text"
    if all(labels.dtype.kind == "M" or (len(labels) > 100 and all_iso(labels)) for labels in distinct):
        return "time"
    labels = [label for each in distinct for label in each.tolist()]
    if all(_integer(as_text(label)) for label in labels):
        return "integer"
    if not index.is_timeline:
        return "time" if all(map(looks_like_time, labels)) else "text"
    # One mistyped time must be reported, and not turn all the periods into text.
    return "time" if any(map(looks_like_time, labels)) or all(map(is_serial, labels)) else "text"


def read_keys(field: Field, kind: Kind) -> Coded:
    """As text, in which a key is the same whatever the file's format."""
    cells = coded(field.cells)
    if cells.labels.dtype.kind in "iu":
        return cells.relabelled(list(map(str, cells.labels.tolist())))
    labels = [as_text(label) for label in cells.labels.tolist()]
    if errors := _SPREADSHEET_ERRORS.intersection(labels):
        causes = {labels.index(error): partial(_spreadsheet_error, error) for error in errors}
        raise cells.faults(causes, "bad-cell", field.place)
    if kind == "integer":
        labels = [_integer(label) or label for label in labels]
    return cells.relabelled(labels)


def _integer(text: str) -> str | None:
    """The digits of a whole number, which a program may have written as `12.0` or `1.2e+01`."""
    found = _INTEGER.fullmatch(as_text(float(text)) if _SCIENTIFIC.fullmatch(text) else text)
    return found[1] if found else None


def _spreadsheet_error(text: str) -> tuple[str, str]:
    return f"{quoted(text)} is a spreadsheet's formula that has no value", "correct it, recalculate and save again"


def read_text(field: Field, choices: Sequence[str] | None) -> Coded:
    cells = read_keys(field, "text")
    if choices is None:
        return cells

    def chosen(label: str) -> str | None:
        alike = [choice for choice in choices if choice.casefold() == label.casefold()]
        return label if label in choices else alike[0] if len(alike) == 1 else None

    def explain(label: str) -> tuple[str, str]:
        help = did_you_mean(label, choices) or did_you_mean(folded(label), choices)
        return f"`{field.name}` is {quoted(label)}, but must be {listing(choices, 'or')}", help

    labels = [chosen(label) for label in cells.labels]
    if causes := {at: partial(explain, cells.labels[at]) for at, label in enumerate(labels) if label is None}:
        raise cells.faults(causes, "bad-choice", field.place)
    return cells.relabelled(labels)


def read_truth(field: Field) -> Coded:
    cells = read_keys(field, "text")
    truths = [_TRUTH.get(label.casefold()) for label in cells.labels]

    def explain(label: str) -> tuple[str, str]:
        return f"{quoted(label)} is not true or false", f"`{field.name}` takes `true`, `false`, `yes`, `no`, `1` or `0`"

    if causes := {at: partial(explain, cells.labels[at]) for at, truth in enumerate(truths) if truth is None}:
        raise cells.faults(causes, "not-truth", field.place)
    return cells.relabelled(np.array(truths, bool))
