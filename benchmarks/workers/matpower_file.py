"""Neither peer reads a MATPOWER file, so this does it for them, as quickly as NumPy can."""

import re
from pathlib import Path
from typing import Any

import numpy as np


def read_matpower(path: str) -> dict[str, Any]:
    text = re.sub(r"%.*", "", Path(path).read_text())
    blocks = re.findall(r"mpc\.(bus|gen|branch|gencost) = \[(.*?)\]", text, re.DOTALL)
    case = {name: np.loadtxt(rows.replace(";", "").splitlines(), ndmin=2) for name, rows in blocks}
    case["gen"] = np.pad(case["gen"], ((0, 0), (0, 21 - case["gen"].shape[1])))
    return case | {"version": "2", "baseMVA": float(re.findall(r"mpc\.baseMVA = ([\d.]+)", text)[0])}
