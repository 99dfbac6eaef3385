"""What tariffc says about a mistake, and the exceptions that carry it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal

from tariffc.dsl.source import Span


@dataclass(frozen=True)
class Label:
    span: Span
    text: str = ""


@dataclass(frozen=True)
class Diagnostic:
    """One mistake or remark. The first label is where it is; `place` serves where there is no rule text to show."""

    code: str
    message: str
    labels: tuple[Label, ...] = ()
    help: str = ""
    severity: Literal["error", "warning", "notice"] = "error"
    place: str = ""
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        from tariffc.dsl.rendering import render

        return render(self)


class TariffError(Exception):
    """A fault in rules or data, as opposed to one in tariffc."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.diagnostics))


class RuleError(TariffError):
    """A mistake in rule text, or in a value set for a parameter."""


class DataError(TariffError):
    """A mistake in a case, or a value that a rule needs and the case lacks."""


class CheckFailed(TariffError):
    """A `check` or an `expect` does not hold."""


class NoSolution(TariffError):
    """A market is infeasible or unbounded, or time ran out before any solution was found."""


def rule_error(code: str, message: str, *places: Span | Label, help: str = "") -> RuleError:
    labels = tuple(place if isinstance(place, Label) else Label(place) for place in places)
    return RuleError(Diagnostic(code, message, labels, help))


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A suggestion of the choice nearest to a misspelt word, or "" if none is near."""
    spellings = {choice.lower(): choice for choice in sorted(choices)}
    nearest = get_close_matches(word.lower(), spellings, n=1, cutoff=0.7)
    return f"did you mean `{spellings[nearest[0]]}`?" if nearest else ""


def listing(words: Iterable[str], conjunction: str = "and") -> str:
    """`a`, `b` and `c`."""
    *rest, last = [f"`{word}`" for word in words] or ["nothing"]
    return f"{', '.join(rest)} {conjunction} {last}" if rest else last
