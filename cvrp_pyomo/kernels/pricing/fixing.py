"""Finds the arcs that no route within the gap uses."""

from __future__ import annotations

from cvrp_pyomo.common.arrays import Flags, Words
from cvrp_pyomo.kernels.jit import kernel, leaf
from cvrp_pyomo.kernels.pricing.completion import bucket, next_match
from cvrp_pyomo.kernels.pricing.cut_states import Counters
from cvrp_pyomo.kernels.pricing.joining import Halves, partial, turns_back
from cvrp_pyomo.kernels.pricing.labels import DONE, STOPPED, Walks


@kernel
def mark_used(
    walks: Walks, cuts: Counters, halves: Halves, ceiling: float, used: Flags, stop: Words
) -> int:
    """Set `used[i, j]` if a route over that arc costs at most `ceiling`. Marked arcs are skipped.

    The labels must reach the full capacity.
    """
    forward, leaving = halves.forward, halves.leaving
    for tail in range(len(walks.demand)):
        for arc in range(leaving.start[tail], leaving.start[tail + 1]):
            if stop[0] or forward.tally[0] > forward.tally[1]:
                return STOPPED
            head = leaving.tail[arc]
            if not used[tail, head]:
                spare = ceiling - leaving.cost[arc]
                used[tail, head] = _has_route(walks, cuts, halves, tail, head, spare)
    return DONE


@leaf
def _has_route(
    walks: Walks, cuts: Counters, halves: Halves, tail: int, head: int, ceiling: float
) -> bool:
    forward, backward, _, tables = halves
    for k in range(forward.size[tail]):
        free = bucket(walks, walks.capacity - forward.load[tail, k])
        spare = ceiling - forward.cost[tail, k]
        if tables.best[head, free] <= spare and not turns_back(walks, forward, tail, k, head):
            path, end = partial(walks, forward, tail, k, head), tables.end[head, free]
            forward.tally[0] += 0.03 + 0.0002 * end
            states = forward.states[tail, k]
            if next_match(walks, cuts, backward, head, 0, end, path, states, spare)[0] >= 0:
                return True
    return False
