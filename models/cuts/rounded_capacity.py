"""x(δ(S)) ≥ 2 k(S) for every set S of clients."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, combinations
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Ragged
from cvrp_pyomo.declare.families import ConstraintFamily, follows_from_resources
from cvrp_pyomo.declare.routing.model import RoutingModel, has_optional_stops
from cvrp_pyomo.declare.routing.point import RoutingPoint
from cvrp_pyomo.kernels.separation.capacity import violated_sets
from cvrp_pyomo.models.cuts.capacity_mip import most_violated_set

_SMALLER_VEHICLES = 0.9, 0.8, 0.7, 0.6, 0.45  # at whose sets a subclass's rule may be violated


class RoundedCapacity(ConstraintFamily):
    """A client set is entered and left by every vehicle that its demand needs."""

    essential = True
    ignores_order = True
    follows_from_resources = holds_with_optional_stops = True
    separates_any_rule = True
    per_round = 50

    exact_depth = -1
    """When the heuristics fail, a MIP separates: always at the root, and once at each other
    node down to this depth. -1 leaves it to the heuristics, which are exact on integer points.
    """

    _last_exact_node: int | None = None

    def rule(self, m: RoutingModel, clients: Iterable[int]) -> Any:
        if has_optional_stops(m):
            return _with_optional_stops(m, sorted(set(clients)))
        return m.cut(clients) >= 2 * m.vehicles_needed(clients)

    def first_indices(self, m: RoutingModel) -> Iterable[tuple[int, ...]]:
        fewest, most = m.route_counts
        return [] if fewest == most else [tuple(m.clients)]

    def separate(self, point: RoutingPoint) -> Iterable[tuple[int, ...]]:
        point = _with_lone_routes(point) if has_optional_stops(point.model) else point
        sets = self._by_heuristics(point, thorough=False)
        if not follows_from_resources(self):
            guesses = (self._by_heuristics(point, False, share) for share in _SMALLER_VEHICLES)
            return [*sets, *chain(*guesses), *_along_routes(point)]
        if sets or point.integral or point.depth > self.exact_depth:
            return sets or (_sorted(point.routes) if point.integral else [])
        sets = self._by_heuristics(point, thorough=True)
        if sets or (point.depth > 0 and point.node == self._last_exact_node):
            return sets
        self._last_exact_node = point.node
        return [
            one for load in point.model.counted_loads() for one in most_violated_set(point, load)
        ]

    def _by_heuristics(
        self, point: RoutingPoint, thorough: bool, share: float = 1
    ) -> list[tuple[int, ...]]:
        known = Ragged.of(point.known.get(self, ()))
        return [
            clients
            for load in point.model.counted_loads()
            for clients in violated_sets(
                point.x,
                load.amounts,
                max(1, int(share * load.limit)),
                known,
                limit=self.per_round,
                seed=int(point.rng.integers(2**31)),
                thorough=thorough,
            )
        ]


def _with_optional_stops(m: RoutingModel, clients: list[int]) -> Any:
    """The row by mixed-integer rounding: leaving out the last vehicle's load saves that vehicle."""
    load = max(m.counted_loads(), key=lambda one: one.vehicles_needed(clients))
    amounts = np.minimum(load.amounts[clients], load.limit).tolist()
    vehicles = -(-sum(amounts) // load.limit)
    last = sum(amounts) - (vehicles - 1) * load.limit
    if vehicles <= 1 and m.required[clients].any():
        return m.cut(clients) >= 2
    optional = ((i, one) for i, one in zip(clients, amounts, strict=True) if not m.required[i])
    saved = sum(min(1, amount / last) * (1 - m.visits(i)) for i, amount in optional if amount)
    return m.cut(clients) + 2 * saved >= 2 * vehicles


def _with_lone_routes(point: RoutingPoint) -> RoutingPoint:
    """The heuristics count on whole degrees, so what is left out goes on routes of its own."""
    x, point = point.x.copy(), replace(point)
    x[0, 1:] = x[1:, 0] = x[0, 1:] + np.maximum(0, 2 - x[1:].sum(axis=1))
    vars(point)["x"] = x
    return point


def _along_routes(point: RoutingPoint) -> list[tuple[int, ...]]:
    """For another k(S), of which the heuristics know nothing: stretches and unions of routes.

    If k(S ∪ T) ≤ k(S) + k(T), as for any count of vehicles, the stretches are enough.
    """
    routes = point.routes if point.integral else [list(one) for one in point.columns]
    ends = [(r, ends) for r in routes for ends in combinations(range(len(r) + 1), 2)]
    sets = [r[a:b] for r, (a, b) in ends if point.integral or a == 0 or b == len(r)]
    if point.integral:
        sizes = range(2, len(routes) + 1) if len(routes) <= 8 else (2, len(routes) - 1, len(routes))
        sets += [[*chain(*some)] for size in sizes for some in combinations(routes, size)]
    return _sorted(sets)


def _sorted(sets: Iterable[Iterable[int]]) -> list[tuple[int, ...]]:
    return [tuple(sorted(set(one))) for one in sets]
