"""Grows all undominated paths from the depot, in order of load.

The load rises in steps of half a small demand, so the time does not depend on the unit in which
loads are counted. At each step a vertex pulls the labels that its neighbours have ready for it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Ints, Words
from cvrp_pyomo.kernels.jit import inlined, kernel, leaf
from cvrp_pyomo.kernels.pricing.completion import BUCKETS, Completions, bucket, next_match
from cvrp_pyomo.kernels.pricing.cut_states import Counters, advance, burden_of, penalty_of
from cvrp_pyomo.kernels.pricing.joining import partial
from cvrp_pyomo.kernels.pricing.labels import (
    DONE,
    FULL,
    STOPPED,
    Arcs,
    Labels,
    Walks,
    bar_for,
    copy_label,
    dominated,
    halfway,
    remembered,
    settle,
    start_at_depot,
)
from cvrp_pyomo.kernels.pricing.lanes import LANES, at_most, count_bits, disjoint, lowest_bit

_MOST_STEPS = 500
_LIKELY_BURDEN = 0.6


class Rest(NamedTuple):
    """What a path in its second half has to be completed by."""

    labels: Labels
    """The first halves from the route's other end."""
    tables: Completions
    limit: float
    """The highest cost of the whole route."""


class Pass(NamedTuple):
    beam: int
    """The most labels that a vertex gains in one step; 0 for no limit."""
    fee: float
    """In a beam, a label ranks as this much dearer for each client that it remembers."""
    second_half: bool
    """Go on from the labels of the first half, to the full capacity. Only then `rest` is read."""
    rest: Rest


