"""Join files into one program: `use`, `amends`, `set`, `replace` and `drop`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tariffc.compiler.copying import add_copy
from tariffc.compiler.library import open_rules, syntax_of
from tariffc.compiler.program import NOUNS, Entry, Placed, Program, a
from tariffc.dsl import syntax
from tariffc.dsl.diagnostics import Label, RuleError, rule_error
from tariffc.dsl.source import Source

MAX_USE_DEPTH = 32
MAX_FILES = 500

_OF_A_MARKET = (syntax.Decide, syntax.Cost, syntax.Supply, syntax.Limit, syntax.Require)
_INTERCHANGEABLE = (
    {"param", "let", "output", "decide", "product"},
    {"limit", "require"},
    {"cost", "benefit"},
)


class Composer:
    """Reads a file and those that it brings in. `sources` and `lineage` are as in `Plan`.

    An editor's `unsaved` texts are read in place of their files.
    """

    def __init__(self, root: Source, unsaved: Sequence[Source] = ()) -> None:
        self.unsaved = {each.path.resolve(): each for each in unsaved if each.path}
        self.sources: dict[Path | None, Source] = {root.path and root.path.resolve(): root}
        self.lineage = [root]
        self.files_read = 0
        self.program = Program()
        self._include(self.program, root, ())

    def _include(self, program: Program, source: Source, askers: tuple[Source, ...]) -> None:
        file = syntax_of(source, examples=not askers)
        program.included.add(source)
        program.visible[source] = {source}
        program.diagnostics += file.diagnostics
        for use in file.statements:
            if isinstance(use, syntax.Use):
                try:
                    self._use(program, use, (*askers, source))
                except RuleError as error:
                    program.diagnostics += error.diagnostics
                    program.doubtful.add("*")
        statements: list[tuple[syntax.Node, str | None]] = []
        for statement in file.statements:
            statements.append((statement, None))
            if isinstance(statement, syntax.Market):
                statements += [(inner, statement.name.text) for inner in statement.body]
        statements.sort(key=lambda each: isinstance(each[0], syntax.Replace | syntax.Set | syntax.Drop))
        for statement, market in statements:
            with program.recovering():
                _apply(program, statement, market)

    def _use(self, program: Program, use: syntax.Use, askers: tuple[Source, ...]) -> None:
        self.files_read += 1
        if len(askers) > MAX_USE_DEPTH or self.files_read > MAX_FILES:
            message = f"a rule set may use {MAX_FILES} files, at most {MAX_USE_DEPTH} deep"
            raise rule_error("too-deep", message, use.path.span) if "*" not in program.doubtful else RuleError()
        source = open_rules(use.path.value, use.path.span)
        path = source.path and source.path.resolve()
        source = self.sources.setdefault(path, self.unsaved.get(path, source) if path else source)
        if source in askers:
            circle = " → ".join(each.name for each in (*askers[askers.index(source) :], source))
            raise rule_error("circular-use", f"these files bring each other in: {circle}", use.path.span)
        if use.amends and askers[-1] == self.lineage[-1]:
            self.lineage.append(source)
        if use.copy:
            copy = Program(visible=program.visible, diagnostics=program.diagnostics, doubtful=program.doubtful)
            self._include(copy, source, askers)
            add_copy(program, copy, use)
        elif source not in program.included:
            self._include(program, source, askers)
        program.visible[askers[-1]] |= program.visible[source]


def _apply(program: Program, statement: syntax.Node, market: str | None) -> None:
    match statement:
        case syntax.Definition():
            _define(program, statement, market)
        case syntax.Replace(definition):
            _replace(program, definition, market)
        case syntax.Set(settings):
            for setting in settings:
                with program.recovering():
                    apply_setting(program, setting)
        case syntax.Drop(names):
            for name in names:
                with program.recovering():
                    _drop(program, name)
        case syntax.Index():
            program.indexes.append(Placed(statement))
        case syntax.Extend():
            program.extensions.append(Placed(statement))
        case syntax.Cascade():
            program.cascades.append(Placed(statement))
        case syntax.Publish():
            program.published.append(Placed(statement))
        case syntax.Relaxation() if market:
            program.relaxed.add(market)
        case syntax.Unreadable():
            program.doubt(statement.span)
            if statement.span.text.startswith(("use", "amend")):
                program.doubtful.add("*")


def _entry(name: str, statement: syntax.Definition, market: str | None) -> Entry:
    versions = statement.versions if isinstance(statement, syntax.Param | syntax.Formula) else ()
    return Entry(name, statement, statement.span.source, market=market, versions=tuple(map(Placed, versions)))


def _define(program: Program, statement: syntax.Definition, market: str | None) -> None:
    name = statement.name
    earlier = program.entries.get(name.text)
    if earlier and isinstance(earlier.statement, syntax.Market) and isinstance(statement, syntax.Market):
        if statement.each and not earlier.statement.each:
            program.entries[name.text] = _entry(name.text, statement, None)
        elif statement.each and statement.each != earlier.statement.each:
            other = Label(earlier.statement.span, "another block of the same market")
            raise rule_error("defined-twice", "a market's blocks must agree on `for each`", statement.span, other)
    elif earlier is None:
        program.entries[name.text] = _entry(name.text, statement, market)
        program.dropped.pop(name.text, None)
        if statement.keyword == "output":
            _publish(program, statement)
    elif earlier.statement.span != statement.span:
        if isinstance(statement, syntax.Param) and isinstance(earlier.statement, syntax.Param):
            help = f"to change its value, write `set {name.text} = …`"
        elif isinstance(statement, syntax.Table) and isinstance(earlier.statement, syntax.Table):
            help = f"to add columns, write `extend table {name.text}: …`"
        else:
            help = "to redefine it, start with `replace`; otherwise choose another name"
        first = Label(earlier.statement.name.span, "first defined here")
        raise rule_error("defined-twice", f"`{name.text}` is defined twice", name.span, first, help=help)


def _publish(program: Program, statement: syntax.Definition) -> None:
    """Publication is kept apart from the definition, so that it outlasts a `replace`."""
    program.published.append(Placed(syntax.Publish((statement.name,), None, "", span=statement.span)))


def _replace(program: Program, statement: syntax.Definition, market: str | None) -> None:
    earlier = program.require("", statement.name)
    was, now = earlier.statement.keyword, statement.keyword
    if was != now and not any({was, now} <= kinds for kinds in _INTERCHANGEABLE):
        message = f"{a(NOUNS[now])} cannot replace {a(NOUNS[was])}"
        first = Label(earlier.statement.name.span, "defined here")
        raise rule_error("wrong-kind", message, statement.name.span, first, help=f"write `replace {was} …`")
    if isinstance(statement, syntax.Market):
        raise rule_error("wrong-kind", "a market cannot be replaced whole", statement.span, help="replace its parts")
    market = market or earlier.market
    if isinstance(statement, _OF_A_MARKET) and not market:
        help = "indent it under `market NAME:`"
        raise rule_error("misplaced", f"{a(NOUNS[now])} belongs in a market", statement.name.span, help=help)
    original = replace(earlier, name=f"{earlier.name}:original")
    inherited = replace(statement, description=statement.description or earlier.statement.description)
    program.entries[earlier.name] = replace(
        _entry(earlier.name, inherited, market), home=earlier.home, original=original
    )
    if now == "output":
        _publish(program, statement)


def _drop(program: Program, name: syntax.Name) -> None:
    """A market goes with all that is in it."""
    dropped = program.require("", name).name
    for entry in list(program.entries.values()):
        if dropped in (entry.name, entry.market):
            del program.entries[entry.name]
            program.dropped[entry.name] = name.span


def apply_setting(program: Program, setting: syntax.Setting) -> None:
    name, since = setting.name, setting.version.since
    entry = program.find("", name)
    if entry and not since and isinstance(entry.statement, syntax.Let):
        help = (
            f"redefine it with `replace {entry.statement.keyword}`, or from a date with `set {name.text} from DATE: …`"
        )
        defined = Label(entry.statement.name.span, "defined here")
        raise rule_error("wrong-kind", f"`{name.text}` is a formula, not a parameter", name.span, defined, help=help)
    dated = ("let", "output", "cost", "benefit", "supply", "settle") if since else ()
    entry = program.require("", name, "param", *dated)
    kept = [each for each in entry.versions if since and not _starts_by(since, each.node)]
    original = entry.original
    earlier = next((each for each in syntax.walk(setting.version) if isinstance(each, syntax.Original)), None)
    if earlier and isinstance(entry.statement, syntax.Formula):
        # The formula so far becomes the original, as in a `replace`, and so earlier dates read it by that name too.
        original = replace(entry, name=f"{entry.name}:original")
        kept = [Placed(syntax.Version(None, earlier, span=earlier.span))]
    program.entries[entry.name] = replace(entry, versions=(*kept, Placed(setting.version)), original=original)
    program.settings[entry.name] = name.span, entry


def _starts_by(since: syntax.Time, version: syntax.Version) -> bool:
    """Whether `since` comes no later than the version does, and so overrides it."""
    return version.since is not None and since.value.replace(tzinfo=None) <= version.since.value.replace(tzinfo=None)
