"""Keep syntax trees between commands, as Python keeps bytecode. Losing them costs only time."""

from __future__ import annotations

import os
import pickle
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from zlib import crc32

from tariffc.dsl import syntax
from tariffc.dsl.parser import parse
from tariffc.dsl.source import Source


def cache_folder() -> Path:
    """What it holds is pickled, so it is the user's own, and never the shared one for temporary files."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "tariffc")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


@lru_cache(maxsize=128)
def kept_tree(source: Source, examples: bool) -> syntax.File:
    """The same as `parse`. A kept tree is used only if its text, and the code that parsed it, are unchanged."""
    try:
        path = cache_folder() / "trees" / f"{crc32(os.fsencode(f'{source.name} {examples}')):08x}"
    except (OSError, RuntimeError):
        return parse(source, examples)
    stamp = _parser_version(), source.name, source.text, str(source.path), examples
    with suppress(Exception), path.open("rb") as file:  # A damaged pickle can raise anything.
        if pickle.load(file) == stamp:
            kept: syntax.File = pickle.load(file)
            return kept
    tree, draft = parse(source, examples), path.with_suffix(f".{os.getpid()}")
    with suppress(OSError):
        path.parent.mkdir(exist_ok=True)
        draft.write_bytes(pickle.dumps(stamp) + pickle.dumps(tree))
        draft.replace(path)
    return tree


@cache
def _parser_version() -> list[int]:
    return [crc32(path.read_bytes()) for path in sorted(Path(__file__).parent.glob("*.*")) if path.is_file()]
