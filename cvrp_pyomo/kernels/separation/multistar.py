"""Exact separation of generalised large multistars, by a minimum cut."""

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.kernels.separation.min_cut import least_sets
from cvrp_pyomo.kernels.separation.support import members, support_graph, tails

_MIN_VIOLATION = 1e-3


def violated_nuclei(x: Floats, demands: Ints, capacity: int, limit: int) -> list[tuple[int, ...]]:
    """The most violated first.

    It misses none, provided that `x` joins no two clients who do not fit one vehicle.
    """
    graph, share = support_graph(x, demands, capacity), demands / max(1, capacity)
    # With degrees of 2, half a row's slack over C is the room of δ(N) plus the supply of N.
    supply = (1 - share) * graph.to_depot - x @ share
    room = graph.weight * np.maximum(0, 1 - share[tails(graph)] - share[graph.neighbour])
    sets = np.unique(least_sets(graph, supply, room, np.arange(1, len(x)), rounds=2), axis=0)

    leaving = (sets @ x) * ~sets
    violation = 2 * (sets @ share) - leaving @ (1 - 2 * share)
    best = np.argsort(-violation, kind="stable")[:limit]
    return [members(sets[k]) for k in best if violation[k] > _MIN_VIOLATION]
