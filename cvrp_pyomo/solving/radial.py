"""The radial bound of a problem, whatever its resources, types and choices."""

import math

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Words
from cvrp_pyomo.common.on_demand import OnDemand
from cvrp_pyomo.declare.routing.compiled import RouteType, Routing
from cvrp_pyomo.declare.routing.fleet_routing import FleetRouting
from cvrp_pyomo.kernels.bounds.mixed import fleet_bound
from cvrp_pyomo.kernels.bounds.radial import SHARES, Radial, radial


def radial_bound(routing: Routing, stop: Words) -> float:
    """Without the objective's constant."""
    prices = np.full((len(SHARES), len(routing.types), routing.clients + 1), math.inf)
    parts, most = np.zeros(prices.shape[1:]), np.array([kind.most for kind in routing.types], float)
    for k, kind in enumerate(routing.types):
        is_served = kind.reached if isinstance(routing, FleetRouting) else np.ones(len(parts[k]))
        clients = 1 + np.flatnonzero(is_served[1:])
        if not (len(clients) and kind.most):
            continue
        shortcut = kind.costs.shortcut if isinstance(kind.costs, OnDemand) else None
        if (found := radial(kind.costs, clients, shortcut, kind.rules.gauges, stop)) is None:
            return -math.inf
        parts[k] = _parts(kind, found)
        prices[:, k, clients] = found.prices(parts[k])
        if not isinstance(routing, FleetRouting):
            by_loads = (found.bound(load[:2], kind.fewest) for load in kind.rules.loads)
            return max(*by_loads, float(found.prices(parts[k]).sum(axis=1).max()))
    if not isinstance(routing, FleetRouting):
        return -math.inf
    return max(fleet_bound(one, parts, most, routing.choices) for one in prices)


def _parts(kind: RouteType, found: Radial) -> Floats:
    """By vertex, how much of a route it takes, by the rule that makes for the longest driving."""
    of_loads = (load.amounts / max(1, load.limit) for load in kind.rules.loads)
    every = [*of_loads, *(gauge.parts_of_a_route() for gauge in kind.rules.gauges)]
    return max(every, key=lambda parts: float(parts[found.clients] @ found.radius))
