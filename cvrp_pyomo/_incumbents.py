"""When and how long the ruin-and-recreate search runs."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from cvrp_pyomo.arrays import Floats, Ragged
from cvrp_pyomo.clock import Clock
from cvrp_pyomo.heuristics.ruin_recreate import RuinRecreate
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.models.links import RoutingModel
from cvrp_pyomo.pricing.columns import orient
from cvrp_pyomo.protocols import Heuristic, Point, Proposal, Standing

Routes = list[list[int]]


class RouteSearch(Heuristic):
    def __init__(self, instance: Instance, costs: Floats, seed: int, clock: Clock) -> None:
        n, fleet = instance.n, instance.fleet
        fewest = fleet.vehicles if fleet.rule == "exactly" else 1
        most = min(n, fleet.vehicles or n)
        self._search = RuinRecreate(
            costs, instance.demands, instance.capacity, fewest or 1, most, seed
        )
        self._instance, self._costs, self._clock = instance, costs, clock
        self.best: Routes | None = None
        self._best_cost = math.inf
        self.model: RoutingModel | None = None

    def first(self, start: Routes | None, target: float) -> Routes | None:
        """A few short runs, then a cooler one from the best. The effort grows with the size."""
        n = self._instance.n
        iterations = min(10 * n * n, 1000 * n, 400_000)
        if start is not None:
            self._keep(start)
        for _ in range(3):
            self._run(iterations // 5, None, 1.0, target)
        self._run(2 * iterations // 5, self.best, 0.35, target)
        return self.best

    def propose(self, point: Point, standing: Standing) -> Iterable[Proposal]:
        return []

    def columns(self) -> Ragged:
        routes = Ragged.of(self.best or []) + self._search.routes_seen(4 * self._instance.n)
        if self._instance.symmetric:
            orient(routes.start, routes.items)
        return Ragged.of(dict.fromkeys(routes))

    def _run(self, iterations: int, start: Routes | None, heat: float, target: float) -> None:
        if self._best_cost > target:
            routes = self._search.search(iterations, self._clock.flag, start, heat, target)
            if routes is not None:
                self._keep(routes)

    def _keep(self, routes: Routes) -> None:
        cost = math.fsum(self._costs[step] for route in routes for step in pairwise([0, *route, 0]))
        if cost < self._best_cost:
            self.best, self._best_cost = routes, cost


def degree_bound(instance: Instance) -> float:
    """Half of what each client must pay to be entered and left, and likewise the depot."""
    costs = instance.costs + np.diag(np.full(instance.n + 1, math.inf))
    clients = costs[:, 1:].min(axis=0).sum() + costs[1:].min(axis=1).sum()
    depot = costs[0].min() + costs[:, 0].min()
    fewest = max(1, -(-int(instance.demands.sum()) // max(1, instance.capacity)))
    return float(clients + depot * (fewest if depot >= 0 else instance.n)) / 2 * (1 - 1e-12)
