"""Capacity heuristics that grow a set from a seed, one neighbour at a time."""

from __future__ import annotations

import numpy as np

from cvrp_pyomo._jit import kernel, leaf
from cvrp_pyomo.arrays import Floats, Ints
from cvrp_pyomo.separation.findings import Findings, begin_search, examine
from cvrp_pyomo.separation.subset import GAIN, Subset, empty_subset, flip
from cvrp_pyomo.separation.support import Support

_FULL_GROWTHS = 30
_SHORT_GROWTH = 60
_JITTER = 0.5


def grow_greedily(graph: Support, found: Findings, random: np.random.Generator) -> None:
    """From every vertex, keep adding the neighbour that leaves the least cut."""
    _grow_from_all(graph, found, random, 0.0)


def grow_randomly(graph: Support, found: Findings, random: np.random.Generator) -> None:
    """Like `grow_greedily`, with a random handicap on each vertex in each growth."""
    _grow_from_all(graph, found, random, _JITTER)


def _grow_from_all(
    graph: Support, found: Findings, random: np.random.Generator, jitter: float
) -> None:
    count = len(graph.demand)
    seeds = 1 + random.permutation(count - 1)
    # Full growths from all seeds would take cubic time, so most stop early on a large graph.
    steps = np.where(np.arange(count - 1) < _FULL_GROWTHS, count, _SHORT_GROWTH)
    codes = random.integers(1, 1 << 62, count)
    seen = np.zeros(1 << (2 * int(steps.sum())).bit_length(), np.int64)
    handicaps = jitter * random.random(2 * count)
    _grow(graph, empty_subset(graph), found, seeds, steps, codes, seen, handicaps)


@kernel
def _grow(
    graph: Support,
    subset: Subset,
    found: Findings,
    seeds: Ints,
    steps: Ints,
    codes: Ints,
    seen: Ints,
    handicaps: Floats,
) -> None:
    """A set's key is the xor of its `codes`. No growth repeats a key in `seen`, so they diverge."""
    for turn in range(len(seeds)):
        begin_search(subset, found)
        v, key = seeds[turn], 0
        for _ in range(steps[turn]):
            flip(graph, subset, v)
            examine(graph, subset, found)
            key ^= codes[v]
            seen[key & (len(seen) - 1)] = key
            v = _best_new_neighbour(graph, subset, key, codes, seen, handicaps, turn)
            if v == 0:
                break


@leaf
def _best_new_neighbour(
    graph: Support, subset: Subset, key: int, codes: Ints, seen: Ints, handicaps: Floats, turn: int
) -> int:
    chosen, least_rise = 0, np.inf
    for place in range(subset.totals[0].nearby):
        v = subset.nearby[place]
        if subset.inside[v]:
            continue
        rise = graph.degree[v] - 2 * subset.link[v] + handicaps[turn + v]
        if rise < least_rise - GAIN:
            grown = key ^ codes[v]
            if seen[grown & (len(seen) - 1)] != grown:
                chosen, least_rise = v, rise
    return chosen
