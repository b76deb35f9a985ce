"""The routes of good solutions, in a hash table of fixed size keyed by client set."""

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints, Ragged, Words
from cvrp_pyomo.kernels.heuristic.plan import Plan
from cvrp_pyomo.kernels.jit import leaf

MOST_SLOTS = 1 << 15
MOST_CELLS = 1 << 22
BUCKET = 4


class RoutePool(NamedTuple):
    client_key: Words  # a set's key is the exclusive or of these
    key: Words
    merit: Floats  # the cost of the best solution with this set; infinite in a free slot
    cost: Floats
    clients: Ints  # the cheapest order met, ended by a zero


def empty_pool(demand: Ints, capacity: int, random: np.random.Generator) -> RoutePool:
    width = 1 + int((np.sort(demand[1:]).cumsum() <= capacity).sum())
    slots = min(MOST_SLOTS, 1 << (MOST_CELLS // width).bit_length() - 1)
    return RoutePool(
        random.integers(1, 2**64, len(demand), np.uint64),
        np.zeros(slots, np.uint64),
        np.full(slots, np.inf),
        np.zeros(slots),
        np.zeros((slots, width), np.int32),
    )


def no_pool() -> RoutePool:
    keys, costs = np.zeros(0, np.uint64), np.zeros(0)
    return RoutePool(keys, keys, costs, costs, np.zeros((0, 0), np.int32))


def best_routes(pool: RoutePool, limit: int) -> Ragged:
    filled = np.flatnonzero(pool.merit < np.inf)
    rows = pool.clients[filled[np.argsort(pool.merit[filled], kind="stable")[: max(limit, 0)]]]
    inside = np.logical_and.accumulate(rows != 0, axis=1)
    start = np.zeros(len(rows) + 1, np.int64)
    np.cumsum(inside.sum(axis=1), out=start[1:])
    return Ragged(start, rows[inside])


@leaf
def remember(pool: RoutePool, plan: Plan, rows: int, merit: float) -> None:
    """Note the routes of a feasible plan that costs `merit`."""
    for route in range(rows):
        size = plan.size[route]
        if size == 0:
            continue
        key, cost = np.uint64(0), plan.legs[route, 0]
        for p in range(1, size + 1):
            key ^= pool.client_key[plan.stops[route, p]]
            cost += plan.legs[route, p]
        slot = _slot(pool.key, pool.merit, key)
        if pool.key[slot] != key:
            if pool.merit[slot] <= merit:
                continue
            pool.key[slot], pool.cost[slot] = key, np.inf
        pool.merit[slot] = min(pool.merit[slot], merit)
        if cost < pool.cost[slot]:
            pool.cost[slot] = cost
            for p in range(size + 1):
                pool.clients[slot, p] = plan.stops[route, p + 1]


@leaf
def _slot(keys: Words, merit: Floats, key: np.uint64) -> int:
    """The slot that holds the key, or else the least deserving one of its bucket."""
    first = int(np.int64(key) & (len(keys) - BUCKET))
    worst = first
    for slot in range(first, first + BUCKET):
        if keys[slot] == key:
            return slot
        if merit[slot] > merit[worst]:
            worst = slot
    return worst
