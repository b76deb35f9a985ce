"""Separation of extended hypotours: pieces of a route that the support graph cannot complete."""

from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints
from cvrp_pyomo.kernels.jit import kernel, leaf
from cvrp_pyomo.kernels.separation.growth import growth_orders
from cvrp_pyomo.kernels.separation.support import NOISE, Support, support_graph

Edge = tuple[int, int]
Hypotour = tuple[tuple[int, ...], Edge, Edge, tuple[Edge, ...]]
"""The set W, the two edges that leave it, and edges over which there is no way home."""

_MIN_VIOLATION = 0.25  # the LP slips past such a row easily, so weak ones would never run out
_MOST_PIECES = 200

Graph = dict[int, dict[int, float]]
_FAR = 2**62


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


class _State(NamedTuple):
    """Paths home are a flow, in which client v is an arc from node 2v to node 2v + 1."""

    weight: Floats
    """Of the edges that are left."""
    taken: Flags
    """The clients of the piece."""
    after: Ints
    before: Ints
    """A client's neighbours on its path, or -1."""
    load: Ints
    via: Ints
    queued: Flags
    queue: Ints


class Piece:
    """The clients `served` and one more at each of the two `ends`, in a graph given as a matrix."""

    def __init__(
        self, graph: Support, weight: Floats, capacity: int, served: Iterable[int], ends: Edge
    ) -> None:
        count = len(weight)
        taken = np.zeros(count, np.bool_)
        taken[[*served, *ends]] = True
        after, before, load, via, queue = np.full((5, 2 * count), -1)
        queued = np.zeros(2 * count, np.bool_)
        self._state = _State(weight.copy(), taken, after, before, load, via, queued, queue)
        self._graph, self._ends = graph, ends
        self._free = min(capacity, graph.total_demand) - int(graph.demand[taken].sum())

    def block(self, allowed: float) -> float:
        """Delete light edges until no way home is left. Returns their weight.

        It gives up once that is more than `allowed`.
        """
        return _block(self._graph, self._state, self._ends, self._free, allowed)

    def edges_in_reach(self) -> Ints:
        """The edges that are left at the clients to which a path from an end fits."""
        near = self._room() >= 0
        return np.argwhere(np.triu(self._state.weight > NOISE) & (near | near[:, None]))

    def ways_out(self) -> Ints:
        """The pairs outside the graph by which a path from an end can leave it and still fit."""
        fits = (self._graph.demand <= self._room()[:, None]) & ~self._state.taken
        np.fill_diagonal(fits, False)
        return np.argwhere(fits & (self._state.weight <= NOISE))

    def _room(self) -> Ints:
        """For each client, the capacity that its lightest path from an end leaves."""
        _reach(self._graph, self._state, self._ends)
        return self._free - self._state.load[1::2]


def unavoidable_edges(
    demands: Ints, capacity: int, served: Iterable[int], ends: Edge, edges: Iterable[Edge]
) -> Ints | None:
    """Pairs of which every way home uses one; None if there is a way over the given edges.

    They are drawn from the complete graph, whatever a node of the search has ruled out.
    """
    weight = np.zeros((len(demands), len(demands)))
    one, other = np.array(list(edges), np.intp).reshape(-1, 2).T
    weight[one, other] = weight[other, one] = 1
    piece = Piece(support_graph(weight, demands, capacity), weight, capacity, served, ends)
    return None if piece.block(0.0) else piece.ways_out()


@kernel
def _block(graph: Support, state: _State, ends: Edge, free: int, allowed: float) -> float:
    deleted = 0.0
    while deleted <= allowed:
        _forget_paths(state)
        load = 0
        for end in ends:
            _search(graph, state, end, end)
            if state.load[0] > free - load:
                return deleted
            load += state.load[0]
            _augment(state)
        one, other = ends[0], state.after[ends[0]]
        for u in ends:
            while u:
                if state.weight[u, state.after[u]] < state.weight[one, other]:
                    one, other = u, state.after[u]
                u = state.after[u]
        deleted += state.weight[one, other]
        state.weight[one, other] = state.weight[other, one] = 0.0
    return deleted


@kernel
def _reach(graph: Support, state: _State, ends: Edge) -> None:
    _forget_paths(state)
    _search(graph, state, ends[0], ends[1])


@leaf
def _forget_paths(state: _State) -> None:
    for v in range(len(state.taken)):
        state.after[v] = state.before[v] = -1


@leaf
def _search(graph: Support, state: _State, start: int, second_start: int) -> None:
    """The lightest path to each node, by Bellman and Ford: undoing a path takes load off."""
    for node in range(len(state.load)):
        state.load[node] = _FAR
    first, last = 0, _improve(state, -1, 2 * start + 1, 0, 0)
    last = _improve(state, -1, 2 * second_start + 1, 0, last)
    while first < last:
        node = state.queue[first % len(state.queue)]
        u, load, first = node // 2, state.load[node], first + 1
        state.queued[node] = False
        if node % 2 == 0:
            if state.before[u] > 0:
                last = _improve(state, node, 2 * state.before[u] + 1, load, last)
            elif u:
                last = _improve(state, node, node + 1, load + graph.demand[u], last)
            continue
        if state.before[u] > 0:
            last = _improve(state, node, node - 1, load - graph.demand[u], last)
        for arc in range(graph.start[u] - 1, graph.start[u + 1]):
            v = graph.neighbour[arc] if arc >= graph.start[u] else 0
            if state.weight[u, v] > NOISE and not state.taken[v] and state.after[u] != v:
                last = _improve(state, node, 2 * v, load, last)


@leaf
def _improve(state: _State, tail: int, head: int, load: int, last: int) -> int:
    if load < state.load[head]:
        state.load[head], state.via[head] = load, tail
        if not state.queued[head]:
            state.queued[head], state.queue[last % len(state.queue)] = True, head
            return last + 1
    return last


@leaf
def _augment(state: _State) -> None:
    """From the depot backwards, so an edge is undone only after its replacement is in place."""
    head = 0
    while state.via[head] >= 0:
        tail = state.via[head]
        u, v = tail // 2, head // 2
        if u != v and tail % 2:
            state.after[u], state.before[v] = v, u if v else -1
        elif u != v:
            state.before[u] = -1
            if state.after[v] == u:
                state.after[v] = -1
        head = tail
