"""Separation of strengthened combs: for each candidate handle, teeth are grown greedily.

A tooth's *excess* is x(δ(T)) less its three k terms. A comb of an odd number of teeth, each with
an odd sum of those terms, is violated by 1 − x(δ(H)) less their excesses.
"""

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints
from cvrp_pyomo.kernels.jit import kernel, leaf
from cvrp_pyomo.kernels.separation import support
from cvrp_pyomo.kernels.separation.shrinking import shrunk_groups
from cvrp_pyomo.kernels.separation.support import GAIN, NOISE, Support, members, vehicles

Comb = tuple[tuple[int, ...], tuple[tuple[int, ...], ...]]
"""The handle and the teeth."""

_MIN_VIOLATION = 0.01
_MOST_HANDLES = 300
_MOST_TEETH = 21
_LONGEST_GROWTH = 40
_HOPELESS = 2.5  # a slack with edges as teeth that growth hardly ever makes up
_FRACTIONAL = 1e-6


class _Teeth(NamedTuple):
    """The teeth of one handle, and scratch for growing one of them."""

    inside: Flags
    """By tooth and vertex."""
    ends: Ints
    """The edge from which each tooth starts."""
    link: Floats
    """The weight between the growing tooth and each vertex."""
    meets: Flags
    """Whether it shares a vertex with each other tooth: outside the handle, and inside."""
    trial: Flags


def violated_combs(x: Floats, demands: Ints, capacity: int, limit: int) -> list[Comb]:
    """The best first, for their size. Both the support graph and the shrunk one are searched."""
    scored: dict[Comb, float] = {}
    for group in np.arange(len(x)), shrunk_groups(x, demands):
        graph = support.support_graph(x, demands, capacity, group)
        weight, count = support.as_matrix(graph), len(graph.demand)
        teeth = _Teeth(
            np.zeros((_MOST_TEETH, count), np.bool_),
            np.zeros((_MOST_TEETH, 2), np.int64),
            np.zeros(count),
            np.zeros((_MOST_TEETH, 2), np.bool_),
            np.zeros(count, np.bool_),
        )
        for handle in candidate_handles(weight, _MOST_HANDLES):
            number, violation = _best_comb(graph, weight, handle, teeth)
            if violation > _MIN_VIOLATION:
                sets = [members(one[group]) for one in (handle, *teeth.inside[:number])]
                size = sum(min(len(one), len(x) - len(one)) for one in sets)
                scored[sets[0], tuple(sorted(sets[1:]))] = violation / size**0.5
    return sorted(scored, key=lambda comb: -scored[comb])[:limit]


@kernel
def _best_comb(graph: Support, weight: Floats, handle: Flags, teeth: _Teeth) -> tuple[int, float]:
    """The number of teeth, and the violation."""
    number, cut, covered = _first_teeth(graph, weight, handle, teeth)
    if number == 0 or cut + number - 2 * covered - 1 > _HOPELESS:
        return 0, 0.0
    violation = 1 - cut
    for tooth in range(number):
        excess = _grow(graph, weight, handle, teeth, number, tooth, False, np.inf)
        if teeth.ends[tooth, 1] != 0:
            excess = _grow(graph, weight, handle, teeth, number, tooth, True, excess)
        violation -= excess
    return number, violation


@leaf
def _first_teeth(
    graph: Support, weight: Floats, handle: Flags, teeth: _Teeth
) -> tuple[int, float, float]:
    """The heaviest edges of δ(H), an odd number. Returns that, x(δ(H)) and their weight."""
    ends, cut, known, heavy = teeth.ends, 0.0, 0, 0
    for u in range(1, len(handle)):
        for arc in range(graph.start[u] - 1, graph.start[u + 1] if handle[u] else -1):
            v = graph.neighbour[arc] if arc >= graph.start[u] else 0
            if handle[v] or weight[u, v] <= NOISE:
                continue
            cut += weight[u, v]
            heavy += weight[u, v] > 0.5
            place, known = known, min(known + 1, len(ends))
            while place and weight[ends[place - 1, 0], ends[place - 1, 1]] < weight[u, v]:
                if place < len(ends):
                    ends[place, 0], ends[place, 1] = ends[place - 1, 0], ends[place - 1, 1]
                place -= 1
            if place < len(ends):
                ends[place, 0], ends[place, 1] = u, v
    if known < 3 or heavy >= len(ends):
        return 0, cut, 0.0
    number = max(3, heavy)
    if number % 2 == 0:
        last = weight[ends[number - 1, 0], ends[number - 1, 1]]
        following = weight[ends[number, 0], ends[number, 1]] if number < known else -1.0
        number += 1 if last + following > 1 else -1
    covered = 0.0
    for tooth in range(number):
        covered += weight[ends[tooth, 0], ends[tooth, 1]]
        for v in range(len(handle)):
            teeth.inside[tooth, v] = v == ends[tooth, 0] or v == ends[tooth, 1]
    return number, cut, covered


