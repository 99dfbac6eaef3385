"""Opening a case's files: their limits, their hashes, and the faults that the system reports."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tariffc.dsl.diagnostics import did_you_mean, listing
from tariffc.runtime.readers.findings import data_error

MEGABYTE = 10**6
MAX_TABLE_BYTES = 2000 * MEGABYTE
MAX_WORKBOOK_BYTES = 200 * MEGABYTE
MAX_STANDARD_BYTES = 200 * MEGABYTE
MAX_SETTINGS_BYTES = 1 * MEGABYTE
MAX_ROWS = 100_000_000


@contextmanager
def reading(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        help = "if it is open in a spreadsheet, close it" if isinstance(error, PermissionError) else ""
        raise data_error("unreadable-file", f"cannot read this: {error.strerror or error}", name, help) from None


def check_exists(path: Path, place: str) -> None:
    with reading(place):
        if path.exists():
            return
        names = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
    help = did_you_mean(path.name, names) or (f"beside it there are {listing(sorted(names)[:8])}" if names else "")
    raise data_error("missing-file", f"there is no file or folder `{path}`", "" if place == str(path) else place, help)


def check_size(path: Path, name: str, limit: int) -> int:
    """The size of a file. A pipe or a device is refused, as it might never end."""
    with reading(name):
        size = path.stat().st_size
        if not path.is_file():
            raise data_error("unreadable-file", "this is not an ordinary file", name)
    if size > limit:
        message = f"the file is {size / MEGABYTE:,.0f} MB, and the limit for its kind is {limit / MEGABYTE:,.0f} MB"
        raise data_error("too-large", message, name, "split the data into several cases, or save it as Parquet")
    return size


def check_rows(rows: int, name: str) -> None:
    if rows > MAX_ROWS:
        message = f"the table would have {rows:,} rows, and the limit is {MAX_ROWS:,}"
        raise data_error("too-large", message, name, "split the data into several cases")


def file_hash(path: Path, name: str) -> str:
    with reading(name), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
