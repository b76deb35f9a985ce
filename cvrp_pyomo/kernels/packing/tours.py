"""What it costs to serve a set of clients: a quick bound, and the cheapest order."""

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Ragged, Words
from cvrp_pyomo.kernels.jit import kernel, leaf
from cvrp_pyomo.kernels.pricing.lanes import lowest_bit

LONGEST = 20  # clients; the table then takes 170 MB


def ordering_work(sets: Flags) -> float:
    sizes = sets.sum(axis=1)
    return float(0.0003 * (2.0**sizes * sizes**2).sum()) if np.all(sizes <= LONGEST) else np.inf


def least_costs(costs: Floats, sets: Flags) -> Floats:
    """Of any routes over each set: a spanning tree and one step home. No cost is negative."""
    return _trees(np.minimum(costs, costs.T), sets)


@kernel
def _trees(costs: Floats, sets: Flags) -> Floats:
    totals, left, away = np.zeros(len(sets)), np.zeros(len(costs), np.int64), np.zeros(len(costs))
    for number in range(len(sets)):
        size, home, last = 0, np.inf, 0
        for i in range(1, len(costs)):
            if sets[number, i]:
                left[size], away[size], size, home = i, np.inf, size + 1, min(home, costs[0, i])
        totals[number] = home if size else 0.0
        while size:
            nearest = 0
            for k in range(size):
                away[k] = min(away[k], costs[last, left[k]])
                nearest = k if away[k] < away[nearest] else nearest
            totals[number] += away[nearest]
            last, size = left[nearest], size - 1
            left[nearest], away[nearest] = left[size], away[size]
    return totals


def cheapest_routes(costs: Floats, sets: Flags, stop: Words) -> Ragged:
    """By Held and Karp's recursion. `sets` is by set and vertex. Those that have no order over
    open links are left out.
    """
    sizes = sets.sum(axis=1)
    routes = Ragged(np.append(0, np.cumsum(sizes)), np.nonzero(sets)[1].astype(np.int32))
    longest, is_open = int(sizes.max(initial=0)), np.zeros(len(sets), np.bool_)
    table = np.empty((1 << longest, longest))
    _put_in_order(np.array(costs), routes.start, routes.items, table, is_open, stop)
    return routes.take(np.flatnonzero(is_open))


@kernel
def _put_in_order(
    costs: Floats, start: Ints, items: Ints, table: Floats, is_open: Flags, stop: Words
) -> None:
    own, clients = np.empty((LONGEST + 1, LONGEST + 1)), np.zeros(LONGEST + 1, np.int64)
    for route in range(len(is_open)):
        size = start[route + 1] - start[route]
        for i in range(size + 1):
            clients[i] = items[start[route] + i] if i < size else 0
        for j in range(size + 1):
            for i in range(size + 1):
                own[j, i] = costs[clients[i], clients[j]]
        for subset in range(1, 1 << size):
            others = subset
            while others:
                last, others = lowest_bit(others), others & (others - 1)
                table[subset, last] = _best_before(own, table, subset ^ 1 << last, last, size)[0]
        subset, last = (1 << size) - 1, size
        is_open[route] = _best_before(own, table, subset, last, size)[0] < np.inf
        for place in range(size if is_open[route] else 0, 0, -1):
            last = _best_before(own, table, subset, last, size)[1]
            items[start[route] + place - 1], subset = clients[last], subset ^ 1 << last
        if stop[0]:
            return


@leaf
def _best_before(
    own: Floats, table: Floats, subset: int, head: int, depot: int
) -> tuple[float, int]:
    """The least cost of a path over a subset and on to the head, and where it leaves the subset."""
    least, tail, others = np.inf if subset else own[head, depot], depot, subset
    while others:
        one, others = lowest_bit(others), others & (others - 1)
        if table[subset, one] + own[head, one] < least:
            least, tail = table[subset, one] + own[head, one], one
    return least, tail
