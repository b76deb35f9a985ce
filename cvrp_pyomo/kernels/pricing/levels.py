"""The levels that labels have on the tracks beside the main one.

With one load and nothing else, each function here gets None, and compiles to nothing.
"""

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints, Singles, sparing
from cvrp_pyomo.kernels.jit import inlined
from cvrp_pyomo.kernels.pricing.lanes import LANES, at_most, not_above
from cvrp_pyomo.kernels.tracks import Tracks, ceiling_of, high_end, level_after, move_of


class Levels(NamedTuple):
    of: Ints
    """By line of the labels, track and label."""
    scratch: int
    compared: int
    """So many tracks count in dominance. Unless that is all of them, labeling is a heuristic."""
    heaviest: Ints
    disorder: Ints
    """By vertex: no label is lighter than an earlier one by more than this."""
    tolled: Singles
    """By vertex and label: its cost with the toll on its levels; infinite if it leads nowhere."""


def new_levels(vertices: int, room: int, tracks: int, hands: int = 0) -> Levels:
    heaviest, disorder = np.zeros((2, vertices), np.int64)
    of = sparing((vertices + hands, tracks, room + LANES), np.int64)
    return Levels(of, vertices, tracks, heaviest, disorder, sparing(of.shape[::2], np.float32))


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
def step_toll(tracks: Tracks | None, rates: Floats, tail: int, head: int) -> float:
    """The least that a step adds to the toll."""
    total = 0.0
    if tracks is not None:
        for r in range(len(rates)):
            total += rates[r] * move_of(tracks, r, tail, head)
    return total


@inlined
def affordable(levels: Levels | None, vertex: int, start: int, most: float, hits: int) -> int:
    """Those of the labels from `start` that cost at most so much with their tolls."""
    if levels is not None:
        hits &= at_most(levels.tolled, vertex, start, most)
    return hits


@inlined
def keep_arrived(tracks: Tracks | None, levels: Levels, new: int, tolled: float) -> None:
    if tracks is not None:
        levels.tolled[levels.scratch, new] = tolled
        for r in range(levels.of.shape[1]):
            levels.of[levels.scratch, r, new] = tracks.arrived[r]


@inlined
def copy_levels(levels: Levels | None, line: int, old: int, vertex: int, k: int) -> None:
    if levels is not None:
        levels.tolled[vertex, k] = levels.tolled[line, old]
        for r in range(levels.of.shape[1]):
            levels.of[vertex, r, k] = levels.of[line, r, old]


@inlined
def as_low(levels: Levels | None, vertex: int, start: int, new: int, hits: int) -> int:
    """Those of the labels from `start` that are no higher than a scratch label on any track."""
    if levels is not None:
        for r in range(levels.compared):
            if hits:
                hits &= not_above(levels.of[vertex], r, start, levels.of[levels.scratch, r, new])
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
def grade(tracks: Tracks, grades: int, amount: int) -> int:
    """An amount on the first track, in so many equal parts of its ceiling, rounded down."""
    return int(min(grades - 1, np.floor(amount * (grades / (ceiling_of(tracks, 0) + 1.0)))))


@inlined
def grade_of(tracks: Tracks | None, grades: int, levels: Levels, vertex: int, k: int) -> int:
    """That of a label's level."""
    if tracks is None or grades == 1:
        return 0
    return grade(tracks, grades, levels.of[vertex, 0, k])


@inlined
def grade_left(tracks: Tracks | None, grades: int, levels: Levels, vertex: int, k: int) -> int:
    """That of the room above a label's level."""
    if tracks is None or grades == 1:
        return 0
    return grade(tracks, grades, ceiling_of(tracks, 0) - levels.of[vertex, 0, k])


@inlined
def grade_on_arrival(tracks: Tracks | None, grades: int) -> int:
    """That of the room above `tracks.arrived`."""
    if tracks is None or grades == 1:
        return 0
    return grade(tracks, grades, ceiling_of(tracks, 0) - tracks.arrived[0])


@inlined
def grades_lost(tracks: Tracks | None, grades: int, tail: int, head: int) -> int:
    """A step lowers the grade of the room by at least this. Below 0, it may raise it."""
    if tracks is None or grades == 1:
        return 0
    move = move_of(tracks, 0, tail, head)
    return grade(tracks, grades, move - (abs(move) >> 20) - 1)  # rounding must not add one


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
