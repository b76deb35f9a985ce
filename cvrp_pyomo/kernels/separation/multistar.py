"""Separation of multistars: large ones exactly, the others around greedily grown nuclei."""

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints
from cvrp_pyomo.kernels.jit import kernel, leaf
from cvrp_pyomo.kernels.separation import support
from cvrp_pyomo.kernels.separation.growth import growth_orders
from cvrp_pyomo.kernels.separation.min_cut import least_sets
from cvrp_pyomo.kernels.separation.subset import Subset, clear, empty_subset, flip
from cvrp_pyomo.kernels.separation.support import GAIN, Support, members, vehicles

_MIN_VIOLATION = 1e-3
Star = tuple[tuple[int, ...], tuple[int, ...], tuple[int, ...], int]
"""The nucleus, the connectors, the satellites, and the value of α at which the row is to bind."""

_MIN_STAR_VIOLATION = 0.02
_MOST_CONNECTORS = 4  # of a partial multistar
_MOST_SATELLITES = 24


def violated_nuclei(x: Floats, demands: Ints, capacity: int, limit: int) -> list[tuple[int, ...]]:
    """The most violated first.

    It misses none, provided that `x` joins no two clients who do not fit one vehicle.
    """
    graph, share = support.support_graph(x, demands, capacity), demands / max(1, capacity)
    # With degrees of 2, half a row's slack over C is the room of δ(N) plus the supply of N.
    supply = (1 - share) * graph.to_depot - x @ share
    room = graph.weight * np.maximum(0, 1 - share[support.tails(graph)] - share[graph.neighbour])
    sets = np.unique(least_sets(graph, supply, room, np.arange(1, len(x)), rounds=2), axis=0)

    leaving = (sets @ x) * ~sets
    violation = 2 * (sets @ share) - leaving @ (1 - 2 * share)
    best = np.argsort(-violation, kind="stable")[:limit]
    return [members(sets[k]) for k in best if violation[k] > _MIN_VIOLATION]


class _Stars(NamedTuple):
    """The best star of each growth."""

    sets: Flags
    """By growth, then nucleus, connectors or satellites, then vertex."""
    alpha: Ints
    violation: Floats


class _Scratch(NamedTuple):
    connectors: Ints
    satellites: Ints
    """Both by falling `weight`."""
    weight: Floats
    """Of a connector to the clients outside; of a satellite to the connectors."""
    big: Ints
    small: Ints
    """The negated demands of the connectors, and those of the satellites, both rising."""
    least: Ints


def violated_stars(
    x: Floats, demands: Ints, capacity: int, limit: int, random: np.random.Generator
) -> list[Star]:
    """The most violated first."""
    graph, count = support.support_graph(x, demands, capacity), len(x)
    orders = growth_orders(graph, random)
    stars = _Stars(
        np.zeros((len(orders), 3, count), np.bool_),
        np.zeros(len(orders), np.int64),
        np.full(len(orders), _MIN_STAR_VIOLATION),
    )
    connectors, satellites, big, small, least = np.zeros((5, 2 * count + 1), np.int64)
    scratch = _Scratch(connectors, satellites, np.zeros(count), big, small, least)
    _search(graph, empty_subset(graph), orders, scratch, stars)
    found: dict[Star, None] = {}
    for k in np.argsort(-stars.violation, kind="stable"):
        if stars.violation[k] > _MIN_STAR_VIOLATION and len(found) < limit:
            nucleus, connected, outside = map(members, stars.sets[k])
            found[nucleus, connected, outside, int(stars.alpha[k])] = None
    return list(found)


@kernel
def _search(
    graph: Support, nucleus: Subset, orders: Ints, scratch: _Scratch, stars: _Stars
) -> None:
    for turn in range(len(orders)):
        clear(nucleus)
        for size in range(1, orders.shape[1] + 1):
            if orders[turn, size - 1] == 0:
                break
            flip(graph, nucleus, orders[turn, size - 1])
            for place in range(size):
                v = orders[turn, place]
                scratch.weight[v] = (graph.degree[v] - nucleus.rise[v]) / 2 - graph.to_depot[v]
                _insert(scratch.connectors, place, v, scratch.weight)
            _try_connectors(graph, nucleus, scratch, size, stars, turn)
            for few in range(1, min(_MOST_CONNECTORS + 1, size)):
                _try_connectors(graph, nucleus, scratch, few, stars, turn)


