"""Tabu search for violated capacity sets, the strongest of the heuristics for its time.

A walk starts at one vertex and climbs through levels: at level p it looks for a small cut around
more than p vehicle loads. It is paid for the load that it holds and fined for what it lacks, so it
crosses that threshold back and forth. Without the pay, it needs several times as long.
"""

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.kernels.jit import kernel, leaf
from cvrp_pyomo.kernels.separation.findings import Findings, begin_search, examine
from cvrp_pyomo.kernels.separation.subset import Subset, empty_subset, flip
from cvrp_pyomo.kernels.separation.support import Support

_MOVES_PER_LEVEL = 60
_MAX_WALKS_PER_VERTEX = 8
_SHORT_WALK = 10
_FLAT_FINE = 0.2

# Each walk draws from these ranges, which are wide because no one setting finds every set.
# Pay and fine are in units of cut for a full vehicle load.
_TENURE = (2, 14)
_PAY = (1.2, 1.95)
_LOG2_FINE = (2.0, 5.9)


class _Walks(NamedTuple):
    """One entry for each walk. `pay` and `fine` are for one unit of demand."""

    seed: Ints
    levels: Ints
    tenure: Ints
    pay: Floats
    fine: Floats


def tabu_search(graph: Support, found: Findings, random: np.random.Generator, work: int) -> None:
    """Walk from random seeds until about `work` moves have been weighed."""
    count = len(graph.demand)
    top_level = min((graph.total_demand - 1) // graph.capacity, count)
    if top_level < 1 or len(graph.neighbour) == 0:
        return
    full_walks = 1 + work // (top_level * _MOVES_PER_LEVEL * count)
    # A large instance affords few full walks, so cheap short ones look at its other regions.
    short_walks = full_walks * (top_level // (2 * _SHORT_WALK)) ** 2
    levels = np.repeat([top_level, _SHORT_WALK], [full_walks, short_walks])
    levels = levels[: _MAX_WALKS_PER_VERTEX * count]
    walks = _Walks(
        seed=1 + random.permutation(count - 1)[np.arange(len(levels)) % (count - 1)],
        levels=levels,
        tenure=random.integers(*_TENURE, len(levels)),
        pay=random.uniform(*_PAY, len(levels)) / graph.capacity,
        fine=2 ** random.uniform(*_LOG2_FINE, len(levels)) / graph.capacity,
    )
    _walk(graph, empty_subset(graph), found, walks, np.zeros(count, np.int64))


@kernel
def _walk(graph: Support, subset: Subset, found: Findings, walks: _Walks, free_at: Ints) -> None:
    """Vertex v is tabu until the clock reaches `free_at[v]`."""
    clock = 0
    for walk in range(len(walks.seed)):
        pay, fine, tenure = walks.pay[walk], walks.fine[walk], walks.tenure[walk]
        begin_search(subset, found)
        flip(graph, subset, walks.seed[walk])
        for level in range(1, walks.levels[walk] + 1):
            clock += _TENURE[1]  # frees every vertex
            for _ in range(_MOVES_PER_LEVEL):
                clock += 1
                lacking = level * graph.capacity + 1 - subset.totals[0].load
                v = _best_free_move(subset, lacking, pay, fine, free_at, clock)
                if v > 0:
                    flip(graph, subset, v)
                    examine(graph, subset, found)
                    free_at[v] = clock + tenure + 1


@leaf
def _best_free_move(
    subset: Subset, lacking: int, pay: float, fine: float, free_at: Ints, clock: int
) -> int:
    """The vertex to flip, or 0 if all are tabu."""
    chosen, least_cost = 0, np.inf
    for place in range(subset.totals[0].nearby):
        v = subset.nearby[place]
        shift = subset.shift[v]
        cost = subset.rise[v] - pay * shift
        cost += _FLAT_FINE + fine * (lacking - shift) if shift < lacking else 0.0
        if cost < least_cost and free_at[v] <= clock:
            chosen, least_cost = v, cost
    return chosen
