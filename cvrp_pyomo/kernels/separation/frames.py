"""Separation of framed capacity rows, by a search over ways to merge a frame's parts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.kernels.separation.shrinking import shrunk_groups
from cvrp_pyomo.kernels.separation.support import Support, members, support_graph, tails

Parts = tuple[tuple[int, ...], ...]

_MIN_VIOLATION = 0.01
_MOST_PARTITIONS = 150  # for each frame
_MOST_STEPS = 2000
_MOST_ITEMS = 200  # the search recurses once for each


class _Part(NamedTuple):
    vertices: frozenset[int]
    load: int
    cut: float


def violated_frames(x: Floats, demands: Ints, capacity: int) -> list[Parts]:
    """At most one for each component of the support graph, and one for all clients."""
    group = shrunk_groups(x, demands)
    graph = support_graph(x, demands, capacity, group)
    frames = dict.fromkeys([*_components(graph), frozenset(range(1, len(graph.demand)))])
    found = (_violated_partition(graph, frame) for frame in frames if len(frame) > 2)
    return [
        tuple(sorted(members(np.isin(group, list(part.vertices))) for part in parts))
        for parts in found
        if parts
    ]


def _components(graph: Support) -> Iterator[frozenset[int]]:
    unseen = set(range(1, len(graph.demand)))
    while unseen:
        component = [unseen.pop()]
        for v in component:
            arcs = slice(graph.start[v], graph.start[v + 1])
            neighbours = unseen.intersection(graph.neighbour[arcs].tolist())
            component += neighbours
            unseen -= neighbours
        yield frozenset(component)


def _violated_partition(graph: Support, frame: frozenset[int]) -> list[_Part] | None:
    """Depth first. A packing hardly ever takes two more vehicles, so the slack stays below 2."""

    def slack(part: _Part) -> float:
        return part.cut - 2 * max(1, -(-part.load // graph.capacity))

    arcs = zip(tails(graph).tolist(), graph.neighbour.tolist(), graph.weight.tolist(), strict=True)
    edges = [(u, v, weight) for u, v, weight in arcs if u < v and u in frame]
    first = [_Part(frozenset([v]), int(graph.demand[v]), graph.degree[v]) for v in sorted(frame)]
    whole = _Part(frame, sum(part.load for part in first), graph.to_depot[list(frame)].sum())
    stack, seen = [first], set()
    for _ in range(_MOST_PARTITIONS):
        if not stack:
            break
        parts = stack.pop()
        slacks = list(map(slack, parts))
        spare = 2 - _MIN_VIOLATION - slack(whole) - sum(slacks)
        bins = bins_needed([part.load for part in parts], graph.capacity)
        one_more = bins * graph.capacity >= whole.load + graph.capacity
        if one_more and 2 * bins - whole.cut - sum(slacks) > _MIN_VIOLATION:
            return parts
        for (a, b), weight in _connections(parts, edges):
            one, other = parts[a], parts[b]
            cut = one.cut + other.cut - 2 * weight
            merged = _Part(one.vertices | other.vertices, one.load + other.load, cut)
            if slack(merged) - slacks[a] - slacks[b] < spare and len(parts) > 3:
                child = [*parts[:a], merged, *parts[a + 1 : b], *parts[b + 1 :]]
                if (key := frozenset(part.vertices for part in child)) not in seen:
                    seen.add(key)
                    stack.append(child)
    return None


def _connections(
    parts: list[_Part], edges: list[tuple[int, int, float]]
) -> list[tuple[tuple[int, int], float]]:
    """The pairs of adjacent parts with the weight between them, the heaviest last."""
    owner = {v: k for k, part in enumerate(parts) for v in part.vertices}
    between: dict[tuple[int, int], float] = defaultdict(float)
    for u, v, weight in edges:
        a, b = owner[u], owner[v]
        if a != b:
            between[(a, b) if a < b else (b, a)] += weight
    return sorted(between.items(), key=lambda pair: pair[1])


def bins_needed(loads: Iterable[int], capacity: int) -> int:
    """At least 1, and exact unless the search is cut short.

    A load above the capacity fills whole bins, and what is left of it is one item.
    """
    capacity = max(1, capacity)
    divided = [divmod(load, capacity) for load in loads]
    items = sorted((rest for _, rest in divided if rest), reverse=True)
    bins = max(-(-sum(items) // capacity), sum(2 * item > capacity for item in items))
    while len(items) <= _MOST_ITEMS and not _may_fit(items, bins, capacity):
        bins += 1
    return max(1, bins + sum(full for full, _ in divided))


def _may_fit(items: list[int], bins: int, capacity: int) -> bool:
    """False only if every way to place the items, the largest first, was tried and failed."""
    room, steps = [capacity] * bins, 0

    def place(k: int, spare: int) -> bool:
        nonlocal steps
        steps += 1
        if k == len(items) or steps > _MOST_STEPS:
            return True
        item = items[k]
        # A bin that the item fills exactly is as good as any.
        for free in [item] if item in room else sorted({free for free in room if free > item}):
            wasted = free - item if free - item < items[-1] else 0
            if wasted <= spare:
                chosen = room.index(free)
                room[chosen] -= item
                if place(k + 1, spare - wasted):
                    return True
                room[chosen] += item
        return False

    return place(0, bins * capacity - sum(items))