@leaf
def _insert(vertices: Ints, length: int, v: int, weight: Floats) -> None:
    while length and weight[vertices[length - 1]] < weight[v]:
        vertices[length] = vertices[length - 1]
        length -= 1
    vertices[length] = v


@leaf
def _insert_rising(values: Ints, length: int, value: int) -> None:
    while length and values[length - 1] > value:
        values[length] = values[length - 1]
        length -= 1
    values[length] = value


@leaf
def _try_connectors(
    graph: Support, nucleus: Subset, scratch: _Scratch, a: int, stars: _Stars, turn: int
) -> None:
    """The first `a` connectors, with more and more of their neighbours as satellites."""
    neighbours = _rank_satellites(graph, nucleus, scratch, a)
    connected = 0
    for place in range(a):
        connected += graph.demand[scratch.connectors[place]]
        _insert_rising(scratch.big, place, -graph.demand[scratch.connectors[place]])
    joined, outside = 0.0, 0
    for t in range(1, min(neighbours, _MOST_SATELLITES) + 1):
        v = scratch.satellites[t - 1]
        joined, outside = joined + scratch.weight[v], outside + graph.demand[v]
        _insert_rising(scratch.small, t - 1, graph.demand[v])
        most = min(2 * a, 2 * t, a + t - vehicles(connected + outside, graph.capacity))
        if most < 1:
            continue
        _tabulate(graph.capacity, nucleus.totals[0].load, outside, scratch, a, t, most)
        alpha = min(int(joined), most - 1)
        violation = _hull_at(scratch.least, most, alpha, joined) - nucleus.totals[0].cut
        if violation > stars.violation[turn] + GAIN:
            stars.violation[turn], stars.alpha[turn] = violation, alpha
            _write(nucleus, scratch, a, t, stars.sets[turn])


@leaf
def _rank_satellites(graph: Support, nucleus: Subset, scratch: _Scratch, a: int) -> int:
    totals, weight = nucleus.totals[0], scratch.weight
    for place in range(totals.nearby):
        weight[nucleus.nearby[place]] = 0.0
    for place in range(a):
        u = scratch.connectors[place]
        for arc in range(graph.start[u], graph.start[u + 1]):
            weight[graph.neighbour[arc]] += graph.weight[arc]
    count = 0
    for place in range(totals.nearby):
        v = nucleus.nearby[place]
        if weight[v] > 0 and not nucleus.inside[v]:
            _insert(scratch.satellites, count, v, weight)
            count += 1
    return count


@leaf
def _tabulate(
    capacity: int, load: int, outside: int, scratch: _Scratch, a: int, t: int, most: int
) -> None:
    """L(α), only to steer the search: the family works it out again for its row."""
    alone, together = vehicles(load, capacity), vehicles(load + outside, capacity)
    with_satellites = load
    for alpha in range(most + 1):
        needed = max((alpha + 1) // 2, alone, together + alpha - t)
        if 0 < alpha <= t:
            with_satellites += scratch.small[alpha - 1]
            needed = max(needed, vehicles(with_satellites, capacity))
        lone = alpha - a
        if lone > 0 and a - lone <= t:
            rest = load
            for place in range(a):
                rest += scratch.big[place] if place < lone else scratch.small[place - lone]
            needed = max(needed, lone - (-rest // capacity))
        scratch.least[alpha] = 2 * needed


@leaf
def _hull_at(values: Ints, last: int, place: int, at: float) -> float:
    """The height of the line through the lower hull's edge from `place` to `place + 1`."""
    a, b, slope = 0, 0, 0.0
    while b <= place:
        a, slope = b, np.inf
        for end in range(a + 1, last + 1):
            if (values[end] - values[a]) <= slope * (end - a):
                b, slope = end, (values[end] - values[a]) / (end - a)
    return float(values[a] + slope * (at - a))


@leaf
def _write(nucleus: Subset, scratch: _Scratch, a: int, t: int, sets: Flags) -> None:
    for v in range(sets.shape[1]):
        sets[0, v], sets[1, v], sets[2, v] = nucleus.inside[v], False, False
    for place in range(a):
        sets[1, scratch.connectors[place]] = True
    for place in range(t):
        sets[2, scratch.satellites[place]] = True
