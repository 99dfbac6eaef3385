"""Writing results."""

import math
import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tariffc.compiler.emit.support.data import Case, Index, Values
from tariffc.compiler.emit.support.faults import Fault, spell
from tariffc.compiler.emit.support.reading import measure


def csv_cell(value: Any, index: Index | None = None) -> str:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(value, datetime):
        return spell(value)[: {"day": 10, "month": 7, "year": 4}.get(index.grain if index else "")]
    if not isinstance(value, str):
        return str(value).lower()
    text: str = value
    if re.match(r"\s*[=+\-@]|[\t\r\n]", text) and not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]|^\s|\s$', text) else text


def rounded(value: float, size: float) -> float:
    """A number in a unit of this size, to twelve digits, which drops a solver's noise."""
    converted = value / size if abs(value) >= 1e-9 else 0.0
    shift = 10.0 ** min(max(12 - int(math.frexp(converted)[1] * math.log10(2)), 3), 22)
    return round(converted * shift, 0) / shift


def key_cells(key: Any, indexes: Sequence[Index]) -> list[str]:
    return list(map(csv_cell, key if isinstance(key, tuple) else (key,), indexes))


class Results:
    """Gathers the outputs and the ledger, and then writes them all."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.files: dict[str, list[list[str]]] = {"ledger": []}
        self.headers: dict[str, str] = {}
        self.entries: list[tuple[list[str], dict[str, str], str]] = []

    def output(self, values: Values, *indexes: Index, unit: str | None = None, of: Index | None = None) -> None:
        """`unit` is that of a quantity, and `of` the index of a key."""
        size, in_cents = measure(unit or "")[0], unit == "$" and values.name in self.case.ledger
        rows = [[*(index.name for index in indexes), values.name]]
        for key, value in values.items():
            cell = f"{value:.2f}" if in_cents else csv_cell(value if unit is None else rounded(value, size), of)
            rows.append([*key_cells(key, indexes), cell])
        name, number = values.name, 1
        while name.casefold() in map(str.casefold, self.files):
            name = f"{values.name}-{(number := number + 1)}"
        self.files[name] = rows

    def payments(self, values: Values, *indexes: Index, payer: Index | None = None, payee: Index | None = None) -> None:
        """`payer` and `payee` are the indexes of the parties that are not accounts."""
        names = [index.name for index in indexes]
        self.headers |= {name: f"{name} key" if name in ("rule", "from", "to", "amount") else name for name in names}
        for key, payment in self.case.ledger[values.name].items():
            parties = [values.name, csv_cell(payment.payer, payer), csv_cell(payment.payee, payee)]
            keys = dict(zip(names, key_cells(key, indexes), strict=True))
            self.entries.append((parties, keys, f"{payment.amount:.2f}"))

    def write(self, folder: str | Path) -> None:
        """Replace only earlier results of these rules, known by their headers, and only once all are ready."""
        ledger = self.files["ledger"] = [["rule", "from", "to", *self.headers.values(), "amount"]]
        for parties, keys, amount in self.entries:
            ledger.append([*parties, *(keys.get(name, "") for name in self.headers), amount])
        Path(folder).mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=folder) as drafts:
            for name, rows in self.files.items():
                path, lines = Path(folder, f"{name}.csv"), [(",".join(row) or '""') + "\n" for row in rows]
                if path.exists() and not path.read_bytes().startswith(lines[0].encode()):
                    raise Fault(f"will not overwrite {path}, which is not an earlier result of these rules")
                Path(drafts, path.name).write_text("".join(lines), encoding="utf-8", newline="")
            for draft in list(Path(drafts).iterdir()):
                draft.replace(Path(folder, draft.name))
