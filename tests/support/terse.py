"""For tests that solve many infeasible problems, and do not ask why."""

from functools import partial

import cvrp_pyomo

solve = partial(cvrp_pyomo.solve, explain_seconds=0)
