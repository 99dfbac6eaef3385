"""Which encoding a text file is in."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from tariffc.runtime.readers.findings import Findings, data_error

_BLOCK = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {b"PK\x03\x04": ".xlsx", b"\xd0\xcf\x11\xe0": ".xls", b"PAR1": ".parquet"}
_NOT_WESTERN = re.compile("[^\0-\x7f]{4}|[ÂÃ][\xa1-\xbf]")
"""Read as Windows-1252, another script comes out as runs of accented letters, and UTF-8's `é` as `Ã©`."""


def survey(path: Path, name: str, declared: str | None, findings: Findings) -> tuple[str, int]:
    """An encoding in which the whole file is text, and the number of its quotes."""
    with path.open("rb") as file:
        head = file.read(1000)
    if suffix := _OTHER_FORMATS.get(head[:4]):
        raise data_error("bad-file", "this is not a text file", name, f"it seems to be a `{suffix}` file: rename it")
    known = next((encoding for mark, encoding in _MARKS if head.startswith(mark)), declared)
    if not known and head.count(0) > len(head) / 4:
        known = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    for encoding in [known] if known else ["utf-8", "cp1252"]:
        guessed = encoding == "cp1252" and not known
        try:
            quotes = sum(block.count('"') for block in _blocks(path, name, encoding, guessed) if '"' in block)
        except UnicodeError:
            continue
        if guessed:
            help = 'if its letters come out wrong, name another in case.toml, such as `encoding = "cp1250"`'
            findings.notice("encoding", "the file is not UTF-8, so it is read as Windows-1252", name, help)
        return encoding, quotes
    message = f"the file is not text in {known or 'UTF-8 or Windows-1252'}"
    help = 'save it as CSV UTF-8, or name its encoding in case.toml, such as `encoding = "cp1251"` or `"shift_jis"`'
    raise data_error("encoding", message, name + ("" if known else f":{_first_stray_line(path)}"), help)


def _blocks(path: Path, name: str, encoding: str, guessed: bool) -> Iterator[str]:
    with path.open(encoding=encoding, newline="") as text:
        while block := text.read(_BLOCK):
            if "\0" in block:
                raise data_error("bad-file", "this is not a text file", name, "save it as CSV UTF-8")
            if guessed and not block.isascii() and _NOT_WESTERN.search(block):
                raise UnicodeError
            yield block


def _first_stray_line(path: Path) -> int:
    with path.open(encoding="utf-8", errors="replace") as text:
        return next((number for number, line in enumerate(text, 1) if "\ufffd" in line), 1)
