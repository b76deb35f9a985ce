"""Operations on routes that are stored as the two arrays of a `Ragged`."""

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Ints
from cvrp_pyomo.kernels.jit import kernel, leaf

Ancestry = tuple[Ints, Ints]
"""By vertex and number of a path: the vertex and the number of the path that it extends."""


@kernel
def trace(forward: Ancestry, backward: Ancestry, ends: Ints) -> tuple[Ints, Ints]:
    """The routes whose halves are given by vertex and number: forward, then backward."""
    start = np.zeros(len(ends) + 1, np.int64)
    for r in range(len(ends)):
        visits = _depth(forward, ends[r, 0], ends[r, 1]) + _depth(backward, ends[r, 2], ends[r, 3])
        start[r + 1] = start[r] + visits
    items = np.empty(start[-1], np.int32)
    for r in range(len(ends)):
        middle = start[r] + _depth(forward, ends[r, 0], ends[r, 1])
        _write_back(forward, ends[r, 0], ends[r, 1], items, middle - 1, -1)
        _write_back(backward, ends[r, 2], ends[r, 3], items, middle, 1)
    return start, items


@leaf
def _depth(paths: Ancestry, vertex: int, k: int) -> int:
    previous, parent = paths
    depth = 0
    while vertex:
        vertex, k, depth = previous[vertex, k], parent[vertex, k], depth + 1
    return depth


@leaf
def _write_back(paths: Ancestry, vertex: int, k: int, items: Ints, place: int, step: int) -> None:
    previous, parent = paths
    while vertex:
        items[place] = vertex
        vertex, k, place = previous[vertex, k], parent[vertex, k], place + step


@kernel
def links_of(start: Ints, items: Ints, link_at: Ints, directed: bool) -> tuple[Ints, Ints]:
    """The link positions along each route; -1 where the graph has no such link."""
    link_start = np.empty(len(start), np.int64)
    links = np.empty(len(items) + len(start) - 1, np.int32)
    link_start[0] = 0
    for route in range(len(start) - 1):
        tail = 0
        for place in range(start[route], start[route + 1] + 1):
            head = items[place] if place < start[route + 1] else 0
            forward = directed or tail < head
            links[place + route] = link_at[tail, head] if forward else link_at[head, tail]
            tail = head
        link_start[route + 1] = start[route + 1] + route + 1
    return link_start, links


@kernel
def orient(start: Ints, items: Ints) -> None:
    """Turn each route to the direction that sorts first, so that equal routes look equal."""
    for route in range(len(start) - 1):
        low, high = start[route], start[route + 1] - 1
        while low < high and items[low] == items[high]:
            low, high = low + 1, high - 1
        if low < high and items[low] > items[high]:
            while low < high:
                items[low], items[high] = items[high], items[low]
                low, high = low + 1, high - 1


@kernel
def diverse(start: Ints, items: Ints, vertices: int, limit: int) -> Ints:
    """Up to `limit` routes: early ones first, but those unlike the ones taken before the rest."""
    taken = np.empty(limit, np.int64)
    visits = np.zeros((vertices, limit), np.int32)
    shared = np.empty(limit, np.int32)
    size = 0
    for most_alike in (0.5, 0.8, 0.999):
        for route in range(len(start) - 1):
            if size == limit:
                break
            for k in range(size):
                shared[k] = 0
            for place in range(start[route], start[route + 1]):
                for k in range(size):
                    shared[k] += visits[items[place], k]
            length, alike = start[route + 1] - start[route], False
            for k in range(size):
                longer = max(length, start[taken[k] + 1] - start[taken[k]])
                alike |= shared[k] > most_alike * longer
            if not alike:
                for place in range(start[route], start[route + 1]):
                    visits[items[place], size] = 1
                taken[size] = route
                size += 1
    return taken[:size]


@kernel
def without_remembered_cycles(start: Ints, items: Ints, bit: Ints) -> Flags:
    allowed = np.ones(len(start) - 1, np.bool_)
    for route in range(len(allowed)):
        for first in range(start[route], start[route + 1]):
            for place in range(first + 1, start[route + 1]):
                if not bit[items[place], items[first]]:
                    break
                allowed[route] &= items[place] != items[first]
    return allowed
