"""How a path can be completed by the labels that come from the route's other end."""

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.kernels.jit import inlined, kernel
from cvrp_pyomo.kernels.pricing.cut_states import Counters, carried, overflowing, penalty_of
from cvrp_pyomo.kernels.pricing.labels import Arcs, Labels, Walks, remembered
from cvrp_pyomo.kernels.pricing.lanes import LANES, at_most, disjoint, lowest_bit
from cvrp_pyomo.kernels.pricing.levels import (
    grade_left,
    grade_of,
    grade_on_arrival,
    grades_lost,
    lag_of,
    with_room,
)
from cvrp_pyomo.kernels.tracks import stays_in_range

BUCKETS = 64
_MOST_GRADES, _LABELS_PER_GRADE = 32, 5  # at a vertex: fewer would not repay the tables


class Rest(NamedTuple):
    """What lies beyond a path. The tables are by vertex and bucket of the load still free; those
    of costs also by the grade of the room on the first other track.
    """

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
    """All three are those of the other direction."""
    best, after = np.full((2, len(walks.demand), BUCKETS, _grades(walks, labels)), np.inf)
    rest = Rest(arcs, labels, float(limit), best, np.zeros(best.shape[:2], np.int64), after)
    _tabulate(walks, rest)
    return rest


def _grades(walks: Walks, labels: Labels) -> int:
    """Grades cover the levels from 0 to the ceiling."""
    tracks = walks.tracks
    if tracks is None or not labels.levels.of.shape[1] or not stays_in_range(tracks, 0):
        return 1
    return int(np.clip(labels.size.mean() // _LABELS_PER_GRADE, 1, _MOST_GRADES))


@kernel
def _tabulate(walks: Walks, rest: Rest) -> None:
    arcs, labels, _, best, end, after = rest
    grades = best.shape[2]
    for vertex in range(len(walks.demand)):
        for k in range(labels.size[vertex]):
            b = bucket(walks, labels.load[vertex, k])
            g = grade_of(walks.tracks, grades, labels.levels, vertex, k)
            best[vertex, b, g] = min(best[vertex, b, g], labels.cost[vertex, k])
            end[vertex, b] = k + 1
        for b in range(BUCKETS):
            end[vertex, b], least = max(end[vertex, b], end[vertex, max(0, b - 1)]), np.inf
            for g in range(grades):
                least = min(least, best[vertex, b, g], best[vertex, max(0, b - 1), g])
                best[vertex, b, g] = least
    size = BUCKETS * grades
    best_cells, after_cells = best.reshape(len(best), size), after.reshape(len(best), size)
    for vertex in range(len(walks.demand)):
        for arc in range(arcs.start[vertex], arcs.start[vertex + 1]):
            other, cost = arcs.tail[arc], arcs.cost[arc]
            lost = bucket(walks, int(lag_of(arcs.lag, arc) * 0.999999))  # rounding must not add one
            fall = grades_lost(walks.tracks, grades, other, vertex)
            if grades == 1:
                _lower(after_cells[vertex, lost:], best_cells[other], cost)
            elif fall < grades:
                for b in range(lost, BUCKETS):
                    _lower_by_grade(after[vertex, b], best[other, b - lost], cost, fall)


@inlined
def _lower(costs: Floats, others: Floats, step: float) -> None:
    for k in range(len(costs)):
        costs[k] = min(costs[k], step + others[k])


@inlined
def _lower_by_grade(costs: Floats, others: Floats, step: float, fall: int) -> None:
    if fall >= 0:
        _lower(costs[fall:], others, step)
    else:
        for g in range(len(costs)):
            costs[g] = min(costs[g], step + others[min(g - fall, len(costs) - 1)])


@inlined
def least_after(walks: Walks, rest: Rest, labels: Labels, vertex: int, k: int, free: int) -> float:
    """What the rest of a label's route costs at least, with at most that load."""
    room = grade_left(walks.tracks, rest.after.shape[2], labels.levels, vertex, k)
    return float(rest.after[vertex, bucket(walks, free), room])


@inlined
def on_arrival(walks: Walks, table: Floats, head: int, free: int) -> float:
    """A table's entry for a bucket, and for the levels in `tracks.arrived`."""
    return float(table[head, free, grade_on_arrival(walks.tracks, table.shape[2])])


@inlined
def at_best(table: Floats, head: int, free: int) -> float:
    """A table's entry for a bucket, whatever the other levels are."""
    return float(table[head, free, table.shape[2] - 1])


@kernel
def mark_dead_ends(walks: Walks, labels: Labels, rest: Rest) -> None:
    """Before a pass with no tolls that goes on from these labels."""
    for vertex in range(len(walks.demand)):
        for k in range(labels.size[vertex]):
            free = walks.capacity - labels.load[vertex, k]
            most = rest.limit - least_after(walks, rest, labels, vertex, k, free)
            goes_on = labels.cost[vertex, k] <= most
            labels.levels.tolled[vertex, k] = labels.rough[vertex, k] if goes_on else np.inf


@inlined
def bucket(walks: Walks, load: int) -> int:
    return max(0, min(BUCKETS - 1, int(load * (BUCKETS / (walks.capacity + 1.0)))))


@inlined
def partial(walks: Walks, labels: Labels, tail: int, k: int, free: int, head: int) -> Partial:
    memory = remembered(walks, labels.memory[tail, k], tail, head)
    light = int(np.int64(labels.light[tail, k]))  # one type of Partial, so callees compile once
    return Partial(free, memory, light, tail)


@inlined
def next_match(
    walks: Walks,
    cuts: Counters,
    labels: Labels,
    vertex: int,
    among: tuple[int, int],
    path: Partial,
    states: Ints,
    ceiling: float,
    most: float,
) -> tuple[int, float]:
    """The first label in a range that completes a path, and adds no more than `ceiling`.

    Returns its number, or -1, and what it adds with the penalties of the counters that meet.
    Without those, it costs at most `most`.
    """
    (first, end), rough = among, np.float32(most)
    while first + 4 * LANES < end and labels.floor[vertex, first + 4 * LANES] > rough:
        first += 4 * LANES
    for start in range(first, end, LANES):
        hits = (1 << min(LANES, end - start)) - 1
        hits &= at_most(labels.rough, vertex, start, most)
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
            for word in range(cuts.words[vertex]):
                state = carried(cuts, word, states[word], path.vertex, vertex)
                tops = overflowing(cuts, vertex, word, state + labels.states[vertex, k, word])
                cost += penalty_of(cuts, vertex, word, tops)
                if cost > ceiling:
                    break
            if cost <= ceiling:
                return k, cost
    return -1, 0.0
