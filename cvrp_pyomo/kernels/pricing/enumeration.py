"""Joins elementary half paths into every route within the gap, one for each set of clients."""

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Ints, Words
from cvrp_pyomo.kernels.atomics import add
from cvrp_pyomo.kernels.jit import inlined, kernel, leaf
from cvrp_pyomo.kernels.pricing.columns import Ancestry, trace
from cvrp_pyomo.kernels.pricing.completion import (
    BUCKETS,
    Rest,
    at_best,
    bucket,
    next_match,
    on_arrival,
)
from cvrp_pyomo.kernels.pricing.joining import crosses_middle, for_second_half
from cvrp_pyomo.kernels.pricing.labels import (
    DONE,
    FULL,
    STOPPED,
    Labels,
    Walks,
    new_labels,
)
from cvrp_pyomo.kernels.pricing.lanes import LANES
from cvrp_pyomo.kernels.pricing.levels import lag_of, new_levels
from cvrp_pyomo.kernels.pricing.paths import (
    Paths,
    Steps,
    has_visited,
    keep_scratch,
    reaches,
    seen_from,
)

_SAMPLES = 64
_GROWTH = 0.7  # many orders give one route, so the routes grow as this power of the samples
_FEW = 5000  # routes: too few to tell by


class Pairing(NamedTuple):
    first: Paths
    second: Paths
    path_at: Ints
    """By vertex and label: the second half that the label stands for."""
    routes: Paths


def as_labels(walks: Walks, paths: Paths) -> tuple[Labels, Ints]:
    """The paths by vertex, bucket and cost, for the vector tests; and each label's path."""
    vertices, size = len(walks.demand), paths.size[0]
    room = int(np.bincount(paths.vertex[:size]).max())
    labels = new_labels(vertices, room, paths.full_states.shape[1])
    path_at = np.empty((vertices, room), np.int32)
    _file(walks, paths, np.argsort(paths.full_cost[:size]), labels, path_at)
    if walks.tracks is not None:
        levels = new_levels(vertices, room, paths.levels.shape[1])
        for vertex, count in enumerate(labels.size.tolist()):
            levels.of[vertex, :, :count] = paths.levels[path_at[vertex, :count]].T
        labels = labels._replace(levels=levels)
    return labels, path_at


@kernel
def _file(walks: Walks, paths: Paths, order: Ints, labels: Labels, path_at: Ints) -> None:
    free = np.zeros((len(labels.size), BUCKETS + 1), np.int64)
    for path in range(len(order)):
        free[paths.vertex[path], bucket(walks, paths.load[path]) + 1] += 1
    for vertex in range(len(free)):
        for b in range(BUCKETS):
            free[vertex, b + 1] += free[vertex, b]
        labels.size[vertex] = free[vertex, BUCKETS]
    for path in order:
        vertex, b = paths.vertex[path], bucket(walks, paths.load[path])
        k = free[vertex, b]
        free[vertex, b] = k + 1
        labels.cost[vertex, k] = labels.rough[vertex, k] = paths.full_cost[path]
        labels.floor[vertex, k] = -np.inf
        labels.load[vertex, k], path_at[vertex, k] = paths.load[path], path
        labels.memory[vertex, k] = seen_from(walks, paths, path, 0, vertex).memory
        labels.light[vertex, k] = labels.previous[vertex, k] = 0
        for word in range(paths.full_states.shape[1]):
            labels.states[vertex, k, word] = paths.full_states[path, word]


@kernel
def join_all(
    walks: Walks, steps: Steps, rest: Rest, pairing: Pairing, turn: Ints, stop: Words
) -> int:
    """`rest` holds the second halves as labels. `turn[0]` is the next sample of the first halves.

    The first few samples show whether the routes are going to fit.
    """
    routes, tally, done = pairing.routes, rest.labels.tally, 0
    while True:
        sample = add(turn, 0, 1)
        if sample >= _SAMPLES:
            return DONE
        status, done = DONE, done + 1
        for path in range(sample, pairing.first.size[0], _SAMPLES):
            if stop[0] or tally[0] > tally[1]:
                status = STOPPED
            elif not _join_path(walks, steps, rest, pairing, path):
                status = FULL
            if status != DONE:
                break
        if routes.size[0] > _FEW + len(routes.vertex) * (done / _SAMPLES) ** _GROWTH:
            status = FULL
        if status != DONE:
            add(turn, 0, _SAMPLES)
            return status


