"""From a rule file to a checked plan: compose, check, assemble."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from tariffc.compiler import terms
from tariffc.compiler.assembling import assemble
from tariffc.compiler.checker import Checker
from tariffc.compiler.composing import Composer, apply_setting
from tariffc.compiler.examples import expectations, inline_tables
from tariffc.compiler.library import open_rules, syntax_of
from tariffc.compiler.outputs import published
from tariffc.compiler.overrides import override
from tariffc.compiler.plan import Example, Index, Market, Plan, Rule, Step
from tariffc.compiler.program import Entry, Program
from tariffc.compiler.warnings import warnings
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import Diagnostic, RuleError
from tariffc.dsl.source import Source


def compile_rules(
    rules: str | Path | Source, overrides: Mapping[str, str] | None = None, unsaved: Sequence[Source] = ()
) -> Plan:
    """`rules` is a file or the name of a bundled rule set. `overrides` holds parameters' values, as literals."""
    composer = Composer(_source(rules), unsaved)
    for name, text in (overrides or {}).items():
        with composer.program.recovering():
            override(composer.program, name, text)
    return checked_plan(composer, composer.program)


def compile_examples(rules: str | Path | Source, unsaved: Sequence[Source] = ()) -> list[Example]:
    """The examples of this file alone: those of a file that it amends hold for that one."""
    source = _source(rules)
    composer = Composer(source, unsaved)
    examples: list[Example] = []
    diagnostics: list[Diagnostic] = []
    for example in syntax_of(source).statements:
        if isinstance(example, syntax.Example):
            whole = composer.program
            program = replace(whole, entries=dict(whole.entries), settings={}, diagnostics=list(whole.diagnostics))
            for setting in (each for line in example.body if isinstance(line, syntax.Set) for each in line.settings):
                with program.recovering():
                    apply_setting(program, setting)
            tables = inline_tables(example, program)
            try:
                plan = checked_plan(composer, program, example)
                examples.append(Example(example.title, plan, tables, span=example.span))
            except RuleError as error:
                diagnostics += error.diagnostics
    if diagnostics:
        raise RuleError(*_tidy(diagnostics, source))
    if not examples:
        checked_plan(composer, composer.program)
    return examples


def _source(rules: str | Path | Source) -> Source:
    return rules if isinstance(rules, Source) else open_rules(rules)


def checked_plan(composer: Composer, program: Program, example: syntax.Example | None = None) -> Plan:
    """`program` is the composer's, or a copy with other values set. An example adds its expectations as checks."""
    root = composer.lineage[0]
    steps: tuple[Step, ...] = ()
    try:
        checker = Checker(program)
        checker.check_all()
        outputs = published(checker)
        expected = expectations(example, checker) if example else []
        with program.recovering():
            steps = assemble(checker, expected)
    except RecursionError:
        message, help = "too many formulas build one upon another", "write each after those that it needs"
        raise RuleError(Diagnostic("too-deep", message, place=root.name, help=help)) from None
    if any(each.severity == "error" for each in program.diagnostics):
        raise RuleError(*_tidy(program.diagnostics, root))
    header = next((each for each in syntax_of(root).statements if isinstance(each, syntax.Header)), None)
    return Plan(
        title=header.title if header else Path(root.name).stem,
        description=header.description if header else "",
        sources=tuple(composer.sources.values()),
        lineage=tuple(composer.lineage),
        rules={name: _rule(entry) for name, entry in program.entries.items()},
        indexes=_indexes_in_use(checker, steps),
        tables=checker.schema.tables,
        parameters={name: checker.parameters[name] for name in program.entries if name in checker.parameters},
        accounts=tuple(name for name, entry in program.entries.items() if isinstance(entry.statement, syntax.Account)),
        cascades=tuple(checker.cascades.pairs),
        steps=steps,
        outputs=outputs,
        warnings=() if example else _tidy([*program.diagnostics, *warnings(checker, root)], root),
        references=tuple(checker.references.items()),
    )


def _rule(entry: Entry) -> Rule:
    statement = entry.statement
    if isinstance(statement, syntax.Param | syntax.Formula):
        statement = replace(statement, versions=tuple(each.node for each in entry.versions))
    notes = statement.description, statement.assumed
    return Rule(entry.name, statement.keyword, statement, *notes, entry.market, entry.prefix, span=statement.span)


def _indexes_in_use(checker: Checker, steps: tuple[Step, ...]) -> dict[str, Index]:
    tables = checker.schema.tables.values()
    statements = [part for step in steps for part in (step.body if isinstance(step, Market) else (step,))]
    types = [node.type for each in statements for node in terms.walk(each) if isinstance(node, terms.Term)]
    types += [column.type for table in tables for column in table.columns.values()]
    used = {key for table in tables for key in table.keys} | {
        each.index for each in types if isinstance(each, terms.Key)
    }
    return {name: index for name, index in checker.schema.indexes.items() if name in used or not index.is_calendar}


def _tidy(diagnostics: list[Diagnostic], root: Source) -> tuple[Diagnostic, ...]:
    """Each once, in the order of the text, with the author's own file first."""

    def place(diagnostic: Diagnostic) -> tuple[bool, str, int]:
        span = diagnostic.labels[0].span if diagnostic.labels else root.span(0, 0)
        return span.source != root, span.source.name, span.start

    return tuple(sorted(dict.fromkeys(diagnostics), key=place))
