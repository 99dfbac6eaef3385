"""What is wrong with a case, gathered so that one run reports all the faults that do not depend on each other."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Literal

from tariffc.dsl.diagnostics import DataError, Diagnostic, Label
from tariffc.dsl.source import Span

Place = str | Span
"""Such as `loads.csv:7`, or a cell of an example."""

SHOWN = 3
"""How many faults of one kind in one column are shown. The rest are counted."""


def finding(
    code: str,
    message: str,
    place: Place = "",
    help: str = "",
    severity: Literal["error", "warning", "notice"] = "error",
) -> Diagnostic:
    if isinstance(place, Span):
        return Diagnostic(code, message, (Label(place),), help, severity)
    return Diagnostic(code, message, (), help, severity, place)


def data_error(code: str, message: str, place: Place = "", help: str = "") -> DataError:
    return DataError(finding(code, message, place, help))


def first_few(rows: Iterable[int], describe: Callable[[int], Diagnostic], total: int) -> DataError:
    """The faults of the first few rows, with a count of the others."""
    shown = [describe(int(row)) for row, _ in zip(rows, range(SHOWN), strict=False)]
    if total > len(shown):
        shown[-1] = replace(shown[-1], notes=(*shown[-1].notes, f"and {total - len(shown):,} more like this"))
    return DataError(*shown)


def quoted(value: object) -> str:
    """A cell as a message shows it: on one line, not too long, and with nothing that a terminal would act on."""
    text = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(value)[:61])
    return f"`{text[:60]}…`" if len(text) > 60 else f"`{text}`"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@dataclass
class Findings:
    errors: list[Diagnostic] = field(default_factory=list)
    remarks: list[Diagnostic] = field(default_factory=list)

    def warn(self, code: str, message: str, place: Place = "", help: str = "") -> None:
        self.remarks.append(finding(code, message, place, help, "warning"))

    def notice(self, code: str, message: str, place: Place = "", help: str = "") -> None:
        self.remarks.append(finding(code, message, place, help, "notice"))

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Note an error in the block, and carry on after it."""
        try:
            yield
        except DataError as error:
            self.errors += error.diagnostics

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """An error in the block comes with the others found so far, and with the warnings, which often explain it."""
        with self.gathering():
            yield
        self.stop_on_errors()

    def stop_on_errors(self) -> None:
        if self.errors:
            warnings = (remark for remark in self.remarks if remark.severity == "warning")
            raise DataError(*dict.fromkeys((*self.errors, *warnings)))
