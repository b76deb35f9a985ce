"""Finds violated rank-1 cuts over one, three, four and five clients."""

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints, Ragged, Singles
from cvrp_pyomo.kernels.jit import inlined, kernel, leaf, loose

MOST_ROWS = 5
SHAPES = np.array(
    [  # the numerators, padded with zeros, and then the denominator
        [1, 0, 0, 0, 0, 2],
        [1, 1, 1, 0, 0, 2],
        [2, 1, 1, 1, 0, 3],
        [1, 1, 1, 1, 1, 3],
        [1, 1, 1, 1, 1, 2],
        [3, 1, 1, 1, 1, 4],
        [2, 2, 1, 1, 1, 4],
        [3, 2, 2, 1, 1, 5],
        [2, 2, 2, 1, 1, 3],
        [3, 3, 2, 2, 1, 4],
    ]
)
NEAR = 24
"""How many clients around a seed its local search may choose from."""

_LEAST_VIOLATION = 0.01
_ROOM = 50_000
_BLOCK = 32


class Found(NamedTuple):
    clients: Ints
    """By cut and numerator; 0 where the shape has none."""
    shape: Ints
    violation: Floats
    size: Ints


def violated_cuts(
    routes: Ragged, weights: Floats, near: Ints, starts: int, rng: np.random.Generator
) -> Found:
    """Distinct cuts with full memory, the most violated first.

    `near[i]` lists client i and its nearest clients. Each client starts `starts` local searches
    for each shape of four or five rows.
    """
    visits = np.zeros((len(near), len(routes)), np.int32)
    np.add.at(visits, (routes.items, np.arange(len(routes)).repeat(routes.lengths)), 1)
    together = (visits * weights) @ visits.T
    clients, shape = np.zeros((_ROOM, MOST_ROWS), np.int64), np.zeros(_ROOM, np.int64)
    found = Found(clients, shape, np.zeros(_ROOM), np.zeros(1, np.int64))
    _one_and_three_rows(visits, weights, together, found)
    if starts and near.shape[1] >= MOST_ROWS:
        draws = rng.random((len(near), starts, len(SHAPES), MOST_ROWS))
        _more_rows(visits, weights, together, near, draws, found)

    size = found.size[0]
    numerators = SHAPES[shape[:size], :MOST_ROWS]
    order = np.argsort(-(numerators * len(near) + clients[:size]), axis=1)
    clients = np.take_along_axis(clients[:size], order, axis=1)
    keys = shape[:size] + len(SHAPES) * (clients @ (len(near) ** np.arange(MOST_ROWS)))
    kept = np.unique(keys, return_index=True)[1]
    kept = kept[np.argsort(-np.round(found.violation[kept], 9), kind="stable")]
    return Found(clients[kept], shape[kept], found.violation[kept], np.array([len(kept)]))


@kernel
def _one_and_three_rows(visits: Ints, weights: Floats, together: Floats, found: Found) -> None:
    clients = np.zeros(MOST_ROWS, np.int64)
    for i in range(1, len(visits)):
        clients[0], clients[1], clients[2] = i, 0, 0
        _note(found, clients, 0, _halves(visits, weights, i, 0, 0))
        for j in range(i + 1, len(visits)):
            for k in range(j + 1, len(visits)):
                if together[i, j] + together[i, k] + together[j, k] > 1 + _LEAST_VIOLATION:
                    clients[1], clients[2] = j, k
                    _note(found, clients, 1, _halves(visits, weights, i, j, k) - 1)


@inlined
def _halves(visits: Ints, weights: Floats, i: int, j: int, k: int) -> float:
    total = 0.0
    for route in range(len(weights)):
        total += weights[route] * ((visits[i, route] + visits[j, route] + visits[k, route]) >> 1)
    return total


@leaf
def _note(found: Found, clients: Ints, shape: int, violation: float) -> None:
    k = found.size[0]
    if violation > _LEAST_VIOLATION and k < len(found.shape):
        for row in range(MOST_ROWS):
            found.clients[k, row] = clients[row]
        found.shape[k], found.violation[k], found.size[0] = shape, violation, k + 1


class Area(NamedTuple):
    """The routes that visit at least two of the clients around a seed, then some of no weight."""

    visited: Ints
    """0 or 1, by place among those clients and route."""
    weighted: Singles
    """The same, times the route's weight."""
    weights: Singles
    level: Ints
    """By route: the sum of the numerators of the chosen clients that it visits."""
    rises: Singles
    """By route: 1 if one more numerator would raise its coefficient."""
    gains: Singles


