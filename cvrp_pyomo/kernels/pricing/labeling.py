"""Grows all undominated paths from the depot, in order of load.

The load is that of the main resource, which may as well be a time or a distance.
It rises in steps of half a small demand, so the time does not depend on the unit in which
loads are counted. At each step a vertex pulls the labels that its neighbours have ready for it.
"""

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints, Singles, Words
from cvrp_pyomo.kernels.atomics import APART, add, publish, raise_to, seen
from cvrp_pyomo.kernels.jit import inlined, kernel, leaf
from cvrp_pyomo.kernels.pricing.completion import (
    Rest,
    at_best,
    bucket,
    next_match,
    on_arrival,
    partial,
)
from cvrp_pyomo.kernels.pricing.cut_states import Counters, advance, burden_of, penalty_of
from cvrp_pyomo.kernels.pricing.labels import (
    DONE,
    FULL,
    HALFWAY,
    LEAST,
    MOST,
    STOPPED,
    Arcs,
    Labels,
    Walks,
    arrival,
    bar_for,
    copy_label,
    dominated,
    remembered,
    settle,
)
from cvrp_pyomo.kernels.pricing.lanes import LANES, at_most, count_bits, disjoint, lowest_bit
from cvrp_pyomo.kernels.pricing.levels import (
    affordable,
    arrive,
    keep_arrived,
    lag_of,
    last_call,
    note_loads,
    step_toll,
    toll,
)

_MOST_STEPS = 500
_LIKELY_BURDEN = 0.6
_LEAST_FREE = 8  # a store is full once less than one part in so many is free at a vertex
_BATCH = 5  # vertices
_GOING = -1
_STATUS, _ROUND, _STEP, _ALLOWED, _SERVED, _BEHIND, _CLAIMS = (
    0,
    1,
    2,
    3,
    APART,
    2 * APART,
    3 * APART,
)

Step = tuple[int, int, int, int, float]
"""A tail, the number of a label there, a head, the lag, and the cost before any penalty."""


class Beam(NamedTuple):
    width: int
    """The most labels that a vertex gains in one step; 0 for no limit."""
    fee: float
    """A label ranks as this much dearer for each client that it remembers."""
    rank: Singles
    """Of each scratch label. There is one more than the beam is wide."""


class Pass(NamedTuple):
    beam: Beam
    second_half: bool
    """Go on from the labels of the first half, to the full capacity."""
    pruned: bool
    """Keep only the paths that `rest` completes within its limit. Only then is that read."""
    rates: Floats
    """By track: the toll that the labels of `rest` paid for each level, in place of a limit."""
    stages: tuple[int, int, int]
    rest: Rest
    pulled: Ints
    """By arc: how many of its tail's labels have been tried on it."""
    stop: Words
    board: Ints
    place: float
    """The share of the vertices that come before this thread's own."""


