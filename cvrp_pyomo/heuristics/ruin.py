"""Ruin: take strings of consecutive clients out of routes that pass near one client."""

from __future__ import annotations

from cvrp_pyomo._jit import leaf
from cvrp_pyomo.arrays import Words
from cvrp_pyomo.heuristics.landscape import Landscape
from cvrp_pyomo.heuristics.plan import UNPLACED, Change, Plan
from cvrp_pyomo.heuristics.rng import below, uniform


@leaf
def ruin(land: Landscape, plan: Plan, change: Change, routes: int, rng: Words) -> tuple[int, float]:
    """Returns the number of clients removed, and the change in cost."""
    clients = len(land.demand) - 1
    longest = min(land.knobs[1], clients / routes)
    strings = 1 + int(uniform(rng) * (4.0 * land.knobs[0] / (1.0 + longest) - 1.0))
    centre = 1 + below(rng, clients)
    count, delta = 0, 0.0
    for k in range(land.nearest.shape[1]):
        client = land.nearest[centre, k]
        route = plan.route_of[client]
        if route == UNPLACED or change.touched[route]:
            continue
        change.touched[route] = True
        size = plan.size[route]
        length = 1 + int(uniform(rng) * min(size, longest))
        spared = 0
        if 1 < length < size and uniform(rng) < land.knobs[2]:
            spared = 1 + below(rng, size - length)
        place = 1
        while plan.stops[route, place] != client:
            place += 1
        first = _window(place, length + spared, size, rng)
        gap = first + 1 + below(rng, length - 1)

        # One pass closes the route up; the stops from `gap` on, `spared` of them, stay.
        last = first - 1
        delta -= plan.legs[route, last]
        for p in range(first, size + 2):
            stop = plan.stops[route, p]
            if p <= size:
                delta -= plan.legs[route, p]
            if p < first + length + spared and not gap <= p < gap + spared:
                change.removed[count] = stop
                count += 1
                plan.route_of[stop] = UNPLACED
                plan.load[route] -= land.demand[stop]
            else:
                leg = land.leaving[plan.stops[route, last], stop]
                plan.legs[route, last] = leg
                delta += leg
                last += 1
                plan.stops[route, last] = stop
        plan.size[route] = size - length
        strings -= 1
        if strings == 0:
            break
    return count, delta


@leaf
def _window(place: int, width: int, size: int, rng: Words) -> int:
    """The start of a random run of `width` places among 1..size that holds `place`."""
    lowest = max(1, place - width + 1)
    return lowest + below(rng, min(place, size - width + 1) - lowest + 1)
