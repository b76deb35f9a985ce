"""The reduced costs of all routes of one type: over its links by labeling, or over its list."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cvrp_pyomo.certifier.duals import Cut, Prices
from cvrp_pyomo.certifier.format import Proof, require
from cvrp_pyomo.certifier.labeling import FULL, NEGATIVE, Graph, Labels, grow, lengthen
from cvrp_pyomo.certifier.problem import Problem, Routes
from cvrp_pyomo.common.arrays import Flags, Ints, Words

MOST_BYTES = 2**31
"""Of one set of paths, or one table."""
NEGATIVE_ROUTE = "a route has a negative reduced cost"


def bits_of(sets: Flags) -> Ints:
    """Each line as words of 64 vertices. The depot is in no set."""
    padded = np.pad(sets[:, 1:], [(0, 0), (1, -sets.shape[1] % 64)])
    return np.packbits(padded, axis=1, bitorder="little").view("<i8").astype(np.int64)


def clients_of(routes: Routes, size: int) -> Ints:
    words = bits_of(np.eye(size, dtype=np.bool_)).T
    return np.stack([np.bitwise_or.reduceat(one[routes.heads], routes.starts) for one in words], 1)


def penalties(cuts: list[Cut], sets: Ints) -> Ints:
    """Those of routes that repeat no client, with nothing forgotten."""
    paid = np.zeros(len(sets), np.int64)
    for row, numerators, penalty in cuts:
        visits = ((sets[:, i // 64] >> i % 64 & 1) * numerators[i] for i in set(row.clients))
        paid += sum(visits) // row.denominator * penalty
    return paid


class Labeling:
    """Making one shows that no ng-route has a negative reduced cost."""

    def __init__(
        self, problem: Problem, proof: Proof, kind: int, links: Flags, prices: Prices, gap: int
    ) -> None:
        self._size, self._gap, self._cuts = problem.size, gap, prices.cuts
        step, low, high, tie, partner = problem.tracks[kind]
        # The track that leads is untied, and has room for the fewest steps.
        shortest = step[:, 1:].min(axis=0, where=links[:, 1:, None], initial=high.max() + 1)
        width = (high - low)[1:].sum(axis=0, dtype=float) / (1 + shortest.sum(axis=0, dtype=float))
        order = np.lexsort((width, partner != 0))
        partner = np.argsort(order)[order + partner[order]]
        step, low, high, tie = (one.take(order, axis=-1) for one in (step, low, high, tie))

        near = np.zeros(links.shape, np.bool_)
        for client, others in enumerate(proof.neighbours, 1):
            near[client, list(others)] = True
        numerators = np.array([cut.numerators for cut in self._cuts], np.uint8)
        shared: list[Any] = [partner, bits_of(np.eye(self._size, dtype=np.bool_)), bits_of(near)]
        shared.append(numerators.reshape(-1, self._size).T.copy())
        shared.append(np.array([cut.row.denominator for cut in self._cuts], np.uint8))
        shared.append(np.array([cut.penalty for cut in self._cuts], np.int64))

        def graph(tails: Ints, heads: Ints, i: Ints, j: Ints, *levels: Ints) -> Graph:
            first = np.searchsorted(tails, np.arange(self._size + 1))
            back = np.where((tails > 0) & proof.no_returns, tails, -1)
            by_link = heads.copy(), back, prices.links[kind, i, j], step[i, j], self._keeps(i, j)
            return Graph._make([first, *by_link, *levels, *shared])

        # A backward level is minus the highest with which a path may arrive.
        tails, heads = np.nonzero(links)
        forward = graph(tails, heads, tails, heads, low, high, tie)
        heads, tails = np.nonzero(links.T)
        self._backward = graph(heads, tails, tails, heads, -high, -low, tie.take(partner, axis=1))
        self._links = tails, heads
        middle = int(np.sort(low[:, 0] + high[:, 0])[self._size // 2]) // 2
        halves = self._grown(self._backward, _from_depot(forward, self._size), -middle)[0]
        self._forward = self._grown(forward, halves, middle)[0]

    def used_links(self) -> Flags:
        """Those of the ng-routes within the gap."""
        used = np.zeros((self._size, self._size), np.bool_)
        used[self._links] = self._grown(self._backward, self._forward, -(2**62))[1]
        return used

    def classes(self, costs: Ints, counts: list[Flags]) -> Iterator[Ints]:
        """A line for each route within the gap, but those that a better order makes needless: its
        set of clients, its `counts`, and its cost. They come in batches, of 1 link, 2, and so on.
        """
        graph = self._backward._replace(near=np.full_like(self._backward.near, -1))
        adds = np.column_stack([*(one[self._links] for one in (*counts, costs)), graph.price])
        paths, ends = _from_depot(graph, 1), np.zeros(1, np.int64)
        sums = np.zeros((1, adds.shape[1]), np.int64)
        while len(ends):
            count = room = 2 * len(ends) + self._size
            while count == room:
                room *= 2
                require(8 * room * adds.shape[1] <= MOST_BYTES, "it has too many routes to list")
                new, steps = _blank(graph, room), np.empty((room, 2), np.int64)
                count = lengthen(graph, paths, ends, self._forward, self._gap, new, steps)
            path, link = steps[:count].T
            ends, sums, sets = graph.head[link], sums[path] + adds[link], new.memory[:count]
            lines, home = np.column_stack((ends, sets, sums[:, :-1])), np.flatnonzero(ends == 0)
            is_within = sums[home, -1] + penalties(self._cuts, sets[home]) <= self._gap
            yield lines[home[is_within], 1:]
            kept = _undominated(np.flatnonzero(ends), lines, new.levels)
            paths = Labels._make([*(one[kept] for one in new[:-1]), new.size])
            ends, sums = ends[kept], sums[kept]

    def _keeps(self, tails: Ints, heads: Ints) -> Words:
        size, cuts = self._size, self._cuts
        require(len(cuts) * max(len(tails), 8 * size) <= MOST_BYTES, "it has too many cuts")
        keeps = np.empty((len(tails), len(cuts)), np.uint8)
        for c, (row, *_) in enumerate(cuts):
            inside = np.full(size, row.memory is None)
            inside[[*row.clients, *(row.memory or ())]] = True
            survives = inside & inside[:, None]
            for i, j in row.bridges:
                survives[i, j] = survives[j, i] = True
            keeps[:, c] = survives[tails, heads]
        return keeps

    def _grown(self, graph: Graph, rest: Labels, middle: int) -> tuple[Labels, Flags]:
        room, status = max(256, len(rest.cost) // self._size), FULL
        while status == FULL:
            labels, used = _from_depot(graph, room * self._size), np.zeros(len(graph.head), bool)
            status, room = grow(graph, labels, rest, middle, self._gap, used), 4 * room
        require(status != NEGATIVE, NEGATIVE_ROUTE)
        return labels, used


def _blank(graph: Graph, lines: int) -> Labels:
    tracks, words, cuts = len(graph.partner), graph.bit.shape[1], len(graph.penalties)
    each = 8 * (3 + tracks + words) + cuts
    require(lines * each <= MOST_BYTES, "it needs more paths than the checker has room for")
    cost, back, cheapest = np.empty((3, lines), np.int64)
    levels, memory = np.empty((lines, tracks), np.int64), np.empty((lines, words), np.int64)
    counters, size = np.empty((lines, cuts), np.uint8), np.zeros(len(graph.bit), np.int64)
    return Labels(cost, back, levels, memory, counters, cheapest, size)


def _from_depot(graph: Graph, lines: int) -> Labels:
    labels, low = _blank(graph, lines), graph.low[0]
    labels.cost[0] = labels.cheapest[0] = labels.memory[0] = labels.counters[0] = 0
    labels.levels[0] = np.maximum(low, low[graph.partner] + graph.tie[0])
    labels.size[0], labels.back[0] = 1, -1
    return labels


def groups(lines: Ints) -> tuple[Ints, Ints]:
    """Their order; and in it, the place of the first that is alike but for its last entry."""
    order = np.lexsort(lines.T[::-1])
    is_first = np.ones(len(lines), np.bool_)
    is_first[1:] = np.any(lines[order[1:], :-1] != lines[order[:-1], :-1], axis=1)
    return order, np.flatnonzero(is_first)[is_first.cumsum() - 1]


def _undominated(paths: Ints, lines: Ints, levels: Ints) -> Ints:
    """A path gives way to one of its group that is no dearer, and no higher on any track."""
    order, group = groups(lines[paths])
    paths, kept = paths[order], [paths[:0]]
    while len(paths):
        _, leaders, own = np.unique(group, return_index=True, return_inverse=True)
        kept.append(paths[leaders])
        is_lower = np.any(levels[paths] < levels[paths[leaders][own]], axis=1)
        paths, group = paths[is_lower], group[is_lower]
    return np.concatenate(kept)
