"""The bound by q-routes of a problem, whatever its types and choices."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Words
from cvrp_pyomo.declare.resources import WholeLoad
from cvrp_pyomo.declare.routing.compiled import RouteType, Routing
from cvrp_pyomo.declare.routing.fleet_routing import FleetRouting
from cvrp_pyomo.kernels.bounds.ascent import rising_bounds
from cvrp_pyomo.kernels.bounds.relaxation import Carrier, Relaxation
from cvrp_pyomo.kernels.bounds.shares import least_work

MOST_PRICED = 3000  # clients; it has to look at every link
_WORK_PER_LINK = 0.02  # of a type
_MOST_CARRIERS, _MOST_LINKS = 8, 3 * MOST_PRICED**2


class ByQRoutes:
    def __init__(self, routing: Routing) -> None:
        self._routing, self._groups = routing, _grouped(routing)
        self._loads = [_load_of(routing, kinds) for kinds in self._groups]
        matrices = _WORK_PER_LINK * len(routing.types) * routing.clients**2
        self.least_work = matrices + sum(least_work(load[:2]) for load in self._loads)
        """With less, it would only take time from the routes."""
        self.duals: Floats | None = None
        """By vertex. They mean something only with one type and no choices."""

    def bounds(self, upper: float, dearest: float, work: float, stop: Words) -> Iterator[float]:
        """Without the objective's constant. A plan's cost and its dearest route guide the steps."""
        routing, carriers = self._routing, list(map(self._as_one, self._groups, self._loads))
        if not carriers or min(one.costs.min() for one in carriers) < 0:
            return
        choices = routing.choices if isinstance(routing, FleetRouting) else ()
        penalties = np.array([one.penalty for one in choices])
        whole = _are_whole(penalties) and all(_has_whole_routes(one.costs) for one in carriers)
        relaxation = Relaxation(carriers, dearest, choices)
        for bound in rising_bounds(relaxation, upper, max(0, work - self.least_work / 2), stop):
            self.duals = relaxation.best_duals
            yield math.ceil(bound) if whole else bound

    def _as_one(self, kinds: Sequence[RouteType], load: WholeLoad) -> Carrier:
        routing, costs = self._routing, reduce(np.minimum, (kind.matrix for kind in kinds))
        fewest, most = sum(kind.fewest for kind in kinds), sum(kind.most for kind in kinds)
        if not isinstance(routing, FleetRouting):
            fewest = max(fewest, needed_routes(routing))
        else:
            most = min(most, routing.counts[1])
            if len(self._groups) == 1:
                needed = load.vehicles_needed(slice(None)) if routing.serves_everyone else 0
                fewest = max(fewest, routing.counts[0], needed)
        return Carrier(costs, load[:2], (fewest, int(min(most, routing.clients))))


def needed_routes(routing: Routing) -> int:
    return max(load.vehicles_needed(slice(None)) for load in routing.types[0].rules.loads)


def _grouped(routing: Routing) -> list[list[RouteType]]:
    """Types of one size go as one, and so do near sizes if there are too many."""
    by_size = defaultdict(list)
    for kind in (one for one in routing.types if one.most):
        by_size[kind.rules.loads[0].limit * kind.rules.loads[0].unit].append(kind)
    sizes = sorted(by_size)
    count = int(min(len(sizes), _MOST_CARRIERS, _MOST_LINKS / routing.clients**2))
    groups = np.array_split(np.arange(len(sizes)), count) if sizes else []
    return [[kind for k in some for kind in by_size[sizes[k]]] for some in groups]


def _load_of(routing: Routing, kinds: Sequence[RouteType]) -> WholeLoad:
    """One that limits them all."""
    loads = [kind.rules.loads[0] for kind in kinds]
    load = max(loads, key=lambda one: one.limit)
    is_shared = all(np.array_equal(one.amounts, load.amounts) for one in loads)
    return routing.loads[0] if isinstance(routing, FleetRouting) and not is_shared else load


def _has_whole_routes(costs: Floats) -> bool:
    """A route's cost may lie in two halves on its steps at the depot."""
    ends = np.append(costs[0, 1:], costs[1:, 0])
    return _are_whole(costs[1:, 1:]) and (_are_whole(ends) or _are_whole(ends + 0.5))


def _are_whole(values: Floats) -> bool:
    return np.array_equal(values, np.rint(values))
