"""x(δ(W)) + 2 x(F) ≥ 2 x(e₁) + 2 x(e₂), for edges e₁ and e₂ from a set W to two other clients.

F has an edge of every route that enters by e₁, serves all of W, and leaves by e₂.
"""

from collections.abc import Iterable
from typing import Any

from pyomo.core import Constraint

from cvrp_pyomo.declare.families import ConstraintFamily
from cvrp_pyomo.declare.routing.model import RoutingModel
from cvrp_pyomo.declare.routing.point import RoutingPoint
from cvrp_pyomo.kernels.separation.hypotour import Hypotour, unavoidable_edges, violated_hypotours


class ExtendedHypotour(ConstraintFamily):
    """A piece of a route that cannot get home over some edges has to use one of the others."""

    needs_partition = True
    follows_from_resources = True
    priority = -1
    per_round = 20

    def rule(self, m: RoutingModel, hypotour: Hypotour) -> Any:
        served, first, last, blocked = hypotour
        amounts, limit, _ = m.whole_loads()[0]
        others = unavoidable_edges(amounts, limit, served, (first[1], last[1]), blocked)
        if others is None:
            return Constraint.Skip
        return m.cut(served) + 2 * m.edges(others) >= 2 * m.edge(*first) + 2 * m.edge(*last)

    def separate(self, point: RoutingPoint) -> Iterable[Hypotour]:
        amounts, limit, _ = point.load
        return violated_hypotours(point.x, amounts, limit, self.per_round, point.rng)
