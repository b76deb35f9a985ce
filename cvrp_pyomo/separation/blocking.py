"""Whether a piece of a route can get home from both its ends, within the capacity."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from cvrp_pyomo.arrays import Ints

Edge = tuple[int, int]
Neighbours = Mapping[int, Iterable[int]]


class Piece:
    """The clients `served`, with a further client at each of the two `ends`."""

    def __init__(
        self, demands: Sequence[int], capacity: int, served: Iterable[int], ends: Edge
    ) -> None:
        self.ends = ends
        self.vertices = {*served, *ends}
        self.free = capacity - sum(demands[i] for i in self.vertices)
        self._demands = demands

    def reach(self, graph: Neighbours) -> dict[int, int]:
        """For each client that fits, the least load of a path to it from an end."""
        loads: dict[int, int] = {}
        queue = [(0, end) for end in sorted(self.ends)]
        while queue:
            load, u = heapq.heappop(queue)
            if u not in loads and load <= self.free:
                loads[u] = load
                for v in graph[u]:
                    if v and v not in loads and v not in self.vertices:
                        heapq.heappush(queue, (load + self._demands[v], v))
        return loads

    def way_home(self, graph: Neighbours) -> list[Edge] | None:
        """The edges of the lightest two disjoint paths to the depot; None if they do not fit.

        They are a flow of two units. Each client v is an arc from v to −v with its demand as cost.
        """
        clients = self.reach(graph)
        arcs: dict[int, dict[int, int]] = defaultdict(dict)
        for u in clients:
            arcs[u][-u] = 0 if u in self.ends else self._demands[u]
            arcs[-u] = {v: 0 for v in graph[u] if v == 0 or (v in clients and v not in self.ends)}
        used: set[Edge] = set()
        load = 0
        for end in self.ends:
            if (path := _cheapest_path(arcs, end)) is None:
                return None
            for u, v in pairwise(path):
                cost = arcs[u].pop(v)
                arcs[v][u] = -cost
                load += cost
                used ^= {(v, u) if (v, u) in used else (u, v)}
        return sorted((-u, v) for u, v in used if u < 0) if load <= self.free else None


def unavoidable_edges(
    demands: Ints, capacity: int, served: Iterable[int], ends: Edge, edges: Iterable[Edge]
) -> list[Edge] | None:
    """The edges by which a way home can first leave the given ones; None if it need not.

    They are drawn from the complete graph, whatever a node of the search has ruled out.
    """
    graph: dict[int, set[int]] = defaultdict(set)
    for u, v in edges:
        graph[u].add(v)
        graph[v].add(u)
    piece = Piece(demands.tolist(), capacity, served, ends)
    if piece.way_home(graph) is not None:
        return None
    return [
        (u, v)
        for u, load in piece.reach(graph).items()
        for v in np.flatnonzero(demands <= piece.free - load).tolist()
        if v != u and v not in graph[u] and v not in piece.vertices
    ]


def _cheapest_path(arcs: dict[int, dict[int, int]], start: int) -> list[int] | None:
    """To the depot, by Bellman and Ford: arcs that undo flow have negative costs."""
    cost, before, queue = {start: 0}, {}, deque([start])
    while queue:
        u = queue.popleft()
        for v, step in arcs[u].items() if u else ():
            if cost[u] + step < cost.get(v, math.inf):
                cost[v], before[v] = cost[u] + step, u
                queue.append(v)
    if 0 not in cost:
        return None
    path = [0]
    while path[-1] != start:
        path.append(before[path[-1]])
    return path[::-1]
