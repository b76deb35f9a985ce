"""The compiled loops: they extend paths from a depot, link by link, in 64-bit integers."""

from heapq import heappop, heappush
from typing import Any, NamedTuple

import numba

from cvrp_pyomo.common.arrays import Flags, Ints, Words
from cvrp_pyomo.common.kernel_cache import KernelCache

DONE, FULL, NEGATIVE = range(3)
_RANGE = 2**61  # of a path's cost

_inlined = numba.njit(inline="always")


def _compiled(function: Any) -> Any:
    compiled: Any = numba.njit(nogil=True)(function)
    compiled._cache = KernelCache(function)
    return compiled


class Graph(NamedTuple):
    """One type's links in one direction, sorted by tail. A set of vertices is a line of bits."""

    first: Ints
    head: Ints
    back: Ints
    """By link: the client that a path may not go straight back to, or -1."""
    price: Ints
    step: Ints
    keeps: Words
    """By link and cut: 1 if the counter survives the link."""
    low: Ints
    high: Ints
    tie: Ints
    partner: Ints
    bit: Ints
    near: Ints
    """By vertex: those that a path still remembers there."""
    numerators: Words
    denominators: Words
    penalties: Ints


class Labels(NamedTuple):
    """Paths. Each vertex has an equal share of the lines, in the order of the first level."""

    cost: Ints
    back: Ints
    levels: Ints
    memory: Ints
    counters: Words
    cheapest: Ints
    """The least cost at this vertex, up to this line."""
    size: Ints


@_inlined
def _extend(graph: Graph, old: Labels, path: int, link: int, new: Labels, line: int) -> bool:
    """Writes the longer path to that line, and tells whether it is allowed."""
    head, cost = graph.head[link], old.cost[path] + graph.price[link]
    for w in range(graph.bit.shape[1]):
        if old.memory[path, w] & graph.bit[head, w]:
            return False
        new.memory[line, w] = old.memory[path, w] & graph.near[head, w] | graph.bit[head, w]
    for t in range(len(graph.partner)):
        other = graph.partner[t]
        own = max(old.levels[path, t] + graph.step[link, t], graph.low[head, t])
        tied = max(old.levels[path, other] + graph.step[link, other], graph.low[head, other])
        new.levels[line, t] = max(own, tied + graph.tie[head, t])
        if new.levels[line, t] > graph.high[head, t]:
            return False
    for c in range(len(graph.penalties)):
        counter = old.counters[path, c] * graph.keeps[link, c] + graph.numerators[head, c]
        overflows = counter >= graph.denominators[c]
        new.counters[line, c] = counter - overflows * graph.denominators[c]
        cost += overflows * graph.penalties[c]
    new.cost[line], new.back[line] = min(cost, _RANGE), graph.back[link]
    return bool(old.back[path] != head)


@_inlined
def _is_dominated(graph: Graph, labels: Labels, first: int, new: int) -> bool:
    """Whether paths from line `first` on can go on in every way that this can, for no more."""
    cost, barred = labels.cost[new], -1
    for old in range(new - 1, first - 1, -1):
        if labels.cheapest[old] > cost:
            break
        spare = cost - labels.cost[old]
        is_rival = spare >= 0
        for w in range(labels.memory.shape[1] if is_rival else 0):
            is_rival &= labels.memory[old, w] & ~labels.memory[new, w] == 0
        for t in range(labels.levels.shape[1] if is_rival else 0):
            is_rival &= labels.levels[old, t] <= labels.levels[new, t]
        for c in range(len(graph.penalties) if is_rival else 0):
            spare -= (labels.counters[old, c] > labels.counters[new, c]) * graph.penalties[c]
        if is_rival and spare >= 0:  # where one may not go back to, a second one may go
            if labels.back[old] in (-1, labels.back[new]) or -1 < barred != labels.back[old]:
                return True
            barred = labels.back[old]
    return False


@_inlined
def _meets(graph: Graph, own: Labels, path: int, link: int, rest: Labels, ceiling: int) -> bool:
    """Whether the path, the link and a path from the other end make a route within the ceiling."""
    first = graph.head[link] * (len(rest.cost) // len(rest.size))
    left, room = ceiling - own.cost[path] - graph.price[link], -own.levels[path, 0]
    low, high = first, first + rest.size[graph.head[link]] * (own.back[path] != graph.head[link])
    while low < high:
        middle = (low + high) // 2
        fits = rest.levels[middle, 0] + graph.step[link, 0] <= room
        low, high = (middle + 1, high) if fits else (low, middle)
    for other in range(low - 1, first - 1, -1):
        if rest.cheapest[other] > left:
            break
        cost = rest.cost[other]
        fits = cost <= left and not -1 < rest.back[other] == graph.back[link]
        for w in range(own.memory.shape[1] if fits else 0):
            fits &= own.memory[path, w] & rest.memory[other, w] == 0
        for t in range(own.levels.shape[1] if fits else 0):
            fits &= own.levels[path, t] + graph.step[link, t] + rest.levels[other, t] <= 0
        for c in range(len(graph.penalties) if fits else 0):
            counter = own.counters[path, c] * graph.keeps[link, c] + rest.counters[other, c]
            cost += (counter >= graph.denominators[c]) * graph.penalties[c]
        if fits and cost <= left:
            return True
    return False


@_compiled
def grow(graph: Graph, labels: Labels, rest: Labels, middle: int, ceiling: int, used: Flags) -> int:
    """All undominated paths from that in line 0. A link that takes one home or past the middle has
    to meet the rest, and is then marked as used.
    """
    room, queue = len(labels.cost) // len(labels.size), [(0, 0, 0, -1)]
    while queue:
        _, _, path, link = heappop(queue)
        tail = graph.head[link] if link >= 0 else 0
        if link >= 0:
            line = tail * room + labels.size[tail]
            _extend(graph, labels, path, link, labels, line)
            if _is_dominated(graph, labels, tail * room, line):
                continue
            before = labels.cheapest[line - 1] if labels.size[tail] else _RANGE
            path, labels.cheapest[line] = line, min(before, labels.cost[line])
            labels.size[tail] += 1
            if labels.size[tail] == room or len(queue) > 2 * len(labels.cost):
                return FULL
            if labels.cost[line] < -_RANGE:
                return NEGATIVE
        for link in range(graph.first[tail], graph.first[tail + 1]):
            head = graph.head[link]
            if head == 0 or labels.levels[path, 0] + graph.step[link, 0] > middle:
                if not _meets(graph, labels, path, link, rest, ceiling):
                    continue
                used[link] = True
            if head == 0 and labels.cost[path] + graph.price[link] < 0:
                return NEGATIVE
            line = head * room + labels.size[head]
            is_path = head != 0 and _extend(graph, labels, path, link, labels, line)
            if is_path and not _is_dominated(graph, labels, head * room, line):
                heappush(queue, (labels.levels[line, 0], labels.cost[line], path, link))
    return DONE


@_compiled
def lengthen(
    graph: Graph, paths: Labels, ends: Ints, rest: Labels, ceiling: int, new: Labels, steps: Ints
) -> int:
    """Each path by each link with which it meets the rest. `steps` gets the path and the link."""
    count = 0
    for path, tail in enumerate(ends):
        for link in range(graph.first[tail], graph.first[tail + 1]):
            if count == len(steps):
                return count
            if _meets(graph, paths, path, link, rest, ceiling):
                steps[count, 0], steps[count, 1] = path, link
                count += _extend(graph, paths, path, link, new, count)
    return count
