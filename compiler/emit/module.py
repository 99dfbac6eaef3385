"""Write a plan as a Python module: its parameters, its rules, and then just the support code that they use."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from tariffc.compiler.emit import interface, layout, support_code
from tariffc.compiler.emit.markets import Builder, clear_market, expressions_read_back, write_market
from tariffc.compiler.emit.naming import Names
from tariffc.compiler.emit.scope import Context
from tariffc.compiler.emit.statements import Written, source_name, write_step
from tariffc.compiler.plan import Market, Plan, Step


@dataclass(frozen=True)
class Module:
    """A module's text, and the names by which to reach into it."""

    text: str
    names: Names


def emit_module(plan: Plan) -> str:
    return write_module(plan).text


def write_module(plan: Plan) -> Module:
    context = Context(plan)
    constants = interface.constants(context)
    read_back = {each.name for market in plan.markets for each in expressions_read_back(market, plan)}
    planned = [step for step in plan.steps if step.name not in read_back]
    steps = [
        write_market(step, context) if isinstance(step, Market) else write_step(step, before, context)
        for before, step in zip((None, *planned), planned, strict=False)
    ]
    rules = _render(
        "rules.py.jinja",
        constants=constants,
        steps=steps,
        run=_run(planned, steps, context),
        reading=list(interface.reading(context)),
        writing=list(interface.writing(context)),
    )
    support = support_code.needed({*support_code.globals_read(rules), "command_line"})
    # The template defines these itself. `cached` decorates some rules' helpers, so it must come before them.
    del support["NAMES"], support["UNITS"]
    early = [support.pop("cached")] if "cached" in support else []
    text = _render(
        "module.py.jinja",
        title=_docstring(plan.title),
        description=_docstring(plan.description),
        sources=_docstring(f"Written by tariffc from {', '.join(map(source_name, plan.sources))}."),
        example=next(((layout.string(each.name).flat, context.names.builder(each)) for each in plan.markets), None),
        imports=support_code.import_blocks(support.values()),
        early=support_code.sections(early),
        rules=rules,
        names={name: layout.string(written).flat for name, written in context.names.written.items()},
        units=list(interface.units()),
        support=support_code.sections(support.values()),
    )
    return Module(text, context.names)


def _run(planned: Sequence[Step], steps: Sequence[Builder | Written], context: Context) -> list[str]:
    lines: list[str] = []
    for step, written in zip(planned, steps, strict=True):
        if isinstance(step, Market):
            lines += [*([""] if lines and lines[-1] else []), *clear_market(step, context), ""]
        elif isinstance(written, Written):
            lines += written.run
    return lines


def _docstring(text: str) -> str:
    """Text that cannot end the docstring that it stands in."""
    lines = (line.removeprefix("#").strip() for line in layout.comment(text))
    return "\n".join(lines).replace("\\", "\\\\").replace('"', '\\"')


def _render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.tests["market"] = lambda step: isinstance(step, Builder)
    environment.globals["heading"] = lambda title: f"# ---- {title} ".ljust(layout.WIDTH, "-")
    return environment
