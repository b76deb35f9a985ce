"""x(δ(N)) ≥ L(α), where α = x(A : T) joins connectors A in the nucleus N to satellites T outside.

L is not convex, so each row is one edge of its lower convex hull. With A = N it is homogeneous.
"""

from collections.abc import Iterable
from typing import Any

from pyomo.core import Constraint

from cvrp_pyomo.declare.families import ConstraintFamily
from cvrp_pyomo.declare.routing.model import RoutingModel
from cvrp_pyomo.declare.routing.point import RoutingPoint
from cvrp_pyomo.kernels.separation.multistar import Star, violated_stars


class PartialMultistar(ConstraintFamily):
    """The more satellites adjoin a set, the more vehicles it takes to serve them with it."""

    needs_partition = True
    follows_from_resources = True
    priority = -1
    per_round = 30

    def rule(self, m: RoutingModel, star: Star) -> Any:
        nucleus, connectors, satellites, alpha = star
        least = least_cuts(m, star)
        if not 0 <= alpha < len(least) - 1:
            return Constraint.Skip
        a, b = hull_edge(least, alpha)
        joined = m.between(connectors, satellites)
        return (b - a) * (m.cut(nucleus) - least[a]) >= (least[b] - least[a]) * (joined - a)

    def separate(self, point: RoutingPoint) -> Iterable[Star]:
        amounts, limit, _ = point.load
        return violated_stars(point.x, amounts, limit, self.per_round, point.rng)


def least_cuts(m: RoutingModel, star: Star) -> list[int]:
    """L(α) for each value that α can have in a solution."""
    nucleus, connectors, satellites = star[:3]
    amounts, limit, _ = m.whole_loads()[0]
    a, t = len(connectors), len(satellites)
    load, capacity = m.whole_demand(nucleus), max(1, limit)
    small = sorted(amounts[list(satellites)].tolist())
    big = sorted(amounts[list(connectors)].tolist(), reverse=True)
    alone, together = m.vehicles_needed(nucleus), m.vehicles_needed(nucleus + satellites)

    def vehicles(alpha: int) -> int:
        bounds = [ceiling(alpha, 2), alone, together + alpha - t]
        if alpha <= t:
            bounds.append(ceiling(load + sum(small[:alpha]), capacity))
        # This many connectors lie between two satellites, and so leave the nucleus at once.
        if (lone := alpha - a) > 0 and a - lone <= t:
            bounds.append(lone + ceiling(load - sum(big[:lone]) + sum(small[: a - lone]), capacity))
        return max(bounds)

    most = min(2 * a, 2 * t, a + t - m.vehicles_needed(connectors + satellites))
    return [2 * vehicles(alpha) for alpha in range(most + 1)]


def hull_edge(values: list[int], place: int) -> tuple[int, int]:
    """The ends of the edge of the lower convex hull that runs from `place` to `place + 1`."""
    a = b = 0
    while b <= place:
        a = b
        b = min(range(a + 1, len(values)), key=lambda end: (values[end] - values[a]) / (end - a))
    return a, b


def ceiling(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)