@kernel
def grow(walks: Walks, arcs: Arcs, cuts: Counters, labels: Labels, task: Pass, stop: Words) -> int:
    if not task.second_half:
        start_at_depot(labels)
    pulled = np.zeros(len(arcs.tail), np.int64)
    order = np.empty(labels.cost.shape[1], np.int64)
    lightest = walks.demand[walks.order[-1]]
    low = halfway(walks, walks.order[-1]) if task.second_half else 0
    top = walks.capacity if task.second_half else halfway(walks, walks.order[0])
    small = walks.demand[walks.order[(4 * len(walks.order)) // 5]]
    width = max(1, small // 2, (top - low) // _MOST_STEPS)
    if task.beam:
        width = max(width, small)
    load = min(top, low + width)
    while True:
        behind = False
        for vertex in walks.order:
            found = _pull(walks, arcs, cuts, labels, task, pulled, vertex, load, stop)
            if found < 0 or labels.size[vertex] + found > len(order) - LANES:
                return FULL
            if stop[0] or labels.tally[0] > labels.tally[1]:
                return STOPPED
            first = labels.size[vertex]
            _admit(walks, cuts, labels, vertex, order, found)
            if labels.size[vertex] > first:
                behind |= load == top or labels.load[vertex, first] + lightest <= load - width
        if not behind:
            if load == top:
                return DONE
            load = min(top, load + width)


@leaf
def _pull(
    walks: Walks,
    arcs: Arcs,
    cuts: Counters,
    labels: Labels,
    task: Pass,
    pulled: Ints,
    vertex: int,
    up_to: int,
    stop: Words,
) -> int:
    """Write to scratch the extensions to a vertex that its labels do not dominate."""
    scratch, room = len(labels.size) - 1, labels.cost.shape[1] - LANES
    demand, light = walks.demand[vertex], walks.light[vertex]
    low = halfway(walks, vertex) if task.second_half else -1
    top = walks.capacity if task.second_half else halfway(walks, vertex)
    rest = task.rest
    highest = rest.limit - rest.tables.after[vertex, BUCKETS - 1] if task.second_half else np.inf
    ready = up_to - demand if up_to < top else walks.capacity
    dearest = np.inf
    found = slot = tried = passed = 0
    for arc in range(arcs.start[vertex], arcs.start[vertex + 1]):
        tail, first = arcs.tail[arc], pulled[arc]
        end, lightest = _ready(labels, tail, first, ready)
        if end == first or stop[0]:
            continue
        pulled[arc], passed = end, passed + end - first
        useless = min(highest, bar_for(walks, labels, tail, vertex, lightest + demand))
        for start in range(first, end, LANES):
            hits = (1 << min(LANES, end - start)) - 1
            most = min(useless, dearest)
            hits &= at_most(labels.rough, tail, start, _upwards(most, arcs.cost[arc]))
            hits &= disjoint(labels.memory, tail, start, walks.bit[tail, vertex])
            while hits:
                k = start + lowest_bit(hits)
                hits &= hits - 1
                load, cost = labels.load[tail, k] + demand, labels.cost[tail, k] + arcs.cost[arc]
                if (
                    not low < load <= top
                    or (walks.no_two_cycles and labels.previous[tail, k] == vertex)
                    or labels.light[tail, k] + light > walks.most_light
                ):
                    continue
                ceiling = dearest
                if task.second_half:
                    ceiling = (
                        rest.limit - rest.tables.after[vertex, bucket(walks, walks.capacity - load)]
                    )
                if cost > ceiling:
                    continue
                if task.second_half and not _completes(
                    walks, cuts, labels, rest, tail, k, vertex, cost
                ):
                    continue
                if found == room:
                    return -1
                tried += 1
                _extend(walks, cuts, labels, tail, k, vertex, cost, slot)
                if labels.cost[scratch, slot] > ceiling:
                    continue
                if task.beam:
                    labels.floor[scratch, slot] = _rank(labels, slot, task.fee)
                    if labels.floor[scratch, slot] > dearest:
                        continue
                if dominated(walks, cuts, labels, vertex, 0, slot):
                    continue
                if found < task.beam or not task.beam:
                    slot = found = found + 1
                else:
                    slot = _dearest(labels, found + 1)  # the next one is written over it
                    dearest = labels.floor[scratch, slot]
    if slot < found:
        copy_label(labels, scratch, found, scratch, slot)
    looked = arcs.start[vertex + 1] - arcs.start[vertex]
    each = 0.08 + 0.01 * len(cuts.bias) + 0.0001 * labels.size[vertex]
    labels.tally[0] += 0.015 * looked + 0.001 * passed + each * tried
    return found


@inlined
def _completes(
    walks: Walks,
    cuts: Counters,
    labels: Labels,
    rest: Rest,
    tail: int,
    k: int,
    head: int,
    cost: float,
) -> bool:
    """Whether label k, which reaches `head` at this cost, starts a route within the limit."""
    path, states = partial(walks, labels, tail, k, head), labels.states[tail, k]
    end = rest.tables.end[head, bucket(walks, path.free)]
    labels.tally[0] += 0.04 + 0.0001 * end
    return (
        next_match(walks, cuts, rest.labels, head, 0, end, path, states, rest.limit - cost)[0] >= 0
    )


@inlined
def _ready(labels: Labels, vertex: int, first: int, up_to: int) -> tuple[int, int]:
    """The end of the run of labels whose loads are at most `up_to`, and the least of those."""
    end, lightest = first, up_to
    while end < labels.size[vertex] and labels.load[vertex, end] <= up_to:
        end, lightest = end + 1, min(lightest, labels.load[vertex, end])
    return end, lightest


@inlined
def _upwards(total: float, step: float) -> float:
    """A label that costs more than this costs more than `total` after the step."""
    return total - step + 1e-15 * (abs(total) + abs(step)) if total > -np.inf else total


@inlined
def _rank(labels: Labels, new: int, fee: float) -> float:
    """The cheapest labels have often used up their neighbours, or are about to pay for cuts."""
    scratch = len(labels.size) - 1
    cost, burdened = labels.cost[scratch, new], labels.burdened[scratch, new]
    burden = _LIKELY_BURDEN * max(0.0, burdened - cost)
    return float(cost + burden + fee * count_bits(labels.memory[scratch, new]))


@inlined
def _dearest(labels: Labels, count: int) -> int:
    scratch, dearest = len(labels.size) - 1, 0
    for k in range(count):
        if labels.floor[scratch, k] > labels.floor[scratch, dearest]:
            dearest = k
    return dearest


@inlined
def _extend(
    walks: Walks,
    cuts: Counters,
    labels: Labels,
    tail: int,
    k: int,
    head: int,
    cost: float,
    new: int,
) -> None:
    """Write label k at `tail`, taken one step further, as scratch label `new`."""
    scratch, burden = len(labels.size) - 1, 0.0
    for word in range(len(cuts.bias)):
        state, tops = advance(cuts, word, labels.states[tail, k, word], tail, head)
        labels.states[scratch, new, word] = state
        cost += penalty_of(cuts, word, tops)
        burden += burden_of(cuts, word, state)
    labels.cost[scratch, new] = labels.rough[scratch, new] = cost
    labels.burdened[scratch, new] = cost + burden
    labels.load[scratch, new] = labels.load[tail, k] + walks.demand[head]
    labels.light[scratch, new] = labels.light[tail, k] + walks.light[head]
    memory = remembered(walks, labels.memory[tail, k], tail, head)
    labels.memory[scratch, new] = memory | walks.bit[head, head]
    labels.previous[scratch, new] = tail
    labels.parent[scratch, new] = k


@leaf
def _admit(
    walks: Walks, cuts: Counters, labels: Labels, vertex: int, order: Ints, found: int
) -> None:
    """Settle the scratch labels that do not dominate each other."""
    _sort_scratch(labels, order, found)
    first = labels.size[vertex]
    for k in range(found):
        if not dominated(walks, cuts, labels, vertex, first, order[k]):
            settle(walks, cuts, labels, order[k], vertex)


@inlined
def _sort_scratch(labels: Labels, order: Ints, found: int) -> None:
    """Shell sort by load, then cost: a label then comes after those that can dominate it."""
    scratch = len(labels.size) - 1
    for k in range(found):
        order[k] = k
    stride = 1
    while stride < found // 3:
        stride = 3 * stride + 1
    while stride:
        for k in range(stride, found):
            moved, place = order[k], k
            load, cost = labels.load[scratch, moved], labels.cost[scratch, moved]
            while place >= stride:
                other = order[place - stride]
                lighter = labels.load[scratch, other] < load
                tied = labels.load[scratch, other] == load
                if lighter or (tied and labels.cost[scratch, other] <= cost):
                    break
                order[place] = other
                place -= stride
            order[place] = moved
        stride //= 3
