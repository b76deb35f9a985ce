"""Where the heuristics leave violated sets, and how a varied few are chosen from them."""

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints
from cvrp_pyomo.kernels.jit import kernel, leaf
from cvrp_pyomo.kernels.separation.subset import Subset, clear, empty_subset, flip, slack, trim
from cvrp_pyomo.kernels.separation.support import GAIN, Support, vehicles

MIN_VIOLATION = 1e-3

_SLOTS_PER_SEARCH = 37
_SIZE_POWER = 0.5
_MAX_OVERLAP = 0.8


class Findings(NamedTuple):
    """A table of violated sets; a slot with score 0 is empty.

    One search meets long runs of nearly equal violated sets. They compete for one slot for each
    number of vehicles, which keeps the table small and varied. `search` numbers the searches.
    """

    members: Flags
    score: Floats
    search: Ints


def no_findings(graph: Support) -> Findings:
    count = len(graph.demand)
    slots = _SLOTS_PER_SEARCH * (count + 8) + 1  # the 1 keeps searches from lining up on a wrap
    return Findings(np.empty((slots, count), np.bool_), np.zeros(slots), np.zeros(1, np.int64))


@leaf
def begin_search(subset: Subset, found: Findings) -> None:
    """Empty the subset, and give what is found next slots of its own."""
    clear(subset)
    found.search[0] += 1


@leaf
def examine(graph: Support, subset: Subset, found: Findings) -> None:
    """Keep the subset if it is violated, and likewise the set of all other clients."""
    totals = subset.totals[0]
    for complement in range(2):
        cut, load, clients = totals.cut, totals.load, totals.clients
        if complement:
            cut += graph.degree[0] - 2 * totals.to_depot
            load, clients = graph.total_demand - load, graph.total_clients - clients
        needed = vehicles(load, graph.capacity)
        violation = 2 * needed - cut
        if violation <= MIN_VIOLATION or clients == 0:
            continue
        # A row can be written over the set or over the rest, so the smaller one is its size.
        score = violation / (2 + min(clients, graph.total_clients - clients)) ** _SIZE_POWER
        slot = (found.search[0] * _SLOTS_PER_SEARCH + 2 * needed + complement) % len(found.score)
        if score > found.score[slot]:
            found.score[slot] = score
            for v in range(len(subset.inside)):
                found.members[slot, v] = subset.inside[v] != (complement == 1)


def best_sets(original: Support, group: Ints, found: Findings, limit: int) -> list[tuple[int, ...]]:
    """The best findings as sets of clients, checked on the original graph, less near copies."""
    ranking = np.argsort(-found.score, kind="stable")[: np.count_nonzero(found.score)]
    chosen = np.empty((min(limit, len(ranking)), len(group)), np.bool_)
    count = _choose(original, empty_subset(original), group, found.members, ranking, chosen)
    return [tuple(members.nonzero()[0].tolist()) for members in chosen[:count]]


@kernel
def _choose(
    original: Support, subset: Subset, group: Ints, members: Flags, ranking: Ints, chosen: Flags
) -> int:
    count = 0
    for slot in ranking:
        if count == len(chosen):
            break
        clear(subset)
        for v in range(1, len(group)):
            if members[slot, group[v]]:
                flip(original, subset, v)
        trim(original, subset, GAIN)  # shrinking drags in clients that add nothing
        if slack(original, subset) < -MIN_VIOLATION and not _near_copy(subset, chosen, count):
            for v in range(len(group)):
                chosen[count, v] = subset.inside[v]
            count += 1
    return count


@leaf
def _near_copy(subset: Subset, chosen: Flags, count: int) -> bool:
    """Whether it is close to a chosen set, for the size of the set or else of the rest."""
    size, vertices = subset.totals[0].clients, len(subset.inside)
    allowed = (1 - _MAX_OVERLAP) * min(size, vertices - size)
    for earlier in range(count):
        differences = 0
        for v in range(vertices):
            differences += chosen[earlier, v] != subset.inside[v]
        if differences <= allowed:
            return True
    return False
