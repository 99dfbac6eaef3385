"""pypower_nodal.py CASE OUT: PYPOWER's DC optimal power flow. It has its own interior-point solver, and no HiGHS."""

import json
import sys

import numpy as np
from matpower_file import read_matpower
from pypower.idx_bus import BUS_I, LAM_P
from pypower.ppoption import ppoption
from pypower.rundcopf import rundcopf

result = rundcopf(read_matpower(sys.argv[1]), ppoption(VERBOSE=0, OUT_ALL=0, OPF_IGNORE_ANG_LIM=True))
assert result["success"]
np.savetxt(sys.argv[2], result["bus"][:, [BUS_I, LAM_P]], "%d,%.6f", header="bus,lmp", comments="")
print(json.dumps({"cost": result["f"]}))
