"""A rule set as a document for a filing.

reading finds what each expression means, outline and provisions make blocks of the rules, mathematics and notation
set the formulas, and markdown and page write the blocks out.
"""

from __future__ import annotations

from collections.abc import Mapping

from tariffc.compiler.document.markdown import markdown_files
from tariffc.compiler.document.outline import Outline
from tariffc.compiler.document.page import html_page
from tariffc.compiler.document.reading import Reading
from tariffc.compiler.plan import Plan


def document_files(plan: Plan, overrides: Mapping[str, str], file_name: str, changes: bool = False) -> dict[str, str]:
    """The text of each file by its name: an `.html` page, or an `.md` page and its figures."""
    blocks = Outline(Reading(plan, overrides), changes).blocks()
    return markdown_files(blocks, file_name) if file_name.lower().endswith(".md") else {file_name: html_page(blocks)}
