"""A vertex set whose cut and load stay up to date as vertices enter and leave it."""

from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints
from cvrp_pyomo.kernels.jit import leaf
from cvrp_pyomo.kernels.separation.support import Support, vehicles

_TOTALS = np.dtype(
    [
        ("cut", np.float64),
        ("to_depot", np.float64),
        ("load", np.int64),
        ("clients", np.int64),
        ("nearby", np.int64),
    ]
)


class Subset(NamedTuple):
    """A set S. To flip vertex v would add `rise[v]` to its cut and `shift[v]` to its load.

    The first `totals.nearby` entries of `nearby` are the vertices that have been in S or next to
    it since it was cleared, so a search on a small set does not pay for the whole graph. Only
    they have a `rise` and a `shift`.
    """

    inside: Flags
    rise: Floats
    shift: Ints
    nearby: Ints
    is_nearby: Flags
    totals: Any


def empty_subset(graph: Support) -> Subset:
    count = len(graph.demand)
    return Subset(
        inside=np.zeros(count, np.bool_),
        rise=np.zeros(count),
        shift=np.zeros(count, np.int64),
        nearby=np.zeros(count, np.int64),
        is_nearby=np.zeros(count, np.bool_),
        totals=np.zeros(1, _TOTALS),
    )


@leaf
def clear(subset: Subset) -> None:
    totals = subset.totals[0]
    for place in range(totals.nearby):
        v = subset.nearby[place]
        subset.inside[v] = False
        subset.is_nearby[v] = False
    totals.cut = totals.to_depot = 0.0
    totals.load = totals.clients = totals.nearby = 0


@leaf
def flip(graph: Support, subset: Subset, v: int) -> None:
    """Add a vertex, or drop it if it is a member."""
    totals = subset.totals[0]
    sign = -1 if subset.inside[v] else 1
    _note_nearby(graph, subset, v)
    totals.cut += subset.rise[v]
    totals.load += subset.shift[v]
    totals.to_depot += sign * graph.to_depot[v]
    totals.clients += sign * graph.clients[v]
    subset.inside[v] = sign > 0
    subset.rise[v], subset.shift[v] = -subset.rise[v], -subset.shift[v]
    for arc in range(graph.start[v], graph.start[v + 1]):
        u = graph.neighbour[arc]
        _note_nearby(graph, subset, u)
        subset.rise[u] += (2 if subset.inside[u] else -2) * sign * graph.weight[arc]


@leaf
def _note_nearby(graph: Support, subset: Subset, v: int) -> None:
    if not subset.is_nearby[v]:
        subset.is_nearby[v] = True
        subset.rise[v], subset.shift[v] = graph.degree[v], graph.demand[v]
        subset.nearby[subset.totals[0].nearby] = v
        subset.totals[0].nearby += 1


@leaf
def is_last_member(graph: Support, subset: Subset, v: int) -> bool:
    alone: bool = subset.inside[v] and subset.totals[0].clients == graph.clients[v]
    return alone


@leaf
def slack(graph: Support, subset: Subset) -> float:
    """x(δ(S)) − 2k(S), which is negative for a violated set."""
    totals = subset.totals[0]
    cut: float = totals.cut
    return cut - 2 * vehicles(totals.load, graph.capacity)


@leaf
def trim(graph: Support, subset: Subset, allowed_rise: float) -> None:
    """Drop members while k(S) holds, always the one that leaves the least cut.

    It stops when that drop would raise the cut by more than `allowed_rise`.
    """
    totals = subset.totals[0]
    needed = vehicles(totals.load, graph.capacity)
    least_load = 0 if needed == 1 else (needed - 1) * graph.capacity + 1
    while True:
        chosen, least_rise = 0, allowed_rise
        for place in range(totals.nearby):
            v = subset.nearby[place]
            if subset.rise[v] < least_rise and subset.inside[v]:
                keeps_vehicles = totals.load - graph.demand[v] >= least_load
                if keeps_vehicles and not is_last_member(graph, subset, v):
                    chosen, least_rise = v, subset.rise[v]
        if chosen == 0:
            return
        flip(graph, subset, chosen)
