"""A MATPOWER case file, as the tables of `grid/nodal`.

Generators and branches are named by their row in the file, from 1, as MATPOWER names them.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tariffc.dsl.diagnostics import DataError, Diagnostic, listing
from tariffc.runtime.readers.standard.matlab import Matrix, read_fields

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

# The columns that are read, under the names of MATPOWER's `caseformat`, counted from 0.
_COLUMNS = {
    "baseMVA": {"baseMVA": 0},
    "bus": {"BUS_I": 0, "BUS_TYPE": 1, "PD": 2, "GS": 4, "VA": 8},
    "gen": {"GEN_BUS": 0, "GEN_STATUS": 7, "PMAX": 8, "PMIN": 9},
    "branch": {"F_BUS": 0, "T_BUS": 1, "BR_X": 3, "RATE_A": 5, "TAP": 8, "SHIFT": 9, "BR_STATUS": 10},
    "gencost": {"MODEL": 0, "NCOST": 3},
}
_UNLIMITED = {"PMAX": np.inf, "PMIN": -np.inf, "RATE_A": np.inf}
_REFERENCE, _ISOLATED = 3, 4
_PIECEWISE, _POLYNOMIAL = 1, 2
_FIRST_COST = 4


def read(path: Path) -> tuple[dict[str, pd.DataFrame], tuple[Diagnostic, ...]]:
    """The tables, and notices of what they leave out."""
    matrices, unread = read_fields(path, _COLUMNS)
    _check_present(path, matrices)
    base, bus, gen, branch = (_columns(matrices[name], name) for name in ("baseMVA", "bus", "gen", "branch"))
    if matrices["baseMVA"].values.size != 1 or base["baseMVA"][0] <= 0:
        raise matrices["baseMVA"].fault(None, f"`{matrices['baseMVA'].name}` must be one number above 0")

    numbers = _bus_numbers(matrices["bus"], bus)
    connected = bus["BUS_TYPE"] != _ISOLATED
    home = _bus_rows(matrices["gen"], gen["GEN_BUS"], numbers)
    origin, end = (_bus_rows(matrices["branch"], branch[side], numbers) for side in ("F_BUS", "T_BUS"))
    running = (gen["GEN_STATUS"] > 0) & connected[home]
    closed = (branch["BR_STATUS"] != 0) & connected[origin] & connected[end]
    _refuse(matrices["gen"], running & (gen["PMIN"] > gen["PMAX"]), "this generator's PMIN is above its PMAX")
    _refuse(matrices["branch"], closed & (branch["RATE_A"] < 0), "this branch's RATE_A is negative")
    coefficients, cost_points = _costs(matrices["gencost"], running)

    buses = {
        "bus": numbers,
        "shunt [MW]": bus["GS"],
        "reference_angle": np.where(bus["BUS_TYPE"] == _REFERENCE, bus["VA"], np.nan),
    }
    resources = {
        "resource": np.arange(len(running)) + 1,
        "bus": numbers[home],
        "eco_min [MW]": _blank_if_infinite(gen["PMIN"]),
        "eco_max [MW]": _blank_if_infinite(gen["PMAX"]),
        "constant_cost [$/h]": coefficients[:, 0],
        "linear_cost [$/MWh]": coefficients[:, 1],
        "quadratic_cost [$/MW^2-h]": coefficients[:, 2],
    }
    lines = {
        "line": np.arange(len(closed)) + 1,
        "from_bus": numbers[origin],
        "to_bus": numbers[end],
        "reactance": branch["BR_X"],
        "limit [MW]": _blank_if_infinite(branch["RATE_A"]),
        "tap": branch["TAP"],
        "phase_shift": branch["SHIFT"],
    }
    tables = {
        "system": pd.DataFrame({"base_power [MW]": base["baseMVA"]}),
        "periods": pd.DataFrame({"period": [1]}),
        "buses": _kept(pd.DataFrame(buses), connected),
        "loads": _kept(pd.DataFrame({"period": 1, "bus": numbers, "load [MW]": bus["PD"]}), connected),
        "resources": _kept(pd.DataFrame(resources), running),
        "lines": _kept(pd.DataFrame(lines), closed),
    }
    if len(cost_points):
        tables["cost_points"] = cost_points
    omitted = _omissions(numbers[~connected], bus["PD"][~connected].sum(), running, closed, unread)
    return tables, tuple(Diagnostic("left-out", text, severity="notice", place=path.name) for text in omitted)


def _check_present(path: Path, matrices: dict[str, Matrix]) -> None:
    if missing := [f"mpc.{name}" for name in _COLUMNS if name not in matrices]:
        only_costs = missing == ["mpc.gencost"]
        help = "a power flow case has no costs, and so no prices" if only_costs else "is it a MATPOWER case file?"
        raise DataError(Diagnostic("bad-matpower", f"the file lacks {listing(missing)}", help=help, place=path.name))
    for name in ("bus", "gen"):
        if not matrices[name].values.size:
            raise matrices[name].fault(None, f"`{matrices[name].name}` has no rows")


def _refuse(matrix: Matrix, faulty: Mask, message: str, help: str = "") -> None:
    if faulty.any():
        raise matrix.fault(int(faulty.argmax()), message, help)


def _columns(matrix: Matrix, kind: str) -> dict[str, Floats]:
    rows, width = matrix.values.shape
    if not rows:
        return {name: np.empty(0) for name in _COLUMNS[kind]}
    columns = {}
    for name, position in _COLUMNS[kind].items():
        if position >= width:
            raise matrix.fault(0, f"`{matrix.name}` has {width} columns, so it lacks {name}, column {position + 1}")
        column = columns[name] = matrix.values[:, position]
        faulty = ~np.isfinite(column) & (column != _UNLIMITED.get(name, 0))
        _refuse(matrix, faulty, f"{name}, column {position + 1} of `{matrix.name}`, must be a finite number")
    return columns


def _bus_numbers(matrix: Matrix, bus: dict[str, Floats]) -> Integers:
    numbers = bus["BUS_I"]
    _refuse(matrix, (numbers % 1 != 0) | (numbers < 0) | (numbers > 1e15), "a bus number must be a whole number")
    _refuse(matrix, pd.Index(numbers).duplicated(), "an earlier bus has this number too")
    _refuse(matrix, ~np.isin(bus["BUS_TYPE"], (1, 2, _REFERENCE, _ISOLATED)), "BUS_TYPE must be 1, 2, 3 or 4")
    return numbers.astype(np.int64)


def _bus_rows(matrix: Matrix, named: Floats, numbers: Integers) -> Integers:
    rows = pd.Index(numbers.astype(float)).get_indexer(pd.Index(named))
    if (rows < 0).any():
        row = int(rows.argmin())
        raise matrix.fault(row, f"this row of `{matrix.name}` names bus {named[row]:.15g}, and there is no such bus")
    return np.asarray(rows, dtype=np.int64)


def _costs(matrix: Matrix, running: Mask) -> tuple[Floats, pd.DataFrame]:
    """Each generator's constant, linear and quadratic coefficients, and the points of the piecewise curves."""
    count = len(running)
    if len(matrix.values) not in (count, 2 * count):
        message = f"`{matrix.name}` has {len(matrix.values)} rows for {count} generators"
        raise matrix.fault(None, message, "it needs one for each, and may then have as many again for reactive power")
    columns = _columns(matrix, "gencost")
    model, size, cells = columns["MODEL"][:count], columns["NCOST"][:count], matrix.values[:count, _FIRST_COST:]
    piecewise, polynomial = running & (model == _PIECEWISE), running & (model == _POLYNOMIAL)
    _refuse(matrix, running & ~piecewise & ~polynomial, "MODEL must be 1, for piecewise linear, or 2, for polynomial")
    _refuse(matrix, running & ((size % 1 != 0) | (size < 0)), "NCOST must be a whole number")
    _refuse(matrix, piecewise & (size < 2), "a piecewise-linear cost needs at least two points")
    _refuse(matrix, running & (size > cells.shape[1] / (1 + piecewise)), "this row is too short for its NCOST")

    position = np.arange(cells.shape[1])
    used = position < (size * running * (1 + piecewise))[:, None]
    _refuse(matrix, np.any(used & ~np.isfinite(cells), axis=1), "a cost must be a finite number")
    cells = np.where(used, cells, 0)

    terms, powers = cells * polynomial[:, None], size[:, None] - 1 - position
    _refuse(
        matrix,
        np.any((powers > 2) & (terms != 0), axis=1),
        "this cost is of a higher degree than quadratic",
        "MATPOWER's `poly2pwl` turns it into a piecewise-linear one",
    )
    coefficients = np.column_stack([(terms * (powers == power)).sum(axis=1) for power in range(3)])

    outputs, costs, points = cells[:, :-1:2], cells[:, 1::2], used[:, 1::2] & piecewise[:, None]
    backward = np.any(points[:, 1:] & (outputs[:, 1:] <= outputs[:, :-1]), axis=1)
    _refuse(matrix, backward, "each point of a piecewise-linear cost must be at more MW than the one before")
    resource, point = np.nonzero(points)
    table = {"resource": resource + 1, "point": point + 1, "power [MW]": outputs[points], "cost [$/h]": costs[points]}
    return coefficients, pd.DataFrame(table)


def _blank_if_infinite(values: Floats) -> Floats:
    return np.where(np.isinf(values), np.nan, values)


def _kept(table: pd.DataFrame, rows: Mask) -> pd.DataFrame:
    return table[rows].reset_index(drop=True)


def _omissions(isolated: Integers, stranded: float, running: Mask, closed: Mask, unread: list[str]) -> Iterator[str]:
    yield "left out, if given: reactive power and its costs, voltages, resistance, angle limits and start-up costs"
    if len(isolated):
        yield f"left out isolated buses, with {stranded:,.10g} MW of load: {_some(isolated)}"
    for kind, kept in (("generators", running), ("branches", closed)):
        if not kept.all():
            yield f"left out {kind} that are out of service or at an isolated bus: {_some(np.flatnonzero(~kept) + 1)}"
    if fields := [name for name in unread if not name.endswith(".version")]:
        yield f"left out {listing(fields)}"


def _some(numbers: Integers, most: int = 8) -> str:
    shown = ", ".join(map(str, numbers[:most]))
    return shown if len(numbers) <= most else f"{shown} and {len(numbers) - most:,} more"
