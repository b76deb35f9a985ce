"""Ruin: take strings of consecutive clients out of routes that pass near one client."""

from cvrp_pyomo.common.arrays import Words
from cvrp_pyomo.kernels.heuristic.landscape import Landscape
from cvrp_pyomo.kernels.heuristic.plan import UNPLACED, Change, Plan, route_cost
from cvrp_pyomo.kernels.heuristic.rng import below, uniform
from cvrp_pyomo.kernels.heuristic.strain import Rules, fine_across
from cvrp_pyomo.kernels.jit import leaf

MEAN_REMOVED = 8.5
# Short strings from many routes do best; now and then a long route needs a long one.
SHORT_STRING, LONG_STRING, LONG_CHANCE = 5.0, 14.0, 0.25
SPLIT_CHANCE = 0.5
CROSSING_CHANCE = 0.6


@leaf
def ruin(
    land: Landscape, rules: Rules | None, plan: Plan, change: Change, used: int
) -> tuple[int, float]:
    """Ruin a plan with `used` routes. Returns the number removed, and the change in cost."""
    clients, rng = len(land.demand) - 1, change.rng
    longest = min(LONG_STRING if uniform(rng) < LONG_CHANCE else SHORT_STRING, clients / used)
    strings = 1 + int(uniform(rng) * (4.0 * MEAN_REMOVED / (1.0 + longest) - 1.0))
    centre = 1 + below(rng, clients)
    count, delta = 0, 0.0
    previous = latest = -1
    for k in range(land.nearest.shape[1]):
        client = land.nearest[centre, k]
        route = plan.route_of[client]
        if route == UNPLACED or change.touched[route]:
            continue
        length = 1 + int(uniform(rng) * min(plan.size[route], longest))
        delta += remove_string(land, plan, change, client, length, count)
        count += length
        previous, latest = latest, route
        strings -= 1
        if strings == 0:
            break
    if previous >= 0 and uniform(rng) < CROSSING_CHANCE:
        turned, is_worth_it = below(rng, 2) == 0, True
        if rules is not None:
            turned &= rules.reversible
            is_worth_it = turned or _may_cross(rules, plan, change, previous, latest)
        if is_worth_it:
            delta += cross(land, plan, change, previous, latest, turned)
    if rules is not None:
        k = 0
        while k < count:  # clients that are tied to one route can only move all at once
            client = rules.tied[change.removed[k]]
            if plan.route_of[client] != UNPLACED:
                delta += remove_string(land, plan, change, client, 1, count)
                count += 1
            k += 1
    return count, delta


@leaf
def _may_cross(rules: Rules, plan: Plan, change: Change, a: int, b: int) -> bool:
    """By the levels from before the ruin, which is near enough."""
    end_a, end_b = plan.stops[a, change.cut[a]], plan.stops[b, change.cut[b]]
    rest_a, rest_b = plan.stops[a, change.cut[a] + 1], plan.stops[b, change.cut[b] + 1]
    fine = fine_across(rules, plan.strain, end_a, rest_b)
    fine += fine_across(rules, plan.strain, end_b, rest_a)
    return bool(fine <= plan.strain.fine[a] + plan.strain.fine[b])


@leaf
def remove_string(
    land: Landscape, plan: Plan, change: Change, client: int, length: int, count: int
) -> float:
    """Add `length` stops around `client` to the `count` removed. Returns the change in cost."""
    route, rng = plan.route_of[client], change.rng
    size, place = plan.size[route], 1
    while plan.stops[route, place] != client:
        place += 1
    spared = 0  # a split string leaves this many stops standing, from `gap` on
    if 1 < length < size and uniform(rng) < SPLIT_CHANCE:
        spared = 1 + below(rng, size - length)
    first = _window(place, length + spared, size, rng)
    gap = first + 1 + below(rng, length - 1)

    last = change.cut[route] = first - 1
    delta = 0.0
    for p in range(first, size + 2):
        stop = plan.stops[route, p]
        delta -= plan.legs[route, p - 1]
        if p < first + length + spared and not gap <= p < gap + spared:
            change.removed[count] = stop
            count += 1
            plan.route_of[stop] = UNPLACED
            plan.load[route] -= land.demand[stop]
        else:
            leg = plan.legs[route, last] = land.leaving[plan.stops[route, last], stop]
            delta += leg
            last += 1
            plan.stops[route, last] = stop
    plan.size[route] = size - length
    change.touched[route] = True
    return delta


@leaf
def _window(place: int, width: int, size: int, rng: Words) -> int:
    """The start of a random run of `width` places among 1..size that holds `place`."""
    lowest = max(1, place - width + 1)
    return lowest + below(rng, min(place, size - width + 1) - lowest + 1)


@leaf
def cross(land: Landscape, plan: Plan, change: Change, a: int, b: int, turned: bool) -> float:
    """Join the head of each route to the tail of the other, if both then fit in a vehicle.

    Insertions alone seldom do that. With `turned`, `b` is read backwards. Returns the cost change.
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
