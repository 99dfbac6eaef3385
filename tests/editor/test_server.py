"""`tariffc lsp` in a process of its own, spoken to by pygls's client over standard input and output."""

import asyncio
import sys
from collections import defaultdict

import pytest

pytest.importorskip("pygls")

from lsprotocol import types  # noqa: E402
from pygls.lsp.client import LanguageClient  # noqa: E402

BASE = """\
param cap = $500/MWh  "The most <b>paid</b>."  assumed
table units[unit]: size MW "Rated output.", offer $/MWh
market sale:
    product energy[unit] in MW between 0 and size
    cost bill[unit] = min(offer, cap) * energy * 1 h
    require enough: supply of energy >= 10 MW
"""


class Editor:
    def __init__(self, folder):
        self.folder, self.loop, self.version = folder, asyncio.new_event_loop(), 0
        self.client, self.texts, self.published = LanguageClient("test", "1"), {}, defaultdict(asyncio.Queue)

        @self.client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        def note(params):
            self.published[params.uri].put_nowait(params)

    def wait(self, work):
        return self.loop.run_until_complete(asyncio.wait_for(work, 30))

    def uri(self, name):
        return name if ":" in name else (self.folder / name).as_uri()

    def type(self, name, text):
        self.version += 1
        self.published.clear()
        if name in self.texts:
            document = types.VersionedTextDocumentIdentifier(self.version, self.uri(name))
            changes = [types.TextDocumentContentChangeWholeDocument(text)]
            self.client.text_document_did_change(types.DidChangeTextDocumentParams(document, changes))
        else:
            item = types.TextDocumentItem(self.uri(name), "tariffc", self.version, text)
            self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        self.texts[name] = text, self.version

    def close(self, name):
        del self.texts[name]
        self.client.text_document_did_close(types.DidCloseTextDocumentParams(self.document(name)))

    def diagnostics(self, name):
        while (found := self.wait(self.published[self.uri(name)].get())).version != self.texts[name][1]:
            pass
        return list(found.diagnostics)

    def document(self, name):
        return types.TextDocumentIdentifier(self.uri(name))

    def ask(self, request, parameters, text):
        """Type a text, and ask at the place of its `‸`."""
        self.type("variant.rules", text.replace("‸", ""))
        *above, before = text.partition("‸")[0].split("\n")
        position = types.Position(len(above), len(before.encode("utf-16-le")) // 2)
        return self.wait(request(parameters(text_document=self.document("variant.rules"), position=position)))

    def hover(self, text):
        return self.ask(self.client.text_document_hover_async, types.HoverParams, text)

    def definition(self, text):
        return self.ask(self.client.text_document_definition_async, types.DefinitionParams, text)

    def complete(self, text):
        found = self.ask(self.client.text_document_completion_async, types.CompletionParams, text)
        return {item.label: item for item in found}

    def format(self, text):
        self.type("variant.rules", text)
        parameters = types.DocumentFormattingParams(self.document("variant.rules"), types.FormattingOptions(4, True))
        return self.wait(self.client.text_document_formatting_async(parameters))


@pytest.fixture(scope="module")
def editor(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my règles").resolve()
    (folder / "base.rules").write_text(BASE)
    editor = Editor(folder)
    editor.wait(editor.client.start_io(sys.executable, "-m", "tariffc.cli", "lsp"))
    editor.wait(editor.client.initialize_async(types.InitializeParams(types.ClientCapabilities())))
    editor.client.initialized(types.InitializedParams())
    yield editor
    editor.wait(editor.client.shutdown_async(None))
    editor.client.exit(None)
    editor.wait(editor.client.stop())
    editor.loop.close()


def corners(range):
    return range.start.line, range.start.character, range.end.line, range.end.character


def test_mistakes_come_and_go_as_you_type_with_columns_in_utf_16(editor):
    editor.type("variant.rules", 'amends base\r\noutput a[unit] = if "😀" = "" then sise else 0\r\n')
    [mistake] = editor.diagnostics("variant.rules")
    assert (mistake.code, mistake.severity) == ("unknown-name", types.DiagnosticSeverity.Error)
    assert corners(mistake.range) == (1, 35, 1, 39) and "did you mean `size`?" in mistake.message
    editor.type("variant.rules", "amends base\nparam idle = 1")
    assert [each.severity for each in editor.diagnostics("variant.rules")] == [types.DiagnosticSeverity.Warning]
    editor.type("variant.rules", "amends base")
    assert editor.diagnostics("variant.rules") == []


def test_examples_and_files_never_saved_are_checked(editor):
    editor.type("untitled:1", 'output a = 1\nexample "e":\n    expect b = 1')
    assert [corners(each.range) for each in editor.diagnostics("untitled:1")] == [(2, 11, 2, 12)]
    editor.close("untitled:1")


def test_an_unsaved_change_to_a_used_file_reaches_its_user(editor):
    editor.type("variant.rules", "amends base\noutput a = cap")
    assert editor.diagnostics("variant.rules") == []
    editor.type("base.rules", BASE.replace("param cap", "param ceiling"))
    own, inherited = editor.diagnostics("variant.rules")
    assert corners(own.range) == (1, 11, 1, 14)
    assert corners(inherited.range) == (0, 7, 0, 11) and inherited.message.startswith("base.rules:5: ")
    assert inherited.related_information[0].location.uri == editor.uri("base.rules")
    editor.close("base.rules")
    assert editor.diagnostics("variant.rules") == []


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("let a[unit] = ene‸rgy", "product energy[unit] in MW"),
        ("let ‸a[unit] = energy * offer", "let a[unit] in $/h"),
        ('let a[unit] = if "😀😀" = "" then size‸ else 0', "units.size[unit] in MW\n```\n\nRated output."),
        ("set c‸ap = $1/MWh", "param cap = $1/MWh\n```\n\nThe most \\<b\\>paid\\</b\\>. Assumed."),
        ("let a[un‸it] = size", "index unit from units"),
        ("let broken = (\nlet a = price of en‸ough", "require enough"),
    ],
)
def test_hover(editor, line, shown):
    assert shown in editor.hover(f"amends base\n{line}").contents.value


