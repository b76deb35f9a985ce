"""The graph that labeling walks, the labels it keeps, and when one label beats another."""

from typing import NamedTuple, cast

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints, Singles, sparing
from cvrp_pyomo.kernels.atomics import APART
from cvrp_pyomo.kernels.jit import inlined
from cvrp_pyomo.kernels.pricing.cut_states import Counters, ahead, burden_of, penalty_of
from cvrp_pyomo.kernels.pricing.lanes import LANES, at_most, disjoint, highest_bit, lowest_bit
from cvrp_pyomo.kernels.pricing.levels import Levels, as_low, copy_levels, has_rivals
from cvrp_pyomo.kernels.tracks import Tracks, starts

DONE, FULL, STOPPED = 0, 1, 2
"""How a kernel ended: with its answer, out of room, or out of time or work."""

LEAST, HALFWAY, MOST = 0, 1, 2


class Walks(NamedTuple):
    """Which walks count as routes, in one direction. Their load is any resource that only rises."""

    demand: Ints
    capacity: int
    span: Ints
    """By vertex: the least load there, the most in the first half of a route, and the most."""
    lightest: int
    """The least that a step adds to the load."""
    small: int
    """What the step to one client in five adds at most."""
    tracks: Tracks | None
    """The other resources."""
    light: Ints
    """1 for a client so light that the capacity would not stop a cycle of such clients."""
    most_light: int
    bit: Ints
    """`bit[i, v]` stands for client v in a memory at i; 0 if i does not remember v."""
    member: Ints
    """`member[i, k]` is the client that bit k stands for at i."""
    no_two_cycles: bool
    mirrored: bool
    """Whether a route is as good backwards, with halves that meet at half the capacity."""
    order: Ints
    """The clients, in the order in which they take their turns."""


class Arcs(NamedTuple):
    """The arcs into vertex j come from `tail[start[j]:start[j + 1]]`."""

    start: Ints
    tail: Ints
    cost: Floats
    lag: Ints | None
    """What each adds to the load, beyond the demand of j."""


class Labels(NamedTuple):
    """Paths from the depot, by last vertex, nearly in order of load.

    After the lines of the vertices, each thread has one as scratch.
    """

    cost: Floats
    rough: Singles
    """The cost as float32, for the vector tests. Rounding is monotone, so they miss nothing."""
    burdened: Singles
    """The cost plus the burden of the counters, as float32."""
    floor: Singles
    """The least `rough` of this label and those before it. It tells where a scan can stop."""
    load: Ints
    memory: Ints
    light: Ints
    previous: Ints
    parent: Ints
    """The path without its last step is label number `parent` at the vertex `previous`."""
    states: Ints
    size: Ints
    """By vertex. Other threads may read the labels below it at any time."""
    scratch: int
    bar: Floats
    """By vertex and memory bit: the least cost, with every penalty that may yet come, of a label
    that remembers no other client. It dominates all dearer ones that remember this client.
    """
    bar_load: Ints
    """No label that set a bar of this vertex is heavier."""
    tally: Floats
    """The work done so far, and the most that may be done."""
    levels: Levels  # None, as the tracks are, with one load and nothing else


def new_labels(vertices: int, room: int, words: int, hands: int = 0) -> Labels:
    shape = vertices + hands, room + LANES
    cost, load = sparing(shape, np.float64), sparing(shape, np.int64)
    rough, burdened, floor = (sparing(shape, np.float32) for _ in range(3))
    memory, light, previous, parent = (sparing(shape, np.int32) for _ in range(4))
    states, size = sparing((*shape, words), np.int64), np.zeros(vertices, np.int64)
    bar, bar_load = np.zeros((vertices, LANES)), np.zeros(vertices, np.int64)
    by_label = cost, rough, burdened, floor, load, memory, light, previous, parent, states
    return Labels(*by_label, size, vertices, bar, bar_load, new_tally(), cast(Levels, None))


def new_tally() -> Floats:
    """On a cache line of its own."""
    return np.zeros(2 * APART)[APART : APART + 2]


def label_bytes(words: int, tracks: int) -> int:
    return 48 + 8 * (words + tracks)


@inlined
def arrival(walks: Walks, load: int, lag: int, head: int) -> int:
    """The load after a step."""
    return int(max(walks.span[head, LEAST], load + lag + walks.demand[head]))


@inlined
def remembered(walks: Walks, memory: int, tail: int, head: int) -> int:
    """The part of a memory at `tail` that survives a step to `head`, in the bits of `head`."""
    kept, rest = 0, np.int64(memory)
    while rest:
        kept |= walks.bit[head, walks.member[tail, lowest_bit(rest)]]
        rest &= rest - 1
    return kept


