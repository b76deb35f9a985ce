"""Every solution of a small model, whatever its types, choices and resources."""

import math
from collections.abc import Iterable, Iterator
from itertools import combinations, islice, permutations, product
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Kinded, Ragged
from cvrp_pyomo.declare.routing.model import RoutingModel, Way, steps_of

Route = tuple[int, ...]
Plan = tuple[tuple[int, Route], ...]
"""Each route comes after the number of its type."""


class Solutions(NamedTuple):
    routes: Kinded
    """Each that is in some solution, once."""
    members: Ragged
    """For each solution, the numbers of its routes."""

    @staticmethod
    def of(plans: Iterable[Plan], most: int | None = None) -> "Solutions | None":
        """None if there are more than `most`."""
        numbers: dict[tuple[int, Route], int] = {}
        plans = islice(plans, None if most is None else most + 1)
        members = Ragged.of([numbers.setdefault(r, len(numbers)) for r in plan] for plan in plans)
        routes = Kinded((list(route) for _, route in numbers), (kind for kind, _ in numbers))
        return None if most is not None and len(members) > most else Solutions(routes, members)

    def plan(self, number: int) -> Kinded:
        own = self.members[number]
        return Kinded((list(self.routes[k]) for k in own), (self.routes.kinds[k] for k in own))

    def totals(self, by_route: Iterable[Floats]) -> Iterator[Floats]:
        """For each array of values by route, its sum over each solution."""
        members = self.members
        owners = np.repeat(np.arange(len(members)), members.lengths)
        for values in by_route:
            yield np.bincount(owners, values[members.items], len(members)).astype(np.float64)


def plans_of(model: RoutingModel) -> Iterator[Plan]:
    """Each once. Over edges a route comes in one direction only."""
    instance = model.instance
    routes = [dict(_routes(model, way)) for way in model.ways]
    counts = [kind.count for kind in instance.kinds] if model.serves_fleets else [math.inf]
    fewest, most = instance.fleet.counts

    def dealt(left: Route, used: tuple[int, ...]) -> Iterator[list[tuple[int, Route]]]:
        """The ways to split these clients into sets, each with a type that can serve it."""
        if not left and len(used) >= fewest:
            yield []
        for size in range(len(left)) if len(used) < most else ():
            for others, kind in product(combinations(left[1:], size), range(len(routes))):
                if (own := (left[0], *others)) in routes[kind] and used.count(kind) < counts[kind]:
                    rest = tuple(i for i in left if i not in own)
                    yield from ([(kind, own), *more] for more in dealt(rest, (*used, kind)))

    options = ([*one.clients, *[0] * (one.penalty < math.inf)] for one in instance.choices)
    for served in product(*options):
        for sets in dealt(tuple(sorted(filter(None, served))), ()):
            yield from product(*([(kind, r) for r in routes[kind][own]] for kind, own in sets))


def _routes(model: RoutingModel, way: Way) -> Iterator[tuple[Route, list[Route]]]:
    """Each set of clients that the type can serve, with the orders in which it can."""
    rules, is_open = way.rules, model.open_links(way.number).tolist()

    def is_sound(route: Route) -> bool:
        has_links = all(is_open[i][j] for i, j in steps_of([list(route)]))
        return has_links and (rules.only_loads or not rules.fault(route))

    for own in (one for size in model.clients for one in combinations(model.clients, size)):
        if all(load.of(list(own)) <= load.limit for load in rules.loads):
            sound = set(filter(is_sound, permutations(own)))
            twins = () if model.directed else (r for r in sound if r[::-1] in sound and r > r[::-1])
            if orders := sorted(sound.difference(twins)):
                yield own, orders
