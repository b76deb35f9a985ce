"""The support graph of a point, in the sparse form that the capacity heuristics walk."""

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints
from cvrp_pyomo.kernels.jit import leaf

NOISE = 1e-9
"""Edge values and flows up to this size count as zero."""
GAIN = 1e-6
"""A change in the cut must pass this to be more than rounding."""


class Support(NamedTuple):
    """Vertex 0 is the depot. Each other vertex stands for one client or for several merged ones.

    The arcs of vertex v are `start[v]:start[v + 1]`. They join clients only: edges to the depot
    are in `to_depot`, and count in `degree`.
    """

    start: Ints
    neighbour: Ints
    weight: Floats
    to_depot: Floats
    degree: Floats
    demand: Ints
    clients: Ints
    capacity: int
    total_demand: int
    total_clients: int


def support_graph(x: Floats, demands: Ints, capacity: int, group: Ints | None = None) -> Support:
    """The graph of a symmetric matrix, with the vertices of each group merged into one."""
    if group is None:
        group = np.arange(len(x))
    count = int(group.max()) + 1
    row, column = np.divmod(np.flatnonzero(x > NOISE), len(x))
    crossing = (row < column) & (group[row] != group[column])
    row, column = row[crossing], column[crossing]
    one, other = group[row], group[column]
    arcs, arc_of = np.unique(
        np.concatenate((one * count + other, other * count + one)), return_inverse=True
    )
    weight = _sums(arc_of, np.tile(x[row, column], 2), len(arcs))
    tail, head = np.divmod(arcs, count)
    between_clients = (tail > 0) & (head > 0)
    demand = np.zeros(count, np.int64)
    np.add.at(demand, group[1:], demands[1:])  # bincount would round huge demands to floats
    total_demand = int(demand.sum())
    return Support(
        start=np.searchsorted(tail[between_clients], np.arange(count + 1)),
        neighbour=head[between_clients],
        weight=weight[between_clients],
        to_depot=_sums(tail, weight * (head == 0), count),
        degree=_sums(tail, weight, count),
        demand=demand,
        clients=np.bincount(group[1:], minlength=count),
        capacity=max(1, min(int(capacity), total_demand)),
        total_demand=total_demand,
        total_clients=len(x) - 1,
    )


@leaf
def vehicles(load: int, capacity: int) -> int:
    """k(S) for a set with this load."""
    return 1 if load <= capacity else (load - 1) // capacity + 1


def as_matrix(graph: Support) -> Floats:
    """The weights between all its vertices, the depot among them."""
    count = len(graph.demand)
    weight = np.zeros((count, count))
    weight[tails(graph), graph.neighbour] = graph.weight
    weight[0] = weight[:, 0] = graph.to_depot
    return weight


def tails(graph: Support) -> Ints:
    """The vertex that each arc belongs to."""
    return np.arange(len(graph.demand)).repeat(np.diff(graph.start))


def members(chosen: Flags) -> tuple[int, ...]:
    return tuple(np.flatnonzero(chosen).tolist())


def _sums(places: Ints, values: Floats, length: int) -> Floats:
    return np.asarray(np.bincount(places, values, length), np.float64)
