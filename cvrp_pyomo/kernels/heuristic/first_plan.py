"""Routes for a large instance, cell by cell. One unfinished route goes on into the next cell."""

from cvrp_pyomo.common.arrays import Ints
from cvrp_pyomo.kernels.cells import cells
from cvrp_pyomo.kernels.heuristic.workshop import Effort, Part, Workshop

_CELL = 200
_ITERATIONS = 10
_HEATS = 0.1, 0.01
_ROOMY = 1.25  # times its load: a fleet that has this much room needs no care
_TRIES = 1, 8, 64  # times the iterations


def first_plan(shop: Workshop, clients: Ints, counts: tuple[int, int]) -> list[list[int]] | None:
    """For these clients, with so many routes. None if it finds no such plan."""
    groups, (fewest, most) = [cell.tolist() for cell in cells(shop.costs, _CELL, clients)], counts
    loads = [int(shop.demands[group].sum()) for group in groups]
    total, left, done = sum(loads), sum(map(len, groups)), 0
    spare = most * shop.capacity - total
    if spare < 0 or fewest > left:
        return None
    routes: list[list[int]] = []
    carried: list[int] = []
    for group, load in zip(groups, loads, strict=True):
        pieces = [*([client] for client in group), *filter(None, [carried])]
        left, done = left - len(group), done + load
        part = Part(pieces, fewest - len(routes), most - len(routes))
        if left:  # the finished routes may waste only their share of the fleet's spare room
            allowed = done + spare * done // max(total, 1) - len(routes) * shop.capacity
            full, room = divmod(max(allowed, 0), shop.capacity)
            least = min(len(pieces), max(part.fewest_routes - left, full + 1 - (most - fewest)))
            part = Part(pieces, least, max(least, min(full + 1, part.most_routes)))
            if part.most_routes * shop.capacity < _ROOMY * (load + shop.capacity):
                part = part._replace(reserved=shop.capacity - room)
        if (found := _solved(shop, part, bool(left))) is None:
            return None
        carried = found.pop() if left else []
        routes += filter(None, found)
    return routes if fewest <= len(routes) <= most else None


def _solved(shop: Workshop, part: Part, may_borrow: bool) -> list[list[int]] | None:
    """The route to go on with comes last. Later cells may make up for one that is too full."""
    parts = [part, *[Part(part.pieces, part.fewest_routes, part.most_routes + 1)] * may_borrow]
    for one in parts:
        for factor in _TRIES if one.most_routes >= max(1, one.fewest_routes) else ():
            if shop.stop[0]:
                return None
            effort = Effort(factor * _ITERATIONS, *_HEATS, strict=factor == 1)
            if (found := shop.anneal(one, [], effort)) is not None:
                by_load = sorted(found, key=lambda route: -shop.demands[route].sum())
                return found if one.reserved else by_load
    return None
