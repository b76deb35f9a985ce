"""Branching on x(δ(S)), which is even in every solution."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from cvrp_pyomo.common.protocols import Branch, Brancher, Point
from cvrp_pyomo.declare.routing.model import RoutingModel
from cvrp_pyomo.declare.routing.point import RoutingPoint
from cvrp_pyomo.kernels.separation.growth import sets_with_odd_cuts


class CutSetBrancher(Brancher):
    """Splits on how many vehicles enter a set of clients, the set of all clients among them."""

    _self_contained = True

    def candidates(self, point: Point) -> Iterable[Branch]:
        assert isinstance(point, RoutingPoint)
        everyone = tuple(point.model.clients)
        grown = (tuple(np.flatnonzero(line).tolist()) for line in sets_with_odd_cuts(point.x))
        sets = sorted(dict.fromkeys(one for one in grown if len(one) > 2), key=len, reverse=True)
        for clients in (everyone, *sets):
            vehicles = point.cut(clients) / 2
            if 0.1 < vehicles % 1 < 0.9:
                yield Branch(clients, partial(entries, clients, int(vehicles)))


def entries(clients: tuple[int, ...], vehicles: int, m: RoutingModel) -> tuple[Any, Any]:
    """The set is entered at most so often, or more."""
    return m.cut(clients) <= 2 * vehicles, m.cut(clients) >= 2 * (vehicles + 1)
