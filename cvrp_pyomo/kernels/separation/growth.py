"""Sets grown from a seed, one neighbour at a time: for capacity rows, and to branch on."""

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints
from cvrp_pyomo.kernels.jit import kernel, leaf
from cvrp_pyomo.kernels.separation.findings import Findings, begin_search, examine, no_findings
from cvrp_pyomo.kernels.separation.subset import Subset, empty_subset, flip
from cvrp_pyomo.kernels.separation.support import GAIN, Support

_SHORT_GROWTH = 30
_MAX_HANDICAP = 0.5


class _Growths(NamedTuple):
    seeds: Ints
    steps: Ints
    handicaps: Floats
    """Each growth reads them from one place further on."""
    orders: Ints
    """For each growth, its first vertices in the order in which they came; then zeros."""
    codes: Ints
    keys: Ints
    """The sets met so far, by key: the xor of their members' `codes`. A clash forgets a set."""


def growth_orders(graph: Support, random: np.random.Generator) -> Ints:
    """A line for each seed, padded with zeros. Each start of a line is a set with a small cut."""
    return grow(graph, no_findings(graph), random, 0)


def grow(
    graph: Support, found: Findings, random: np.random.Generator, full: int, *, noisy: bool = False
) -> Ints:
    """From every vertex, keep adding the neighbour that leaves the least cut.

    Only `full` of the growths go on to the end, since all of them would take cubic time. If
    `noisy`, each vertex has a random handicap in each growth. Returns the `growth_orders`.
    """
    count = len(graph.demand)
    handicaps = random.uniform(0.0, _MAX_HANDICAP, 2 * count) if noisy else np.zeros(2 * count)
    seeds = 1 + random.permutation(count - 1)
    steps = np.where(np.arange(count - 1) < full, count, _SHORT_GROWTH)
    keys = np.zeros(1 << int(steps.sum()).bit_length(), np.int64)
    orders = np.zeros((count - 1, _SHORT_GROWTH), np.int64)
    growths = _Growths(seeds, steps, handicaps, orders, random.integers(1, 1 << 62, count), keys)
    _grow(graph, empty_subset(graph), found, growths)
    return orders


@kernel
def _grow(graph: Support, subset: Subset, found: Findings, growths: _Growths) -> None:
    """The members stay at the front of `subset.nearby`, so the rest of it is the neighbours."""
    seeds, steps, handicaps, orders, codes, keys = growths
    nearby = subset.nearby
    for turn in range(len(seeds)):
        begin_search(subset, found)
        v, key = seeds[turn], 0
        for size in range(1, steps[turn] + 1):
            flip(graph, subset, v)
            examine(graph, subset, found)
            if size <= _SHORT_GROWTH:
                orders[turn, size - 1] = v
            key ^= codes[v]
            keys[key & (len(keys) - 1)] = key
            place = _best_new_neighbour(subset, size, key, codes, keys, handicaps[turn:])
            if place == 0:
                break
            v = nearby[place]
            nearby[place], nearby[size] = nearby[size], v


@leaf
def _best_new_neighbour(
    subset: Subset, size: int, key: int, codes: Ints, keys: Ints, handicaps: Floats
) -> int:
    """Its place in `subset.nearby`, or 0. No set is met twice, which makes growths diverge."""
    chosen, least_rise = 0, np.inf
    for place in range(size, subset.totals[0].nearby):
        v = subset.nearby[place]
        rise = subset.rise[v] + handicaps[v]
        if rise < least_rise - GAIN:
            grown = key ^ codes[v]
            if keys[grown & (len(keys) - 1)] != grown:
                chosen, least_rise = place, rise
    return chosen


@kernel
def sets_with_odd_cuts(x: Floats) -> Flags:
    """For each client, the set with a cut farthest from even that tight growth from it meets."""
    vertices = len(x)
    sets = np.zeros((vertices, vertices), np.bool_)
    joined, order = np.zeros(vertices), np.zeros(vertices, np.int64)
    for seed in range(1, vertices):
        for vertex in range(vertices):
            joined[vertex] = 0.0
        cut, newest, best, best_size = 0.0, seed, 0.5, 0
        for size in range(1, vertices // 2):
            order[size - 1] = newest
            cut += 2 - 2 * joined[newest]
            joined[newest] = -np.inf
            flaw = abs(cut % 2 - 1) + 0.25 * max(0.0, cut - 4) - 0.01 * min(size, 15)
            if flaw < best:
                best, best_size = flaw, size
            for vertex in range(1, vertices):
                joined[vertex] += x[newest, vertex]
            for vertex in range(1, vertices):
                if joined[vertex] > joined[newest]:
                    newest = vertex
            if joined[newest] <= 0:
                break
        for k in range(best_size):
            sets[seed, order[k]] = True
    return sets
