"""Ruin: strings near one client, sometimes a whole route, and sometimes a change of type."""

from cvrp_pyomo.kernels.heuristic.fleet.garage import Garage, Rulebook, land_of
from cvrp_pyomo.kernels.heuristic.fleet.roster import (
    Roster,
    count_routes,
    drive,
    is_served,
    route_of_kind,
)
from cvrp_pyomo.kernels.heuristic.plan import UNPLACED, Change
from cvrp_pyomo.kernels.heuristic.rng import below, uniform
from cvrp_pyomo.kernels.heuristic.ruin import (
    LONG_CHANCE,
    LONG_STRING,
    MEAN_REMOVED,
    SHORT_STRING,
    cross,
    remove_string,
)
from cvrp_pyomo.kernels.jit import leaf

WHOLE_ROUTE_CHANCE = 0.06
CROSSING_CHANCE = 0.35
RETYPING_CHANCE = 0.15
MOST_LOOKED_AT = 20  # neighbours, for those that are left out


@leaf
def ruin(garage: Garage, book: Rulebook | None, roster: Roster, change: Change, rows: int) -> int:
    """Returns the number of clients to insert. Some may have been left out before."""
    plan, rng, nearest = roster.plan, change.rng, garage.common.nearest
    centre, count, used = 1 + below(rng, len(nearest) - 1), 0, 0
    for k in range(min(nearest.shape[1], 1 + below(rng, MOST_LOOKED_AT)) * garage.has_choices):
        if not is_served(garage, plan, nearest[centre, k]):
            change.removed[count], count = nearest[centre, k], count + 1
    for route in range(rows):
        used += plan.size[route] > 0
    longest = LONG_STRING if uniform(rng) < LONG_CHANCE else SHORT_STRING
    longest = min(longest, (len(nearest) - 1) / max(used, 1))
    strings = 1 + int(uniform(rng) * (4.0 * MEAN_REMOVED / (1.0 + longest) - 1.0))
    whole, previous, latest = uniform(rng) < WHOLE_ROUTE_CHANCE, -1, -1
    for k in range(nearest.shape[1]):
        route = plan.route_of[nearest[centre, k]]
        if strings and route != UNPLACED and not change.touched[route]:
            length = 1 + int(uniform(rng) * min(plan.size[route], longest))
            length = plan.size[route] if whole and latest < 0 else length
            count = _remove(garage, roster, change, nearest[centre, k], length, count)
            previous, latest, strings = latest, route, strings - 1
    if previous >= 0 and uniform(rng) < CROSSING_CHANCE:
        turned = below(rng, 2) == 0
        if book is not None:
            turned &= book.common.reversible
        room = max(garage.capacity[roster.kind[previous]], garage.capacity[roster.kind[latest]])
        cross(land_of(garage, roster.kind[latest], room), plan, change, previous, latest, turned)
    if book is not None:
        k = 0
        while k < count:  # clients that are tied to one route can only move all at once
            client = book.common.tied[change.removed[k]]
            if plan.route_of[client] != UNPLACED:
                count = _remove(garage, roster, change, client, 1, count)
            k += 1
    _retype(garage, roster, change, rows)
    for route in range(rows):
        if change.touched[route]:
            drive(garage, book, roster, route, roster.kind[route], 0.0)
    return count


@leaf
def _remove(
    garage: Garage, roster: Roster, change: Change, client: int, length: int, count: int
) -> int:
    land = land_of(garage, roster.kind[roster.plan.route_of[client]], 0)
    remove_string(land, roster.plan, change, client, length, count)
    return count + length


@leaf
def _retype(garage: Garage, roster: Roster, change: Change, rows: int) -> None:
    """Now and then, blindly: what a larger vehicle is good for shows only once it is filled."""
    if len(roster.used) == 1 or uniform(change.rng) >= RETYPING_CHANCE:
        return
    count_routes(garage, roster, rows)
    for route in range(rows):
        if change.touched[route] and roster.plan.size[route] and below(change.rng, 5) < 2:
            own, kind = roster.kind[route], below(change.rng, len(roster.used))
            if roster.used[kind] < garage.most[kind]:
                roster.used[kind] += 1
                roster.used[own] -= 1
                roster.kind[route] = kind
                continue
            other = route_of_kind(roster, change, rows, kind, route)
            if other >= 0:
                roster.kind[route], roster.kind[other], change.touched[other] = kind, own, True
