"""Joins elementary half paths into every route within the gap, one for each set of clients."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints, Words
from cvrp_pyomo.kernels.jit import kernel, leaf
from cvrp_pyomo.kernels.pricing.completion import bucket, next_match
from cvrp_pyomo.kernels.pricing.cut_states import Counters
from cvrp_pyomo.kernels.pricing.joining import crosses_middle
from cvrp_pyomo.kernels.pricing.labels import (
    DONE,
    FULL,
    STOPPED,
    Labels,
    Walks,
    new_labels,
    set_floor,
)
from cvrp_pyomo.kernels.pricing.paths import Ahead, Paths, Steps, has_visited, hash_slots, seen_from


class Joined(NamedTuple):
    """Routes as pairs of paths. Number 0 is not used."""

    first: Ints
    second: Ints
    true_cost: Floats
    key: Ints
    size: Ints
    slots: Ints


def new_joined(room: int) -> Joined:
    first, second = np.zeros((2, room + 2), np.int32)
    keys, size = np.zeros(room + 2, np.int64), np.ones(1, np.int64)
    return Joined(first, second, np.zeros(room + 2), keys, size, hash_slots(room + 2))


def as_labels(walks: Walks, paths: Paths) -> Labels:
    """The paths by vertex and load, for the vector tests. `parent` is the path's number."""
    vertices, size = len(walks.demand), paths.size[0]
    room = int(np.bincount(paths.vertex[:size]).max())
    labels = new_labels(vertices, room, paths.states.shape[1])
    _file(walks, paths, np.argsort(paths.load[:size], kind="stable"), labels)
    return labels


@kernel
def _file(walks: Walks, paths: Paths, order: Ints, labels: Labels) -> None:
    for path in order:
        vertex = paths.vertex[path]
        k = labels.size[vertex]
        labels.size[vertex] = k + 1
        labels.cost[vertex, k] = labels.rough[vertex, k] = paths.cost[path]
        set_floor(labels, vertex, k)
        labels.load[vertex, k], labels.parent[vertex, k] = paths.load[path], path
        labels.memory[vertex, k] = seen_from(walks, paths, path, vertex).memory
        labels.light[vertex, k] = labels.previous[vertex, k] = 0
        for word in range(paths.states.shape[1]):
            labels.states[vertex, k, word] = paths.states[path, word]


@kernel
def join_all(
    walks: Walks,
    cuts: Counters,
    steps: Steps,
    halves: tuple[Paths, Paths],
    ahead: Ahead,
    ceiling: float,
    routes: Joined,
    stop: Words,
) -> int:
    """`ahead` holds the second halves as labels."""
    paths, arcs, labels = halves[0], ahead.arcs, ahead.labels
    for path in range(1, paths.size[0]):
        if stop[0] or labels.tally[0] > labels.tally[1]:
            return STOPPED
        tail, load = paths.vertex[path], paths.load[path]
        free = bucket(walks, walks.capacity - load)
        for arc in range(arcs.start[tail], arcs.start[tail + 1]):
            head, spare = arcs.tail[arc], ceiling - paths.cost[path] - arcs.cost[arc]
            if ahead.tables.best[head, free] > spare or has_visited(paths, path, head):
                continue
            if not crosses_middle(walks, load, head):
                continue
            view, states = seen_from(walks, paths, path, head), paths.states[path]
            end, k = ahead.tables.end[head, free], -1
            labels.tally[0] += 0.08 + 0.0002 * end
            while True:
                k = next_match(walks, cuts, labels, head, k + 1, end, view, states, spare)[0]
                if k < 0:
                    break
                labels.tally[0] += 0.08
                if not _keep(steps, halves, path, labels.parent[head, k], routes):
                    return FULL
    return DONE


@leaf
def _keep(steps: Steps, halves: tuple[Paths, Paths], one: int, two: int, routes: Joined) -> bool:
    """Add a route if it is elementary, or let it replace a dearer rival. False if out of room."""
    first, second = halves
    words = first.visited.shape[1]
    for word in range(words):
        if first.visited[one, word] & second.visited[two, word]:
            return True
    step = first.vertex[one], second.vertex[two]
    key = first.key[one] + second.key[two] + steps.signature[step]
    cost = first.true_cost[one] + second.true_cost[two] + steps.true_cost[step]
    mask = len(routes.slots) - 1
    slot = (key >> 8) & mask
    while routes.slots[slot]:
        old = routes.slots[slot]
        rivals = routes.key[old] == key
        for word in range(words if rivals else 0):
            held = first.visited[routes.first[old], word] | second.visited[routes.second[old], word]
            rivals &= held == first.visited[one, word] | second.visited[two, word]
        if rivals:
            if cost < routes.true_cost[old]:
                routes.first[old], routes.second[old], routes.true_cost[old] = one, two, cost
            return True
        slot = (slot + 1) & mask
    new = routes.slots[slot] = routes.size[0]
    routes.first[new], routes.second[new], routes.true_cost[new], routes.key[new] = (
        one,
        two,
        cost,
        key,
    )
    routes.size[0] += 1
    return bool(routes.size[0] < len(routes.first))


@kernel
def spell_out(halves: tuple[Paths, Paths], routes: Joined) -> tuple[Ints, Ints]:
    """The routes' clients, as the two arrays of a `Ragged`."""
    first, second = halves
    start = np.zeros(routes.size[0], np.int64)
    for r in range(1, len(start)):
        start[r] = start[r - 1] + _depth(first, routes.first[r]) + _depth(second, routes.second[r])
    items = np.empty(start[-1], np.int32)
    for r in range(1, len(start)):
        middle = start[r - 1] + _depth(first, routes.first[r])
        _write_back(first, routes.first[r], items, middle - 1, -1)
        _write_back(second, routes.second[r], items, middle, 1)
    return start, items


@leaf
def _depth(paths: Paths, path: int) -> int:
    depth = 0
    while path:
        path, depth = paths.parent[path], depth + 1
    return depth


@leaf
def _write_back(paths: Paths, path: int, items: Ints, place: int, step: int) -> None:
    while path:
        items[place] = paths.vertex[path]
        path, place = paths.parent[path], place + step