@inlined
def _join_path(walks: Walks, steps: Steps, rest: Rest, pairing: Pairing, path: int) -> bool:
    """False if out of room."""
    paths, arcs, labels, cuts = pairing.first, rest.leaving, rest.labels, steps.strongest
    tail, load = paths.vertex[path], paths.load[path]
    for arc in range(arcs.start[tail], arcs.start[tail + 1]):
        head, spare = arcs.tail[arc], rest.limit - paths.full_cost[path] - arcs.cost[arc]
        lag = lag_of(arcs.lag, arc)
        left = for_second_half(walks, load, lag)
        free = bucket(walks, left)
        if at_best(rest.best, head, free) > spare or has_visited(paths, path, head):
            continue
        crosses = crosses_middle(walks, load, lag, head)
        if not (crosses and reaches(walks.tracks, paths, path, head)):
            continue
        if on_arrival(walks, rest.best, head, free) > spare:
            continue
        view, states = seen_from(walks, paths, path, left, head), paths.full_states[path]
        while free >= 0 and at_best(rest.best, head, free) <= spare:
            k = rest.end[head, free - 1] if free else 0
            end = _end_of_cheap(labels, head, k, rest.end[head, free], spare)
            labels.tally[0] += 0.02 + 0.002 * (end - k)
            while k < end:
                k = (
                    next_match(walks, cuts, labels, head, (k, end), view, states, spare, spare)[0]
                    + 1
                )
                if k == 0:
                    break
                labels.tally[0] += 0.08
                if not _pair(steps, pairing, path, pairing.path_at[head, k - 1]):
                    return False
            free -= 1
    return True


@inlined
def _end_of_cheap(labels: Labels, vertex: int, first: int, end: int, most: float) -> int:
    """Of the labels in a bucket. A few dearer ones may lie before it."""
    while first < end and labels.cost[vertex, first] <= most:
        first += LANES
    return min(first, end)


@kernel
def merge(routes: Paths, others: Paths) -> bool:
    """False if out of room."""
    for other in range(1, others.size[0]):
        new = routes.size[0]
        for word in range(routes.visited.shape[1]):
            routes.visited[new, word] = others.visited[other, word]
        routes.parent[new], routes.partner[new] = others.parent[other], others.partner[other]
        routes.key[new], routes.true_cost[new] = others.key[other], others.true_cost[other]
        if not keep_scratch(routes):
            return False
    return True


@leaf
def _pair(steps: Steps, pairing: Pairing, one: int, two: int) -> bool:
    """Keep the route of two halves, if it is elementary. False if out of room."""
    first, second, _, routes = pairing
    new = routes.size[0]
    for word in range(first.visited.shape[1]):
        if first.visited[one, word] & second.visited[two, word]:
            return True
        routes.visited[new, word] = first.visited[one, word] | second.visited[two, word]
    step = first.vertex[one], second.vertex[two]
    routes.parent[new], routes.partner[new] = one, two
    routes.key[new] = first.key[one] + second.key[two] + steps.signature[step]
    routes.true_cost[new] = first.true_cost[one] + second.true_cost[two] + steps.true_cost[step]
    return keep_scratch(routes)


def spell_out(pairing: Pairing) -> tuple[Ints, Ints]:
    """The routes' clients, as the two arrays of a `Ragged`."""
    first, second, path_at, routes = pairing

    def ancestry(paths: Paths) -> Ancestry:  # paths are numbered across all vertices
        parent, shape = paths.parent[: paths.size[0]], (len(path_at), paths.size[0])
        return np.broadcast_to(paths.vertex[parent], shape), np.broadcast_to(parent, shape)

    one, two = routes.parent[1 : routes.size[0]], routes.partner[1 : routes.size[0]]
    ends = np.column_stack((first.vertex[one], one, second.vertex[two], two))
    return trace(ancestry(first), ancestry(second), ends)
