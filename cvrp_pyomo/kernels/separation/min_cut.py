"""The set S that minimises the room of the edges in δ(S) plus the supplies in S, by a maximum flow.

A negative supply is a need. Flow moves over the client edges from supplies to needs, and S is
the vertices that can still send flow to an unmet need.
"""

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints
from cvrp_pyomo.kernels.jit import kernel, leaf
from cvrp_pyomo.kernels.separation.findings import Findings, begin_search, examine
from cvrp_pyomo.kernels.separation.subset import Subset, clear, empty_subset, flip
from cvrp_pyomo.kernels.separation.support import NOISE, Support

_UNSEEN = -1


class _Flow(NamedTuple):
    """`room[arc]` is what the arc's own vertex can still draw from its neighbour.

    `twin` is the opposite arc. A search fills `queue`, and `via` with the arc to each vertex.
    """

    supply: Floats
    room: Floats
    twin: Ints
    via: Ints
    queue: Ints


def fractional_min_cuts(graph: Support, found: Findings, seeds: Ints, rounds: int) -> None:
    """Minimise x(δ(S)) − 2d(S)/C exactly, and test the rounded rows of those sets."""
    supply = graph.to_depot - 2 * (graph.demand / graph.capacity)
    sets = least_sets(graph, supply, graph.weight, seeds, rounds)
    _examine_all(graph, empty_subset(graph), found, sets)


def least_sets(graph: Support, supply: Floats, room: Floats, seeds: Ints, rounds: int) -> Flags:
    """The best set of all, then the best set that holds each seed. `room` is by arc.

    In each further round of a seed, one more member of its last set is kept out.
    """
    count = len(graph.demand)
    twin = np.argsort(graph.neighbour, kind="stable")
    flow = _Flow(supply.copy(), room.copy(), twin, np.full(count, _UNSEEN), np.arange(count))
    flows = flow, flow._replace(supply=supply.copy(), room=room.copy())
    sets = np.zeros((1 + rounds * len(seeds), count), np.bool_)
    return sets[: _cut_around(graph, empty_subset(graph), sets, flows, seeds, rounds)]


@kernel
def _examine_all(graph: Support, subset: Subset, found: Findings, sets: Flags) -> None:
    for line in range(len(sets)):
        begin_search(subset, found)
        for v in range(sets.shape[1]):
            if sets[line, v]:
                flip(graph, subset, v)
        examine(graph, subset, found)


@kernel
def _cut_around(
    graph: Support, subset: Subset, sets: Flags, flows: tuple[_Flow, ...], seeds: Ints, rounds: int
) -> int:
    free, forced = flows
    _min_cut(graph, subset, free, sets[0])
    count = 1
    for seed in seeds:
        # Forcing only adds supply or need, so the free flow is a valid start.
        for v in range(len(free.supply)):
            forced.supply[v] = free.supply[v]
        for arc in range(len(free.room)):
            forced.room[arc] = free.room[arc]
        forced.supply[seed] = -np.inf
        for _ in range(rounds):
            _min_cut(graph, subset, forced, sets[count])
            count += 1
            banned = _last_member(subset)
            if banned == seed:
                break
            forced.supply[banned] = np.inf
    return count


@leaf
def _last_member(subset: Subset) -> int:
    place = subset.totals[0].nearby - 1
    while not subset.inside[subset.nearby[place]]:
        place -= 1
    return int(subset.nearby[place])


@leaf
def _min_cut(graph: Support, subset: Subset, flow: _Flow, members: Flags) -> None:
    clear(subset)
    for v in range(1, len(flow.supply)):
        while flow.supply[v] < -NOISE and not subset.inside[v]:
            source, reached = _nearest_supply(graph, subset, flow, v)
            if source > 0:
                _augment(graph, flow, source, v)
            for place in range(reached):
                flow.via[flow.queue[place]] = _UNSEEN
                if source == 0:  # no later path can pass through these vertices either
                    flip(graph, subset, flow.queue[place])
    for v in range(len(members)):
        members[v] = subset.inside[v]


@leaf
def _nearest_supply(graph: Support, subset: Subset, flow: _Flow, needy: int) -> tuple[int, int]:
    """Breadth first: a vertex that can send flow to `needy`, or 0, and how many were queued."""
    flow.queue[0], flow.via[needy] = needy, 0
    done, reached = 0, 1
    while done < reached:
        u = flow.queue[done]
        done += 1
        for arc in range(graph.start[u], graph.start[u + 1]):
            v = graph.neighbour[arc]
            if flow.room[arc] > NOISE and flow.via[v] == _UNSEEN and not subset.inside[v]:
                flow.via[v], flow.queue[reached] = arc, v
                reached += 1
                if flow.supply[v] > NOISE:
                    return v, reached
    return 0, reached


@leaf
def _augment(graph: Support, flow: _Flow, source: int, needy: int) -> None:
    amount = min(flow.supply[source], -flow.supply[needy])
    v = source
    while v != needy:
        amount = min(amount, flow.room[flow.via[v]])
        v = graph.neighbour[flow.twin[flow.via[v]]]
    flow.supply[source] -= amount
    flow.supply[needy] += amount
    v = source
    while v != needy:
        arc = flow.via[v]
        flow.room[arc] -= amount
        flow.room[flow.twin[arc]] += amount
        v = graph.neighbour[flow.twin[arc]]
