"""Makes an earlier plan feasible for today's problem, and changes little else."""

import math
from collections import Counter
from collections.abc import Callable

from cvrp_pyomo.checker import vehicle_types
from cvrp_pyomo.common.arrays import Kinded, kinds_of
from cvrp_pyomo.declare.routing.compiled import RouteType, Routing
from cvrp_pyomo.declare.routing.model import Routes, steps_of
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.solving.drivers import with_kinds
from cvrp_pyomo.solving.replanning.matching import Earlier
from cvrp_pyomo.solving.start import Start


def repaired(
    instance: Instance,
    routing: Routing,
    earlier: Earlier,
    complete: Callable[[Routes], Routes | None],
) -> tuple[Routes | None, Start]:
    """`complete` finds places for the clients that feasible routes lack."""
    given, has_vehicles = _driven(instance, earlier)
    is_feasible = not any(routing.faults(given))
    routes = given if is_feasible else complete(_sound_part(routing, given))
    if routes is None or any(routing.faults(routes)):
        return None, Start(True, None, dropped=earlier.dropped)
    before, after = ({i for route in plan for i in route} for plan in (given, routes))
    kept, cost = _kept(given, routes), routing.cost_of(routes)
    groups = kept, (before & after) - kept, after - before, before - after
    stay, moved, added, left_out = (tuple(instance.ids[i] for i in sorted(one)) for one in groups)
    is_changed = not (is_feasible and has_vehicles and earlier.is_whole)
    return routes, Start(is_changed, cost, stay, moved, added, left_out, earlier.dropped)


def _driven(instance: Instance, earlier: Earlier) -> tuple[Routes, bool]:
    """Routes whose vehicles are gone get the cheapest that fit. Tells if the others keep theirs."""
    trips = [trip for trip in zip(earlier.routes, earlier.vehicles, strict=True) if trip[0]]
    routes, named = [route for route, _ in trips], [vehicle or 0 for _, vehicle in trips]
    if not instance.is_mixed:
        return routes, True

    def are_there(vehicles: list[int]) -> bool:
        used = Counter(map(instance.kind_of, vehicles))
        return all(count <= kind.count for kind, count in used.items())

    if not (all(named) and are_there(named)):
        cheapest = vehicle_types(instance, routes, None)
        filled = [own or other for own, other in zip(named, cheapest, strict=True)]
        if not are_there(filled):
            return with_kinds(instance, routes, cheapest), False
        named = filled
    return with_kinds(instance, routes, named), True


def _sound_part(routing: Routing, routes: Routes) -> Routes:
    """The longest come first, since the last are given up if the fleet has shrunk."""
    pairs = zip(routes, kinds_of(routes), strict=True)
    trimmed = [(_trimmed(routing.types[kind], route), kind) for route, kind in pairs]
    trimmed = sorted((one for one in trimmed if one[0]), key=lambda one: -len(one[0]))
    return Kinded((route for route, _ in trimmed), (kind for _, kind in trimmed))


def _trimmed(kind: RouteType, route: list[int]) -> list[int]:
    """As it is; or without one stop; or with those stops that fit, from the first on."""

    def fits(stops: list[int]) -> bool:
        is_open = all(kind.costs[step] < math.inf for step in steps_of([stops]))
        return is_open and kind.rules.fault(stops) is None

    if fits(route):
        return route
    shorter = (route[:k] + route[k + 1 :] for k in range(len(route)))
    if enough := [one for one in shorter if one and fits(one)]:
        return min(enough, key=lambda one: sum(kind.costs[step] for step in steps_of([one])))
    kept: list[int] = []
    for client in route:
        kept += [client] * fits([*kept, client])
    return kept


def _kept(before: Routes, after: Routes) -> set[int]:
    """Each old route lives on in at most one new one, those that share most stops first."""
    old = {client: k for k, route in enumerate(before) for client in route}
    new = {client: k for k, route in enumerate(after) for client in route if client in old}
    heirs: dict[int, int] = {}
    for (was, now), _ in Counter((old[i], k) for i, k in new.items()).most_common():
        if was not in heirs and now not in heirs.values():
            heirs[was] = now
    return {client for client, k in new.items() if heirs.get(old[client]) == k}
