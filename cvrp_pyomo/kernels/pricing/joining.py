"""Joins half paths from both ends, to find the cheapest routes and the arcs in use."""

from typing import NamedTuple

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Words
from cvrp_pyomo.kernels.atomics import add
from cvrp_pyomo.kernels.jit import inlined, kernel, leaf
from cvrp_pyomo.kernels.pricing.completion import (
    Rest,
    at_best,
    bucket,
    least_after,
    next_match,
    on_arrival,
    partial,
)
from cvrp_pyomo.kernels.pricing.cut_states import Counters
from cvrp_pyomo.kernels.pricing.labels import DONE, HALFWAY, STOPPED, Labels, Walks, arrival
from cvrp_pyomo.kernels.pricing.levels import arrive, lag_of


class Best(NamedTuple):
    """By the last vertex of the first half: a heap of the cheapest joins, the dearest first. It
    starts full of the cost to beat. One heap for all would fill with routes of one region.
    """

    cost: Floats
    ends: Ints
    """Vertex and label of the forward half, then of the backward half."""


@kernel
def join(
    walks: Walks, cuts: Counters, forward: Labels, rest: Rest, best: Best, turn: Ints, stop: Words
) -> int:
    """`turn[0]` is the next vertex that no thread has taken."""
    while True:
        tail = add(turn, 0, 1)
        if tail >= len(walks.demand):
            return DONE
        own = Best(best.cost[tail], best.ends[tail])
        for k in range(forward.size[tail]):
            left = for_second_half(walks, forward.load[tail, k], 0)
            least = least_after(walks, rest, forward, tail, k, left)
            if forward.cost[tail, k] + least < own.cost[0]:
                if stop[0] or forward.tally[0] > forward.tally[1]:
                    return STOPPED
                _join_label(walks, cuts, forward, rest, own, tail, k)


@leaf
def _join_label(
    walks: Walks, cuts: Counters, forward: Labels, rest: Rest, best: Best, tail: int, k: int
) -> None:
    leaving, load = rest.leaving, forward.load[tail, k]
    for arc in range(leaving.start[tail], leaving.start[tail + 1]):
        head, cost = leaving.tail[arc], forward.cost[tail, k] + leaving.cost[arc]
        lag = lag_of(leaving.lag, arc)
        left = for_second_half(walks, load, lag)
        free = bucket(walks, left)
        if cost + at_best(rest.best, head, free) >= best.cost[0]:
            continue
        if not (crosses_middle(walks, load, lag, head) and _may_go(walks, forward, tail, k, head)):
            continue
        if cost + on_arrival(walks, rest.best, head, free) >= best.cost[0]:
            continue
        path = partial(walks, forward, tail, k, left, head)
        states, end = forward.states[tail, k], rest.end[head, free]
        forward.tally[0] += 0.03 + 0.0002 * end
        partner, ceiling, match = -1, best.cost[0] - cost, -1
        while True:
            match, added = next_match(
                walks, cuts, rest.labels, head, (match + 1, end), path, states, ceiling, ceiling
            )
            if match < 0:
                break
            partner, ceiling = match, added
        if partner >= 0 and cost + ceiling < best.cost[0]:
            _replace_dearest(best, cost + ceiling, (tail, k, head, partner))


@kernel
def mark_used(
    walks: Walks, cuts: Counters, forward: Labels, rest: Rest, used: Flags, turn: Ints, stop: Words
) -> int:
    """Set `used[i, j]` if a route over that arc is within the limit. Marked arcs are skipped.

    The labels must reach the full capacity.
    """
    leaving = rest.leaving
    while True:
        tail = add(turn, 0, 1)
        if tail >= len(walks.demand):
            return DONE
        for arc in range(leaving.start[tail], leaving.start[tail + 1]):
            if stop[0] or forward.tally[0] > forward.tally[1]:
                return STOPPED
            head = leaving.tail[arc]
            if not used[tail, head]:
                used[tail, head] = _has_route(walks, cuts, forward, rest, tail, arc)


@leaf
def _has_route(
    walks: Walks, cuts: Counters, forward: Labels, rest: Rest, tail: int, arc: int
) -> bool:
    head, lag = rest.leaving.tail[arc], lag_of(rest.leaving.lag, arc)
    most = rest.limit - rest.leaving.cost[arc]
    for k in range(forward.size[tail]):
        left = walks.capacity - forward.load[tail, k] - lag
        free, spare = bucket(walks, left), most - forward.cost[tail, k]
        may_go = at_best(rest.best, head, free) <= spare and _may_go(walks, forward, tail, k, head)
        if may_go and on_arrival(walks, rest.best, head, free) <= spare:
            path, end = partial(walks, forward, tail, k, left, head), rest.end[head, free]
            forward.tally[0] += 0.03 + 0.0002 * end
            states, others = forward.states[tail, k], rest.labels
            if next_match(walks, cuts, others, head, (0, end), path, states, spare, spare)[0] >= 0:
                return True
    return False


@inlined
def crosses_middle(walks: Walks, load: int, lag: int, head: int) -> bool:
    """Each route is joined once: on the arc that takes it out of the first half."""
    return bool(head == 0 or arrival(walks, load, lag, head) > walks.span[head, HALFWAY])


@inlined
def for_second_half(walks: Walks, load: int, lag: int) -> int:
    """The most load that may follow a first half. The first halves of a route and of its reverse
    cover it together, so one of the two holds at least half of its load.
    """
    left = walks.capacity - load - lag
    return int(min(left, load) if walks.mirrored else left)


@inlined
def _may_go(walks: Walks, labels: Labels, tail: int, k: int, head: int) -> bool:
    turns_back = walks.no_two_cycles and head != 0 and labels.previous[tail, k] == head
    return not turns_back and arrive(walks.tracks, labels.levels, tail, k, head)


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
