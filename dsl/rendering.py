"""Lay a diagnostic out as text, with the lines that it points at."""

from __future__ import annotations

from itertools import groupby

from tariffc.dsl.diagnostics import Diagnostic, Label


def render(diagnostic: Diagnostic) -> str:
    labels = [label for label in diagnostic.labels if label.span.source.name]
    width = max((len(str(label.span.line)) for label in labels), default=1)
    margin = " " * width
    lines = [f"{diagnostic.severity}: {diagnostic.message} [{diagnostic.code}]"]
    if diagnostic.place:
        lines.append(f"{margin} ┌─ {diagnostic.place}")
    for source in dict.fromkeys(label.span.source for label in labels):
        here = [label for label in labels if label.span.source == source]
        lines.append(f"{margin} ┌─ {here[0].span}:{here[0].span.column}")
        here.sort(key=lambda label: label.span.start)
        for number, group in groupby(here, key=lambda label: label.span.line):
            text = source.text.split("\n")[number - 1].replace("\t", " ").rstrip()
            lines.append(f"{number:>{width}} │ {text}")
            lines += [f"{margin} │ {row}" for row in _underline(list(group), len(text))]
    lines += [f"{margin} = {note}" for note in diagnostic.notes]
    if diagnostic.help:
        lines.append(f"{margin} = help: {diagnostic.help}")
    return "\n".join(lines)


def _underline(labels: list[Label], line_length: int) -> list[str]:
    """A row of underlines, then the labels' texts: side by side where they fit, else one beneath another."""
    marks = ""
    texts: list[tuple[int, str]] = []
    for label in labels:
        start = label.span.column - 1
        length = max(min(label.span.end - label.span.start, line_length - start), 1)
        middle = (length - 1) // 2
        mark = "─" * middle + ("┬" if label.text else "─") + "─" * (length - middle - 1)
        marks = marks[:start].ljust(start) + mark + marks[start + length :]
        if label.text:
            texts.append((start + middle, label.text))
    rows = [marks]
    while texts:
        waiting = texts[:-1]
        fits = all(column + len(text) < after for (column, text), (after, _) in zip(waiting, texts[1:], strict=True))
        row = ""
        for column, text in texts if fits else [*((column, "│") for column, _ in waiting), texts[-1]]:
            row = row.ljust(column) + text
        rows.append(row)
        texts = [] if fits else waiting
    return rows
