import pandas as pd
import pytest

import tariffc
from tariffc.runtime.readers import read_case


class Reader:
    """Reads a case against some declarations. Files are given as text or bytes, by name."""

    def __init__(self, folder):
        self.folder, self.count = folder, 0

    def rules(self, declarations):
        (self.folder / "some.rules").write_text(f'ruleset "Some"\n{declarations}\n', encoding="utf-8")
        return tariffc.load(self.folder / "some.rules")

    def write(self, files):
        self.count += 1
        (case := self.folder / f"case{self.count}").mkdir()
        for name, content in files.items():
            (case / name).parent.mkdir(exist_ok=True)
            (case / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return case

    def __call__(self, declarations, source):
        is_files = isinstance(source, dict) and all(isinstance(each, str | bytes) for each in source.values())
        plan = self.rules(declarations).plan
        return Read(plan, read_case(plan, self.write(source) if is_files else source))

    def refusal(self, declarations, source):
        with pytest.raises(tariffc.DataError) as caught:
            self(declarations, source)
        return str(caught.value)


class Read:
    def __init__(self, plan, case):
        self.plan, self.case = plan, case
        self.codes = [notice.code for notice in case.notices]
        self.said = "\n".join(map(str, case.notices))

    def __getitem__(self, name):
        """`table.column` by key, with times as ISO text to the minute and None for an empty cell."""
        table, column = name.split(".")
        found, keys = self.case.tables[table], self.plan.tables[table].keys
        labels = [self.case.members[key].labels[codes].tolist() for key, codes in zip(keys, found.keys, strict=True)]
        labels = [[x.isoformat(timespec="minutes") if isinstance(x, pd.Timestamp) else x for x in xs] for xs in labels]
        cells = found.columns[column]
        values = [
            x if cells.present is None or cells.present[at] else None for at, x in enumerate(cells.values.tolist())
        ]
        return dict(zip(labels[0] if len(keys) == 1 else zip(*labels, strict=True), values, strict=True))


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)
