"""How much faster a 100-point sweep is on two cores than on one: the whole command, from start-up to written results.

    python benchmarks/sweep.py [--quick]

Where the system allows it, each command is held to as many cores as it has jobs. The best of two turns counts, and
the two must write the same tables. The last line is the result as JSON.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

SWEEPS = {
    "regulation/vickrey": {"capacity_adder": "20..200:20", "mileage_penalty": "2..20:2"},
    "isone/real_time": {"tmor_penalty": "100..1000:100", "replacement_share": "5%..50%:5%"},
}
"""Points of a mixed-integer market, and shorter ones of a linear market, against which start-up weighs more."""
QUICK_VARY = {"tmor_penalty": "100..400:100"}
TURNS = 2
TARGET = 1.7


def timed(rules: str, vary: dict[str, str], jobs: int, out: Path) -> float:
    def confine() -> None:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:jobs])

    words = [word for name, values in vary.items() for word in ("--vary", f"{name}={values}")]
    command = [sys.executable, "-m", "tariffc.cli", "sweep", rules, *words, "--jobs", str(jobs), "--out", str(out)]
    start = perf_counter()
    subprocess.run(
        command, check=True, stdout=subprocess.DEVNULL, preexec_fn=confine if sys.platform == "linux" else None
    )
    return perf_counter() - start


def measure(rules: str, quick: bool) -> dict[str, object]:
    vary, points = (QUICK_VARY, 4) if quick else (SWEEPS[rules], 100)
    work = f"Sweep of {points} points on two cores, `{rules}`"
    if (len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1) < 2:
        return {"work": work, "skipped": "there is only one core"}
    seconds: dict[int, list[float]] = {1: [], 2: []}
    tables = set()
    with TemporaryDirectory() as scratch:
        for turn in range(1 if quick else TURNS):
            for jobs, times in seconds.items():
                out = Path(scratch, f"{turn}-{jobs}")
                times.append(timed(rules, vary, jobs, out))
                record = json.loads((out / "sweep.json").read_text(encoding="utf-8"))
                if record["statuses"] != {"optimal": points} or record["resumed"]:
                    sys.exit(f"with {jobs} jobs the points were not all solved afresh: {record['statuses']}")
                tables.add(tuple(record["files"].items()))
    if len(tables) > 1:
        sys.exit("the sweeps wrote different tables")
    one, two = min(seconds[1]), min(seconds[2])
    return {
        "work": work,
        "ours": f"{two:.1f} s",
        "peer": f"one core {one:.1f} s",
        "result": f"{one / two:.2f}× the speed",
        "target": f"{TARGET}×",
        "met": one / two >= TARGET,
    }


if __name__ == "__main__":
    quick = "--quick" in sys.argv[1:]
    print(json.dumps([measure(rules, quick) for rules in (["isone/real_time"] if quick else SWEEPS)]))
