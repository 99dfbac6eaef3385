"""A document as Markdown, with its mathematics in the LaTeX that GitHub sets."""

from __future__ import annotations

import re
from collections.abc import Sequence
from urllib.parse import quote

from tariffc.compiler.document import blocks, notation
from tariffc.compiler.document.blocks import GENERATOR, Block, Phrase

_MARK = f"<!-- Written by `tariffc doc`: edit the rules, not this. {GENERATOR} -->"
_MARKUP = re.compile(r"[\\`*\[\]<>|$~&#]|(?<![^\W_])_|_(?![^\W_])")
_LIST_MARKER = re.compile(r"^(\d*)([-+=]|(?<=\d)[.)](?=\s|$))")


def markdown_files(document: Sequence[Block], file_name: str) -> dict[str, str]:
    """The page, and each figure as a file beside it: GitHub shows no drawing that is within the page itself."""
    stem = file_name.rpartition(".")[0]
    figures = {
        f"{stem}.{block.name}.svg": f"<!-- {GENERATOR} -->\n{block.svg}\n"
        for block in document
        if isinstance(block, blocks.Figure)
    }
    return {**figures, file_name: "\n\n".join([_MARK, *(_block(block, stem) for block in document)]) + "\n"}


def _block(block: Block, stem: str) -> str:
    match block:
        case blocks.Heading(level, text):
            return f"{'#' * level} {_phrase(text)}"
        case blocks.Paragraph(text, is_aside):
            return f"*{_phrase(text)}*" if is_aside else _phrase(text)
        case blocks.Items(items):
            return "\n".join(f"- {_phrase(item)}" for item in items)
        case blocks.Grid(headers, rows):
            cells = [headers, ["---"] * len(headers), *([_phrase(cell, True) for cell in row] for row in rows)]
            return "\n".join(f"| {' | '.join(row)} |" for row in cells)
        case blocks.Equation(math):
            first, *others = map(notation.latex, notation.broken(math))
            if others:
                continued = "".join(f"\n\\\\ & \\quad {{}} {line}" for line in others)
                first = f"\\begin{{aligned}} & {first}{continued} \\end{{aligned}}"
            return f"```math\n{first}\n```"
        case blocks.Figure(name, caption, _):
            return f"![{_plain(name)}]({quote(f'{stem}.{name}.svg')})\n\n*{_plain(caption)}*"


def _phrase(phrase: Phrase, in_table: bool = False) -> str:
    pieces = []
    for piece in phrase:
        match piece:
            case str():
                pieces.append(_plain(piece))
            case blocks.Code(text):
                fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
                padding, text = " " * (len(fence) > 1), _one_line(text)
                pieces.append(fence + padding + (text.replace("|", r"\|") if in_table else text) + padding + fence)
            case blocks.Strong(text):
                pieces.append(f"**{_plain(text)}**")
            case blocks.Link(text, target):
                pieces.append(f"[{_plain(text)}]({quote(target)})")
            case blocks.Symbols(math):
                pieces.append("$`" + notation.latex(math).replace("|", r"\|" if in_table else "|") + "`$")
    return _LIST_MARKER.sub(r"\1\\\2", "".join(pieces).strip())


def _plain(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", _one_line(text))


def _one_line(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text)
