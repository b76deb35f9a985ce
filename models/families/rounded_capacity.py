"""x(δ(S)) ≥ 2 k(S) for every set S of clients."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from cvrp_pyomo.arrays import Ragged
from cvrp_pyomo.declare.families import ConstraintFamily
from cvrp_pyomo.models.capacity_mip import most_violated_set
from cvrp_pyomo.models.links import RoutingModel, RoutingPoint
from cvrp_pyomo.separation.capacity import violated_sets


class RoundedCapacity(ConstraintFamily):
    """A client set is entered and left by every vehicle that its demand needs."""

    essential = True
    ignores_order = True
    per_round = 50

    exact_depth = -1
    """When the heuristics fail, a MIP separates: always at the root, and once at each other
    node down to this depth. -1 leaves it to the heuristics, which are exact on integer points.
    """

    _last_exact_node: int | None = None

    def rule(self, m: RoutingModel, clients: Iterable[int]) -> Any:
        return m.cut(clients) >= 2 * m.vehicles_needed(clients)

    def first_indices(self, m: RoutingModel) -> Iterable[tuple[int, ...]]:
        return [] if m.instance.fleet.rule == "exactly" else [tuple(m.clients)]

    def separate(self, point: RoutingPoint) -> Iterable[tuple[int, ...]]:
        sets = self._by_heuristics(point, thorough=False)
        if sets or point.integral or point.depth > self.exact_depth:
            return sets
        sets = self._by_heuristics(point, thorough=True)
        if sets or (point.depth > 0 and point.node == self._last_exact_node):
            return sets
        self._last_exact_node = point.node
        return most_violated_set(point)

    def _by_heuristics(self, point: RoutingPoint, thorough: bool) -> list[tuple[int, ...]]:
        return violated_sets(
            point.x,
            point.load.amounts,
            point.load.limit,
            Ragged.of(point.known.get(self, ())),
            limit=self.per_round,
            seed=int(point.rng.integers(2**31)),
            thorough=thorough,
        )
