"""Capacity heuristics that start from given sets: those violated before, or the components."""

import numpy as np

from cvrp_pyomo.common.arrays import Ints, Ragged
from cvrp_pyomo.kernels.jit import kernel, leaf
from cvrp_pyomo.kernels.separation.findings import Findings, begin_search, examine
from cvrp_pyomo.kernels.separation.subset import (
    Subset,
    empty_subset,
    flip,
    is_last_member,
    slack,
    trim,
)
from cvrp_pyomo.kernels.separation.support import GAIN, Support, vehicles

_UNSEEN, _AT_DEPOT, _SUBTOUR = 0, 1, 2


def add_drop_swap(graph: Support, found: Findings, starts: Ragged, group: Ints) -> None:
    """Descend from each client set in `starts`, widened to whole groups."""
    _descend_from(graph, empty_subset(graph), found, starts.start, group[starts.items])


@kernel
def _descend_from(
    graph: Support, subset: Subset, found: Findings, start: Ints, vertices: Ints
) -> None:
    for number in range(len(start) - 1):
        begin_search(subset, found)
        for place in range(start[number], start[number + 1]):
            if not subset.inside[vertices[place]]:
                flip(graph, subset, vertices[place])
        examine(graph, subset, found)
        while _improve(graph, subset):
            examine(graph, subset, found)


@leaf
def _improve(graph: Support, subset: Subset) -> bool:
    """Make the best addition or removal, or else a swap, if it lowers the slack."""
    before = slack(graph, subset)
    if _flip_best(graph, subset, before - GAIN):
        return True
    # No addition helps, so a swap can only help if its removal lowers the cut.
    for place in range(subset.totals[0].nearby):
        v = subset.nearby[place]
        if subset.rise[v] < -GAIN and subset.inside[v]:
            flip(graph, subset, v)
            if _flip_best(graph, subset, before - GAIN):
                return True
            flip(graph, subset, v)
    return False


@leaf
def _flip_best(graph: Support, subset: Subset, target: float) -> bool:
    """Flip the vertex that leaves the least slack, if that is below the target."""
    totals = subset.totals[0]
    needed = vehicles(totals.load, graph.capacity)
    most = needed * graph.capacity
    chosen = 0
    for place in range(totals.nearby):
        v = subset.nearby[place]
        cut, load = totals.cut + subset.rise[v], totals.load + subset.shift[v]
        unchanged = most - graph.capacity < load <= most  # spares most of the divisions
        after = cut - 2 * (needed if unchanged else vehicles(load, graph.capacity))
        if after < target and not is_last_member(graph, subset, v):
            chosen, target = v, after
    if chosen > 0:
        flip(graph, subset, chosen)
    return chosen > 0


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
