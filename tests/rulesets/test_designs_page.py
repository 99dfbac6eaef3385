"""docs/designs.md keeps up with the bundled rule sets."""

import re

import tariffc


def test_every_listed_rule_set_has_a_row(root, command):
    listed = {line.split()[0] for line in command("list").stdout.splitlines()}
    rows = re.findall(r"^\| `(\w+/\w+)` \|", (root / "docs/designs.md").read_text(encoding="utf-8"), re.M)
    assert listed
    assert set(rows) == listed


def test_every_rule_set_that_it_names_is_bundled(root):
    named = re.findall(r"`(\w+/\w+)`", (root / "docs/designs.md").read_text(encoding="utf-8"))
    assert set(named) <= set(tariffc.bundled())
