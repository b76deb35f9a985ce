"""The fewest clients that a rank-1 cut must remember to stay as violated as with full memory."""

from __future__ import annotations

import numpy as np

from cvrp_pyomo._jit import kernel, leaf
from cvrp_pyomo.arrays import Flags, Ints

_MOST_GAPS = 6  # a route with more gaps between its visits keeps them all


@kernel
def grow_memories(start: Ints, items: Ints, clients: Ints, shapes: Ints, memory: Flags) -> None:
    """Add to each cut's line of `memory`. `shapes` has a cut's numerators and its denominator."""
    numerator = np.zeros(memory.shape[1], np.int64)
    places = np.zeros(len(items) + 1, np.int64)
    for cut in range(len(clients)):
        for row, client in enumerate(clients[cut]):
            numerator[client], memory[cut, client] = shapes[cut, row], client > 0
        for route in range(len(start) - 1):
            visits = total = 0
            for place in range(start[route], start[route + 1]):
                places[visits] = place
                visits += numerator[items[place]] > 0
                total += numerator[items[place]]
            if total >= shapes[cut, -1]:
                _bridge_gaps(items, places[:visits], numerator, shapes[cut, -1], memory[cut])
        for client in clients[cut]:
            numerator[client] = 0


@leaf
def _bridge_gaps(
    items: Ints, places: Ints, numerator: Ints, denominator: int, memory: Flags
) -> None:
    """Remember the cheapest set of gaps between a route's visits that keeps its coefficient."""
    gaps = len(places) - 1
    best, fewest = -1, len(items) + 1
    full = _coefficient(items, places, numerator, denominator, -1)
    for bridged in range(1 << gaps if gaps <= _MOST_GAPS else 0):
        if _coefficient(items, places, numerator, denominator, bridged) == full:
            new = 0
            for gap in range(gaps):
                for place in range(places[gap] + 1, places[gap + 1] if bridged >> gap & 1 else 0):
                    new += not memory[items[place]]
            if new < fewest:
                best, fewest = bridged, new
    for gap in range(gaps):
        for place in range(places[gap] + 1, places[gap + 1] if best >> min(gap, 63) & 1 else 0):
            memory[items[place]] = True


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
