"""Standard cases as tables."""

from __future__ import annotations

from datetime import date
from pathlib import Path

from tariffc._rules import Location
from tariffc.runtime.readers import importing
from tariffc.runtime.readers.standard import StandardCase


def import_case(
    source: Location, folder: Location | None = None, *, start: date | str | None = None, end: date | str | None = None
) -> StandardCase:
    """A MATPOWER file, a PGLib-UC file or an RTS-GMLC folder, as tables to edit. Raises `DataError`.

    The answer has `tables`, DataFrames that `Rules.run` takes, and `notices` of what they leave out. With `folder`,
    which must be new or empty, they are also written there as CSV. `start` and `end` are the first and last days to
    take of RTS-GMLC.
    """
    first, last = (date.fromisoformat(each) if isinstance(each, str) else each for each in (start, end))
    return importing.import_case(Path(source), None if folder is None else Path(folder), first, last)
