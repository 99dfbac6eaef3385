"""Codes are a promise to editors and scripts, so each is in the manual."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SOURCE = ("dsl", "compiler", "runtime", "studies", "editor", "api", "cli")
TAKE_A_CODE_FIRST = {"Diagnostic", "rule_error", "data_error", "finding", "warn", "notice"}
TAKE_A_CODE_SECOND = {"Fault", "Failure", "Cause"}


def codes(path):
    for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(call, ast.Call):
            name = ast.unparse(call.func).rpartition(".")[2]
            match call.args:
                case [ast.Constant(str(code)), *_] if name in TAKE_A_CODE_FIRST:
                    yield code
                case [_, ast.Constant(str(code)), *_] if name in TAKE_A_CODE_SECOND:
                    yield code


def test_every_code_is_documented():
    used = {code for folder in SOURCE for path in (ROOT / folder).rglob("*.py") for code in codes(path)}
    manual = "".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("messages.md", "data.md"))
    assert {"unit-mismatch", "missing-table", "worker-lost"} <= used
    assert sorted(used - set(re.findall(r"`([a-z-]+)`", manual))) == []