def test_nothing_is_said_of_what_has_no_meaning(editor):
    assert editor.hover("let a = unkn‸own") is None
    assert editor.definition("# a comm‸ent") is None


@pytest.mark.parametrize(
    ("text", "file", "place"),
    [
        ("amends base\nlet a[unit] = of‸fer", "base.rules", (1, 44, 1, 49)),
        ("amends base\nlet a = price of en‸ough", "base.rules", (5, 12, 5, 18)),
        ("amends ba‸se", "base.rules", (0, 0, 0, 0)),
        ("let a = b‸\nlet b = 1", "variant.rules", (1, 4, 1, 5)),
    ],
)
def test_definition(editor, text, file, place):
    found = editor.definition(text)
    assert (found.uri, corners(found.range)) == (editor.uri(file), place)


@pytest.mark.parametrize(
    ("line", "offered", "withheld"),
    [
        ("let a[unit] = 2 * ‸", {"size", "energy", "cap", "sum", "price of"}, {"enough", "param"}),
        ("let a = price of ‸", {"energy", "enough"}, {"size", "sum"}),
        ("set ‸", {"cap"}, {"energy"}),
        ("let a[‸]", {"unit", "units"}, {"size"}),
        ("let a[unit] in ‸", {"MW", "$/MWh"}, {"size"}),
        ("replace require ‸", {"enough"}, {"energy"}),
        ("use isone/re‸", {"isone/real_time", "base"}, {"variant"}),
        ("rep‸", {"replace", "param"}, {"size"}),
        ('let a = 1 "The ‸', set(), {"size"}),
    ],
)
def test_completion(editor, line, offered, withheld):
    found = set(editor.complete(f"amends base\n{line}"))
    assert offered <= found and not withheld & found


def test_completion_replaces_the_whole_dotted_word(editor):
    item = editor.complete("amends base\nlet a[unit] = units.si‸")["units.size"]
    assert corners(item.text_edit.range) == (1, 14, 1, 22) and item.detail.endswith("in MW")


def test_formatting(editor):
    [edit] = editor.format("let  a=1\nlet b=2 #😀")
    assert edit.new_text == "let a = 1\nlet b = 2   #😀\n" and corners(edit.range) == (0, 0, 1, 11)
    assert not editor.format("let a = 1\n")
    assert editor.format("let a = (") is None
