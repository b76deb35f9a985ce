"""x(δ(H)) + Σ x(δ(T)) ≥ σ + 1 for a handle H and teeth T, if σ is odd.

σ = Σ [k(T ∩ H) + k(T ∖ H) + k(T)], where k of a set with the depot is that of the other clients.
"""

from collections.abc import Iterable
from itertools import combinations
from typing import Any

from pyomo.core import Constraint

from cvrp_pyomo.declare.families import ConstraintFamily
from cvrp_pyomo.declare.routing.model import DEPOT, RoutingModel
from cvrp_pyomo.declare.routing.point import RoutingPoint
from cvrp_pyomo.kernels.separation.comb import Comb, violated_combs


class StrengthenedComb(ConstraintFamily):
    """Cuts are even, so where the vehicles that a comb's parts need sum to odd, one is added."""

    needs_partition = True
    follows_from_resources = True
    priority = -1
    per_round = 20

    def rule(self, m: RoutingModel, comb: Comb) -> Any:
        handle, teeth = comb
        sigma = sum(k(m, {*t} & {*handle}) + k(m, {*t} - {*handle}) + k(m, {*t}) for t in teeth)
        row = m.cut(handle) + sum(m.cut(t) for t in teeth) >= sigma + 1
        return row if sigma % 2 and is_comb(m, comb) else Constraint.Skip

    def separate(self, point: RoutingPoint) -> Iterable[Comb]:
        return violated_combs(point.x, point.load.amounts, point.load.limit, self.per_round)


def k(m: RoutingModel, vertices: set[int]) -> int:
    return m.vehicles_needed(set(m.clients) - vertices if DEPOT in vertices else vertices)


def is_comb(m: RoutingModel, comb: Comb) -> bool:
    """Each tooth crosses the handle and misses a vertex; what two share lies on one side of it."""
    handle, teeth = set(comb[0]), [set(tooth) for tooth in comb[1]]
    return (
        DEPOT not in handle
        and all(t & handle and t - handle and len(t) <= len(m.clients) for t in teeth)
        and not any((s & t) & handle and (s & t) - handle for s, t in combinations(teeth, 2))
    )
