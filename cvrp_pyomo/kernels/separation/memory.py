"""The least that a rank-1 cut must remember to stay as violated as with full memory."""

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Ints, Ragged
from cvrp_pyomo.kernels.jit import kernel, leaf

_MOST_GAPS = 6  # a route with more gaps between its visits keeps them all


class Trail(NamedTuple):
    """Routes, with what has to be remembered to pass each of their places."""

    start: Ints
    items: Ints
    marks: Ints
    skip: int
    """1 if the mark of a cut's own client is not needed."""


def remembered_clients(routes: Ragged, clients: Ints, shapes: Ints, vertices: int) -> Flags:
    """By cut and vertex. `shapes` has each cut's numerators and then its denominator."""
    memory = np.zeros((len(clients), vertices), np.bool_)
    np.put_along_axis(memory, clients, clients > 0, axis=1)
    trail = Trail(routes.start, routes.items, routes.items.astype(np.int64), 1)
    _grow(trail, clients, shapes, vertices, memory)
    return memory


def remembered_steps(
    routes: Ragged, clients: Ints, shapes: Ints, vertices: int
) -> tuple[list[tuple[int, int]], Flags]:
    """Pairs of clients, and by cut and pair whether the step between them is remembered."""
    here, ahead = routes.items.astype(np.int64), np.roll(routes.items, -1)
    keys = np.minimum(here, ahead) * vertices + np.maximum(here, ahead)
    keys, marks = np.unique(keys, return_inverse=True)
    memory = np.zeros((len(clients), len(keys)), np.bool_)
    _grow(Trail(routes.start, routes.items, marks, 0), clients, shapes, vertices, memory)
    return [divmod(key, vertices) for key in keys.tolist()], memory


@kernel
def _grow(trail: Trail, clients: Ints, shapes: Ints, vertices: int, memory: Flags) -> None:
    start, items = trail.start, trail.items
    numerator = np.zeros(vertices, np.int64)
    places = np.zeros(len(items) + 1, np.int64)
    for cut in range(len(clients)):
        for row, client in enumerate(clients[cut]):
            numerator[client] = shapes[cut, row]
        for route in range(len(start) - 1):
            visits = total = 0
            for place in range(start[route], start[route + 1]):
                places[visits] = place
                visits += numerator[items[place]] > 0
                total += numerator[items[place]]
            if total >= shapes[cut, -1]:
                _bridge_gaps(trail, places[:visits], numerator, shapes[cut, -1], memory[cut])
        for client in clients[cut]:
            numerator[client] = 0


@leaf
def _bridge_gaps(
    trail: Trail, places: Ints, numerator: Ints, denominator: int, memory: Flags
) -> None:
    """Remember the cheapest set of gaps between a route's visits that keeps its coefficient."""
    items, marks, gaps = trail.items, trail.marks, len(places) - 1
    best, fewest = -1, len(items) + 1
    full = _coefficient(items, places, numerator, denominator, -1)
    for bridged in range(1 << gaps if gaps <= _MOST_GAPS else 0):
        if _coefficient(items, places, numerator, denominator, bridged) == full:
            new = 0
            for gap in range(gaps):
                for place in range(places[gap] + trail.skip, _end(places, gap, bridged)):
                    new += not memory[marks[place]]
            if new < fewest:
                best, fewest = bridged, new
    for gap in range(gaps):
        for place in range(places[gap] + trail.skip, _end(places, gap, best)):
            memory[marks[place]] = True


@leaf
def _end(places: Ints, gap: int, bridged: int) -> int:
    """Where a gap ends; 0 if it is not bridged, or is one step, which every cut remembers."""
    wanted = bridged >> min(gap, 63) & 1 and places[gap + 1] > places[gap] + 1
    return int(places[gap + 1]) if wanted else 0


@leaf
def _coefficient(items: Ints, places: Ints, numerator: Ints, denominator: int, bridged: int) -> int:
    count = state = 0
    for visit, place in enumerate(places):
        state += numerator[items[place]]
        if state >= denominator:
            count, state = count + 1, state - denominator
        if not bridged >> min(visit, 63) & 1:
            state = 0
    return count
