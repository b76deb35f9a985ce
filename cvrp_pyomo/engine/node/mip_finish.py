"""The other way to finish a node whose columns are all listed: hand it to the backend's MIP."""

import math
from dataclasses import replace
from typing import NamedTuple

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.engine.context import Context
from cvrp_pyomo.engine.master.master import Master
from cvrp_pyomo.engine.master.pool import Pool


class Finish(NamedTuple):
    z: Floats | None
    """The best point of the MIP. It may break a constraint whose row is not in the LP yet."""
    bound: float


def finish_by_mip(context: Context, pool: Pool) -> Finish:
    """Every solution within the target is a whole-number point of this MIP, so its bound holds."""
    incumbent, problem = context.incumbent, context.problem
    master = Master(problem, context.new_backend(), context.clock)
    saved = context.master.save()
    master.load(replace(saved, columns=pool.columns.avoiding(saved.forbidden), basis=None))
    master.set_objective(incumbent.scale(), incumbent.magnitude)
    context.counts["mip_finishes"] += 1
    with context.clock.phase("mip"):
        found, bound = master.solve_in_integers(incumbent.target + incumbent.magnitude * 1e-3)
    margin = 10 * master.tolerance * max(1.0, problem.most_columns)
    return Finish(
        problem.rounded(master.point()) if found else None,
        bound - margin if bound < math.inf else bound,
    )
