"""Results to files: a folder of CSV tables with a record of the run, or a workbook.

Whatever needs pandas is imported on use, so that a command which writes only text does not wait for it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tariffc.runtime.sections import Summary
from tariffc.runtime.writers.destination import is_workbook, replacing_file, replacing_folder

if TYPE_CHECKING:
    from tariffc.runtime.result import Result
    from tariffc.runtime.writers.tables import Sheet


def write_result(result: Result, destination: Path) -> None:
    from tariffc.runtime.writers.record import run_record
    from tariffc.runtime.writers.tables import result_sheets

    sheets = result_sheets(result)
    summary = result.summary() if is_workbook(destination) else None
    write_sheets(destination, sheets, "run.json", run_record(result), summary)


def write_sheets(
    destination: Path, sheets: Sequence[Sheet], record_name: str, record: Mapping[str, Any], summary: Summary | None
) -> None:
    """Only a workbook has the `summary`."""
    if is_workbook(destination):
        from tariffc.runtime.writers.workbook import write_workbook

        assert summary
        with replacing_file(destination) as draft:
            write_workbook(draft, summary, sheets, record)
    else:
        from tariffc.runtime.writers.csv_files import write_csv

        with replacing_folder(destination, record_name, record) as draft:
            for sheet in sheets:
                write_csv(draft / f"{sheet.name}.csv", sheet)
