"""x(i, j) ≤ 1 for two clients i and j."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from cvrp_pyomo.declare.families import ConstraintFamily
from cvrp_pyomo.declare.routing.model import DEPOT, RoutingModel
from cvrp_pyomo.declare.routing.point import RoutingPoint


class EdgeBound(ConstraintFamily):
    """No route goes from one client to another and straight back."""

    follows_from_resources = holds_with_optional_stops = True

    def rule(self, m: RoutingModel, edge: tuple[int, int]) -> Any:
        i, j = edge
        return m.edge(i, j) <= 1

    def separate(self, point: RoutingPoint) -> Iterable[tuple[int, int]]:
        return [(i, j) for i, j in np.argwhere(point.x > 1 + 1e-6).tolist() if DEPOT < i < j]
