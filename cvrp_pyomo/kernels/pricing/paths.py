"""Lists the elementary half paths that some route within the gap starts with.

Of two paths over the same clients to the same end, with the same signature, one is dropped if
the other is no worse in its true cost and in every resource. Reduced costs would not do: they
differ by the duals of cuts.

Labels count a cut only within its memory. A path counts it at its strongest too: that row holds for
every solution as well, and at the same dual it makes many routes too dear.
"""

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Words
from cvrp_pyomo.kernels.atomics import add
from cvrp_pyomo.kernels.jit import inlined, kernel, leaf
from cvrp_pyomo.kernels.pricing.completion import (
    Partial,
    Rest,
    at_best,
    bucket,
    next_match,
    on_arrival,
)
from cvrp_pyomo.kernels.pricing.cut_states import Counters, advance, penalty_of
from cvrp_pyomo.kernels.pricing.labels import DONE, HALFWAY, LEAST, STOPPED, Arcs, Walks, arrival
from cvrp_pyomo.kernels.pricing.levels import arrive_from, lag_of
from cvrp_pyomo.kernels.tracks import Tracks, starts

_AT_ONCE = 64  # paths, for one thread


class Paths(NamedTuple):
    """Number 0 is the empty path, and the one after the last is scratch."""

    vertex: Ints
    parent: Ints
    """The path that this one goes on from."""
    partner: Ints
    """For a whole route: the path from the other end that takes `parent` home."""
    cost: Floats
    full_cost: Floats
    """With the cuts at their strongest."""
    true_cost: Floats
    load: Ints
    levels: Ints
    """By path, on every track."""
    key: Ints
    """A sum of random numbers for the clients, plus the signatures of the steps."""
    visited: Ints
    states: Ints
    full_states: Ints
    size: Ints
    slots: Ints
    """A hash table of path numbers; 0 is free."""


Step = tuple[int, int, int]
"""A path, the lag of its next arc, and the head."""


class Steps(NamedTuple):
    """The first two are by tail and head."""

    true_cost: Floats
    signature: Ints
    client_key: Ints
    strongest: Counters