@inlined
def dominated(
    walks: Walks, cuts: Counters, labels: Labels, vertex: int, among: tuple[int, int], new: int
) -> bool:
    """Whether a range of the labels at a vertex makes scratch label `new` needless."""
    scratch, (first, end) = labels.scratch, among
    cost = labels.cost[scratch, new]
    rough, burdened = labels.rough[scratch, new], labels.burdened[scratch, new]
    forgotten = ~labels.memory[scratch, new]
    words = cuts.words[vertex]
    one_way = -1  # where a dominating label came from: it cannot go there next
    while end > first and labels.floor[vertex, end - 1] <= rough:
        start = max(first, end - LANES)
        hits = (1 << (end - start)) - 1
        hits &= at_most(labels.rough, vertex, start, rough)
        hits &= disjoint(labels.memory, vertex, start, forgotten)
        if words:
            hits &= at_most(labels.burdened, vertex, start, burdened)
        hits = as_low(labels.levels, vertex, start, new, hits)
        end = start
        while hits:
            lane = highest_bit(hits)
            hits ^= 1 << lane
            old = start + lane
            spare = cost - labels.cost[vertex, old]
            for word in range(words):
                tops = ahead(labels.states[vertex, old, word], labels.states[scratch, new, word])
                spare -= penalty_of(cuts, vertex, word, tops)
            if (
                spare < 0
                or labels.load[vertex, old] > labels.load[scratch, new]
                or labels.light[vertex, old] > labels.light[scratch, new]
            ):
                continue
            previous = labels.previous[vertex, old]
            if not walks.no_two_cycles or previous == 0:
                return True
            if previous == labels.previous[scratch, new] or (one_way >= 0 and one_way != previous):
                return True
            one_way = previous
    return False


@inlined
def bar_for(walks: Walks, labels: Labels, tail: int, head: int, load: int) -> float:
    """A step that arrives dearer than this, with at least this load, is dominated."""
    if load < labels.bar_load[head]:
        return np.inf
    known = np.int64(walks.bit[head, tail] if walks.bit[tail, tail] else 0)
    return float(min(labels.bar[head, 0], labels.bar[head, lowest_bit(known) if known else 0]))


@inlined
def settle(walks: Walks, cuts: Counters, labels: Labels, new: int, vertex: int, k: int) -> None:
    """Make a scratch label number k of a vertex, after all its others."""
    copy_label(labels, labels.scratch, new, vertex, k)
    set_floor(labels, vertex, k)
    others = np.int64(labels.memory[vertex, k] & ~walks.bit[vertex, vertex])
    is_special = labels.light[vertex, k] or walks.no_two_cycles or has_rivals(labels.levels)
    if not (others & (others - 1) or is_special):
        cost, bit = labels.cost[vertex, k], lowest_bit(others) if others else 0
        for word in range(cuts.words[vertex]):
            cost += burden_of(cuts, vertex, word, labels.states[vertex, k, word])
        if cost < labels.bar[vertex, bit]:
            labels.bar[vertex, bit] = cost
            labels.bar_load[vertex] = max(labels.bar_load[vertex], labels.load[vertex, k])


@inlined
def set_floor(labels: Labels, vertex: int, k: int) -> None:
    labels.floor[vertex, k] = labels.rough[vertex, k]
    if k:
        labels.floor[vertex, k] = min(labels.floor[vertex, k - 1], labels.rough[vertex, k])


@inlined
def copy_label(labels: Labels, line: int, old: int, vertex: int, k: int) -> None:
    labels.cost[vertex, k] = labels.cost[line, old]
    labels.rough[vertex, k] = labels.rough[line, old]
    labels.burdened[vertex, k] = labels.burdened[line, old]
    labels.load[vertex, k] = labels.load[line, old]
    labels.memory[vertex, k] = labels.memory[line, old]
    labels.light[vertex, k] = labels.light[line, old]
    labels.previous[vertex, k] = labels.previous[line, old]
    labels.parent[vertex, k] = labels.parent[line, old]
    for word in range(labels.states.shape[2]):
        labels.states[vertex, k, word] = labels.states[line, old, word]
    copy_levels(labels.levels, line, old, vertex, k)


def start_at_depot(walks: Walks, labels: Labels) -> None:
    """Keep only the empty path."""
    labels.size[:], labels.bar[:], labels.bar_load[:] = 0, np.inf, 0
    labels.size[0] = 1
    for name in Labels._fields[: Labels._fields.index("size")]:
        getattr(labels, name)[0, 0] = 0
    labels.load[0, 0] = walks.span[0, LEAST]
    if walks.tracks is not None:
        levels = labels.levels
        levels.of[0, :, 0] = starts(walks.tracks)[: levels.of.shape[1]]
        levels.heaviest[:] = levels.disorder[:] = levels.tolled[0, 0] = 0
