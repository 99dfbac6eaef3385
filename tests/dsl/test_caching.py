"""A kept tree is the tree that parsing would give, whatever has happened to the cache."""

import pytest

from tariffc.dsl import caching
from tariffc.dsl.parser import parse
from tariffc.dsl.source import Source

SOURCE = Source("a.rules", 'param cap = $5/MWh\ntable t[k]: x MW\nexample "E":\n    expect cap = $5/MWh\n')


@pytest.fixture
def kept(tmp_path, monkeypatch):
    """Reads as a new process would, and says whether it had to parse."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))

    def read(source=SOURCE, examples=True):
        parsed = []
        monkeypatch.setattr(caching, "parse", lambda *given: parsed.append(given) or parse(*given))
        tree = caching.kept_tree.__wrapped__(source, examples)
        assert tree == parse(source, examples)
        assert [each.span for each in tree.statements] == [each.span for each in parse(source, examples).statements]
        return bool(parsed)

    return read


def test_a_text_is_parsed_once(kept):
    assert [kept(), kept(), kept(examples=False), kept(examples=False), kept()] == [True, False, True, False, False]


def test_a_changed_text_or_parser_is_parsed_again(kept, monkeypatch):
    kept()
    assert kept(Source(SOURCE.name, SOURCE.text.replace("5", "6")))
    kept()
    monkeypatch.setattr(caching, "_parser_version", lambda: [0])
    assert kept()


@pytest.mark.parametrize("share", [0, 0.1, 0.9])
def test_a_damaged_tree_is_replaced(kept, tmp_path, share):
    kept()
    [path] = (tmp_path / "tariffc" / "trees").iterdir()
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    assert [kept(), kept()] == [True, False]


def test_a_cache_that_cannot_be_made_is_done_without(kept, tmp_path):
    (tmp_path / "tariffc").write_text("a file is in the way")
    assert [kept(), kept()] == [True, True]