def new_paths(room: int, vertices: int, words: tuple[int, int], tracks: int = 0) -> Paths:
    """`words` are for the counters of the labels, and for the strongest."""
    vertex, parent, partner = np.zeros((3, room + 1), np.int32)
    costs, (load, key) = np.zeros((3, room + 1)), np.zeros((2, room + 1), np.int64)
    levels, visited, states, full_states = (
        np.zeros((room + 1, width), np.int64) for width in (tracks, -(-vertices // 64), *words)
    )
    slots = np.zeros(1 << (2 * room).bit_length(), np.int32)
    by_path = vertex, parent, partner, costs[0], costs[1], costs[2], load, levels, key, visited
    return Paths(*by_path, states, full_states, np.ones(1, np.int64), slots)


def paths_from_depot(walks: Walks, room: int, words: tuple[int, int]) -> Paths:
    levels = np.zeros(0) if walks.tracks is None else starts(walks.tracks)
    paths = new_paths(room, len(walks.demand), words, len(levels))
    paths.load[0], paths.levels[0] = walks.span[0, LEAST], levels
    return paths


class Batch(NamedTuple):
    """Paths with the same number of clients, which have met all their rivals."""

    first: int
    leads_on: Flags
    """By path from the first, and by arc from its vertex."""
    turn: Ints
    """The next of them that no thread has taken."""


@kernel
def try_steps(
    walks: Walks, cuts: Counters, rest: Rest, paths: Paths, batch: Batch, stop: Words
) -> int:
    """Any number of threads may call it for the same batch."""
    arcs = rest.leaving
    while not stop[0]:
        taken = add(batch.turn, 0, _AT_ONCE)
        if taken >= len(batch.leads_on):
            return DONE
        for k in range(taken, min(taken + _AT_ONCE, len(batch.leads_on))):
            path = batch.first + k
            first, end = arcs.start[paths.vertex[path]], arcs.start[paths.vertex[path] + 1]
            for arc in range(first, end):
                step = path, lag_of(arcs.lag, arc), arcs.tail[arc]
                spare = rest.limit - (paths.cost[path] + arcs.cost[arc])
                batch.leads_on[k, arc - first] = _leads_on(walks, cuts, rest, paths, step, spare)
    return STOPPED


@kernel
def take_steps(
    walks: Walks, cuts: Counters, steps: Steps, arcs: Arcs, paths: Paths, batch: Batch
) -> bool:
    """Those that lead on. False if out of room."""
    for k in range(len(batch.leads_on)):
        path = batch.first + k
        first, end = arcs.start[paths.vertex[path]], arcs.start[paths.vertex[path] + 1]
        for arc in range(first, end):
            if batch.leads_on[k, arc - first]:
                step = path, lag_of(arcs.lag, arc), arcs.tail[arc]
                _extend(walks, cuts, steps, paths, step, paths.cost[path] + arcs.cost[arc])
                if not keep_scratch(paths):
                    return False
    return True


@inlined
def _leads_on(
    walks: Walks, cuts: Counters, rest: Rest, paths: Paths, step: Step, spare: float
) -> bool:
    path, lag, head = step
    load = paths.load[path]
    left = walks.capacity - load - lag
    free = bucket(walks, left)
    most = spare - max(0.0, paths.full_cost[path] - paths.cost[path])
    if at_best(rest.best, head, free) > most or head == 0 or has_visited(paths, path, head):
        return False
    is_early = arrival(walks, load, lag, head) <= walks.span[head, HALFWAY]
    if not (is_early and reaches(walks.tracks, paths, path, head)):
        return False
    if on_arrival(walks, rest.best, head, free) > most:
        return False
    view, end = seen_from(walks, paths, path, left, head), rest.end[head, free]
    rest.labels.tally[0] += 0.08 + 0.0002 * end
    states = paths.states[path]
    return next_match(walks, cuts, rest.labels, head, (0, end), view, states, spare, most)[0] >= 0


@inlined
def has_visited(paths: Paths, path: int, vertex: int) -> int:
    return int(paths.visited[path, vertex >> 6] >> (vertex & 63)) & 1


@inlined
def reaches(tracks: Tracks | None, paths: Paths, path: int, head: int) -> bool:
    """Sets `tracks.arrived`."""
    if tracks is None:
        return True
    return arrive_from(tracks, paths.levels[path], paths.vertex[path], head)


@inlined
def _set_levels(tracks: Tracks | None, paths: Paths, path: int, head: int) -> None:
    """Those of the scratch path."""
    if tracks is not None:
        reaches(tracks, paths, path, head)
        for r in range(paths.levels.shape[1]):
            paths.levels[paths.size[0], r] = tracks.arrived[r]


@inlined
def seen_from(walks: Walks, paths: Paths, path: int, free: int, head: int) -> Partial:
    memory = 0
    for k in range(walks.member.shape[1]):
        if walks.member[head, k] == 0:
            break
        memory |= has_visited(paths, path, walks.member[head, k]) << k
    return Partial(free, memory, 0, int(np.int64(paths.vertex[path])))


@leaf
def _extend(
    walks: Walks, cuts: Counters, steps: Steps, paths: Paths, step: Step, cost: float
) -> None:
    path, lag, head = step
    new, tail, strongest = paths.size[0], paths.vertex[path], steps.strongest
    _set_levels(walks.tracks, paths, path, head)
    full_cost = cost + (paths.full_cost[path] - paths.cost[path])
    for word in range(strongest.words[head]):
        state, tops = advance(strongest, word, paths.full_states[path, word], tail, head)
        paths.full_states[new, word] = state
        full_cost += penalty_of(strongest, head, word, tops)
    paths.full_cost[new] = full_cost
    for word in range(cuts.words[head]):
        paths.states[new, word], tops = advance(cuts, word, paths.states[path, word], tail, head)
        cost += penalty_of(cuts, head, word, tops)
    for word in range(paths.visited.shape[1]):
        paths.visited[new, word] = paths.visited[path, word]
    paths.visited[new, head >> 6] |= 1 << (head & 63)
    paths.vertex[new], paths.parent[new], paths.cost[new] = head, path, cost
    paths.true_cost[new] = paths.true_cost[path] + steps.true_cost[tail, head]
    paths.load[new] = arrival(walks, paths.load[path], lag, head)
    paths.key[new] = paths.key[path] + steps.signature[tail, head] + steps.client_key[head]


@leaf
def keep_scratch(paths: Paths) -> bool:
    """Add the scratch path, or let it replace a worse rival. False if there is no room."""
    new, mask = paths.size[0], len(paths.slots) - 1
    slot = ((paths.key[new] >> 8) + 7919 * paths.vertex[new]) & mask
    while paths.slots[slot]:
        old = paths.slots[slot]
        rivals = paths.key[old] == paths.key[new] and paths.vertex[old] == paths.vertex[new]
        for word in range(paths.visited.shape[1] if rivals else 0):
            rivals &= paths.visited[old, word] == paths.visited[new, word]
        if rivals and _is_no_worse(paths, old, new):
            return True
        if rivals and _is_no_worse(paths, new, old):
            paths.parent[old], paths.cost[old] = paths.parent[new], paths.cost[new]
            paths.partner[old], paths.true_cost[old] = paths.partner[new], paths.true_cost[new]
            paths.load[old], paths.full_cost[old] = paths.load[new], paths.full_cost[new]
            for word in range(paths.full_states.shape[1]):
                paths.full_states[old, word] = paths.full_states[new, word]
            for word in range(paths.states.shape[1]):
                paths.states[old, word] = paths.states[new, word]
            for r in range(paths.levels.shape[1]):
                paths.levels[old, r] = paths.levels[new, r]
            return True
        slot = (slot + 1) & mask
    paths.slots[slot] = new
    paths.size[0] += 1
    return bool(paths.size[0] < len(paths.vertex))


@inlined
def _is_no_worse(paths: Paths, one: int, other: int) -> bool:
    no_worse = (
        paths.true_cost[one] <= paths.true_cost[other] and paths.load[one] <= paths.load[other]
    )
    for r in range(paths.levels.shape[1]):
        no_worse &= paths.levels[one, r] <= paths.levels[other, r]
    return bool(no_worse)
