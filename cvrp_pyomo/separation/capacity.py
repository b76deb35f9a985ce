"""Heuristic separation of the rounded capacity rows x(δ(S)) ≥ 2k(S)."""

from __future__ import annotations

import numpy as np

from cvrp_pyomo.arrays import Floats, Ints, Ragged
from cvrp_pyomo.separation.components import check_components
from cvrp_pyomo.separation.findings import best_sets, no_findings
from cvrp_pyomo.separation.growth import grow_greedily, grow_randomly
from cvrp_pyomo.separation.local_search import add_drop_swap, tabu_search
from cvrp_pyomo.separation.min_cut import fractional_min_cuts
from cvrp_pyomo.separation.shrinking import shrunk_groups
from cvrp_pyomo.separation.subset import empty_subset
from cvrp_pyomo.separation.support import support_graph

__all__ = ["shrunk_groups", "violated_sets"]

_ENOUGH = 10
_QUICK_STARTS = 100
_QUICK_TABU_WORK = 200_000
_THOROUGH_TABU_WORK = 10_000_000
_THOROUGH_GROWTHS = 10


def violated_sets(
    x: Floats,
    demands: Ints,
    capacity: int,
    known: Ragged,
    *,
    limit: int,
    seed: int,
    thorough: bool,
) -> list[tuple[int, ...]]:
    """Up to `limit` varied client sets whose rows `x` violates, best first."""
    if len(x) < 2 or limit < 1:
        return []
    random = np.random.default_rng(seed)
    group = shrunk_groups(x, demands)
    original = support_graph(x, demands, capacity)
    graph = support_graph(x, demands, capacity, group)
    found = no_findings(graph)
    check_components(graph, empty_subset(graph), found, np.zeros(len(graph.demand), np.int64))
    grow_greedily(graph, found, random)
    if not thorough and len(known) > _QUICK_STARTS:
        known = known.take(random.permutation(len(known))[:_QUICK_STARTS])
    add_drop_swap(graph, found, known, group)
    if not thorough:
        sets = best_sets(original, group, found, limit)
        if len(sets) >= min(limit, _ENOUGH):
            return sets
    fractional_min_cuts(graph, found, np.arange(1, len(graph.demand)), 3 if thorough else 1)
    for _ in range(_THOROUGH_GROWTHS if thorough else 1):
        grow_randomly(graph, found, random)
    tabu_search(graph, found, random, _THOROUGH_TABU_WORK if thorough else _QUICK_TABU_WORK)
    return best_sets(original, group, found, limit)
