"""LP and MIP backends: HiGHS, Gurobi, and any other solver that Pyomo drives."""
