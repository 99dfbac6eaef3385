"""Nodal prices from a MATPOWER file, beside PYPOWER and PyPSA. Each is a whole process that writes its prices."""

import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import pandas as pd

from rows.measuring import Bench, Line, measure, require, seconds, speed

PEERS = {"PYPOWER": "pypower_nodal", "PyPSA": "pypsa_nodal"}


def prices(bench: Bench) -> Iterator[Line]:
    buses, repeats = ("300_ieee", 1) if bench.quick else ("2869_pegase", 3)
    path = bench.data(f"pglib-opf/pglib_opf_case{buses}.m")
    times: dict[str, list[float]] = {name: [] for name in ("tariffc", *PEERS)}
    with TemporaryDirectory() as scratch:
        out = Path(scratch, "out")
        command = Path(sys.executable).with_name("tariffc"), "run", "grid/nodal", "--case", path, "--out", out
        # The first round fills the caches of files and bytecode, and is not counted.
        for _ in range(1 + repeats):
            times["tariffc"].append(measure(*command).seconds)
            own_prices = pd.read_csv(out / "lmp.csv").set_index("bus").lmp
            own_cost = pd.read_csv(out / "total_cost.csv").total_cost.item()
            for name, worker in PEERS.items():
                peer = bench.peer(worker, path, Path(scratch, "peer.csv"))
                times[name].append(peer.seconds)
                apart = (pd.read_csv(Path(scratch, "peer.csv")).set_index("bus").lmp - own_prices).abs()
                require(abs(peer["cost"] / own_cost - 1) < 1e-6, f"{name} costs {peer['cost']}, not {own_cost}")
                require((apart <= 0.01).all(), f"{name} has other prices at {(~(apart <= 0.01)).sum()} buses")
    ours, *theirs = (median(each[1:]) for each in times.values())
    peers = ", ".join(f"{name} {seconds(taken)}" for name, taken in zip(PEERS, theirs, strict=True))
    work = f"Nodal prices on {len(own_prices):,} buses, whole process"
    yield Line(work, seconds(ours), peers, speed(ours, min(theirs)), "3×", min(theirs) >= 3 * ours)
