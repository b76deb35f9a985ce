"""The radial bound of a problem, whatever its resources, types and choices."""

import math
from collections import deque

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.on_demand import OnDemand
from cvrp_pyomo.declare.routing.compiled import RouteType, Routing
from cvrp_pyomo.declare.routing.fleet_routing import FleetRouting
from cvrp_pyomo.kernels.bounds.mixed import fleet_bound
from cvrp_pyomo.kernels.bounds.radial import SHARES, Radial, radial

_TIME_SHARE = 0.4


def radial_bound(routing: Routing, clock: Clock) -> float:
    """Without the objective's constant. With little time or none, it is only weaker."""
    found: dict[int, Radial] = {}
    for k, kind in enumerate(routing.types):
        is_served = kind.reached[1:] if isinstance(routing, FleetRouting) else True
        clients = np.flatnonzero(np.full(routing.clients, kind.most > 0) & is_served) + 1
        shortcut = kind.costs.shortcut if isinstance(kind.costs, OnDemand) else None
        if len(clients):
            if (one := radial(kind.costs, clients, shortcut)) is None:
                return -math.inf
            found[k] = one
    _sharpen(routing, found, clock)
    if not found or any(one.rests.min() == -math.inf for one in found.values()):
        return -math.inf
    if not isinstance(routing, FleetRouting):
        one, kind = found[0], routing.types[0]
        by_loads = (one.bound(load[:2], kind.fewest) for load in kind.rules.loads)
        return max(*by_loads, float(one.prices(_parts(kind, one)).sum(axis=1).max()))
    prices = np.full((len(SHARES), len(routing.types), routing.clients + 1), math.inf)
    parts, most = np.zeros(prices.shape[1:]), np.array([kind.most for kind in routing.types], float)
    for k, one in found.items():
        parts[k] = _parts(routing.types[k], one)
        prices[:, k, one.clients] = one.prices(parts[k])
    return max(fleet_bound(one, parts, most, routing.choices, clock.flag) for one in prices)


def _sharpen(routing: Routing, found: dict[int, Radial], clock: Clock) -> None:
    """The types take turns, since the weakest sets a client's price."""
    turns = deque(one.sharpening(routing.types[k].rules.gauges) for k, one in found.items())
    holds_already = all(one.rests.min() > -math.inf for one in found.values())
    spared = (1 - _TIME_SHARE) * clock.remaining if holds_already else 0.0
    while turns and clock.remaining >= max(spared, 1e-9):
        if next(turn := turns.popleft(), False):
            turns.append(turn)


def _parts(kind: RouteType, found: Radial) -> Floats:
    """By vertex, how much of a route it takes, by the rule that makes for the longest driving."""
    of_loads = (load.amounts / max(1, load.limit) for load in kind.rules.loads)
    every = [*of_loads, *(gauge.parts_of_a_route() for gauge in kind.rules.gauges)]
    return max(every, key=lambda parts: float(parts[found.clients] @ found.radius))
