"""Finds the stops and the vehicles of an earlier plan in today's instance, by their names."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io.names import StopNames
from cvrp_pyomo.io.plans.named import NamedRoute
from cvrp_pyomo.io.plans.rows import names_of


class Earlier(NamedTuple):
    routes: list[list[int]]
    """In today's numbers, with each client once. A route whose stops are all gone is empty."""
    vehicles: list[int | None]
    """Today's type of each route, from 1. None if it is gone, or was not named."""
    dropped: tuple[str, ...]
    is_whole: bool
    """Whether nothing that it names had to be given up."""


def matched(instance: Instance, plan: Sequence[NamedRoute]) -> Earlier:
    finders = StopNames([*instance.ids, *instance.depot_names[1:]]), StopNames(names_of(instance))
    routes, seen, dropped, is_whole = [], set[int](), [], True
    for route in plan:
        clients = []
        for name, number in zip_longest(route.stops or (), route.clients or ()):
            if (place := _place(finders, name, number)) is None:
                dropped.append(name or f"client {number}")
            elif 0 < place <= instance.n:
                is_whole &= place not in seen
                clients += [place] * (place not in seen)
                seen.add(place)
        routes.append(clients)
    types = [_vehicle(instance, route) for route in plan]
    is_whole &= all(k or not route.vehicle for k, route in zip(types, plan, strict=True))
    return Earlier(routes, types, tuple(dict.fromkeys(dropped)), is_whole and not dropped)


def _place(finders: Sequence[StopNames], name: str | None, number: int | None) -> int | None:
    """By id, or else by name. A line that was added by hand may have only today's number."""
    if not name:
        return number if number is not None and number < len(finders[0].all) else None
    return next((place for one in finders if (place := one.find(name)) is not None), None)


def _vehicle(instance: Instance, route: NamedRoute) -> int | None:
    """Types may share a name. Those at another depot count only if there is none at this one."""
    types, number = instance.types, route.vehicle_type
    if len(types) == 1:
        return 1
    names, depots = StopNames(one.name for one in types), StopNames(str(t.depot) for t in types)
    named = names.fitting(route.vehicle) if route.vehicle else range(len(types))
    here = depots.fitting(route.depot or "")
    found = [k + 1 for k in named if k in here] or [k + 1 for k in named]
    return found[0] if len(found) == 1 else number if number in found else None
