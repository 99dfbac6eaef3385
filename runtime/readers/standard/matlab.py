"""The matrices that a MATLAB file spells out, found without running it."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tariffc.dsl.diagnostics import DataError, Diagnostic

# Stands for a continued line's break: it counts as a line, but separates only as a space does.
_CONTINUED = "\v"
# A quote straight after a value transposes it, and so opens no text.
_NOT_CODE = re.compile(r"""[%#][^\n]*|\.\.\.[^\n]*\n?|'(?<![\w\])}.']')(?:[^'\n]|'')*+'|"[^"\n]*\"""")
_BLOCK_COMMENT = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
_BRACKET = re.compile(r"[][(){}]")
_BRACKET_OR_END = re.compile(r"[][(){};,\n]")
_CLOSERS = {"[": "]", "(": ")", "{": "}"}
_HEADER = re.compile(r"function\s*+(?:(\w++)\s*+=|\[\s*+(\w++)\s*+\]\s*+=|\[)")
_ASSIGNMENT = re.compile(r"(\[[\w\s,~]*+\]|[A-Za-z][\w.]*+)\s*+([({][^=]*+)?=(?!=)\s*+")
_HARMLESS = ("end", "endfunction", "define_constants")
_ROW = re.compile(r"[^;\s,][^;\n]*")
_NUMBER = re.compile(r"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?|inf|nan)", re.IGNORECASE | re.ASCII)
_SAVE_IT = "tariffc runs no code; in MATLAB or Octave, `savecase('plain.m', loadcase('{}'))` writes the numbers out"


@dataclass(frozen=True)
class Code:
    """A file's text, less its comments and quoted texts, with its lines where they were."""

    name: str
    text: str

    def fault(self, offset: int, message: str, help: str = "") -> DataError:
        line = 1 + self.text.count("\n", 0, offset) + self.text.count(_CONTINUED, 0, offset)
        return DataError(Diagnostic("bad-matpower", message, help=help, place=f"{self.name}:{line}"))


@dataclass(frozen=True)
class Matrix:
    """`values` were read from `code.text[start:end]`."""

    name: str
    values: NDArray[np.float64]
    code: Code
    start: int
    end: int

    def fault(self, row: int | None, message: str, help: str = "") -> DataError:
        """An error at the line of a row, or of the matrix as a whole."""
        starts = [found.start() for found in _ROW.finditer(self.code.text, self.start, self.end)]
        return self.code.fault(self.start if row is None else starts[row], message, help)


def read_fields(path: Path, wanted: Collection[str]) -> tuple[dict[str, Matrix], list[str]]:
    """The wanted fields of the structure that a file returns, and the names of the others.

    A statement that might change a wanted field in any way but by spelling it out is refused.
    """
    code = _strip(path.name, _decode(path.read_bytes()))
    matrices: dict[str, Matrix] = {}
    others: dict[str, None] = {}
    prefix = "mpc."
    for number, (start, end) in enumerate(_statements(code)):
        if number == 0 and (header := _HEADER.match(code.text, start, end)):
            # The first version of the format returns each matrix as a variable of its own.
            structure = header[1] or header[2]
            prefix = f"{structure}." if structure else ""
            continue
        statement = code.text[start:end]
        if statement == "return":
            break
        if statement in _HARMLESS:
            continue
        assignment = _ASSIGNMENT.match(statement)
        targets = re.findall(r"[\w.]+", assignment[1]) if assignment else []
        fields = [target.removeprefix(prefix).partition(".")[0] for target in targets if target.startswith(prefix)]
        if assignment is None or prefix[:-1] in targets:
            raise code.fault(start, f"cannot read the statement `{_brief(statement)}`", _SAVE_IT.format(path.name))
        if not any(field in wanted for field in fields):
            others |= dict.fromkeys(prefix + field for field in fields)
        elif assignment[2] or assignment[1] != prefix + fields[0]:
            message = f"`{_brief(statement)}` changes the data after it is written, which only MATLAB can follow"
            raise code.fault(start, message, _SAVE_IT.format(path.name))
        else:
            matrices[fields[0]] = _matrix(code, assignment[1], start + assignment.end(), end)
    return matrices, list(others)


def _decode(content: bytes) -> str:
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    text = content.decode(encoding, errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace(_CONTINUED, " ")


def _strip(name: str, text: str) -> Code:
    if "%{" in text or "#{" in text:
        text = _without_block_comments(name, text)
    stand_ins = {"%": "", "#": "", ".": _CONTINUED, "'": "'…'", '"': "'…'"}
    return Code(name, _NOT_CODE.sub(lambda found: stand_ins[found[0][0]], text))


def _without_block_comments(name: str, text: str) -> str:
    pieces, opened, done = [], [], 0
    for mark in _BLOCK_COMMENT.finditer(text):
        if mark[1] == "{":
            opened.append(mark.start())
        elif opened:
            start = opened.pop()
            if not opened:
                pieces += [text[done:start], "\n" * text.count("\n", start, mark.end())]
                done = mark.end()
    if opened:
        raise Code(name, text).fault(opened[0], "this block comment is never closed", "end it with a line `%}`")
    return "".join([*pieces, text[done:]])


def _statements(code: Code) -> Iterator[tuple[int, int]]:
    """Where each statement starts and ends, without the spaces round it."""
    text = code.text + "\n"
    opened: list[int] = []
    start = position = 0
    while mark := (_BRACKET if opened else _BRACKET_OR_END).search(text, position):
        position = mark.end()
        if mark[0] in _CLOSERS:
            opened.append(mark.start())
        elif mark[0] in ";,\n":
            statement = text[start : mark.start()]
            if statement and not statement.isspace():
                yield mark.start() - len(statement.lstrip()), start + len(statement.rstrip())
            start = position
        elif not opened or _CLOSERS[text[opened.pop()]] != mark[0]:
            raise code.fault(mark.start(), f"this `{mark[0]}` closes nothing")
    if opened:
        raise code.fault(opened[0], f"this `{text[opened[0]]}` is never closed", "the file may have been cut short")


def _matrix(code: Code, name: str, start: int, end: int) -> Matrix:
    if code.text.startswith("[", start) and code.text.endswith("]", start, end):
        start, end = start + 1, end - 1
    elif not _NUMBER.fullmatch(code.text, start, end):
        message = f"`{name}` is computed, where plain numbers in `[` and `]` should be"
        raise code.fault(start, message, _SAVE_IT.format(code.name))
    body = code.text[start:end].replace(",", " ").replace(";", "\n")
    if not body or body.isspace():
        return Matrix(name, np.empty((0, 0)), code, start, end)
    try:
        return Matrix(name, np.loadtxt(body.split("\n"), ndmin=2, comments=None), code, start, end)
    except ValueError:
        raise _first_fault(code, name, start, end) from None


def _first_fault(code: Code, name: str, start: int, end: int) -> DataError:
    rows = [(row.start(), row[0].replace(",", " ").split()) for row in _ROW.finditer(code.text, start, end)]
    for offset, cells in rows:
        for cell in cells:
            if not _NUMBER.fullmatch(cell):
                return code.fault(offset, f"`{_brief(cell)}` in `{name}` is not a number")
    widths = np.array([len(cells) for _, cells in rows])
    usual = np.bincount(widths).argmax()
    offset, cells = rows[(widths != usual).argmax()]
    return code.fault(offset, f"this row of `{name}` has {len(cells)} values, where others have {usual}")


def _brief(text: str) -> str:
    shown = "".join(letter if letter.isprintable() else "?" for letter in " ".join(text[:200].split()))
    return shown if len(shown) <= 60 else f"{shown[:59]}…"
