"""Ruin: take strings of consecutive clients out of routes that pass near one client."""

from __future__ import annotations

from cvrp_pyomo.common.arrays import Words
from cvrp_pyomo.kernels.heuristic.crossing import cross
from cvrp_pyomo.kernels.heuristic.landscape import Landscape
from cvrp_pyomo.kernels.heuristic.plan import UNPLACED, Change, Plan
from cvrp_pyomo.kernels.heuristic.rng import below, uniform
from cvrp_pyomo.kernels.jit import leaf

MEAN_REMOVED = 8.5
# Short strings from many routes do best; now and then a long route needs a long one.
SHORT_STRING, LONG_STRING, LONG_CHANCE = 5.0, 14.0, 0.25
SPLIT_CHANCE = 0.5
CROSSING_CHANCE = 0.6


@leaf
def ruin(land: Landscape, plan: Plan, change: Change, used: int, rng: Words) -> tuple[int, float]:
    """Ruin a plan with `used` routes. Returns the number removed, and the change in cost."""
    clients = len(land.demand) - 1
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
        delta += _remove_string(land, plan, change, client, length, count, rng)
        count += length
        previous, latest = latest, route
        strings -= 1
        if strings == 0:
            break
    if previous >= 0 and uniform(rng) < CROSSING_CHANCE:
        delta += cross(land, plan, change, previous, latest, below(rng, 2) == 0)
    return count, delta


@leaf
def _remove_string(
    land: Landscape, plan: Plan, change: Change, client: int, length: int, count: int, rng: Words
) -> float:
    """Add `length` stops around `client` to the `count` removed. Returns the change in cost."""
    route = plan.route_of[client]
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
