"""One HTML file with its style, script and charting library inside it.

A template extends `page.html.j2`, whose macros `table` and `charts` show a `Section` and a list of `Chart`.
"""

from __future__ import annotations

import re
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from tariffc.runtime.sections import Figure
from tariffc.runtime.writers.destination import replacing_file


def write_page(path: Path, template: str, **values: object) -> None:
    """`values` has at least a `title`. It never replaces a file that is not such a page."""
    environment = Environment(
        loader=PackageLoader("tariffc.studies.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"names": _names, "times": _times}
    environment.tests["figure"] = lambda entry: isinstance(entry, Figure)
    library = files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8")
    text = environment.get_template(template).render(values, version=version("tariffc"), library=Markup(library))
    with replacing_file(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="xmlcharrefreplace")


def _names(sentence: str) -> Markup:
    """Set what stands in backticks as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(_times(sentence)))))


def _times(text: object) -> str:
    """A time reads better without ISO's `T`."""
    return re.sub(r"(?<=\d{4}-\d\d-\d\d)T(?=\d\d:\d\d)", "\N{NO-BREAK SPACE}", str(text))
