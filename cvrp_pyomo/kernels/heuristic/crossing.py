"""Exchange the ends of two ruined routes: a change that insertions alone seldom make."""

from __future__ import annotations

from cvrp_pyomo.common.arrays import Words
from cvrp_pyomo.kernels.heuristic.landscape import Landscape
from cvrp_pyomo.kernels.heuristic.plan import Change, Plan, route_cost
from cvrp_pyomo.kernels.jit import leaf


@leaf
def cross(land: Landscape, plan: Plan, change: Change, a: int, b: int, turned: bool) -> float:
    """Join the head of each route to the tail of the other, if both then fit in a vehicle.

    With `turned`, `b` is read backwards. Returns the change in cost.
    """
    size_a, size_b = plan.size[a], plan.size[b]
    head_a = change.cut[a]
    head_b = size_b - change.cut[b] if turned else change.cut[b]
    old = change.spare
    moved = 0
    for p in range(size_a):
        old[0, p] = plan.stops[a, p + 1]
        moved += land.demand[old[0, p]] * (p >= head_a)
    for p in range(size_b):
        old[1, p] = plan.stops[b, size_b - p if turned else p + 1]
        moved -= land.demand[old[1, p]] * (p >= head_b)
    if max(plan.load[a] - moved, plan.load[b] + moved) > land.capacity:
        return 0.0
    before = route_cost(plan, a) + route_cost(plan, b)
    plan.load[a] -= moved
    plan.load[b] += moved
    _join(land, plan, a, old[0, :head_a], old[1, head_b:size_b])
    _join(land, plan, b, old[1, :head_b], old[0, head_a:size_a])
    return route_cost(plan, a) + route_cost(plan, b) - before


@leaf
def _join(land: Landscape, plan: Plan, route: int, head: Words, tail: Words) -> None:
    size = plan.size[route] = len(head) + len(tail)
    for p in range(size):
        client = head[p] if p < len(head) else tail[p - len(head)]
        plan.stops[route, p + 1] = client
        plan.route_of[client] = route
    plan.stops[route, size + 1] = 0
    for p in range(size + 1):
        plan.legs[route, p] = land.leaving[plan.stops[route, p], plan.stops[route, p + 1]]
