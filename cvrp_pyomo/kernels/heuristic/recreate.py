"""Recreate: put each removed client where it costs least, overloads at a price."""

import math

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Words
from cvrp_pyomo.kernels.heuristic.landscape import Landscape
from cvrp_pyomo.kernels.heuristic.plan import Change, Plan
from cvrp_pyomo.kernels.heuristic.rng import below, uniform
from cvrp_pyomo.kernels.jit import leaf

BLINK_CHANCE = 0.01
CLOSE_CLIENTS = 8  # the routes of this many neighbours of each removed client are tried
ALL_ROUTES_CHANCE = 0.1  # a far route may pass by, or be the only one with room


@leaf
def recreate(
    land: Landscape, plan: Plan, change: Change, count: int, rows: int, price: float, budget: float
) -> tuple[bool, int]:
    """Insert `count` clients, or give up once cost and priced overload must exceed `budget`.

    Only the first `rows` routes are looked at. Returns whether all were inserted, and the new
    number of rows, which grows so as to offer an empty route while the fleet has one.
    """
    rng = change.rng
    _order(change.removed, count, land.priority, rng)
    everywhere = budget == math.inf or uniform(rng) < ALL_ROUTES_CHANCE
    offered = _offer_routes(land, plan, change, 0 if everywhere else count, rows)
    used, to_come = 0, 0.0
    for route in range(rows):
        used += plan.size[route] > 0
        budget -= price * max(plan.load[route] - land.capacity, 0)
    for k in range(count):
        to_come += land.least_detour[change.removed[k]]
    # Routes that the fleet rule demands are opened by the first clients or by the last.
    eager = used < land.fewest_routes and below(rng, 2) == 0

    for k in range(count):
        client = change.removed[k]
        to_come -= land.least_detour[client]
        if used == rows and rows < land.most_routes:
            change.offers[offered] = rows
            offered, rows = offered + 1, rows + 1
        lacking = land.fewest_routes - used
        if lacking >= count - k or (eager and lacking > 0):
            route, place = 0, 0
            while plan.size[route]:
                route += 1
            cost = land.entering[client, 0] + land.leaving[client, 0]
        else:
            limit = budget - to_come
            cost, route, place = _cheapest(land, plan, change, client, offered, price, limit)
            if route >= 0 and limit < math.inf and uniform(rng) < BLINK_CHANCE:
                # A blink: overlook the best leg, and take the next best.
                hidden, leg = (route, place), plan.legs[route, place]
                plan.legs[hidden] = -math.inf
                cost, route, place = _cheapest(land, plan, change, client, offered, price, limit)
                plan.legs[hidden] = leg
        if route < 0:
            return False, rows
        budget -= cost
        used += plan.size[route] == 0
        change.touched[route] = True
        _insert(land, plan, client, route, place)
    return True, rows


@leaf
def _offer_routes(land: Landscape, plan: Plan, change: Change, count: int, rows: int) -> int:
    """List the routes that are touched, empty or near the first `count` removed clients.

    With a count of zero, list them all.
    """
    near = change.shortlist  # shifted by one, so that an unplaced neighbour needs no test
    for route in range(rows):
        near[route + 1] = (count == 0) | change.touched[route] | (plan.size[route] == 0)
    for k in range(count):
        for j in range(1, min(CLOSE_CLIENTS, land.nearest.shape[1])):
            near[np.uint64(plan.route_of[land.nearest[change.removed[k], j]] + 1)] = 1
    offered = 0
    for route in range(rows):
        change.offers[np.uint64(offered)] = route
        offered += near[route + 1] > 0
    return offered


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
    land: Landscape,
    plan: Plan,
    change: Change,
    client: int,
    offered: int,
    price: float,
    limit: float,
) -> tuple[float, int, int]:
    """The cost, route and leg of the best insertion below `limit`; route -1 if there is none."""
    demand, least = land.demand[client], land.least_detour[client]
    most_load = land.capacity - demand
    best, best_route, best_place = limit, -1, 0
    # Routes with room come first: after them, the fine alone rules out most of the others.
    for overloading in range(2):
        listed = 0
        for k in range(offered):  # a filter with no branch to mispredict
            route = change.shortlist[np.uint64(listed)] = change.offers[k]
            excess = min(plan.load[route] - most_load, demand)
            listed += (excess > 0) & (price * excess + least < best) if overloading else excess <= 0
        for k in range(listed):
            route = change.shortlist[k]
            fine = price * max(min(plan.load[route] - most_load, demand), 0)
            shortest, place = math.inf, 0  # written out: a call here costs a tenth of the run
            for p in range(plan.size[route] + 1):
                before, after = plan.stops[route, p], plan.stops[route, p + 1]
                detour = land.entering[client, before] + land.leaving[client, after]
                detour -= plan.legs[route, p]
                if detour < shortest:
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
