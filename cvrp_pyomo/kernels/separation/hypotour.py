"""Separation of extended hypotours: pieces of a route that the support graph cannot complete."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.kernels.separation.blocking import Edge, Piece
from cvrp_pyomo.kernels.separation.growth import growth_orders
from cvrp_pyomo.kernels.separation.support import NOISE, support_graph

Hypotour = tuple[tuple[int, ...], Edge, Edge, tuple[Edge, ...]]
"""The set W, the two edges that leave it, and edges over which there is no way home."""

_MIN_VIOLATION = 0.25  # the LP slips past such a row easily, so weak ones would never run out
_MOST_PIECES = 200

Graph = dict[int, dict[int, float]]


class _Candidate(NamedTuple):
    served: tuple[int, ...]
    first: Edge
    last: Edge
    excess: float
    """2x(e₁) + 2x(e₂) − x(δ(W)): the violation, if no edge of F is in use."""
    load: int


def violated_hypotours(
    x: Floats, demands: Ints, capacity: int, limit: int, random: np.random.Generator
) -> list[Hypotour]:
    """The most violated first."""
    graph: Graph = {u: {} for u in range(len(x))}
    for u, v in np.argwhere(x > NOISE).tolist():
        graph[u][v] = float(x[u, v])
    support = support_graph(x, demands, capacity)
    orders = growth_orders(support, random).tolist()
    loads: list[int] = demands.tolist()
    # Of all ways to write one piece, the one with most excess; of all pieces, the fullest.
    pieces: dict[tuple[frozenset[int], frozenset[int]], _Candidate] = {}
    for one in sorted(_candidates(graph, orders, loads, capacity), key=lambda one: one.excess):
        pieces[frozenset(one.served), frozenset((one.first[1], one.last[1]))] = one
    likely = sorted(pieces.values(), key=lambda one: -one.excess * (one.load + 1))[:_MOST_PIECES]

    scored: dict[Hypotour, float] = {}
    for served, first, last, excess, _ in likely:
        piece = Piece(support, x, capacity, served, (first[1], last[1]))
        violation = excess - 2 * piece.block((excess - _MIN_VIOLATION) / 2)
        if violation > _MIN_VIOLATION + NOISE:
            blocked = tuple((u, v) for u, v in piece.edges_in_reach().tolist())
            scored[served, first, last, blocked] = violation
    return sorted(scored, key=lambda hypotour: -scored[hypotour])[:limit]


def _candidates(
    graph: Graph, orders: list[list[int]], demands: list[int], capacity: int
) -> Iterator[_Candidate]:
    for order in orders:
        served: set[int] = set()
        leaving: dict[Edge, float] = {}
        load = 0
        for u in filter(None, order):
            served.add(u)
            if (load := load + demands[u]) > capacity:
                break
            for v, weight in graph[u].items():
                if leaving.pop((v, u), None) is None:
                    leaving[u, v] = weight
            cut = sum(leaving.values())
            heaviest = sorted((e for e in leaving if e[1]), key=lambda e: -leaving[e])[:3]
            for first, last in combinations(sorted(heaviest), 2):
                excess = 2 * leaving[first] + 2 * leaving[last] - cut
                total = load + demands[first[1]] + demands[last[1]]
                if excess > _MIN_VIOLATION and first[1] != last[1] and total <= capacity:
                    yield _Candidate(tuple(sorted(served)), first, last, excess, total)
