"""A vertex set whose cut and load stay up to date as vertices enter and leave it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo._jit import leaf
from cvrp_pyomo.arrays import Flags, Floats, Ints
from cvrp_pyomo.separation.support import Support

GAIN = 1e-6
"""A change in the cut must pass this to be more than rounding."""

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
    """A set S, with `link[v]` = x(S:v) for every client vertex.

    The first `totals.nearby` entries of `nearby` are the vertices that have been in S or next to
    it since it was cleared, so a search on a small set does not pay for the whole graph.
    """

    inside: Flags
    link: Floats
    nearby: Ints
    is_nearby: Flags
    totals: Any


def empty_subset(graph: Support) -> Subset:
    count = len(graph.demand)
    return Subset(
        inside=np.zeros(count, np.bool_),
        link=np.zeros(count),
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
        subset.link[v] = 0.0
    totals.cut = totals.to_depot = 0.0
    totals.load = totals.clients = totals.nearby = 0


@leaf
def flip(graph: Support, subset: Subset, v: int) -> None:
    """Add a vertex, or drop it if it is a member."""
    totals = subset.totals[0]
    sign = -1 if subset.inside[v] else 1
    totals.cut += sign * (graph.degree[v] - 2 * subset.link[v])
    totals.to_depot += sign * graph.to_depot[v]
    totals.load += sign * graph.demand[v]
    totals.clients += sign * graph.clients[v]
    subset.inside[v] = sign > 0
    _note_nearby(subset, v)
    for arc in range(graph.start[v], graph.start[v + 1]):
        subset.link[graph.neighbour[arc]] += sign * graph.weight[arc]
        _note_nearby(subset, graph.neighbour[arc])


@leaf
def _note_nearby(subset: Subset, v: int) -> None:
    if not subset.is_nearby[v]:
        subset.is_nearby[v] = True
        subset.nearby[subset.totals[0].nearby] = v
        subset.totals[0].nearby += 1


@leaf
def vehicles(load: int, capacity: int) -> int:
    """k(S) for a set with this load."""
    return 1 if load <= capacity else (load - 1) // capacity + 1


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
            if subset.inside[v] and totals.load - graph.demand[v] >= least_load:
                rise = 2 * subset.link[v] - graph.degree[v]
                if rise < least_rise and totals.clients > graph.clients[v]:
                    chosen, least_rise = v, rise
        if chosen == 0:
            return
        flip(graph, subset, chosen)
