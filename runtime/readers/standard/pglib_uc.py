"""A PGLib-UC benchmark file, as the tables of the rule set in `pglib/`."""

from __future__ import annotations

import json
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from tariffc.dsl.diagnostics import DataError, Diagnostic, listing

# Each field of the file, with the header of the column that it becomes.
_SERIES = {"demand": "demand [MW]", "reserves": "reserve_requirement [MW]"}
_QUANTITIES = {
    "power_output_minimum": "eco_min [MW]",
    "power_output_maximum": "eco_max [MW]",
    "ramp_up_limit": "ramp_up [MW/h]",
    "ramp_down_limit": "ramp_down [MW/h]",
    "ramp_startup_limit": "startup_limit [MW]",
    "ramp_shutdown_limit": "shutdown_limit [MW]",
    "power_output_t0": "initial_output [MW]",
}
_HOURS = {
    "time_up_minimum": "min_run [h]",
    "time_down_minimum": "min_down [h]",
    "time_up_t0": "time_on [h]",
    "time_down_t0": "time_off [h]",
}
_TRUTHS = {"must_run": "must_run", "unit_on_t0": "initially_on"}
_RENEWABLE = {"power_output_minimum": "minimum [MW]", "power_output_maximum": "maximum [MW]"}
_TOP_FIELDS = {*_SERIES, "time_periods", "thermal_generators", "renewable_generators"}
_THERMAL_FIELDS = {*_QUANTITIES, *_HOURS, *_TRUTHS, "piecewise_production", "startup", "name"}
_LARGEST = 1e15


@dataclass(frozen=True)
class _Entry:
    """A value of the file. The files are one long line, so a place in one is the path to a value."""

    value: Any
    file: str
    path: str = ""

    def fault(self, message: str, help: str = "") -> DataError:
        subject = f"`{self.path}`" if self.path else "the file"
        return DataError(Diagnostic("bad-pglib-uc", f"{subject} {message}", help=help, place=self.file))

    def fields(self) -> dict[str, Any]:
        if not isinstance(self.value, dict):
            raise self.fault("must hold named fields, in `{` and `}`")
        return self.value

    def __getitem__(self, name: str) -> _Entry:
        if name not in self.fields():
            raise self.fault(f"lacks `{name}`", "" if self.path else "is it a PGLib-UC file?")
        return _Entry(self.value[name], self.file, f"{self.path}.{name}" if self.path else name)

    def items(self) -> list[_Entry]:
        if not isinstance(self.value, list) or not self.value:
            raise self.fault("must be a list, in `[` and `]`, that is not empty")
        return [_Entry(item, self.file, f"{self.path}[{number}]") for number, item in enumerate(self.value)]

    def number(self) -> float:
        if type(self.value) not in (int, float) or not abs(self.value) < _LARGEST:
            raise self.fault(f"must be a finite number, but is {json.dumps(self.value)[:40]}")
        return float(self.value)

    def count(self) -> int:
        if self.number() < 0 or self.number() % 1:
            raise self.fault(f"must be a whole number, but is {self.value}")
        return int(self.value)

    def truth(self) -> bool:
        if self.value not in (0, 1):
            raise self.fault("must be 0 or 1")
        return bool(self.value)

    def series(self, periods: int) -> list[float]:
        values = [item.number() for item in self.items()]
        if len(values) != periods:
            raise self.fault(f"has {len(values)} values for {periods} periods")
        return values


def read(path: Path) -> tuple[dict[str, pd.DataFrame], tuple[Diagnostic, ...]]:
    """The tables, and a notice of any field that they leave out."""
    root = _Entry(_parse(path), path.name)
    periods = root["time_periods"].count()
    series = {header: root[field].series(periods) for field, header in _SERIES.items()}
    thermal = _members(root["thermal_generators"])
    renewable = _members(root["renewable_generators"]) if "renewable_generators" in root.fields() else {}
    if not thermal:
        raise root["thermal_generators"].fault("is empty")

    tables = {
        "periods": pd.DataFrame({"period": range(1, periods + 1), **series}),
        "resources": _resources(thermal),
        "cost_points": pd.DataFrame(
            [(name, *point) for name, unit in thermal.items() for point in _curve(unit["piecewise_production"], "mw")],
            columns=["resource", "point", "power [MW]", "cost [$/h]"],
        ),
        "startup_costs": pd.DataFrame(
            [(name, *category) for name, unit in thermal.items() for category in _curve(unit["startup"], "lag")],
            columns=["resource", "category", "lag [h]", "cost [$]"],
        ),
    }
    if renewable:
        tables["renewables"] = _renewables(renewable, periods)

    unread = set(root.fields()) - _TOP_FIELDS
    unread |= {field for unit in thermal.values() for field in unit.fields()} - _THERMAL_FIELDS
    unread |= {field for unit in renewable.values() for field in unit.fields()} - {*_RENEWABLE, "name"}
    notice = Diagnostic("left-out", f"left out {listing(sorted(unread))}", severity="notice", place=path.name)
    return tables, (notice,) if unread else ()


def _parse(path: Path) -> Any:
    def fault(message: str, place: str = path.name, help: str = "") -> DataError:
        return DataError(Diagnostic("bad-pglib-uc", message, help=help, place=place))

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = dict(pairs)
        if len(fields) < len(pairs):
            [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
            raise fault(f"`{name}` is given twice in one place")
        return fields

    try:
        return json.loads(path.read_bytes(), object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise fault(f"this is not JSON: {error.msg}, at column {error.colno}", f"{path.name}:{error.lineno}") from None
    except UnicodeDecodeError:
        raise fault("this is not JSON text", help="save it as UTF-8") from None
    except (ValueError, RecursionError):
        raise fault("the file has a number too long, or lists nested too deeply, to read") from None


def _members(group: _Entry) -> dict[str, _Entry]:
    return {name: group[name] for name in group.fields()}


def _resources(units: dict[str, _Entry]) -> pd.DataFrame:
    columns: dict[str, list[Any]] = {"resource": list(units)}
    for fields, convert in ((_QUANTITIES, _Entry.number), (_HOURS, _Entry.count), (_TRUTHS, _Entry.truth)):
        columns |= {header: [convert(unit[field]) for unit in units.values()] for field, header in fields.items()}
    for unit in units.values():
        if unit["power_output_minimum"].value > unit["power_output_maximum"].value:
            raise unit["power_output_minimum"].fault("is above `power_output_maximum`")
    return pd.DataFrame(columns)


def _curve(points: _Entry, along: str) -> list[tuple[int, float, float]]:
    """Each point's number, from 1, with its place along the curve and its cost."""
    places = [point[along].number() for point in points.items()]
    if places != sorted(places):
        raise points.fault(f"must be in rising order of `{along}`")
    return [(number + 1, places[number], point["cost"].number()) for number, point in enumerate(points.items())]


def _renewables(units: dict[str, _Entry], periods: int) -> pd.DataFrame:
    limits = {
        header: [value for unit in units.values() for value in unit[field].series(periods)]
        for field, header in _RENEWABLE.items()
    }
    names = [name for name in units for _ in range(periods)]
    return pd.DataFrame({"period": [*range(1, periods + 1)] * len(units), "renewable": names, **limits})
