"""tariffc_build.py CASE ENGINE: time from tables in memory until HiGHS is first told to run."""

import json
import os
import sys
from pathlib import Path
from threading import Lock
from time import perf_counter

import highspy

import tariffc
from tariffc.runtime.readers import read_case
from tariffc.runtime.run import run
from tariffc.runtime.solution import Options

first = Lock()


def report_and_stop(highs: highspy.Highs) -> None:
    first.acquire()  # Several threads may get here at once.
    print(json.dumps({"build": perf_counter() - began}), flush=True)
    os._exit(0)


path, engine = sys.argv[1:]
rules = tariffc.load("pglib/unit_commitment")
rules.run(engine=engine)  # The sample case brings in what is imported late, as the peer's imports are not timed either.
case = read_case(rules.plan, Path(path))
highspy.Highs.run = report_and_stop
began = perf_counter()
run(rules.plan, case, Options(gap=0.01), engine)
sys.exit("HiGHS was never run")
