"""Any list of resources as arrays, and the one step that labeling and the heuristic both take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Ints
from cvrp_pyomo.common.tracks import Gauge
from cvrp_pyomo.kernels.jit import inlined, kernel

_OWN, _FED = 0, 1


class Tracks(NamedTuple):
    """The tracks of `common/tracks.py`, side by side. Each has two moves: its own, and its feed."""

    ends: Ints
    """By vertex and track: the low and high end, then `leaving` and `entering` of both moves."""
    shape: Ints
    """By track: the layer of `links` for each move, or -1; the source, or -1; and the ceiling."""
    links: Ints
    """By layer, head and tail."""
    arrived: Ints
    """Scratch: the levels after the last step that was tried."""


def packed(gauges: Sequence[Gauge], vertices: int) -> Tracks:
    count = sum(len(gauge.tracks) for gauge in gauges)
    ends, shape = np.zeros((vertices, count, 6), np.int64), np.full((count, 4), -1, np.int64)
    layers: list[Ints] = []
    first = 0
    for gauge in gauges:
        for r, track in enumerate(gauge.tracks, first):
            ends[:, r, 0], ends[:, r, 1] = track.low, track.high
            shape[r, 2:] = -1 if track.feed is None else first + track.source, track.ceiling
            for which, move in (_OWN, track.move), (_FED, track.feed):
                if move is not None:
                    ends[:, r, 2 + 2 * which], ends[:, r, 3 + 2 * which] = move[:2]
                    if move.links is not None:
                        shape[r, which] = len(layers)
                        layers.append(move.links.T)
        first += len(gauge.tracks)
    links = np.array(layers, np.int64, order="C").reshape(len(layers), vertices, vertices)
    return Tracks(ends, shape, links, np.zeros(count, np.int64))


def starts(tracks: Tracks) -> Ints:
    return tracks.ends[0, :, 0]


def stays_in_range(tracks: Tracks, r: int) -> bool:
    """Whether no level is below 0 or above the ceiling."""
    return bool(
        tracks.ends[:, r, 0].min() >= 0 and tracks.ends[:, r, 1].max() <= tracks.shape[r, 3]
    )


@inlined
def high_end(tracks: Tracks, r: int, vertex: int) -> int:
    return int(tracks.ends[vertex, r, 1])


@inlined
def ceiling_of(tracks: Tracks, r: int) -> int:
    return int(tracks.shape[r, 3])


@inlined
def move_of(tracks: Tracks, r: int, tail: int, head: int) -> int:
    """The least that a step adds on track r."""
    return _added(tracks, r, _OWN, tail, head)


@inlined
def level_after(tracks: Tracks, r: int, before: Ints, tail: int, head: int) -> int:
    """That of track r, given the levels of all at the tail."""
    level = max(tracks.ends[head, r, 0], before[r] + _added(tracks, r, _OWN, tail, head))
    source = tracks.shape[r, 2]
    if source >= 0:
        level = max(level, before[source] + _added(tracks, r, _FED, tail, head))
    return int(level)


@inlined
def _added(tracks: Tracks, r: int, which: int, tail: int, head: int) -> int:
    amount = tracks.ends[tail, r, 2 + 2 * which] + tracks.ends[head, r, 3 + 2 * which]
    layer = tracks.shape[r, which]
    return int(amount + tracks.links[layer, head, tail] if layer >= 0 else amount)


@kernel
def first_broken(tracks: Tracks, start: Ints, items: Ints) -> Ints:
    """For each route, the track that it breaks first, or -1."""
    broken, levels = np.full(len(start) - 1, -1), np.empty((2, len(tracks.shape)), np.int64)
    for route in range(len(broken)):
        for r in range(len(tracks.shape)):
            levels[start[route] % 2, r] = tracks.ends[0, r, 0]
        tail = 0
        for place in range(start[route], start[route + 1] + 1):
            head = int(items[place]) if place < start[route + 1] else 0
            for r in range(len(tracks.shape) if broken[route] < 0 else 0):
                levels[1 - place % 2, r] = level_after(tracks, r, levels[place % 2], tail, head)
                if levels[1 - place % 2, r] > high_end(tracks, r, head):
                    broken[route] = r
                    break
            tail = head
    return broken
