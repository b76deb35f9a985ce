"""Recreate: put each removed client where it costs least, overloads at a price."""

from __future__ import annotations

import math

from cvrp_pyomo._jit import leaf
from cvrp_pyomo.arrays import Floats, Words
from cvrp_pyomo.heuristics.landscape import Landscape
from cvrp_pyomo.heuristics.plan import Change, Plan
from cvrp_pyomo.heuristics.rng import below, uniform


@leaf
def recreate(
    land: Landscape,
    plan: Plan,
    change: Change,
    count: int,
    rows: int,
    price: float,
    budget: float,
    rng: Words,
) -> tuple[bool, int]:
    """Insert `count` clients, or give up once cost and priced overload must exceed `budget`.

    Only the first `rows` routes are looked at. Returns whether all were inserted, and the new
    number of rows, which grows so as to offer an empty route while the fleet has one.
    """
    _order(change.removed, count, land.priority, rng)
    used = 0
    for route in range(rows):
        used += plan.size[route] > 0
        budget -= price * max(plan.load[route] - land.capacity, 0)
    to_come = 0.0
    for k in range(count):
        to_come += land.least_detour[change.removed[k]]
    # Routes that the fleet rule demands are opened by the first clients or by the last.
    eager = used < land.fewest_routes and below(rng, 2) == 0

    for k in range(count):
        client = change.removed[k]
        to_come -= land.least_detour[client]
        if used == rows and rows < land.most_routes:
            rows += 1
        lacking = land.fewest_routes - used
        if lacking >= count - k or (eager and lacking > 0):
            route, place = 0, 0
            while plan.size[route]:
                route += 1
            cost = land.entering[client, 0] + land.leaving[client, 0]
        else:
            cost, route, place = _cheapest(land, plan, client, rows, price, budget - to_come, rng)
        if route < 0:
            return False, rows
        budget -= cost
        used += plan.size[route] == 0
        change.touched[route] = True
        _insert(land, plan, client, route, place)
    return True, rows


@leaf
def _order(clients: Words, count: int, priority: Floats, rng: Words) -> None:
    """Shuffle, and then mostly sort: largest demand, farthest or nearest first."""
    for k in range(1, count):
        other = below(rng, k + 1)
        clients[k], clients[other] = clients[other], clients[k]
    draw = below(rng, 11)
    if draw < 4:
        return
    rule = 0 if draw < 8 else 1 if draw < 10 else 2
    for k in range(1, count):
        client, p = clients[k], k
        while p > 0 and priority[rule, clients[p - 1]] > priority[rule, client]:
            clients[p] = clients[p - 1]
            p -= 1
        clients[p] = client


@leaf
def _cheapest(
    land: Landscape, plan: Plan, client: int, rows: int, price: float, limit: float, rng: Words
) -> tuple[float, int, int]:
    """The cost, route and leg of the best insertion below `limit`; route -1 if there is none."""
    demand, least = land.demand[client], land.least_detour[client]
    best, best_route, best_place = limit, -1, 0
    blink = limit < math.inf and uniform(rng) < land.knobs[3] * 10
    # Routes with room come first: after them, the fine alone rules out most of the others.
    for overloading in (False, True):
        for route in range(rows):
            excess = min(plan.load[route] + demand - land.capacity, demand)
            if (excess > 0) != overloading:
                continue
            fine = price * max(excess, 0)
            if fine + least >= best:
                continue
            shortest, place = math.inf, 0
            skipped = below(rng, plan.size[route] + 2) if blink else -1
            for p in range(plan.size[route] + 1):
                detour = (
                    land.entering[client, plan.stops[route, p]]
                    + land.leaving[client, plan.stops[route, p + 1]]
                    - plan.legs[route, p]
                )
                if detour < shortest and p != skipped:
                    shortest, place = detour, p
            if shortest + fine < best:
                best, best_route, best_place = shortest + fine, route, place
    return best, best_route, best_place


@leaf
def _insert(land: Landscape, plan: Plan, client: int, route: int, place: int) -> None:
    plan.stops[route, plan.size[route] + 2] = 0
    for p in range(plan.size[route], place, -1):
        plan.stops[route, p + 1] = plan.stops[route, p]
        plan.legs[route, p + 1] = plan.legs[route, p]
    plan.stops[route, place + 1] = client
    plan.legs[route, place] = land.entering[client, plan.stops[route, place]]
    plan.legs[route, place + 1] = land.leaving[client, plan.stops[route, place + 2]]
    plan.size[route] += 1
    plan.load[route] += land.demand[client]
    plan.route_of[client] = route
