"""Recreate: put each removed client where it costs least, overloads at a price."""

import math

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Words
from cvrp_pyomo.kernels.heuristic.judge import refuses
from cvrp_pyomo.kernels.heuristic.landscape import Landscape
from cvrp_pyomo.kernels.heuristic.plan import Change, Plan
from cvrp_pyomo.kernels.heuristic.rng import below, uniform
from cvrp_pyomo.kernels.heuristic.strain import Rules, fine_with, refresh
from cvrp_pyomo.kernels.jit import inlined, leaf

BLINK_CHANCE = 0.01
CLOSE_CLIENTS = 8  # the routes of this many neighbours of each removed client are tried
ALL_ROUTES_CHANCE = 0.1  # a far route may pass by, or be the only one with room
_AMPLE = 1e300

Offer = tuple[int, int, float, float]
"""A client, the number of routes on offer, the price of an overload, and the cost to beat."""
Task = tuple[int, int, float, float]
"""The count of removed clients, the rows, the price of an overload, and the budget."""


@leaf
def recreate(
    land: Landscape, rules: Rules | None, plan: Plan, change: Change, task: Task
) -> tuple[bool, int]:
    """Insert `count` clients, or give up once cost and priced overload must exceed `budget`.

    Only the first `rows` routes are looked at. Returns whether all were inserted, and the new
    number of rows, which grows so as to offer an empty route while the fleet has one.
    """
    (count, rows, price, budget), rng = task, change.rng
    order(change.removed, count, land.priority, rng)
    everywhere = budget == math.inf or uniform(rng) < ALL_ROUTES_CHANCE
    offered = _offer_routes(land, plan, change, 0 if everywhere else count, rows)
    used, to_come = 0, 0.0
    for route in range(rows):
        used += plan.size[route] > 0
        budget -= price * max(plan.load[route] - land.capacity, 0)
    if rules is not None:
        budget = _less_fines(rules, plan, change, rows, budget)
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
            offer = client, offered, price, budget - to_come
            cost, route, place = _blinking(land, rules, plan, change, offer)
        if route < 0:
            return False, rows
        budget -= cost
        used += plan.size[route] == 0
        change.touched[route] = True
        insert(land, plan, client, route, place)
        if rules is not None:
            refresh(rules, plan.strain, route, plan.stops[route], plan.size[route], place + 1)
    return True, rows


@leaf
def _less_fines(rules: Rules, plan: Plan, change: Change, rows: int, budget: float) -> float:
    """Brings the ruined routes' levels up to date. A fine that may be mended rules nothing out."""
    for route in range(rows):
        if change.touched[route]:
            refresh(rules, plan.strain, route, plan.stops[route], plan.size[route], 0)
        budget -= plan.strain.fine[route]
    return max(budget, _AMPLE) if rules.mends else budget


@inlined
def _blinking(
    land: Landscape, rules: Rules | None, plan: Plan, change: Change, offer: Offer
) -> tuple[float, int, int]:
    """The best insertion. Now and then it is overlooked, and the next best is taken."""
    hidden, leg = (-1, 0), 0.0
    while True:
        if rules is None:
            cost, route, place = _cheapest(land, plan, change, offer)
        else:
            cost, route, place = _cheapest_within(land, rules, plan, change, offer)
        if hidden[0] >= 0:
            plan.legs[hidden] = leg
        elif route >= 0 and offer[3] < math.inf and uniform(change.rng) < BLINK_CHANCE:
            hidden, leg = (route, place), plan.legs[route, place]
            plan.legs[hidden] = -math.inf
            continue
        return cost, route, place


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
def order(clients: Words, count: int, priority: Floats, rng: Words) -> None:
    """Shuffle, and then mostly sort: largest demand, farthest or nearest first."""
    for k in range(1, count):
        other = below(rng, k + 1)
        clients[k], clients[other] = clients[other], clients[k]
    draw = below(rng, 11)
    if draw < 4:
        return
    rule = 0 if draw < 8 else 1 if draw < 10 else 2
    if len(priority) > 3 and below(rng, 3) == 0:  # the further orders are by windows
        rule = 3 + below(rng, len(priority) - 3)
    for k in range(1, count):
        client, p = clients[k], k
        while p > 0 and priority[rule, clients[p - 1]] > priority[rule, client]:
            clients[p] = clients[p - 1]
            p -= 1
        clients[p] = client


@leaf
def _cheapest(land: Landscape, plan: Plan, change: Change, offer: Offer) -> tuple[float, int, int]:
    """The cost, route and leg of the best insertion below the limit; route -1 if there is none."""
    client, offered, price, limit = offer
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
def _cheapest_within(
    land: Landscape, rules: Rules, plan: Plan, change: Change, offer: Offer
) -> tuple[float, int, int]:
    """Likewise, with the fines of the other resources."""
    client, offered, price, limit = offer
    demand, least = land.demand[client], land.least_detour[client]
    best, best_route, best_place = limit, -1, 0
    for overloading in range(2):
        for k in range(offered):
            route = int(np.int64(change.offers[k]))
            excess = max(0, min(plan.load[route] + demand - land.capacity, demand))
            base, size = price * excess - plan.strain.fine[route], plan.size[route]
            if (excess > 0) != overloading or base + least >= best:
                continue
            for p in range(size + 1):
                before, after = plan.stops[route, p], plan.stops[route, p + 1]
                cost = base + land.entering[client, before] + land.leaving[client, after]
                cost -= plan.legs[route, p]
                if cost < best:
                    cost += fine_with(rules, plan.strain, before, client, after)
                    if cost < best and rules.judge.address:
                        is_refused = refuses(rules.judge, plan.stops[route], size, client, p)
                        cost += is_refused * rules.price[-1] * (size + 1)
                    if cost < best:
                        best, best_route, best_place = cost, route, p
    return best, best_route, best_place


@leaf
def insert(land: Landscape, plan: Plan, client: int, route: int, place: int) -> None:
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
