"""Put finished files in place whole or not at all, and never over a file that is someone's own work.

A folder's record lists the hash of each file that tariffc wrote, so one that has been edited since counts as the
user's. A workbook or a page carries a mark instead, and a program or a model, which people edit, a hash of itself.
"""

from __future__ import annotations

import json
import os
import shutil
import signal
import threading
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from hashlib import file_digest
from io import BufferedReader
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tariffc.dsl.diagnostics import Diagnostic, TariffError, listing

RECORDS = ("run.json", "compare.json", "sweep.json", "probe.json")
WORKBOOK_MARK = b"Written by tariffc"
"""The archive's comment, which a spreadsheet drops when it saves the workbook."""
PAGE_MARK = b'<meta name="generator" content="tariffc'
_COMMENTS = {".py": "#", ".lp": "\\", ".mps": "*"}
_SEAL = "{comment} Written by tariffc, which will replace this file only while it is unchanged: {digest:.16}\n"


def is_workbook(destination: Path) -> bool:
    return destination.suffix.lower() == ".xlsx"


def check_results(destination: Path, names: Sequence[str] = ()) -> None:
    """Refuse now what writing results would refuse later. `names` are of files that a folder is sure to get."""
    if is_workbook(destination):
        check_file(destination)
    elif destination.suffix.lower() in (".csv", ".xls", ".html", ".json") and not destination.is_dir():
        raise _cannot_write(destination, "results go in a folder, or in a workbook whose name ends in `.xlsx`")
    else:
        check_folder(destination)
        if names and destination.is_dir():
            with _explaining(destination):
                _check_clashes(destination, names, _own_files(destination))


def check_folder(folder: Path) -> None:
    with _explaining(folder):
        nearest = _nearest(folder)
        if not nearest.is_dir():
            raise _cannot_write(folder, f"`{nearest}` is a file, not a folder")
        if not os.access(nearest, os.W_OK):
            raise _cannot_write(folder, "permission denied")


def check_file(path: Path, *, protect: bool = True) -> None:
    with _explaining(path):
        if path.is_dir():
            raise _cannot_write(path, "it is a folder")
        if path.exists() and not path.is_file():
            raise _cannot_write(path, "it is not an ordinary file")
        if protect and path.exists() and path.stat().st_size and not _is_marked(path):
            raise _not_ours([str(path)])
        check_folder(path.parent)


@contextmanager
def replacing_file(path: Path, *, protect: bool = True) -> Iterator[Path]:
    """Yields a draft to write, which then takes the file's place. With `protect`, only that of a marked file."""
    check_file(path, protect=protect)
    with _explaining(path):
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".tariffc-", dir=target.parent) as scratch:
            yield (draft := Path(scratch, path.name))
            if protect and path.suffix.lower() in _COMMENTS:
                draft = _sealed(draft)
            draft.replace(target)


@contextmanager
def replacing_folder(folder: Path, record_name: str, record: Mapping[str, Any]) -> Iterator[Path]:
    """Yields a folder to fill. Its files and the record then replace those that tariffc wrote in `folder` before."""
    check_results(folder)
    with _explaining(folder), TemporaryDirectory(prefix=".tariffc-", dir=_scratch_place(folder.resolve())) as scratch:
        new, old = Path(scratch, "new"), Path(scratch, "old")
        new.mkdir()
        old.mkdir()
        yield new
        files = {path.name: _hash(path) for path in sorted(new.iterdir())}
        (new / record_name).write_text(json.dumps({**record, "files": files}, indent=2) + "\n", encoding="utf-8")
        if not folder.exists():
            folder.resolve().parent.mkdir(parents=True, exist_ok=True)
            new.rename(folder.resolve())
            return
        ours = _own_files(folder)
        names = [*files, record_name]
        _check_clashes(folder, names, ours)
        _move_all([(folder / name, old / name) for name in ours] + [(new / name, folder / name) for name in names])


def _check_clashes(folder: Path, names: Sequence[str], ours: Sequence[str]) -> None:
    if clashes := [str(folder / name) for name in names if os.path.lexists(folder / name) and name not in ours]:
        raise _not_ours(clashes)


def _own_files(folder: Path) -> list[str]:
    """The records in a folder, and the files that are still as those records describe them."""
    present = {path.name: path for path in folder.iterdir() if path.is_file() and not path.is_symlink()}
    found: list[str] = []
    for name in (name for name in RECORDS if name in present):
        with suppress(ValueError, RecursionError):
            match json.loads(present[name].read_bytes()):
                case {"format": str(format), "files": dict(files)} if format.startswith("tariffc "):
                    found += [
                        name,
                        *(each for each in files if each in present and _hash(present[each]) == files[each]),
                    ]
    return list(dict.fromkeys(found))


def _move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    """Make every move, or undo those made: on Windows, a file that is open in a spreadsheet cannot be moved."""
    with _uninterrupted():
        for done, (source, target) in enumerate(moves):
            try:
                source.rename(target)
            except BaseException:
                for origin, moved in reversed(moves[:done]):
                    moved.rename(origin)
                raise


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and a request to terminate until the block ends."""
    held: list[int] = []
    signals = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {each: signal.signal(each, lambda number, _: held.append(number)) for each in signals}
    try:
        yield
    finally:
        for each, handler in handlers.items():
            signal.signal(each, signal.SIG_DFL if handler is None else handler)
        for number in held:
            signal.raise_signal(number)


def _scratch_place(folder: Path) -> Path:
    """On the folder's own file system, and outside it if possible, so that a killed run leaves nothing in it."""
    if folder.exists() and (os.path.ismount(folder) or not os.access(folder.parent, os.W_OK)):
        return folder
    return _nearest(folder.parent)


def _nearest(path: Path) -> Path:
    return next((each for each in (path, *path.parents) if each.exists()), Path())


def _sealed(draft: Path) -> Path:
    sealed = draft.with_suffix(".new")
    with draft.open("rb") as source, sealed.open("wb") as target:
        target.write(_seal(draft, source))
        source.seek(0)
        shutil.copyfileobj(source, target)
    return sealed


def _seal(path: Path, rest: BufferedReader) -> bytes:
    """The first line of a file whose other lines are the `rest`."""
    return _SEAL.format(comment=_COMMENTS[path.suffix.lower()], digest=file_digest(rest, "sha256").hexdigest()).encode()


def _is_marked(path: Path) -> bool:
    if path.suffix.lower() in _COMMENTS:
        with path.open("rb") as file:
            return file.readline(200) == _seal(path, file)
    if zipfile.is_zipfile(path):
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            return archive.comment == WORKBOOK_MARK
    with path.open("rb") as file:
        return PAGE_MARK in file.read(1024)


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


@contextmanager
def _explaining(destination: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise _cannot_write(destination, (error.strerror or str(error)).lower()) from error


def _cannot_write(destination: Path, cause: str) -> TariffError:
    return TariffError(Diagnostic("cannot-write", f"cannot write `{destination}`: {cause}"))


def _not_ours(paths: list[str]) -> TariffError:
    them = "it" if len(paths) == 1 else "them"
    message = f"will not overwrite {listing(paths)}: tariffc did not write {them}, or someone has changed {them} since"
    return TariffError(Diagnostic("will-not-overwrite", message, help=f"write somewhere else, or move {them} away"))
