"""However a rule file is mangled, the answer is a result or a diagnostic that can be printed, never a traceback."""

import random
import re
from pathlib import Path

import pytest

import tariffc

PROGRAMS = sorted(Path(__file__).with_name("sound").glob("*.rules"))
STRAYS = ["(", ")", "[", "]", ",", ":", '"', "\n", "\n    ", "-", "$", "|", "0", "1e999", "\0", "é", "this", "previous"]


def mangled(text, chance):
    """With a word dropped, added, swapped for another of the file's, or with a line dropped or repeated."""
    pieces = re.findall(r"\n *| +|[\w$./]+|.", re.sub("#.*", "", text))
    words = [place for place, piece in enumerate(pieces) if piece.strip()]
    for _ in range(chance.randint(1, 2)):
        place = chance.choice(words)
        alike = [pieces[each] for each in words if pieces[each][:1].isalpha() == pieces[place][:1].isalpha()]
        pieces[place] = chance.choice(["", f"{chance.choice(STRAYS)} {pieces[place]}", *chance.choices(alike, k=4)])
    lines = "".join(pieces).split("\n")
    if chance.random() < 0.2:
        line = chance.randrange(len(lines))
        lines[line : line + 1] = [lines[line]] * chance.choice([0, 2])
    return "\n".join(lines)


def complaints(path):
    try:
        return [str(failure) for _, failure in tariffc.run_examples(path) if failure]
    except tariffc.TariffError as error:
        return [str(error)]


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda path: path.stem)
def test_mangled_rules_draw_diagnostics(program, files):
    chance, said = random.Random(program.stem), []
    folder = files({each.name: each.read_text(encoding="utf-8") for each in PROGRAMS})
    for _ in range(25):
        (folder / "mangled.rules").write_text(mangled(program.read_text(encoding="utf-8"), chance), encoding="utf-8")
        said += complaints(folder / "mangled.rules")
    assert said
    assert [text for text in said if not re.match(r"(error|warning): .* \[[a-z-]+\]$", text, re.M)] == []
    assert [text for text in said if re.search(r"\b(NAME|LPAR|RPAR|QUANTITY|__ANON\w*)\b(?! *[:=`])", text)] == []
