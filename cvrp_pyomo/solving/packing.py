"""A fleet with hardly any room to spare. Each route must then be nearly full, so there are few."""

import numpy as np

from cvrp_pyomo.common.arrays import Ragged
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.declare.routing.compiled import Routing
from cvrp_pyomo.declare.routing.fleet_routing import FleetRouting
from cvrp_pyomo.kernels.packing.sets import sets_within
from cvrp_pyomo.kernels.packing.tours import cheapest_routes, least_costs, ordering_work
from cvrp_pyomo.kernels.pricing.columns import orient

_TIGHT = 20  # the mean demand is so many times the loads that a route may have
_MOST_CLIENTS = 200
_MOST_WORK = 2e7


def is_tight(routing: Routing) -> bool:
    """Whether moving a client or two hardly ever leaves the routes feasible."""
    _, rules, _, most = routing.types[0]
    if isinstance(routing, FleetRouting) or not rules.is_plain or not 1 < most < routing.clients:
        return False
    load = rules.loads[0]
    total = load.of(slice(None))
    return (spare := most * load.limit - total) >= 0 and (
        _TIGHT * (spare / most + 1) * routing.clients <= total
    )


def every_route(routing: Routing, limit: int, upper: float, clock: Clock) -> Ragged | None:
    """The cheapest for each set of clients that the other vehicles leave no more than they hold.

    Those that no solution within `upper` has may be missing. None if there are more than `limit`,
    or if the model says more than `routing`: it could then need another order.
    """
    if not (routing.complete and is_tight(routing) and limit) or routing.clients > _MOST_CLIENTS:
        return None
    kind = routing.types[0]
    load = kind.rules.loads[0]
    least = load.of(slice(None)) - (int(kind.most) - 1) * load.limit
    with clock.phase("enumeration"):
        sets = sets_within(load.amounts[1:], max(least, 0), load.limit, limit, lambda _: None)
        if sets is None:
            return None
        costs, sets = kind.matrix, np.insert(sets[sets.any(axis=1)], 0, False, axis=1)
        if costs.min() >= 0 and len(sets) * len(costs) ** 2 < 1e3 * _MOST_WORK / 4:
            least_cost = (least_costs(costs, sets) + least_costs(costs, ~sets)) * (1 - 1e-9)
            sets = sets[least_cost + routing.constant <= upper]
        if ordering_work(sets) > _MOST_WORK:
            return None
        routes = cheapest_routes(costs, sets, clock.flag)
    clock.check()
    if not routing.directed:
        orient(routes.start, routes.items)
    return routes