def stages(walks: Walks, beam: Beam, second_half: bool) -> tuple[int, int, int]:
    """The loads at which a pass begins and ends, and the width of its steps."""
    span = walks.span[1:]
    low = span[:, HALFWAY if second_half else LEAST].min()
    top = span[:, MOST if second_half else HALFWAY].max()
    width = max(1, walks.small // (1 if beam.width else 2), (top - low) // _MOST_STEPS)
    return int(low), int(top), int(width)


def new_board(walks: Walks, hands: int, labels: int) -> Ints:
    """Where the threads of a pass agree on its steps, and claim its batches of vertices.

    It stops once there are more than so many labels.
    """
    batches = 1 if hands == 1 else -(-len(walks.order) // _BATCH)
    board = np.zeros(_CLAIMS + APART * batches, np.int64)
    board[_STATUS], board[_ALLOWED] = _GOING, labels
    return board


@kernel
def grow(walks: Walks, arcs: Arcs, cuts: Counters, labels: Labels, task: Pass) -> int:
    """Any number of threads may call it for the same pass. Whichever ends a round opens the next.

    The pass is over after a round at the top load that adds no label, so nothing is lost if a
    vertex misses what another thread is adding to its neighbours.
    """
    order, board = np.empty(labels.cost.shape[1], np.int64), task.board
    low, top, width = task.stages
    batches, clients = (len(board) - _CLAIMS) // APART, len(walks.order)
    last_round = -1
    while seen(board, _STATUS) == _GOING:
        this_round = seen(board, _ROUND)
        if this_round == last_round:
            continue
        load, served = min(top, low + (seen(board, _STEP) + 1) * width), 0
        for turn in range(batches):  # from its own place, so that a vertex stays in one cache
            batch = (turn + int(task.place * batches)) % batches
            claim = _CLAIMS + APART * batch
            is_taken = seen(board, claim) > this_round
            if is_taken or raise_to(board, claim, this_round + 1) > this_round:
                continue
            for place in range(batch * clients // batches, (batch + 1) * clients // batches):
                status = _serve(walks, arcs, cuts, labels, task, order, walks.order[place], load)
                if status != DONE:
                    return int(publish(board, _STATUS, status))
            served += 1
        if served and add(board, _SERVED, served) + served == (this_round + 1) * batches:
            if labels.size.sum() > board[_ALLOWED]:
                return int(publish(board, _STATUS, STOPPED))
            if not seen(board, _BEHIND):
                if load == top:
                    return int(publish(board, _STATUS, DONE))
                add(board, _STEP, 1)
            publish(board, _BEHIND, 0)
            publish(board, _ROUND, this_round + 1)
        last_round = this_round
    return int(seen(board, _STATUS))


@inlined
def _serve(
    walks: Walks,
    arcs: Arcs,
    cuts: Counters,
    labels: Labels,
    task: Pass,
    order: Ints,
    vertex: int,
    load: int,
) -> int:
    """Give a vertex its labels up to a load."""
    _, top, width = task.stages
    is_over = load < top and walks.span[vertex, MOST] < load - 2 * width
    if is_over or walks.span[vertex, LEAST] > load:  # the last step takes up stragglers
        return DONE
    found = room = 0
    while found == room:  # where a window opens, far more steps may arrive than will stay
        first = labels.size[vertex]
        room = len(order) - LANES - first
        if _LEAST_FREE * room < len(order):
            return FULL
        found = _pull(walks, arcs, cuts, labels, task, vertex, load, room)
        if task.stop[0] or labels.tally[0] > labels.tally[1]:
            return STOPPED
        if found:
            end = _admit(walks, cuts, labels, vertex, order, found)
            least, most = labels.load[vertex, first], labels.load[vertex, end - 1]
            note_loads(labels.levels, vertex, least, most)
            publish(labels.size, vertex, end)
            if load == top or least + walks.lightest <= load - width:
                publish(task.board, _BEHIND, 1)
    return DONE


@inlined  # passing these tuples costs a tenth of a pricing
def _pull(
    walks: Walks,
    arcs: Arcs,
    cuts: Counters,
    labels: Labels,
    task: Pass,
    head: int,
    up_to: int,
    room: int,
) -> int:
    """Write to scratch up to `room` steps to `head` that its labels do not dominate."""
    scratch, low, top, highest = labels.scratch, -1, walks.span[head, HALFWAY], np.inf
    if task.second_half:
        low, top = top, walks.span[head, MOST]
    found, slot, dearest, tried, passed = 0, 0, np.inf, 0, 0
    settled = 0, labels.size[head]
    each = 0.08 + 0.01 * cuts.words[head] + 0.0001 * settled[1]
    for arc in range(arcs.start[head], arcs.start[head + 1]):
        tail, first, lag = arcs.tail[arc], task.pulled[arc], lag_of(arcs.lag, arc)
        ready = min(up_to, top) - lag - walks.demand[head]
        if up_to >= top:
            ready = last_call(labels.levels, tail, ready, walks.capacity)
        end, lightest = _ready(labels, tail, first, ready)
        if end == first or task.stop[0]:
            continue
        task.pulled[arc], passed = end, passed + end - first
        least = arrival(walks, lightest, lag, head)
        if task.pruned:
            free = bucket(walks, walks.capacity - max(least, low + 1))
            highest = task.rest.limit - at_best(task.rest.after, head, free)
        useless = min(highest, bar_for(walks, labels, tail, head, least))
        tolled_step = arcs.cost[arc] + step_toll(walks.tracks, task.rates, tail, head)
        for start in range(first, end, LANES):
            most = _upwards(min(useless, dearest), arcs.cost[arc])
            hits = at_most(labels.rough, tail, start, most) & ((1 << min(LANES, end - start)) - 1)
            hits &= disjoint(labels.memory, tail, start, walks.bit[tail, head])
            most = _upwards(min(highest, dearest), tolled_step)
            hits = affordable(labels.levels, tail, start, most, hits)
            while hits:
                k, hits = start + lowest_bit(hits), hits & (hits - 1)
                cost = labels.cost[tail, k] + arcs.cost[arc]
                step = tail, k, head, lag, cost
                if not _may_step(walks, labels, step, low, top):
                    continue
                ceiling = dearest - toll(walks.tracks, task.rates)
                if task.pruned:
                    ceiling = _ceiling(walks, cuts, labels, task, step)
                if cost > ceiling:
                    continue
                if found == room:
                    task.pulled[arc] = k
                    labels.tally[0] += each * tried
                    return found
                tried += 1
                if _extend(walks, cuts, labels, task, step, slot) > ceiling:
                    continue
                outranked = task.beam.width > 0 and _rank(walks, task, labels, slot) > dearest
                if not outranked and not dominated(walks, cuts, labels, head, settled, slot):
                    found, slot, dearest = _count_in(task.beam, found)
    if slot < found:
        copy_label(labels, scratch, found, scratch, slot)
    looked = arcs.start[head + 1] - arcs.start[head]
    labels.tally[0] += 0.015 * looked + 0.001 * passed + each * tried
    return found


@inlined
def _may_step(walks: Walks, labels: Labels, step: Step, low: int, top: int) -> bool:
    """Whether the walk is allowed, and arrives with a load above `low` and at most `top`."""
    tail, k, head, lag, _ = step
    return bool(
        low < arrival(walks, labels.load[tail, k], lag, head) <= top
        and not (walks.no_two_cycles and labels.previous[tail, k] == head)
        and labels.light[tail, k] + walks.light[head] <= walks.most_light
        and arrive(walks.tracks, labels.levels, tail, k, head)
    )


@inlined
def _ceiling(walks: Walks, cuts: Counters, labels: Labels, task: Pass, step: Step) -> float:
    """The most that a step may cost; −∞ if no path from the other end completes it."""
    tail, k, head, lag, cost = step
    free, rest = walks.capacity - arrival(walks, labels.load[tail, k], lag, head), task.rest
    limit = rest.limit - toll(walks.tracks, task.rates)
    ceiling: float = limit - on_arrival(walks, rest.after, head, bucket(walks, free))
    if cost > ceiling:
        return ceiling
    left = walks.capacity - labels.load[tail, k] - lag
    free = bucket(walks, left)
    if on_arrival(walks, rest.best, head, free) > limit - cost:
        return -np.inf
    path, states = partial(walks, labels, tail, k, left, head), labels.states[tail, k]
    end, spare = rest.end[head, free], limit - cost
    labels.tally[0] += 0.04 + 0.0001 * end
    match = next_match(walks, cuts, rest.labels, head, (0, end), path, states, spare, spare)[0]
    return ceiling if match >= 0 else -np.inf


@inlined
def _ready(labels: Labels, vertex: int, first: int, up_to: int) -> tuple[int, int]:
    """The end of the run of labels whose loads are at most `up_to`, and the least of those."""
    end, lightest, size = first, up_to, seen(labels.size, vertex)
    while end < size and labels.load[vertex, end] <= up_to:
        end, lightest = end + 1, min(lightest, labels.load[vertex, end])
    return end, lightest


@inlined
def _upwards(total: float, step: float) -> float:
    """A label that costs more than this costs more than `total` after the step."""
    return total - step + 1e-15 * (abs(total) + abs(step)) if total > -np.inf else total


@inlined
def _rank(walks: Walks, task: Pass, labels: Labels, new: int) -> float:
    """The cheapest labels have often used up their neighbours, or are about to pay for cuts."""
    scratch, beam = labels.scratch, task.beam
    cost, burdened = labels.cost[scratch, new], labels.burdened[scratch, new]
    burden = _LIKELY_BURDEN * max(0.0, burdened - cost)
    cost += toll(walks.tracks, task.rates)
    beam.rank[new] = cost + burden + beam.fee * count_bits(labels.memory[scratch, new])
    return float(beam.rank[new])


@inlined
def _count_in(beam: Beam, found: int) -> tuple[int, int, float]:
    """After one more scratch label: their number, the slot for the next, and the rank to beat.

    A full beam gives up its dearest label, and the next one is written over it.
    """
    if found < beam.width or not beam.width:
        return found + 1, found + 1, np.inf
    dearest = 0
    for k in range(found + 1):
        if beam.rank[k] > beam.rank[dearest]:
            dearest = k
    return found, dearest, float(beam.rank[dearest])


@inlined
def _extend(
    walks: Walks, cuts: Counters, labels: Labels, task: Pass, step: Step, new: int
) -> float:
    """Write a step's result as scratch label `new`. Returns its cost, penalties included."""
    tail, k, head, lag, cost = step
    scratch, burden = labels.scratch, 0.0
    for word in range(cuts.words[head]):
        state, tops = advance(cuts, word, labels.states[tail, k, word], tail, head)
        labels.states[scratch, new, word] = state
        cost += penalty_of(cuts, head, word, tops)
        burden += burden_of(cuts, head, word, state)
    labels.cost[scratch, new] = labels.rough[scratch, new] = cost
    labels.burdened[scratch, new] = cost + burden
    labels.load[scratch, new] = arrival(walks, labels.load[tail, k], lag, head)
    keep_arrived(walks.tracks, labels.levels, new, cost + toll(walks.tracks, task.rates))
    labels.light[scratch, new] = labels.light[tail, k] + walks.light[head]
    memory = remembered(walks, labels.memory[tail, k], tail, head)
    labels.memory[scratch, new] = memory | walks.bit[head, head]
    labels.previous[scratch, new] = tail
    labels.parent[scratch, new] = k
    return cost


@leaf
def _admit(
    walks: Walks, cuts: Counters, labels: Labels, vertex: int, order: Ints, found: int
) -> int:
    """Settle the scratch labels that do not dominate each other. Returns the vertex's new size."""
    _sort_scratch(labels, order, found)
    first = end = labels.size[vertex]
    for k in range(found):
        if not dominated(walks, cuts, labels, vertex, (first, end), order[k]):
            settle(walks, cuts, labels, order[k], vertex, end)
            end += 1
    return int(end)


@inlined
def _sort_scratch(labels: Labels, order: Ints, found: int) -> None:
    """Shell sort by load, then cost: a label then comes after those that can dominate it."""
    scratch = labels.scratch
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
