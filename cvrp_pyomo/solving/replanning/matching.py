"""Finds the stops and the vehicles of an earlier plan in today's instance, by their names."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io.plans.named import NamedRoute

Name = int | str


class Earlier(NamedTuple):
    routes: list[list[int]]
    """In today's numbers, with each client once. A route whose stops are all gone is empty."""
    vehicles: list[int | None]
    """Today's type of each route, from 1. None if it is gone, or was not named."""
    dropped: tuple[str, ...]
    is_whole: bool
    """Whether nothing that it names had to be given up."""


def matched(instance: Instance, plan: Sequence[NamedRoute]) -> Earlier:
    place_of = _finder([*instance.ids, *instance.depot_names[1:]])
    routes, seen, dropped, is_whole = [], set[int](), [], True
    for route in plan:
        clients = []
        for name in _names(instance, route):
            if (place := place_of(name)) is None:
                dropped.append(name)
            elif 0 < place <= instance.n:
                is_whole &= place not in seen
                clients += [place] * (place not in seen)
                seen.add(place)
        routes.append(clients)
    types = [_vehicle(instance, route) for route in plan]
    is_whole &= all(k or not route.vehicle for k, route in zip(types, plan, strict=True))
    return Earlier(routes, types, tuple(dict.fromkeys(dropped)), is_whole and not dropped)


def _names(instance: Instance, route: NamedRoute) -> Iterator[str]:
    """A line that was added by hand may have only today's number."""
    for name, client in zip_longest(route.stops or (), route.clients or ()):
        if name or client:
            yield name or str(instance.ids[client] if 0 < client <= instance.n else f"#{client}")


def _vehicle(instance: Instance, route: NamedRoute) -> int | None:
    """Types may share a name. Those at another depot count only if there is none at this one."""
    types, name, number = dict(enumerate(instance.types, 1)), route.vehicle, route.vehicle_type
    if len(types) == 1:
        return 1
    found = [k for k, one in types.items() if not name or _key(one.name) == _key(name)]
    found = [k for k in found if _key(types[k].depot) == _key(route.depot)] or found
    found = [k for k in found if types[k].name == name] or found
    return found[0] if len(found) == 1 else number if number in found else None


def _finder(names: Sequence[Name]) -> Callable[[Name], int | None]:
    """Letter case and spaces do not count, unless they tell two stops apart."""
    exact = {str(name): place for place, name in enumerate(names)}
    counts = Counter(map(_key, names))
    loose = {key: place for place, key in enumerate(map(_key, names)) if counts[key] == 1}
    return lambda name: exact.get(str(name), loose.get(_key(name)))


def _key(name: object) -> str:
    text = " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())
    whole = text.removesuffix(".0")
    return whole.lstrip("0") if whole.isdecimal() else text  # as a spreadsheet rewrites numbers
