"""A load that other resources imply, so that they too get capacity rows.

If no route through client i has more than m(i) stops, the shares 1 / m(i) on a route sum to 1
at most.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Ints
from cvrp_pyomo.common.tracks import NEVER, Gauge, Track
from cvrp_pyomo.declare.resources import WholeLoad

_MOST_STOPS = 24
_WHOLE = math.lcm(*range(1, _MOST_STOPS + 1))


def implied_load(types: Iterable[tuple[Sequence[Gauge], Flags]]) -> WholeLoad | None:
    """From each type's resources and links. None if routes may be so long that it says little."""
    most = []
    for gauges, allowed in types:
        counts = [found for one in gauges if (found := _most_stops(one, allowed)) is not None]
        if not counts:
            return None
        most.append(np.min(counts, axis=0))
    shares = _WHOLE // np.max(most, axis=0).clip(1, _WHOLE)
    shares[0] = 0
    return WholeLoad(shares, _WHOLE, Fraction(1, _WHOLE))


def _most_stops(gauge: Gauge, allowed: Flags) -> Ints | None:
    """By client, over walks that keep the first track. They may repeat clients."""
    track = gauge.tracks[0]
    if track.move.links is None or (ahead := _by_stops(track, allowed)) is None:
        return None
    if (behind := _by_stops(gauge.mirrored().tracks[0], allowed.T)) is None:
        return None
    most = np.zeros(len(allowed), np.int64)
    for before, levels in enumerate(ahead):
        for after, others in enumerate(behind):
            fits = levels + others <= track.ceiling
            most[fits] = np.maximum(most[fits], before + after + 1)
    return most if most.max() <= _MOST_STOPS else None


def _by_stops(track: Track, allowed: Flags) -> list[Ints] | None:
    """The least level at each client as the first stop, as the second, and so on."""
    moves = np.where(allowed, track.move.matrix, 2 * NEVER)
    levels, layers = np.where(np.arange(len(allowed)) == 0, track.low[0], NEVER), list[Ints]()
    while len(layers) <= _MOST_STOPS:
        levels = np.maximum(track.low, (levels[:, None] + moves).min(axis=0))
        levels[levels > track.high], levels[0] = NEVER, NEVER
        if levels.min() == NEVER:
            return layers
        layers.append(levels)
    return None
