"""Capacity heuristics that move vertices both into a set and out of it."""

from __future__ import annotations

import numpy as np

from cvrp_pyomo._jit import kernel, leaf
from cvrp_pyomo.arrays import Floats, Ints, Ragged
from cvrp_pyomo.separation.findings import Findings, begin_search, examine
from cvrp_pyomo.separation.subset import GAIN, Subset, empty_subset, flip, slack, trim, vehicles
from cvrp_pyomo.separation.support import Support

_SWAP_BELOW = 1.0  # a swap rarely repairs more slack than this
_TENURE = 5
_MOVES = 30
_PEN = (2.0, 20.0)


def add_drop_swap(graph: Support, found: Findings, starts: Ragged, group: Ints) -> None:
    """Descend from each client set in `starts`, widened to whole groups."""
    _descend_from(graph, empty_subset(graph), found, starts.start, group[starts.items])


@kernel
def _descend_from(
    graph: Support, subset: Subset, found: Findings, start: Ints, vertices: Ints
) -> None:
    for number in range(len(start) - 1):
        begin_search(subset, found)
        for place in range(start[number], start[number + 1]):
            if not subset.inside[vertices[place]]:
                flip(graph, subset, vertices[place])
        examine(graph, subset, found)
        trim(graph, subset, -GAIN)
        examine(graph, subset, found)
        while _improve(graph, subset):
            examine(graph, subset, found)


@leaf
def _improve(graph: Support, subset: Subset) -> bool:
    """Make the best addition or removal, or else a swap, if it lowers the slack."""
    before = slack(graph, subset)
    if _flip_best(graph, subset, before - GAIN):
        return True
    if before > _SWAP_BELOW:
        return False
    for place in range(subset.totals[0].nearby):
        v = subset.nearby[place]
        if subset.inside[v] and 2 * subset.link[v] - graph.degree[v] < _SWAP_BELOW:
            flip(graph, subset, v)
            if _flip_best(graph, subset, before - GAIN):
                return True
            flip(graph, subset, v)
    return False


@leaf
def _flip_best(graph: Support, subset: Subset, target: float) -> bool:
    """Flip the vertex that leaves the least slack, if that is below the target."""
    totals = subset.totals[0]
    needed = vehicles(totals.load, graph.capacity)
    most = needed * graph.capacity
    chosen = 0
    for place in range(totals.nearby):
        v = subset.nearby[place]
        sign = -1 if subset.inside[v] else 1
        cut = totals.cut + sign * (graph.degree[v] - 2 * subset.link[v])
        load = totals.load + sign * graph.demand[v]
        unchanged = most - graph.capacity < load <= most  # spares most of the divisions
        after = cut - 2 * (needed if unchanged else vehicles(load, graph.capacity))
        if after < target and totals.clients + sign * graph.clients[v] > 0:
            chosen, target = v, after
    if chosen > 0:
        flip(graph, subset, chosen)
    return chosen > 0


def tabu_search(graph: Support, found: Findings, random: np.random.Generator, work: int) -> None:
    """From random seeds, look for the least cut around just over 1, 2, ... vehicle loads.

    `work` is about the number of moves to weigh in all.
    """
    count = len(graph.demand)
    full_loads = min((graph.total_demand - 1) // graph.capacity, count)
    if full_loads < 1:
        return
    walks = min(1 + work // (full_loads * _MOVES * count), _MAXW * count)
    seeds = np.resize(1 + random.permutation(count - 1), walks)
    prices = np.exp(random.uniform(np.log(_PEN[0]), np.log(_PEN[1]), walks)) / graph.capacity
    _tabu_walks(graph, empty_subset(graph), found, seeds, prices, np.zeros(count, np.int64))


_MAXW = 8


@kernel
def _tabu_walks(
    graph: Support, subset: Subset, found: Findings, seeds: Ints, prices: Floats, free_at: Ints
) -> None:
    totals = subset.totals[0]
    clock = 0
    for walk in range(len(seeds)):
        begin_search(subset, found)
        flip(graph, subset, seeds[walk])
        wanted = graph.capacity + 1
        while wanted <= graph.total_demand:
            clock += _TENURE
            for _ in range(_MOVES):
                clock += 1
                v = _best_free_move(graph, subset, wanted, prices[walk], free_at, clock)
                if v > 0:
                    flip(graph, subset, v)
                    examine(graph, subset, found)
                    free_at[v] = clock + 1 + (_TENURE + walk % 3 - 2)
            wanted = max(
                wanted + graph.capacity, totals.load // graph.capacity * graph.capacity + 1
            )


@leaf
def _best_free_move(
    graph: Support, subset: Subset, wanted: int, price: float, free_at: Ints, clock: int
) -> int:
    totals = subset.totals[0]
    chosen, least = 0, np.inf
    for place in range(totals.nearby):
        v = subset.nearby[place]
        sign = -1 if subset.inside[v] else 1
        missing = wanted - totals.load - sign * graph.demand[v]
        cost = (
            sign * (graph.degree[v] - 2 * subset.link[v])
            + price * max(missing, 0)
            + _OVER * max(-missing, 0) / graph.capacity
        )
        if cost < least and free_at[v] <= clock and totals.clients + sign * graph.clients[v] > 0:
            chosen, least = v, cost
    return chosen


_OVER = 0.0