@kernel
def _more_rows(
    visits: Ints, weights: Floats, together: Floats, near: Ints, draws: Floats, found: Found
) -> None:
    room = len(weights) + _BLOCK
    visited, weighted = np.zeros((NEAR, room), np.int32), np.zeros((NEAR, room), np.float32)
    shares, rises = np.zeros(room, np.float32), np.zeros(room, np.float32)
    level, gains = np.zeros(room, np.int32), np.zeros(near.shape[1], np.float32)
    chosen, clients = np.zeros(MOST_ROWS, np.int64), np.zeros(MOST_ROWS, np.int64)
    for seed in range(1, len(visits)):
        size = _gather(visits, weights, near[seed], visited, shares)
        for place in range(len(gains)):
            for route in range(size):
                weighted[place, route] = visited[place, route] * shares[route]
        area = Area(visited, weighted, shares[:size], level, rises, gains)
        for start in range(draws.shape[1]):
            for shape in range(2, len(SHAPES)):
                rows = MOST_ROWS - (SHAPES[shape, MOST_ROWS - 1] == 0)
                if _draw(together, near[seed], draws[seed, start, shape], chosen[:rows]):
                    violation = _climb(area, SHAPES[shape], chosen[:rows])
                    for row in range(MOST_ROWS):
                        clients[row] = near[seed, chosen[row]] if row < rows else 0
                    _note(found, clients, shape, violation)


@leaf
def _gather(visits: Ints, weights: Floats, near: Ints, visited: Ints, shares: Singles) -> int:
    """Whole blocks leave the vector loops no remainder."""
    size = 0
    for route in range(len(weights)):
        met = 0
        for place, client in enumerate(near):
            visited[place, size] = visits[client, route] > 0
            met += visits[client, route] > 0
        shares[size] = weights[route]
        size += met > 1
    while size % _BLOCK:
        shares[size], size = 0, size + 1
    return size


@leaf
def _draw(together: Floats, near: Ints, draws: Floats, chosen: Ints) -> bool:
    """The seed, then at random clients that are with one already chosen in part of its routes."""
    chosen[0], held = 0, 1
    for row in range(1, len(chosen)):
        partner, total = near[chosen[int(draws[0] * row)]], 0.0
        for sweep in range(2):
            goal, total = total * draws[row], 0.0
            for place, client in enumerate(near):
                share = together[partner, client]
                total += max(0.0, share * (1 - share)) * (~held >> place & 1)
                if sweep and total > goal:
                    chosen[row] = place
                    break
        if total < 1e-6:
            return False
        held |= 1 << chosen[row]
    return True


@inlined
def _holds(chosen: Ints, place: int) -> bool:
    held = False
    for one in chosen:
        held |= one == place
    return held


@loose
def _climb(area: Area, shape: Ints, chosen: Ints) -> float:
    """Replace one client after another by the best for its numerator. Returns the violation."""
    visited, weights, level = area.visited, area.weights, area.level
    denominator, total = shape[MOST_ROWS], 0
    multiples = 0  # bit k: a level of k is one at which the coefficient rises
    for k in range(denominator, 24, denominator):
        multiples |= 1 << k
    for route in range(len(weights)):
        level[route] = 0
    for row, place in enumerate(chosen):
        total += shape[row]
        _add_level(level[: len(weights)], shape[row], visited[place])
    row, unchanged = len(chosen) - 1, 0
    while unchanged < len(chosen):
        best = _best_replacement(area, shape[row], multiples, chosen, row)
        unchanged = unchanged + 1 if best == chosen[row] else 1
        if best != chosen[row]:
            _add_level(level[: len(weights)], shape[row], visited[best])
            _add_level(level[: len(weights)], -shape[row], visited[chosen[row]])
        chosen[row], row = best, row - 1 if row else len(chosen) - 1
    left, inverse = 0.0, 1 / denominator
    for route in range(len(weights)):
        left += weights[route] * np.floor((level[route] + 0.5) * inverse)
    return float(left - total // denominator)


@inlined
def _add_level(level: Ints, numerator: int, visited: Ints) -> None:
    for route in range(len(level)):
        level[route] += np.int32(numerator) * visited[route]


@loose
def _best_replacement(area: Area, numerator: int, multiples: int, chosen: Ints, row: int) -> int:
    visited, weighted, weights, level, rises, gains = area
    overflows, best = 0, chosen[row]  # bit k: adding the numerator to a level of k is a rise
    for added in range(1, numerator + 1):
        overflows |= multiples >> added
    for route in range(len(weights)):
        rises[route] = np.int32(overflows >> (level[route] - numerator * visited[best, route]) & 1)
    for place in range(len(gains)):
        gain = np.float32(0)
        for route in range(len(weights)):
            gain += rises[route] * weighted[place, route]
        gains[place] = gain
    for place in range(len(gains)):
        if gains[place] > gains[best] + 1e-4 and not _holds(chosen, place):
            best = place
    return int(best)
