"""The levels that labels have on the tracks beside the main one.

With one load and nothing else, each function here gets None, and compiles to nothing.
"""

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.kernels.jit import inlined
from cvrp_pyomo.kernels.pricing.lanes import LANES, not_above
from cvrp_pyomo.kernels.tracks import Tracks, ceiling_of, high_end, level_after


class Levels(NamedTuple):
    of: Ints
    """By vertex, track and label. The last vertex is scratch."""
    compared: int
    """So many tracks count in dominance. Unless that is all of them, labeling is a heuristic."""
    heaviest: Ints
    disorder: Ints
    """By vertex: no label is lighter than an earlier one by more than this."""


def new_levels(vertices: int, room: int, tracks: int) -> Levels:
    by_vertex = np.zeros((2, vertices), np.int64)
    return Levels(np.empty((vertices + 1, tracks, room + LANES), np.int64), tracks, *by_vertex)


@inlined
def lag_of(lags: Ints | None, arc: int) -> int:
    if lags is None:
        return 0
    return int(lags[arc])


@inlined
def arrive(tracks: Tracks | None, levels: Levels, tail: int, k: int, head: int) -> bool:
    """Set `tracks.arrived` to the levels after a label's step. False if one is too high."""
    if tracks is None:
        return True
    return arrive_from(tracks, levels.of[tail, :, k], tail, head)


@inlined
def arrive_from(tracks: Tracks, before: Ints, tail: int, head: int) -> bool:
    for r in range(len(before)):
        tracks.arrived[r] = level_after(tracks, r, before, tail, head)
        if tracks.arrived[r] > high_end(tracks, r, head):
            return False
    return True


@inlined
def toll(tracks: Tracks | None, rates: Floats) -> float:
    """For the rise from the route's end to the levels in `tracks.arrived`."""
    total = 0.0
    if tracks is not None:
        for r in range(len(rates)):
            total += rates[r] * (tracks.arrived[r] - tracks.ends[0, r, 0])
    return total


@inlined
def keep_arrived(tracks: Tracks | None, levels: Levels, new: int) -> None:
    if tracks is not None:
        for r in range(levels.of.shape[1]):
            levels.of[len(levels.of) - 1, r, new] = tracks.arrived[r]


@inlined
def copy_levels(levels: Levels | None, line: int, old: int, vertex: int, k: int) -> None:
    if levels is not None:
        for r in range(levels.of.shape[1]):
            levels.of[vertex, r, k] = levels.of[line, r, old]


@inlined
def as_low(levels: Levels | None, vertex: int, start: int, new: int, hits: int) -> int:
    """Those of the labels from `start` that are no higher than a scratch label on any track."""
    if levels is not None:
        for r in range(levels.compared):
            if hits:
                hits &= not_above(
                    levels.of[vertex], r, start, levels.of[len(levels.of) - 1, r, new]
                )
    return hits


@inlined
def with_room(tracks: Tracks | None, levels: Levels, vertex: int, start: int, hits: int) -> int:
    """Those of the labels from the other end that leave room for `tracks.arrived`."""
    if tracks is not None:
        for r in range(levels.of.shape[1]):
            if hits:
                room = ceiling_of(tracks, r) - tracks.arrived[r]
                hits &= not_above(levels.of[vertex], r, start, room)
    return hits


@inlined
def has_rivals(levels: Levels | None) -> bool:
    """Whether more than the main track decides dominance."""
    if levels is None:
        return False
    return levels.compared > 0


@inlined
def note_loads(levels: Levels | None, vertex: int, lightest: int, heaviest: int) -> None:
    """Of the labels that a vertex has just gained."""
    if levels is not None:
        levels.disorder[vertex] = max(levels.disorder[vertex], levels.heaviest[vertex] - lightest)
        levels.heaviest[vertex] = max(levels.heaviest[vertex], heaviest)


@inlined
def last_call(levels: Levels | None, vertex: int, load: int, capacity: int) -> int:
    """After a label that is heavier than the result, none is as light as `load`."""
    if levels is None:
        return capacity
    return int(load + levels.disorder[vertex])
