"""Add, drop and swap: descend from capacity sets that were violated before."""

from cvrp_pyomo.common.arrays import Ints, Ragged
from cvrp_pyomo.kernels.jit import kernel, leaf
from cvrp_pyomo.kernels.separation.findings import Findings, begin_search, examine
from cvrp_pyomo.kernels.separation.subset import (
    GAIN,
    Subset,
    empty_subset,
    flip,
    is_last_member,
    slack,
    vehicles,
)
from cvrp_pyomo.kernels.separation.support import Support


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
