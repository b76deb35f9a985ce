"""How a path can be completed by the labels that come from the route's other end."""

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.kernels.jit import inlined, kernel
from cvrp_pyomo.kernels.pricing.cut_states import Counters, carried, overflowing, penalty_of
from cvrp_pyomo.kernels.pricing.labels import Arcs, Labels, Walks, remembered
from cvrp_pyomo.kernels.pricing.lanes import LANES, at_most, disjoint, lowest_bit
from cvrp_pyomo.kernels.pricing.levels import lag_of, with_room

BUCKETS = 64


class Rest(NamedTuple):
    """What lies beyond a path. The tables are by vertex and bucket of the load still free."""

    leaving: Arcs
    """The arcs of the other direction: at each vertex, those that a route leaves it by."""
    labels: Labels
    """The paths from the route's other end."""
    limit: float
    """The highest cost of the whole route."""
    best: Floats
    """The least cost of a label at the vertex that may fit."""
    end: Ints
    """No later label fits."""
    after: Floats
    """The least cost of an arc from the vertex plus a label that may fit."""


class Partial(NamedTuple):
    """A path as a label at the far end of its next arc sees it. Its levels are `tracks.arrived`."""

    free: int
    memory: int
    light: int
    vertex: int
    """Where the path ends."""


def rest_of(walks: Walks, arcs: Arcs, labels: Labels, limit: float) -> Rest:
    """`arcs` and `labels` are those of the other direction."""
    best, after = np.full((2, len(walks.demand), BUCKETS), np.inf)
    rest = Rest(arcs, labels, float(limit), best, np.zeros(best.shape, np.int64), after)
    _tabulate(walks, rest)
    return rest


@kernel
def _tabulate(walks: Walks, rest: Rest) -> None:
    arcs, labels, _, best, end, after = rest
    for vertex in range(len(walks.demand)):
        for k in range(labels.size[vertex]):
            b = bucket(walks, labels.load[vertex, k])
            best[vertex, b] = min(best[vertex, b], labels.cost[vertex, k])
            end[vertex, b] = k + 1
        for b in range(1, BUCKETS):
            best[vertex, b] = min(best[vertex, b], best[vertex, b - 1])
            end[vertex, b] = max(end[vertex, b], end[vertex, b - 1])
    for vertex in range(len(walks.demand)):
        for arc in range(arcs.start[vertex], arcs.start[vertex + 1]):
            other, cost = arcs.tail[arc], arcs.cost[arc]
            lost = bucket(walks, int(lag_of(arcs.lag, arc) * 0.999999))  # rounding must not add one
            for b in range(lost, BUCKETS):
                after[vertex, b] = min(after[vertex, b], cost + best[other, b - lost])


@inlined
def bucket(walks: Walks, load: int) -> int:
    return max(0, min(BUCKETS - 1, int(load * (BUCKETS / (walks.capacity + 1.0)))))


@inlined
def partial(walks: Walks, labels: Labels, tail: int, k: int, lag: int, head: int) -> Partial:
    memory = remembered(walks, labels.memory[tail, k], tail, head)
    free = walks.capacity - labels.load[tail, k] - lag
    light = int(np.int64(labels.light[tail, k]))  # one type of Partial, so callees compile once
    return Partial(free, memory, light, tail)


@inlined
def next_match(
    walks: Walks,
    cuts: Counters,
    labels: Labels,
    vertex: int,
    first: int,
    end: int,
    path: Partial,
    states: Ints,
    ceiling: float,
) -> tuple[int, float]:
    """The first label in a range that completes a path, and adds no more than `ceiling`.

    Returns its number, or -1, and what it adds with the penalties of the counters that meet.
    """
    rough = np.float32(ceiling)
    while first + 4 * LANES < end and labels.floor[vertex, first + 4 * LANES] > rough:
        first += 4 * LANES
    for start in range(first, end, LANES):
        hits = (1 << min(LANES, end - start)) - 1
        hits &= at_most(labels.rough, vertex, start, ceiling)
        hits &= disjoint(labels.memory, vertex, start, path.memory)
        hits = with_room(walks.tracks, labels.levels, vertex, start, hits)
        while hits:
            k = start + lowest_bit(hits)
            hits &= hits - 1
            if (
                labels.load[vertex, k] > path.free
                or labels.light[vertex, k] + path.light > walks.most_light
                or (walks.no_two_cycles and labels.previous[vertex, k] == path.vertex != 0)
            ):
                continue
            cost = labels.cost[vertex, k]
            for word in range(len(cuts.bias)):
                state = carried(cuts, word, states[word], path.vertex, vertex)
                tops = overflowing(cuts, word, state + labels.states[vertex, k, word])
                cost += penalty_of(cuts, word, tops)
            if cost <= ceiling:
                return k, cost
    return -1, 0.0
