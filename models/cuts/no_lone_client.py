"""x(0, i) ≤ 1 for a client i without whom the others still need the whole fleet."""

from collections.abc import Iterable
from typing import Any

from cvrp_pyomo.declare.families import ConstraintFamily
from cvrp_pyomo.declare.routing.model import DEPOT, RoutingModel


class NoLoneClient(ConstraintFamily):
    """A client cannot have a vehicle to itself if the other vehicles cannot carry the rest."""

    needs_partition = True
    follows_from_resources = True

    def rule(self, m: RoutingModel, i: int) -> Any:
        return m.edge(DEPOT, i) <= 1

    def indices(self, m: RoutingModel) -> Iterable[int]:
        vehicles = m.route_counts[1]
        if len(m.clients) < max(2, vehicles):
            return []
        return [i for i in m.clients if m.vehicles_needed(set(m.clients) - {i}) > vehicles - 1]
