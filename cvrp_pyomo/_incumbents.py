"""When and how long the ruin-and-recreate search runs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from cvrp_pyomo._solutions import Routes, proposal_of, routes_of
from cvrp_pyomo.arrays import Floats, Ragged
from cvrp_pyomo.clock import Clock
from cvrp_pyomo.heuristics.ruin_recreate import RuinRecreate
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.pricing.columns import orient
from cvrp_pyomo.protocols import Heuristic, Point, Proposal, Standing

_WORK_PER_ITERATION = 2.0
_REHEAT = 0.35
_FIRST_ITERATIONS = 6  # for each pair of clients
_LATER_ITERATIONS = 150  # for each client


class RouteSearch(Heuristic):
    """`costs` is a matrix over the vertices, and `constant` what the objective adds to them."""

    def __init__(
        self,
        instance: Instance,
        costs: Floats,
        constant: float,
        share: float,
        seed: int,
        clock: Clock,
    ) -> None:
        n, fleet = instance.n, instance.fleet
        fewest = fleet.vehicles or 1 if fleet.rule == "exactly" else 1
        most = min(n, fleet.vehicles or n)
        self.best: Routes | None = None
        self._best_cost = math.inf
        self._search = RuinRecreate(costs, instance.demands, instance.capacity, fewest, most, seed)
        self._instance, self._costs, self._constant = instance, costs, constant
        self._share, self._clock = share, clock
        self._work, self._turn = 0.0, 0

    def first(self, start: Routes | None, enough: float) -> None:
        """A few short runs, then a cooler one from the best. The effort grows with the size."""
        n = self._instance.n
        iterations = min(_FIRST_ITERATIONS * n * n, 1000 * n, 400_000)
        if start is not None:
            self._keep(start)
        for heat in (1.0, 1.0, 1.0, _REHEAT):
            if self._best_cost + self._constant > enough:
                share = 2 if heat == _REHEAT else 1
                self._run(share * iterations // 5, self.best if share == 2 else None, heat, enough)

    def propose(self, point: Point, standing: Standing) -> Iterator[Proposal]:
        """Short runs, mostly from the LP's routes, for as long as its share of the work lasts."""
        iterations = min(_LATER_ITERATIONS * self._instance.n, 100_000)
        while self._work < self._share * standing.work and self._clock.remaining > 0:
            self._work += _WORK_PER_ITERATION * iterations
            self._turn += 1
            start: Routes | None
            if self._turn % 4 and len(point.columns):
                start = _rounded(point)
            else:
                start = None if standing.best is None else routes_of(point.model, standing.best)
            routes = self._run(iterations, start, _REHEAT if start else 1.0, standing.bound)
            if routes is not None:
                yield proposal_of(point.model, routes)

    def columns(self) -> Ragged:
        routes = Ragged.of(self.best or []) + self._search.routes_seen(4 * self._instance.n)
        if self._instance.symmetric:
            orient(routes.start, routes.items)
        return Ragged.of(dict.fromkeys(routes))

    def _run(
        self, iterations: int, start: Routes | None, heat: float, enough: float
    ) -> Routes | None:
        target = enough - self._constant
        routes = self._search.search(iterations, self._clock.flag, start, heat, target)
        if routes is not None:
            self._keep(routes)
        return routes

    def _keep(self, routes: Routes) -> None:
        cost = math.fsum(self._costs[step] for route in routes for step in pairwise([0, *route, 0]))
        if cost < self._best_cost:
            self.best, self._best_cost = routes, cost


def _rounded(point: Point) -> Routes:
    """Routes of the LP that hardly overlap, drawn with a bias to the heavy ones."""
    order = np.argsort(-point.weights * point.rng.uniform(0.3, 1, len(point.weights)))
    routes: Routes = []
    served: set[int] = set()
    for route in point.columns.take(order):
        new = [client for client in dict.fromkeys(route) if client not in served]
        if len(new) >= 0.8 * len(route):
            routes.append(new)
            served.update(new)
    return routes


def step_costs(instance: Instance) -> Floats:
    """The matrix of costs, with half the cost of a vehicle on each step from or to the depot."""
    if not instance.vehicle_cost:
        return instance.costs
    costs = instance.costs.copy()
    costs[0, 1:] += instance.vehicle_cost / 2
    costs[1:, 0] += instance.vehicle_cost / 2
    return costs


def degree_bound(instance: Instance) -> float:
    """Half of what each client must pay to be entered and left, and likewise the depot."""
    costs = step_costs(instance) + np.diag(np.full(instance.n + 1, math.inf))
    clients = costs[:, 1:].min(axis=0).sum() + costs[1:].min(axis=1).sum()
    depot = costs[0].min() + costs[:, 0].min()
    fewest = max(1, -(-int(instance.demands.sum()) // max(1, instance.capacity)))
    bound = float(clients + depot * (fewest if depot >= 0 else instance.n)) / 2
    return bound if math.isinf(bound) else bound - 1e-12 * abs(bound)
