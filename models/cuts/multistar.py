"""C x(δ(N)) − 2 Σ d(j) x(N : j) ≥ 2 d(N), with j over the clients outside the nucleus N."""

from collections.abc import Iterable
from typing import Any

from cvrp_pyomo.declare.families import ConstraintFamily
from cvrp_pyomo.declare.routing.model import RoutingModel
from cvrp_pyomo.declare.routing.point import RoutingPoint
from cvrp_pyomo.kernels.separation.multistar import violated_nuclei


class Multistar(ConstraintFamily):
    """The vehicles that serve a set also carry the clients just before and after it."""

    needs_partition = True
    follows_from_resources = True
    priority = -1
    per_round = 10

    def rule(self, m: RoutingModel, nucleus: tuple[int, ...]) -> Any:
        C, d = m.whole_loads()[0].limit, m.whole_demand
        carried = sum(d([j]) * m.between(nucleus, [j]) for j in m.clients if j not in nucleus)
        return C * m.cut(nucleus) - 2 * carried >= 2 * d(nucleus)

    def separate(self, point: RoutingPoint) -> Iterable[tuple[int, ...]]:
        return violated_nuclei(point.x, point.load.amounts, point.load.limit, self.per_round)
