"""Time tariffc beside its peers, and print a Markdown table. `make bench` installs the peers and runs this.

The exit status is 1 if a row could not be measured or the answers differ. A missed target is only reported.
"""

import compileall
import os
import platform
import sys
from argparse import ArgumentParser
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from rows import commitment, nodal, settlement, studies
from rows.measuring import Bench, Failed, Skipped

VERDICTS = {True: "yes", False: "no", None: "not shown"}
ROWS = {
    "build": commitment.build,
    "rts": commitment.rts_prices,
    "ca": commitment.ca_prices,
    "ferc": commitment.ferc_prices,
    "nodal": nodal.prices,
    "module": commitment.module_build,
    "settlement": settlement.year,
    "scaling": studies.scaling,
    "vickrey": studies.counterfactuals,
    "sweep": studies.sweep,
    "check": studies.check,
}


def compile_to_bytecode() -> None:
    """An installed peer has its bytecode, so an editable tariffc gets its own before any process is timed."""
    for package in ("", ".cli", ".compiler", ".dsl", ".runtime", ".studies"):
        compileall.compile_dir(import_module(f"tariffc{package}").__path__[0], quiet=2)


def machine() -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("tariffc", "highspy", "pyomo", "pandas"))
    return f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {libraries}"


def show(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}; by default all")
    parser.add_argument("--peers", type=Path, metavar="PYTHON", help="the Python that has benchmarks/peers.txt")
    parser.add_argument("--quick", action="store_true", help="try the harness on small cases; the figures mean little")
    given = parser.parse_args()
    if unknown := [name for name in given.rows if name not in ROWS]:
        parser.error(f"there is no row `{unknown[0]}`: choose from {', '.join(ROWS)}")
    compile_to_bytecode()
    bench, failed = Bench(given.peers, given.quick), False
    print(f"{machine()}{'; small cases, so no target applies' if given.quick else ''}\n")
    show("Work", "tariffc", "Peer", "Result", "Target", "Met")
    print("|---" * 6 + "|")
    for name in given.rows or ROWS:
        try:
            for line in ROWS[name](bench):
                show(*line[:5], "" if given.quick else VERDICTS[line.met])
        except Skipped as reason:
            show(f"`{name}`", "", "", f"skipped: {reason}", "", "")
        except Failed as reason:
            show(f"`{name}`", "", "", f"FAILED: {reason}", "", "no")
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
