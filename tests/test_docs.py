"""Run each page's blocks in order, from a scratch folder that has `examples/`.

- `rules`: a whole rule file. It must have no mistakes, and its examples must pass.
- `console`: `$` commands, each followed by lines that its output must have, in that order. `...` stands for anything.
  A command must succeed, unless an error or a failure is among those lines.
- `python`: run, with the names of the page's earlier blocks.
- A line `<!-- file: NAME -->` just above a block of any kind saves it under that name.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import pytest

import tariffc

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
BLOCK = re.compile(
    r"^(?: *<!-- file: (?P<file>.+?) -->\n+)?(?P<fence> *`{3,})(?P<kind>\w*)\n(?P<text>.*?)^(?P=fence)$", re.M | re.S
)
PAGES = [
    page
    for page in sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/**/*.md")])
    if re.search(r"```(rules|console|python)$", page.read_text(encoding="utf-8"), re.M)
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_page(page, command, tmp_path, monkeypatch):
    (tmp_path / "checkout").mkdir()
    monkeypatch.chdir(tmp_path / "checkout")
    if (ROOT / "examples").is_dir():
        shutil.copytree(ROOT / "examples", "examples")
    if SHARED.is_dir():
        (tmp_path / "shared").symlink_to(SHARED)
    text, names, left_out = page.read_text(encoding="utf-8"), {}, []
    for block in BLOCK.finditer(text):
        line, body = text.count("\n", 0, block.start("text")), dedent(block["text"])
        path = Path(block["file"] or f"line_{line}.rules")
        if block["file"] or block["kind"] == "rules":
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(body, encoding="utf-8")
        if not SHARED.is_dir() and block["kind"] in ("console", "python") and needs_shared(body):
            left_out.append(line)
        elif block["kind"] == "rules":
            tariffc.load(path)
            for title, failure in tariffc.run_examples(path):
                assert not failure, f"{page.name}:{line}: {title}\n{failure}"
        elif block["kind"] == "console":
            for typed, expected in commands(body):
                check_command(typed, expected, command, f"{page.name}:{line}")
        elif block["kind"] == "python":
            exec(compile("\n" * line + body, page, "exec"), names)
    if left_out:
        pytest.skip(f"the blocks at lines {left_out} need ../shared; the others pass")


def needs_shared(body):
    mappings = [
        path for word in re.findall(r"examples/[\w/.-]+", body) for path in (Path(word), Path(word, "case.toml"))
    ]
    texts = [body, *(path.read_text() for path in mappings if path.suffix == ".toml" and path.is_file())]
    return any("../shared" in text for text in texts)


def commands(body):
    before, *parts = re.split(r"^\$ ", body.replace("\\\n", ""), flags=re.M)
    assert parts and not before.strip(), f"a console block starts with `$ `:\n{body}"
    return [(part.splitlines()[0], part.splitlines()[1:]) for part in parts]


def check_command(typed, expected, command, place):
    program, *arguments = shlex.split(typed, comments=True)
    if program == "tariffc" and not {"|", ">", "&&"} & set(arguments):
        done = command(*arguments)
        status, output = done.exit_code, done.output
    else:
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        done = subprocess.run(typed, shell=True, capture_output=True, text=True, env=os.environ | {"PATH": path})
        status, output = done.returncode, done.stderr + done.stdout
    shows_failure = any(re.match(r"[Ee]rror\b|FAIL|.* [1-9]\d* failed", line) for line in expected)
    assert bool(status) == shows_failure, f"{place}: `{typed}` exits {status}:\n{output}"
    missing = first_missing(expected, output)
    assert missing is None, f"{place}: `{typed}` does not print\n{missing}\nbut\n{output}"


def first_missing(expected, output):
    """The first expected line that the output lacks. Spacing, and the length of a ruled line, do not count."""

    def plain(line):
        return re.sub("─+", "─", " ".join(line.split()))

    remaining = map(plain, output.splitlines())
    for line in (line for line in expected if plain(line) not in ("", "...")):
        pattern = ".*".join(re.escape(part.strip()) for part in plain(line).split("..."))
        if not any(re.fullmatch(pattern, actual) for actual in remaining):
            return line
    return None


@pytest.mark.parametrize(
    ("expected", "missing"),
    [(["a 1", "...", "c ..."], None), (["a 2"], "a 2"), (["b 2", "a 1"], "a 1"), (["c 3"], "c 3")],
)
def test_expected_lines_must_appear_whole_and_in_order(expected, missing):
    assert first_missing(expected, "a    1\nb 2\nc 3.5\n") == missing


@pytest.mark.parametrize("page", [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_make_has_a_recipe_for_each_target_that_the_manual_names():
    manual = "".join(page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
    named = set(re.findall(r"(?:^|`)make (\w+)", manual, re.M))
    assert "demo" in named
    assert named <= set(re.findall(r"^(\w+):.*\n\t", (ROOT / "Makefile").read_text(encoding="utf-8"), re.M))
