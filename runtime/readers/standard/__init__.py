"""The field's standard cases, reshaped into the tables of the bundled rule sets."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from tariffc.dsl.diagnostics import Diagnostic
from tariffc.runtime.readers.findings import Findings
from tariffc.runtime.readers.formats.files import MAX_STANDARD_BYTES, check_size, file_hash, reading
from tariffc.runtime.readers.sources.settings import Horizon
from tariffc.runtime.readers.standard import matpower, pglib_uc, rts_gmlc

KINDS = "a MATPOWER `.m` file, a PGLib-UC `.json` file or an RTS-GMLC folder"
_FILES = {".m": (matpower.read, "grid/nodal"), ".json": (pglib_uc.read, "pglib/unit_commitment")}


@dataclass(frozen=True)
class StandardCase:
    """A standard case as tables. `notices` say what they leave out or assume, and `rules` names rules that read them.

    `hashes` holds the SHA-256 of each file that was read.
    """

    tables: Mapping[str, pd.DataFrame]
    notices: tuple[Diagnostic, ...]
    rules: str
    hashes: Mapping[str, str]


def read_standard(path: Path, name: str, horizon: Horizon) -> StandardCase | None:
    """None if the path is not of a standard kind. `name` is what to call it among the hashes."""
    if source := rts_gmlc.source_folder(path):
        findings = Findings()
        tables, files = rts_gmlc.read(source, horizon, findings)
        hashes = {Path(name, each).as_posix(): file_hash(file, each) for each, file in files.items()}
        return StandardCase(tables, tuple(findings.remarks), "isone/day_ahead", hashes)
    if path.is_dir() or path.suffix.lower() not in _FILES:
        return None
    read, rules = _FILES[path.suffix.lower()]
    check_size(path, name, MAX_STANDARD_BYTES)
    with reading(name):
        return StandardCase(*read(path), rules, {name: file_hash(path, name)})
