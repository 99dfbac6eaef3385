"""pypsa_nodal.py CASE OUT: PyPSA's linear optimal power flow, handed straight to HiGHS. Costs must be linear."""

import json
import sys

import numpy as np
import pypsa
from matpower_file import read_matpower

case = read_matpower(sys.argv[1])
# PyPSA's import leaves out costs and minimum outputs, and its optimisation leaves out what shunts draw.
case["bus"][:, 2] += case["bus"][:, 4]
case["bus"][:, 4] = 0
case["branch"][:, 11:13] = -np.inf, np.inf  # The others have no limits on angles either.
network = pypsa.Network()
network.import_from_pypower_ppc(case, overwrite_zero_s_nom=1e6)
generators = network.generators
generators["p_max_pu"], generators["p_min_pu"] = case["gen"][:, 8], case["gen"][:, 9]
generators["p_nom"], generators["p_set"], generators["marginal_cost"] = 1.0, np.nan, case["gencost"][:, -2]
# `network.optimize()` would go on to work out every angle, which takes longer than the solve and is not needed.
model = network.optimize.create_model()
status, _ = model.solve(solver_name="highs", io_api="direct", log_to_console=False)
assert status == "ok"
model.constraints["Bus-nodal_balance"].dual.to_pandas().iloc[0].rename("lmp").rename_axis("bus").to_csv(sys.argv[2])
print(json.dumps({"cost": model.objective.value + case["gencost"][:, -1].sum()}))
