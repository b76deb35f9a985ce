"""Capacity heuristics that start from the connected components of the clients."""

import numpy as np

from cvrp_pyomo.common.arrays import Ints
from cvrp_pyomo.kernels.jit import kernel, leaf
from cvrp_pyomo.kernels.separation.findings import Findings, begin_search, examine
from cvrp_pyomo.kernels.separation.subset import GAIN, Subset, empty_subset, flip, trim
from cvrp_pyomo.kernels.separation.support import Support

_UNSEEN, _AT_DEPOT, _SUBTOUR = 0, 1, 2


def check_components(graph: Support, found: Findings, *, dropping: bool = False) -> None:
    """Try each component, and all those with no depot edge together.

    This is exact on an integer point whose clients have degree 2. With `dropping`, each component
    is tried less the clients whose removal lowers its cut but not its vehicles.
    """
    _scan(graph, empty_subset(graph), found, np.full(len(graph.demand), _UNSEEN), dropping)


@kernel
def _scan(graph: Support, subset: Subset, found: Findings, kind: Ints, dropping: bool) -> None:
    for root in range(1, len(kind)):
        if kind[root] == _UNSEEN:
            begin_search(subset, found)
            _take_component(graph, subset, root, kind)
            if dropping:
                trim(graph, subset, -GAIN)
            examine(graph, subset, found)
    if not dropping:
        begin_search(subset, found)
        for v in range(1, len(kind)):
            if kind[v] == _SUBTOUR:
                flip(graph, subset, v)
        examine(graph, subset, found)


@leaf
def _take_component(graph: Support, subset: Subset, root: int, kind: Ints) -> None:
    totals = subset.totals[0]
    flip(graph, subset, root)
    size = 1
    while size < totals.nearby:  # the list of nearby vertices is a breadth-first queue
        flip(graph, subset, subset.nearby[size])
        size += 1
    for place in range(size):
        kind[subset.nearby[place]] = _AT_DEPOT if totals.to_depot > GAIN else _SUBTOUR
