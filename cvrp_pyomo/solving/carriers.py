"""The bound by q-routes of a problem, whatever its types and choices."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Words
from cvrp_pyomo.declare.routing.compiled import RouteType, Routing
from cvrp_pyomo.declare.routing.fleet_routing import FleetRouting
from cvrp_pyomo.kernels.bounds.ascent import rising_bounds
from cvrp_pyomo.kernels.bounds.relaxation import Carrier, Relaxation

MOST_PRICED = 3000  # clients; it has to look at every link
_MOST_CARRIERS, _MOST_LINKS = 8, 3 * MOST_PRICED**2


class ByQRoutes:
    def __init__(self, routing: Routing) -> None:
        self._routing = routing
        self.duals: Floats | None = None
        """By vertex. They mean something only with one type and no choices."""

    def bounds(self, upper: float, dearest: float, work: float, stop: Words) -> Iterator[float]:
        """Without the objective's constant. A plan's cost and its dearest route guide the steps."""
        routing, carriers = self._routing, _carriers(self._routing)
        if min(one.costs.min() for one in carriers) < 0:
            return
        choices = routing.choices if isinstance(routing, FleetRouting) else ()
        penalties = np.array([one.penalty for one in choices])
        whole = _are_whole(penalties) and all(_has_whole_routes(one.costs) for one in carriers)
        relaxation = Relaxation(carriers, dearest, choices)
        for bound in rising_bounds(relaxation, upper, work, stop):
            self.duals = relaxation.best_duals
            yield math.ceil(bound) if whole else bound


def needed_routes(routing: Routing) -> int:
    return max(load.vehicles_needed(slice(None)) for load in routing.types[0].rules.loads)


def _carriers(routing: Routing) -> list[Carrier]:
    """Types of one size go as one, and so do near sizes if there are too many."""
    by_size = defaultdict(list)
    for kind in (one for one in routing.types if one.most):
        by_size[kind.rules.loads[0].limit * kind.rules.loads[0].unit].append(kind)
    sizes = sorted(by_size)
    count = int(min(len(sizes), _MOST_CARRIERS, _MOST_LINKS / routing.clients**2))
    if count == 1 and (merged := routing.merged):
        kind = merged.types[0]
        return [_as_one(routing, [kind._replace(fewest=max(kind.fewest, needed_routes(merged)))])]
    groups = np.array_split(np.arange(len(sizes)), count)
    return [_as_one(routing, [one for k in some for one in by_size[sizes[k]]]) for some in groups]


def _as_one(routing: Routing, kinds: Sequence[RouteType]) -> Carrier:
    costs = reduce(np.minimum, (kind.matrix for kind in kinds))
    loads = [kind.rules.loads[0] for kind in kinds]
    load = max(loads, key=lambda one: one.limit)
    fewest, most = sum(kind.fewest for kind in kinds), sum(kind.most for kind in kinds)
    if isinstance(routing, FleetRouting):
        if any(not np.array_equal(one.amounts, load.amounts) for one in loads):
            load = routing.loads[0]
        most = min(most, routing.counts[1])
    return Carrier(costs, load[:2], (fewest, int(min(most, routing.clients))))


def _has_whole_routes(costs: Floats) -> bool:
    """A route's cost may lie in two halves on its steps at the depot."""
    ends = np.append(costs[0, 1:], costs[1:, 0])
    return _are_whole(costs[1:, 1:]) and (_are_whole(ends) or _are_whole(ends + 0.5))


def _are_whole(values: Floats) -> bool:
    return np.array_equal(values, np.rint(values))
