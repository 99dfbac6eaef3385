"""The command line."""

import sys
from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path

from tariffc.compiler.emit.support.data import Case, Settings
from tariffc.compiler.emit.support.faults import Fault


def command_line(
    read_case: Callable[[Path, str | None], Case],
    run: Callable[[Case], object],
    write_results: Callable[[Case, Path], None],
) -> int:
    parser = ArgumentParser(description="Run these rules on a folder of CSV tables.")
    parser.add_argument("--case", type=Path, required=True, metavar="DIR", help="the folder of tables")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write outputs and the ledger")
    parser.add_argument("--solver", default=Settings.solver, help="any solver that Pyomo knows (%(default)s)")
    parser.add_argument("--gap", type=float, default=Settings.gap, help="relative gap of integer markets (%(default)s)")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="for each market")
    parser.add_argument("--time-zone", metavar="ZONE", help="such as America/New_York; without it, a plain clock")
    given = parser.parse_args()
    if not given.gap >= 0 or not (given.time_limit is None or given.time_limit > 0):
        parser.error("--gap cannot be negative, and --time-limit must be above zero")
    if given.out.resolve() == given.case.resolve():
        parser.error("--out must not be the folder of the case")
    try:
        case = read_case(given.case, given.time_zone)
        case.settings = Settings(given.solver, given.gap, given.time_limit)
        run(case)
        write_results(case, given.out)
    except Fault as fault:
        print(f"error: {fault}", file=sys.stderr)
        return fault.exit_status
    except OSError as error:
        print(f"error: {error.filename}: {error.strerror}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    for warning in case.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return 0