@leaf
def _grow(
    graph: Support,
    weight: Floats,
    handle: Flags,
    teeth: _Teeth,
    number: int,
    tooth: int,
    with_depot: bool,
    least: float,
) -> float:
    """Replace the tooth by any set on the way with an excess below `least`; return the excess."""
    trial, link, count = teeth.trial, teeth.link, len(handle)
    for v in range(count):
        trial[v], link[v] = False, 0.0
    for other in range(number):
        teeth.meets[other, 0] = teeth.meets[other, 1] = False
    cut, within, beyond = 0.0, 0, 0
    forced = 3 if with_depot else 2
    for size in range(min(count - 1, _LONGEST_GROWTH)):
        chosen = teeth.ends[tooth, size] if size < 2 else 0 if size < forced else -1
        lowest = np.inf
        for v in range(1, count if chosen < 0 else 0):
            if link[v] > NOISE and not trial[v] and _may_join(handle, teeth, number, tooth, v):
                inner = graph.demand[v] if handle[v] else 0
                terms = _terms(graph, trial[0], within + inner, beyond + graph.demand[v] - inner)
                excess = graph.degree[v] - 2 * link[v] - terms
                if excess < lowest - GAIN:
                    chosen, lowest = v, excess
        if chosen < 0 or not _may_join(handle, teeth, number, tooth, chosen):
            break
        trial[chosen] = True
        cut += graph.degree[chosen] - 2 * link[chosen]
        within += graph.demand[chosen] if handle[chosen] else 0
        beyond += 0 if handle[chosen] else graph.demand[chosen]
        for v in range(count):
            link[v] += weight[chosen, v]
        for other in range(number):
            teeth.meets[other, int(handle[chosen])] |= teeth.inside[other, chosen]
        terms = _terms(graph, trial[0], within, beyond)
        if size and terms % 2 and cut - terms < least - GAIN:
            least = cut - terms
            for v in range(count):
                teeth.inside[tooth, v] = trial[v]
    return least


@leaf
def _may_join(handle: Flags, teeth: _Teeth, number: int, tooth: int, v: int) -> bool:
    """What two teeth share has to lie on one side of the handle."""
    for other in range(number):
        if other != tooth and teeth.inside[other, v] and teeth.meets[other, 1 - int(handle[v])]:
            return False
    return True


@leaf
def _terms(graph: Support, has_depot: bool, within: int, beyond: int) -> int:
    """The three k terms of a tooth with these loads inside and outside the handle."""
    whole = within + beyond
    if has_depot:
        whole, beyond = graph.total_demand - whole, graph.total_demand - beyond
    capacity = graph.capacity
    return vehicles(within, capacity) + vehicles(beyond, capacity) + vehicles(whole, capacity)


def candidate_handles(weight: Floats, most: int) -> Flags:
    """The connected and biconnected components of three or more vertices, by lines of flags.

    They are those that appear as the client edges come in, the nearest to ½ first.
    """
    one, other = np.nonzero(np.triu(weight[1:, 1:]) > _FRACTIONAL)
    order = np.argsort(np.round(np.abs(weight[one + 1, other + 1] - 0.5), 6), kind="stable")
    forest = _Forest(len(weight))
    found: dict[int, None] = {}
    for u, v in zip((one[order] + 1).tolist(), (other[order] + 1).tolist(), strict=True):
        if (vertices := forest.add(u, v)).bit_count() >= 3 and len(found) < most:
            found[vertices] = None
    size = -(-len(weight) // 8)
    packed = np.frombuffer(b"".join(one.to_bytes(size, "little") for one in found), np.uint8)
    flags = np.unpackbits(packed.reshape(-1, size), axis=1, count=len(weight), bitorder="little")
    return flags.astype(np.bool_)


class _Forest:
    """A spanning forest whose edges know their blocks. Sets of vertices are bit masks."""

    def __init__(self, count: int) -> None:
        self._parent = [0] * count
        self._block = [0] * count
        """For the edge from each vertex to its parent, a number that stands for its block."""
        self._merged_into: list[int] = []
        self._block_vertices: list[int] = []
        self._tree_vertices = [1 << v for v in range(count)]
        """Valid at roots."""

    def add(self, u: int, v: int) -> int:
        """The vertices of the component that this edge makes, or else of its block."""
        above_u, above_v = self._to_root(u), self._to_root(v)
        block = len(self._merged_into)
        self._merged_into.append(block)
        self._block_vertices.append(1 << u | 1 << v)
        if above_u[-1] != above_v[-1]:
            parent = v
            for vertex in above_u:  # hang u's tree below v
                self._parent[vertex], parent = parent, vertex
                self._block[vertex], block = block, self._block[vertex]
            self._tree_vertices[above_v[-1]] |= self._tree_vertices[above_u[-1]]
            return self._tree_vertices[above_v[-1]]
        for vertex in set(above_u) ^ set(above_v):
            old = self._block[vertex]
            while self._merged_into[old] != old:
                old = self._merged_into[old]
            self._merged_into[old] = self._block[vertex] = block
            self._block_vertices[block] |= self._block_vertices[old]
        return self._block_vertices[block]

    def _to_root(self, vertex: int) -> list[int]:
        path = [vertex]
        while vertex := self._parent[vertex]:
            path.append(vertex)
        return path
