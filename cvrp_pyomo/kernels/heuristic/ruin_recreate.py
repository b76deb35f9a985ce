"""Good solutions fast, by string removal and greedy insertion under simulated annealing.

The method is SISR (Christiaens and Vanden Berghe, 2020). Here a route may be overloaded or late at
a price, which lets the search move when the fleet is tight, and two ruined routes may exchange
their ends.
"""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints, Ragged, Words
from cvrp_pyomo.common.tracks import Gauge
from cvrp_pyomo.kernels.heuristic.annealing import Run, Workspace, anneal
from cvrp_pyomo.kernels.heuristic.judge import Questions, Test
from cvrp_pyomo.kernels.heuristic.landscape import cost_scale, discounted, survey
from cvrp_pyomo.kernels.heuristic.plan import UNPLACED, no_change, plan_of
from cvrp_pyomo.kernels.heuristic.route_pool import best_routes, empty_pool
from cvrp_pyomo.kernels.heuristic.strain import Rules, rules_of

# In units of the instance's cost scale.
FIRST_TEMPERATURE = 0.6
LAST_TEMPERATURE = 0.06
FIRST_PRICE = 6.0  # of an overload by one mean demand


class RuinRecreate:
    """Searches for solutions with `fewest_routes` to `most_routes` non-empty routes.

    Vertex 0 is the depot, and an infinite cost forbids a link. The same seed and the same calls
    give the same answers.
    """

    def __init__(
        self,
        costs: Floats,
        demands: Ints,
        capacity: int,
        fewest_routes: int,
        most_routes: int,
        seed: int,
    ) -> None:
        random = np.random.default_rng(seed % 2**64)
        self._land = survey(costs, demands, capacity, fewest_routes, most_routes)
        self._scale = cost_scale(self._land)
        self._rng = random.integers(0, 2**64, 1, np.uint64)
        self._pool = empty_pool(self._land.demand, self._land.capacity, random)
        self._rules: Rules | None = None
        self._questions: Questions | None = None

    def keep_to(self, gauges: Sequence[Gauge], allows: Test | None) -> None:
        """Further resources, and a test of whole routes."""
        land = self._land
        self._questions = Questions(allows, len(land.demand))
        allowed = (land.leaving < land.forbidden) & ~np.eye(len(land.demand), dtype=np.bool_)
        self._rules = rules_of(gauges, self._questions.judge, allowed, FIRST_PRICE * self._scale)
        for gauge in gauges:
            low, high = gauge.tracks[0].low, gauge.tracks[0].high
            if not gauge.is_reversible and len(land.priority) == 3:
                land = land._replace(priority=np.vstack((land.priority, high - low, low, -high)))
        self._land = land

    def search(
        self,
        iterations: int,
        stop: Words,
        start: Sequence[Sequence[int]] | None = None,
        heat: float = 1.0,
        target: float = -math.inf,
        bonus: Floats | None = None,
        strict: bool = False,
    ) -> list[list[int]] | None:
        """The best feasible solution of one annealing, or None if it meets none.

        The run ends early when `stop[0]` is set or a solution costs at most `target`. `start`
        may miss clients, overload routes and break the fleet rule. `heat` scales the first
        temperature. `bonus`, in units of the cost scale, is taken off the cost of each link.
        A `strict` run takes on no overload.
        """
        land = self._land
        if self._is_plainly_infeasible():
            return None
        if bonus is not None:
            land = discounted(land, self._scale * bonus)
        routes = self._fitted_to_fleet(start or [])
        plan, trial = (plan_of(routes, land, self._rules) for _ in range(2))
        missing = np.flatnonzero(plan.route_of == UNPLACED)[1:]
        change = no_change(len(land.demand), land.most_routes, self._rng)
        change.removed[: len(missing)] = missing
        tour = np.zeros(len(land.demand) + land.most_routes, np.int32)
        last = LAST_TEMPERATURE * self._scale
        first = max(FIRST_TEMPERATURE * self._scale * heat, last)
        price = FIRST_PRICE * self._scale / (float(land.demand[1:].mean()) or 1.0)
        iterations, target = max(int(iterations), 0), float(target)
        run = Run(iterations, first, last, price, target, len(missing), len(routes), stop, strict)
        best = anneal(land, self._rules, run, Workspace(plan, trial, change, self._pool, tour))
        if self._questions is not None:
            self._questions.raise_any_error()
        if best == math.inf:
            return None
        return [list(route) for is_route, route in groupby(tour.tolist(), bool) if is_route]

    def routes_seen(self, limit: int) -> Ragged:
        """Up to `limit` feasible routes with distinct client sets, best solutions first."""
        return best_routes(self._pool, limit)

    def _is_plainly_infeasible(self) -> bool:
        land = self._land
        return (
            land.most_routes < max(land.fewest_routes, 1)
            or int(land.demand.max()) > land.capacity
            or int(land.demand.sum()) > land.capacity * land.most_routes
        )

    def _fitted_to_fleet(self, start: Sequence[Sequence[int]]) -> list[list[int]]:
        """Few enough disjoint routes, which leave out enough clients to open those still needed."""
        land = self._land
        unplaced = set(range(1, len(land.demand)))
        routes = []
        for given in start:
            if route := [int(client) for client in dict.fromkeys(given) if client in unplaced]:
                unplaced.difference_update(route)
                routes.append(route)
        routes.sort(key=lambda route: -int(land.demand[route].sum()))
        del routes[land.most_routes :]
        for _ in range(land.fewest_routes - len(routes) - len(unplaced)):
            max(routes, key=len).pop()
        return routes
