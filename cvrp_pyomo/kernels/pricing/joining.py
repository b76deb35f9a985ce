"""Joins half paths from both ends into the routes of least reduced cost."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints, Words
from cvrp_pyomo.kernels.jit import inlined, kernel, leaf
from cvrp_pyomo.kernels.pricing.completion import Completions, Partial, bucket, next_match
from cvrp_pyomo.kernels.pricing.cut_states import Counters
from cvrp_pyomo.kernels.pricing.labels import (
    DONE,
    STOPPED,
    Arcs,
    Labels,
    Walks,
    halfway,
    remembered,
)


class Halves(NamedTuple):
    forward: Labels
    backward: Labels
    leaving: Arcs
    """The arcs of the backward direction: at each vertex, those that a route leaves it by."""
    tables: Completions
    """Of the backward labels."""


class Best(NamedTuple):
    """A heap of the cheapest joins, the dearest first. It starts full of the cost to beat."""

    cost: Floats
    ends: Ints
    """Vertex and label of the forward half, then of the backward half."""


@kernel
def join(walks: Walks, cuts: Counters, halves: Halves, best: Best, stop: Words) -> int:
    forward = halves.forward
    for tail in range(1, len(walks.demand)):
        for k in range(forward.size[tail]):
            free = bucket(walks, walks.capacity - forward.load[tail, k])
            if forward.cost[tail, k] + halves.tables.after[tail, free] < best.cost[0]:
                if stop[0] or forward.tally[0] > forward.tally[1]:
                    return STOPPED
                _join_label(walks, cuts, halves, best, tail, k)
    return DONE


@leaf
def _join_label(
    walks: Walks, cuts: Counters, halves: Halves, best: Best, tail: int, k: int
) -> None:
    forward, backward, leaving, tables = halves
    load = forward.load[tail, k]
    free = bucket(walks, walks.capacity - load)
    for arc in range(leaving.start[tail], leaving.start[tail + 1]):
        head, cost = leaving.tail[arc], forward.cost[tail, k] + leaving.cost[arc]
        if cost + tables.best[head, free] >= best.cost[0]:
            continue
        if not crosses_middle(walks, load, head) or turns_back(walks, forward, tail, k, head):
            continue
        path = partial(walks, forward, tail, k, head)
        states, end = forward.states[tail, k], tables.end[head, free]
        forward.tally[0] += 0.03 + 0.0002 * end
        partner, ceiling, match = -1, best.cost[0] - cost, -1
        while True:
            match, added = next_match(
                walks, cuts, backward, head, match + 1, end, path, states, ceiling
            )
            if match < 0:
                break
            partner, ceiling = match, added
        if partner >= 0 and cost + ceiling < best.cost[0]:
            _replace_dearest(best, cost + ceiling, (tail, k, head, partner))


@inlined
def crosses_middle(walks: Walks, load: int, head: int) -> bool:
    """Each route is joined once: on the arc that takes it out of the first half."""
    return bool(head == 0 or load + walks.demand[head] > halfway(walks, head))


@inlined
def turns_back(walks: Walks, labels: Labels, tail: int, k: int, head: int) -> bool:
    return bool(walks.no_two_cycles and head != 0 and labels.previous[tail, k] == head)


@inlined
def partial(walks: Walks, labels: Labels, tail: int, k: int, head: int) -> Partial:
    memory = remembered(walks, labels.memory[tail, k], tail, head)
    free = walks.capacity - labels.load[tail, k]
    light = int(np.int64(labels.light[tail, k]))  # one type of Partial, so callees compile once
    return Partial(free, memory, light, tail)


@leaf
def _replace_dearest(best: Best, cost: float, ends: tuple[int, int, int, int]) -> None:
    place = 0
    while 2 * place + 1 < len(best.cost):
        child = 2 * place + 1
        if child + 1 < len(best.cost) and best.cost[child + 1] > best.cost[child]:
            child += 1
        if best.cost[child] <= cost:
            break
        best.cost[place] = best.cost[child]
        for field in range(4):
            best.ends[place, field] = best.ends[child, field]
        place = child
    best.cost[place] = cost
    for field in range(4):
        best.ends[place, field] = ends[field]


@kernel
def least_rate(labels: Labels, home: Floats) -> float:
    """The least cost for a unit of load, if below 0, of a label that goes straight home."""
    rate = 0.0
    for vertex in range(1, len(home)):
        for k in range(labels.size[vertex]):
            cost = labels.cost[vertex, k] + home[vertex]
            if cost < 0:
                rate = min(rate, cost / labels.load[vertex, k])
    return rate


@kernel
def trace(forward: Labels, backward: Labels, ends: Ints) -> tuple[Ints, Ints]:
    """The clients of the joined routes, as the two arrays of a `Ragged`."""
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
def _depth(labels: Labels, vertex: int, k: int) -> int:
    depth = 0
    while vertex:
        vertex, k, depth = labels.previous[vertex, k], labels.parent[vertex, k], depth + 1
    return depth


@leaf
def _write_back(labels: Labels, vertex: int, k: int, items: Ints, place: int, step: int) -> None:
    while vertex:
        items[place] = vertex
        vertex, k, place = labels.previous[vertex, k], labels.parent[vertex, k], place + step
