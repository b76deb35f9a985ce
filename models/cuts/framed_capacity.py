"""x(δ(S)) + Σ x(δ(P)) ≥ 2r + 2 Σ k(P), for a frame S that is split into parts P.

If each part is visited by no more vehicles than it needs, the frame takes r vehicles.
"""

from collections.abc import Iterable
from typing import Any

from cvrp_pyomo.declare.families import ConstraintFamily
from cvrp_pyomo.declare.routing.model import RoutingModel
from cvrp_pyomo.declare.routing.point import RoutingPoint
from cvrp_pyomo.kernels.separation.frames import Parts, bins_needed, violated_frames


class FramedCapacity(ConstraintFamily):
    """Sets that are served whole have to be packed into vehicles, which can take one more."""

    needs_partition = True
    follows_from_resources = True
    priority = -1
    per_round = 5

    def rule(self, m: RoutingModel, parts: Parts) -> Any:
        frame = [i for part in parts for i in part]
        load = m.whole_loads()[0]  # the packing and the vehicles must be of one load
        r = bins_needed([load.of(list(part)) for part in parts], load.limit)
        needed = sum(load.vehicles_needed(list(part)) for part in parts)
        return m.cut(frame) + sum(m.cut(part) for part in parts) >= 2 * r + 2 * needed

    def separate(self, point: RoutingPoint) -> Iterable[Parts]:
        return violated_frames(point.x, point.load.amounts, point.load.limit)
