"""Client sets whose cut is far from an even number, and so worth branching on."""

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats
from cvrp_pyomo.kernels.jit import kernel


@kernel
def sets_with_odd_cuts(x: Floats) -> Flags:
    """For each client, the best set met while adding whoever is most tightly joined to it."""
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
