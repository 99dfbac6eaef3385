"""What calamine does not pass on from an `.xlsx` sheet, and would be misread without.

It gives `#DIV/0!`, and a formula that was never calculated, as empty cells, which a default would fill. It gives a
cell that shows `7%` as 0.07, which a column in % would take for 0.07%, and one that shows `007` as 7.
"""

from __future__ import annotations

import re
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

_ADDRESS = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})([0-9]+)"')
_LOST = re.compile(rb'\bt="e"|<(?:\w+:)?f[ >/]')
_CELL = re.compile(rb"<(?:\w+:)?c ([^>]*[^/>])>(.*?)</(?:\w+:)?c>", re.DOTALL)
_ATTRIBUTE = re.compile(rb'(\w+)="([^"]*)"')
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)<")
UNCALCULATED = "#FORMULA"
_BUILT_IN_PERCENT = {"9": "0%", "10": "0.00%"}


class Percent(float):
    """A number that its cell shows as a percentage."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Percent) and float(self) == float(other)

    def __hash__(self) -> int:
        return hash((float(self), "%"))


def column_letters(position: int) -> str:
    return (column_letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def _position(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))) - 1


@dataclass(frozen=True)
class Markup:
    """A sheet's XML, and the number formats that matter, by style."""

    xml: bytes
    formats: dict[bytes, str]

    @staticmethod
    def of(path: Path, sheet: str) -> Markup:
        with zipfile.ZipFile(path) as archive:

            def elements(member: str, pattern: str) -> list[ElementTree.Element]:
                found = member in archive.namelist()
                return ElementTree.fromstring(archive.read(member)).findall(pattern) if found else []

            entry = next(each for each in elements("xl/workbook.xml", ".//{*}sheet") if each.get("name") == sheet)
            link = next(value for key, value in entry.items() if key.endswith("}id"))
            links = {each.get("Id"): each.get("Target", "") for each in elements("xl/_rels/workbook.xml.rels", "*")}
            xml = archive.read(links[link][1:] if links[link].startswith("/") else f"xl/{links[link]}")
            custom = {
                each.get("numFmtId", ""): each.get("formatCode", "")
                for each in elements("xl/styles.xml", "{*}numFmts/*")
            }
            known = {**_BUILT_IN_PERCENT, **custom}
            codes = [known.get(each.get("numFmtId", ""), "") for each in elements("xl/styles.xml", "{*}cellXfs/*")]
        codes = [re.sub(r'"[^"]*"|[\\_*].', "", code) for code in codes]
        return Markup(xml, {b"%d" % at: code for at, code in enumerate(codes) if re.search("%|^00+$", code)})

    def extent(self) -> int:
        """The cells of the rectangle that calamine would allocate, if the sheet is wide enough for that to matter."""
        if not re.search(rb'\br="[A-Z]{2,3}[0-9]', self.xml):
            return 0
        filled = [found for cell in _CELL.finditer(self.xml) if (found := _ADDRESS.match(cell[0]))]
        columns = max(map(_position, {found[1] for found in filled}), default=0) + 1
        return columns * max((int(found[2]) for found in filled), default=0)

    def restore(self, rows: list[list[Any]]) -> None:
        if not self.formats and not _LOST.search(self.xml):
            return
        for cell in _CELL.finditer(self.xml):
            attributes = dict(_ATTRIBUTE.findall(cell[1]))
            code = self.formats.get(attributes.get(b"s", b"0"))
            if not (code or _LOST.search(cell[0])) or not (address := _ADDRESS.match(cell[0])):
                continue
            row, position = int(address[2]) - 1, _position(address[1])
            if row >= len(rows) or position >= len(rows[row]):
                width = max(position + 1, len(rows[0]) if rows else 0)
                rows += [[] for _ in range(row + 1 - len(rows))]
                for each in rows:
                    each += [""] * (width - len(each))
            value, stored = rows[row][position], _VALUE.search(cell[2])
            if attributes.get(b"t") == b"e":
                rows[row][position] = stored[1].decode() if stored else "#N/A"
            elif value == "" and not stored and attributes.get(b"t") != b"str" and _LOST.search(cell[2]):
                rows[row][position] = UNCALCULATED
            elif code and type(value) in (int, float):
                if "%" in code:
                    rows[row][position] = Percent(value)
                elif value == int(value) >= 0:
                    rows[row][position] = str(int(value)).zfill(len(code))
