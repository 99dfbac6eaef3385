"""Tables whose columns already have types: DataFrames and Parquet files."""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tariffc.runtime.readers.findings import data_error, quoted
from tariffc.runtime.readers.formats.files import MAX_TABLE_BYTES, check_rows, check_size, reading
from tariffc.runtime.readers.formats.headers import Wanted, folded
from tariffc.runtime.readers.formats.sheet import HEADER, Cells, Coded, Sheet, as_text, coded


def read_frame(frame: pd.DataFrame, name: str, wanted: Wanted) -> Sheet:
    """A named level of the frame's index counts as a column, and so does an unnamed index of times."""
    is_dated = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and frame.index.name is None
    if is_dated and wanted.time and not any(folded(wanted.time) in wanted.named_by(str(each)) for each in frame):
        frame = frame.rename_axis(wanted.time)
    headers = [as_text(header) for header in frame.columns]
    levels = [level for level, title in enumerate(frame.index.names) if title is not None and title not in headers]
    headers += [str(frame.index.names[level]) for level in levels]
    width, index = frame.shape[1], frame.index
    cells = {
        at: _from_pandas(frame.iloc[:, at] if at < width else index.get_level_values(levels[at - width]), name, header)
        for at, header in enumerate(headers)
        if wanted.takes(header)
    }

    def place(row: int, position: int | None) -> str:
        column = "" if position is None else f", column {quoted(headers[position])}"
        return name + ("" if row == HEADER else f", row {index[row]}") + column

    return Sheet(name, tuple(headers), cells, len(frame), place)


def _from_pandas(column: Any, name: str, header: str) -> Cells:
    dtype = column.dtype
    if dtype.kind == "f" and getattr(dtype, "itemsize", 8) < 8:
        # 0.1 in single precision means 0.1, and not the 0.10000000149 that widening it gives.
        narrow = coded(column.to_numpy(np.float32, na_value=np.nan))
        return narrow.spread(narrow.labels.to_numpy().astype(str).astype(float), np.nan)
    if dtype.kind == "f":
        return np.asarray(column.to_numpy(float, na_value=np.nan))
    if dtype.kind in "iu" and isinstance(dtype, np.dtype):
        return np.asarray(column)
    if isinstance(dtype, pd.PeriodDtype):
        return coded(pd.PeriodIndex(column).to_timestamp())
    try:
        return coded(column)
    except (TypeError, NotImplementedError):
        raise data_error("bad-cell", f"the cells of {quoted(header)} are not single values", name) from None


def from_arrow(column: Any) -> Cells:
    import pyarrow as pa

    if pa.types.is_dictionary(column.type):
        whole = column.combine_chunks()
        labels = pd.Index(whole.dictionary.to_pandas())
        codes = whole.indices.cast(pa.int32())
        return Coded((codes.fill_null(-1) if codes.null_count else codes).to_numpy(), labels).pruned()
    return _from_pandas(column.to_pandas(), "", "")


def read_parquet(path: Path, name: str, wanted: Wanted) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet

    check_size(path, name, MAX_TABLE_BYTES)
    with reading(name), path.open("rb") as stream:
        try:
            schema = pyarrow.parquet.read_schema(stream)
            headers = tuple(schema.names)
            nested = [field.name for field in schema if wanted.takes(field.name) and pa.types.is_nested(field.type)]
            if nested:
                raise data_error("bad-cell", f"the cells of {quoted(nested[0])} are not single values", name)
            texts = [field.name for field in schema if field.type in (pa.string(), pa.large_string())]
            file = pyarrow.parquet.ParquetFile(stream, read_dictionary=texts)
            check_rows(size := file.metadata.num_rows, name)
            cells = {at: from_arrow(file.read([each])[0]) for at, each in enumerate(headers) if wanted.takes(each)}
            # pandas stores an index that counts evenly as a note, and not as a column.
            for index in (schema.pandas_metadata or {}).get("index_columns", ()):
                if isinstance(index, dict) and index.get("name") not in (None, *headers):
                    cells[len(headers)] = index["start"] + index["step"] * np.arange(size)
                    headers += (str(index["name"]),)
        except (pa.ArrowException, ValueError, KeyError, TypeError) as error:
            raise data_error("bad-file", f"this is not a sound Parquet file: {error}", name) from None

    def place(row: int, position: int | None) -> str:
        column = "" if position is None else f", column {quoted(headers[position])}"
        return name + ("" if row == HEADER else f", row {row + 1}") + column

    return Sheet(name, headers, cells, size, place)


def sheet_hash(sheet: Sheet) -> str:
    """Stands for a file's hash where there is no file."""
    digest = hashlib.sha256()
    for position, cells in sheet.cells.items():
        digest.update(sheet.headers[position].encode(errors="replace") + b"\0")
        if isinstance(cells, Coded):
            labels = cells.labels if cells.labels.dtype != object else cells.labels.map(ascii)
            digest.update(pd.util.hash_pandas_object(labels).to_numpy().tobytes())
        digest.update(np.ascontiguousarray(cells.codes if isinstance(cells, Coded) else cells).data)
    return digest.hexdigest()
