"""A document as one HTML file, with its mathematics in MathML. It has no script, and needs no network."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from pathlib import Path

from tariffc.compiler.document import blocks, notation
from tariffc.compiler.document.blocks import GENERATOR, Block, Phrase


def html_page(document: Sequence[Block]) -> str:
    headings = [(place, block) for place, block in enumerate(document) if isinstance(block, blocks.Heading)]
    sections = [(place, heading) for place, heading in headings if heading.level == 2]
    contents = "".join(f'<li><a href="#part-{place}">{_phrase(heading.text)}</a></li>' for place, heading in sections)
    body = [_block(block, place) for place, block in enumerate(document)]
    body.insert(sections[0][0], f"<nav><ol>{contents}</ol></nav>")
    head = [
        '<meta charset="utf-8">',
        GENERATOR,
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_phrase(headings[0][1].text)}</title>",
        f"<style>\n{Path(__file__).with_name('page.css').read_text(encoding='utf-8')}</style>",
    ]
    lines = ["<!DOCTYPE html>", '<html lang="en">', "<head>", *head, "</head>", "<body>", *body, "</body>", "</html>"]
    return "\n".join(lines) + "\n"


def _block(block: Block, place: int) -> str:
    match block:
        case blocks.Heading(level, text):
            return f'<h{level} id="part-{place}">{_phrase(text)}</h{level}>'
        case blocks.Paragraph(text, is_aside):
            return f'<p class="aside">{_phrase(text)}</p>' if is_aside else f"<p>{_phrase(text)}</p>"
        case blocks.Items(items):
            return f"<ul>{''.join(f'<li>{_phrase(item)}</li>' for item in items)}</ul>"
        case blocks.Grid(headers, rows):
            head = "".join(f"<th>{header}</th>" for header in headers)
            body = "".join(f"<tr>{''.join(f'<td>{_phrase(cell)}</td>' for cell in row)}</tr>\n" for row in rows)
            return f'<div class="scroll"><table><thead><tr>{head}</tr></thead>\n<tbody>{body}</tbody></table></div>'
        case blocks.Equation(math):
            lines = (f'<math displaystyle="true">{notation.mathml(line)}</math>' for line in notation.broken(math))
            return f'<div class="equation scroll">{"".join(f"<div>{line}</div>" for line in lines)}</div>'
        case blocks.Figure(_, caption, svg):
            return f"<figure>{svg}<figcaption>{escape(caption)}</figcaption></figure>"


def _phrase(phrase: Phrase) -> str:
    pieces = []
    for piece in phrase:
        match piece:
            case str():
                pieces.append(escape(piece))
            case blocks.Code(text):
                pieces.append(f"<code>{escape(text)}</code>")
            case blocks.Strong(text):
                pieces.append(f"<strong>{escape(text)}</strong>")
            case blocks.Link(text, target):
                pieces.append(f'<a href="{escape(target)}">{escape(text)}</a>')
            case blocks.Symbols(math):
                pieces.append(f"<math>{notation.mathml(math)}</math>")
    return "".join(pieces)
