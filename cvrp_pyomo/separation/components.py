"""Capacity heuristics that start from the connected components of the clients."""

from __future__ import annotations

from cvrp_pyomo._jit import kernel, leaf
from cvrp_pyomo.arrays import Ints
from cvrp_pyomo.separation.findings import Findings, begin_search, examine
from cvrp_pyomo.separation.subset import GAIN, Subset, flip, trim
from cvrp_pyomo.separation.support import Support


@kernel
def check_components(graph: Support, subset: Subset, found: Findings, reached: Ints) -> None:
    """Try each component, what is left of it after dropping clients, and all subtours together.

    This is exact on an integer point whose clients have degree 2. `reached` must be zeros, one
    for each vertex.
    """
    for root in range(1, len(reached)):
        if reached[root] == 0:
            begin_search(subset, found)
            _take_component(graph, subset, root, reached)
            examine(graph, subset, found)
            trim(graph, subset, -GAIN)
            examine(graph, subset, found)
    begin_search(subset, found)
    for v in range(1, len(reached)):
        if reached[v] == _SUBTOUR:
            flip(graph, subset, v)
    examine(graph, subset, found)


_AT_DEPOT, _SUBTOUR = 1, 2


@leaf
def _take_component(graph: Support, subset: Subset, root: int, reached: Ints) -> None:
    totals = subset.totals[0]
    flip(graph, subset, root)
    size = 1
    while size < totals.nearby:  # the list of nearby vertices is a breadth-first queue
        flip(graph, subset, subset.nearby[size])
        size += 1
    for place in range(size):
        reached[subset.nearby[place]] = _AT_DEPOT if totals.to_depot > GAIN else _SUBTOUR
