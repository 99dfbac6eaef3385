"""The layers import only downward, and no market design lives in Python."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
LAYERS = ("dsl", "compiler", "runtime", "studies", "editor", "api", "cli")
DESIGN_WORDS = re.compile(
    r"(?<![a-z])(tmsr|tmnsr|tmor|spinning|reserves?|(ten|thirty).minute|vickrey|regulation|mileage|peak.energy"
    r"|strike|heat.rate|uplift|commitment|contingency|lmp|voll|isone|miso|real.time|day.ahead)(?![a-z])",
    re.IGNORECASE,
)
FILE_FORMATS = ROOT / "runtime" / "readers" / "standard"
"""Readers of the field's standard cases have to spell those formats' own files and fields."""


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            modules = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and not node.level:
            modules = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        for package, folder, *_ in (f"{module}.".split(".") for module in modules):
            if package == "tariffc" and folder != "rulesets":
                yield folder if folder in LAYERS else "api"


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_below_it(layer):
    allowed = ("api", "cli") if layer == "cli" else LAYERS[: LAYERS.index(layer) + 1]
    imports = {
        (path.relative_to(ROOT), other) for path in (ROOT / layer).rglob("*.py") for other in imported_layers(path)
    }
    assert imports
    assert [f"{path} imports {other}" for path, other in sorted(imports) if other not in allowed] == []


@pytest.mark.parametrize("layer", ["dsl", "compiler", "runtime"])
def test_the_core_names_no_market_design(layer):
    found = [
        f"{path.relative_to(ROOT)}:{number}: {word[0]}"
        for path in sorted((ROOT / layer).rglob("*.py"))
        if FILE_FORMATS not in path.parents
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
        if (word := DESIGN_WORDS.search(line))
    ]
    assert found == []


def test_rule_sets_hold_no_python():
    [package] = (ROOT / "rulesets").rglob("*.py")
    assert [type(node) for node in ast.parse(package.read_text()).body] == [ast.Expr]
