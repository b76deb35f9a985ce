"""The driver on a model that need not be about routes."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.declare.compiler import compile_model
from cvrp_pyomo.declare.model import Model
from cvrp_pyomo.engine.incumbent import Incumbent
from cvrp_pyomo.solving.result import Status, status_of
from cvrp_pyomo.solving.settings import Settings
from cvrp_pyomo.solving.wiring import Parts


class Outcome(NamedTuple):
    status: Status
    cost: float | None
    lower_bound: float
    root_bound: float | None
    nodes: int


def solve_model(model: Model, **settings: Any) -> Outcome:
    """Solve any `Model` by branch-cut-and-price, and load the best solution into its variables."""
    chosen = Settings.load(**{"branching": [], **settings})
    clock = Clock(chosen.time_limit)
    parts = Parts(chosen, clock)
    with clock.running(), parts.applied_to(model):
        problem = compile_model(model)
        search = parts.search(problem, Incumbent(chosen.upper_bound))
        search.run(node_limit=chosen.node_limit, gap=chosen.gap)
    best, bound, root = search.incumbent, search.lower_bound, search.tree.root.lp
    if (z := best.z) is not None:
        values = [*z[problem.x].tolist(), *z[problem.own.at].tolist()]
        for variable, value in zip(
            [*model.x.values(), *problem.own.variables], values, strict=True
        ):
            variable.set_value(int(value) if variable.is_integer() else value)
    cost = best.cost if best.cost < math.inf else None
    return Outcome(
        status_of(cost, bound), cost, bound, root.value if root else None, search.tree.nodes
    )
