"""egret_commitment.py CASE [GAP SECONDS]: build Egret's tight model, and with a gap, solve and price it."""

import json
import math
import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import highspy
import numpy as np
from egret.models.unit_commitment import create_tight_unit_commitment_model
from egret.parsers.pglib_uc_parser import create_ModelData

began = perf_counter()
data = create_ModelData(sys.argv[1])
read = perf_counter()
model = create_tight_unit_commitment_model(data, network_constraints="copperplate_power_flow")
highs = highspy.Highs()
highs.silent()
# An LP file gets the model into HiGHS in under half the time that either of Pyomo's own interfaces takes.
with TemporaryDirectory() as scratch:
    model.write(path := str(Path(scratch, "model.lp")))
    assert highs.readModel(path) != highspy.HighsStatus.kError
answer = {"build": perf_counter() - read}

if sys.argv[2:]:
    highs.setOptionValue("mip_rel_gap", float(sys.argv[2]))
    highs.setOptionValue("time_limit", float(sys.argv[3]))
    highs.setOptionValue("threads", os.cpu_count())
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    assert status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit), status
    finished = status == highspy.HighsModelStatus.kOptimal
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    answer |= {"cost": info.objective_function_value if found else math.inf, "bound": info.mip_dual_bound}
    if finished:
        # Prices come from the model that HiGHS already holds, so Pyomo is not asked to build it again.
        integers = np.flatnonzero([kind == highspy.HighsVarType.kInteger for kind in highs.getLp().integrality_])
        values = np.round(highs.getSolution().col_value)[integers]
        highs.changeColsIntegrality(len(integers), integers, np.zeros(len(integers), np.uint8))
        highs.changeColsBounds(len(integers), integers, values, values)
        highs.setOptionValue("time_limit", math.inf)
        highs.run()
        assert highs.getSolution().dual_valid
    answer |= {"finished": finished, "seconds": perf_counter() - began}
print(json.dumps(answer))
