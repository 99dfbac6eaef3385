"""Finished points, each in a file of its own, named by a hash of all that its result depends on.

A file is a NumPy archive: a JSON `header`, then the columns of the outputs that are kept whole. Nothing is pickled.
One that is damaged, or of another version, counts as absent.
"""

from __future__ import annotations

import json
import os
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from tariffc.runtime.case import Case
from tariffc.runtime.solution import Relation
from tariffc.runtime.writers.destination import check_folder
from tariffc.studies.batch.study import Study
from tariffc.studies.batch.tasks import Failure, software
from tariffc.studies.sweep.readings import Measure, Reading

FORMAT, FORMAT_VERSION = "tariffc sweep point", 1
_DAMAGE = OSError, ValueError, LookupError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile


class Store:
    def __init__(self, folder: Path, study: Study, whole: Sequence[str]) -> None:
        check_folder(folder)
        self._folder, self._study = folder, study
        self._cases = [_case_hash(case) for case in study.cases]
        solving = study.solving
        options = solving.engine, solving.solver, _solver_version(solving.solver), solving.gap, solving.time_limit
        rules = [source.text for source in study.plan.sources]
        self._common = _hash([FORMAT_VERSION, software(solving.engine), rules, options, sorted(whole)])

    def get(self, point: int) -> Reading | Failure | None:
        path = self._path(point)
        with suppress(*_DAMAGE), path.open("rb") as file:
            archive = np.load(file, allow_pickle=False)
            header = json.loads(archive["header"].tobytes())
            if (header["format"], header["format_version"], header["key"]) == (FORMAT, FORMAT_VERSION, path.stem):
                return _outcome(header, archive)
        return None

    def put(self, point: int, outcome: Reading | Failure) -> None:
        """Only what would come out the same another time is kept."""
        path = self._path(point)
        header: dict[str, Any] = {"format": FORMAT, "format_version": FORMAT_VERSION, "key": path.stem}
        arrays: dict[str, Any] = {}
        if isinstance(outcome, Reading):
            header["status"] = outcome.status
            header["measures"] = [(*measure, value) for measure, value in outcome.measures.items()]
            header["net"] = [(*party, amount) for party, amount in outcome.net.items()]
            header["rows"] = {name: relation.indexes for name, relation in outcome.rows.items()}
            for name, relation in outcome.rows.items():
                arrays[f"{name} values"] = _plain(relation.values)
                arrays |= {f"{name} key {place}": codes for place, codes in enumerate(relation.keys)}
        elif outcome.status in ("no_solution", "check_failed") and self._study.solving.time_limit is None:
            header["failure"] = asdict(outcome)
        else:
            return
        self._folder.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}.draft")
        try:
            with draft.open("wb") as file:
                np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def _path(self, point: int) -> Path:
        grid = self._study.grid
        values = sorted({**self._study.variants.settings, **grid.values(point)}.items())
        return self._folder / f"{_hash([self._common, self._cases[grid.case(point)], values])[:32]}.npz"


def _outcome(header: Mapping[str, Any], archive: Mapping[str, Any]) -> Reading | Failure:
    if failure := header.get("failure"):
        return Failure(**failure | {"notes": tuple(failure["notes"])})
    rows = {}
    for name, indexes in header["rows"].items():
        keys, values = tuple(archive[f"{name} key {place}"] for place in range(len(indexes))), archive[f"{name} values"]
        rows[name] = Relation(tuple(indexes), keys, values.astype(object) if values.dtype.kind == "U" else values)
    measures = {Measure(*measure): value for *measure, value in header["measures"]}
    return Reading(header["status"], measures, {(kind, party): amount for kind, party, amount in header["net"]}, rows)


def _plain(values: np.ndarray) -> np.ndarray:
    return values.astype(str) if values.dtype == object else values


def _hash(value: object) -> str:
    return sha256(json.dumps(value).encode()).hexdigest()


def _case_hash(case: Case) -> str:
    """Of the data as the engines take it, wherever that came from and however it was laid out."""
    digest = sha256(repr(case.time_zone).encode())

    def add(name: str, *arrays: Any) -> None:
        for array in map(np.asarray, arrays):
            digest.update(repr((name, array.dtype.str, array.shape)).encode())
            digest.update(repr(array.tolist()).encode() if array.dtype == object else array.tobytes())

    for index, members in case.members.items():
        labels = members.labels.to_numpy("datetime64[us]") if members.kind == "time" else members.labels
        add(index, labels, members.starts, members.lengths)
    for name, table in case.tables.items():
        add(name, table.size, *table.keys)
        for column, cells in table.columns.items():
            add(column, cells.values, cells.present)
    return digest.hexdigest()


def _solver_version(solver: str) -> str:
    """HiGHS is part of the software. Any other is a program that can change on its own."""
    if solver == "highs":
        return ""
    from pyomo.environ import SolverFactory

    # With workers elsewhere this machine need not have it, and each of Pyomo's interfaces says so in its own way.
    with suppress(Exception):
        return str(SolverFactory(solver).version()) if solver in SolverFactory else ""
    return ""
