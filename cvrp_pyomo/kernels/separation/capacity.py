"""Heuristic separation of the rounded capacity rows x(δ(S)) ≥ 2k(S)."""

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints, Ragged
from cvrp_pyomo.kernels.separation.findings import best_sets, no_findings
from cvrp_pyomo.kernels.separation.growth import grow
from cvrp_pyomo.kernels.separation.local_search import add_drop_swap, check_components
from cvrp_pyomo.kernels.separation.min_cut import fractional_min_cuts
from cvrp_pyomo.kernels.separation.shrinking import shrunk_groups
from cvrp_pyomo.kernels.separation.support import support_graph
from cvrp_pyomo.kernels.separation.tabu import tabu_search

_ENOUGH_SETS = 10
_OVERSHRUNK = 0.3
_QUICK_FULL_GROWTHS = 5
_QUICK_STARTS = 150
_QUICK_TABU_WORK = 300_000
_THOROUGH_FULL_GROWTHS = 150
_THOROUGH_TABU_WORK = 10_000_000


def violated_sets(
    x: Floats, demands: Ints, capacity: int, known: Ragged, *, limit: int, seed: int, thorough: bool
) -> list[tuple[int, ...]]:
    """Up to `limit` sorted client sets whose rows the symmetric matrix `x` violates, best first.

    Sets that are strongly violated and give sparse rows are preferred, and near copies are left
    out. On an integer point with client degrees of 2, an empty answer proves that no row is
    violated.

    `known` holds sets that were violated before, as places to start from. A `thorough` search
    takes some twenty times as long, and very rarely misses.
    """
    if len(x) < 2 or limit < 1:
        return []
    random = np.random.default_rng(seed)
    original = support_graph(x, demands, capacity)
    group = shrunk_groups(x, demands)
    if not thorough and group.max() < _OVERSHRUNK * len(x):
        # Shrinking keeps one violated set but hides others, and here the whole graph is cheap.
        graph, group = original, np.arange(len(x))
    else:
        graph = support_graph(x, demands, capacity, group)
    found = no_findings(graph)
    check_components(graph, found)
    check_components(graph, found, dropping=True)
    if thorough:
        fractional_min_cuts(graph, found, np.arange(1, len(graph.demand)), rounds=3)
        grow(graph, found, random, _THOROUGH_FULL_GROWTHS)
        grow(graph, found, random, _THOROUGH_FULL_GROWTHS, noisy=True)
        add_drop_swap(graph, found, known, group)
    else:
        grow(graph, found, random, _QUICK_FULL_GROWTHS)
        starts = known.take(random.permutation(len(known))[:_QUICK_STARTS])
        add_drop_swap(graph, found, starts, group)
        if len(sets := best_sets(original, group, found, limit)) >= min(limit, _ENOUGH_SETS):
            return sets
    tabu_search(graph, found, random, _THOROUGH_TABU_WORK if thorough else _QUICK_TABU_WORK)
    return best_sets(original, group, found, limit)
