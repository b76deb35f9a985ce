"""Tracks: the one form to which every resource of a route compiles.

A track has a whole-numbered level, which starts at `low[0]`. A step from i to j makes it

    max(low[j], level + move(i, j), level of the source + feed(i, j))

and it must then be at most `high[j]`. A lower level is never worse, which is all that dominance
needs. Seen from the route's other end, the room left below `ceiling` obeys the same law.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Ints

NEVER = 10**18
"""Above any level, and any sum of a level and a move."""


class Move(NamedTuple):
    """A step from i to j adds `leaving[i] + links[i, j] + entering[j]`."""

    leaving: Ints
    entering: Ints
    links: Ints | None = None

    def of(self, tails: Any, heads: Any) -> Any:
        ends = self.leaving[tails] + self.entering[heads]
        return ends if self.links is None else ends + self.links[tails, heads]

    @property
    def matrix(self) -> Ints:
        ends = self.leaving[:, None] + self.entering
        return ends if self.links is None else ends + self.links

    @property
    def never_falls(self) -> bool:
        least = 0 if self.links is None else self.links.min()
        return bool(self.leaving.min() + self.entering.min() + least >= 0)

    def mirrored(self, shift: int = 0) -> "Move":
        return Move(
            self.entering, self.leaving + shift, None if self.links is None else self.links.T
        )


class Track(NamedTuple):
    move: Move
    low: Ints
    high: Ints
    ceiling: int
    feed: Move | None = None
    source: int = -1
    """The place of a track in the same gauge. None feeds more than one other."""


class Gauge(NamedTuple):
    """The tracks of one resource. The first is the one that messages speak of."""

    name: str
    tracks: tuple[Track, ...]
    unit: float = 1.0
    """One level of the first track, in the user's terms."""
    clock: bool = False
    together: tuple[int, ...] = ()
    """Clients that it ties to one route, so that a heuristic had better move them at once."""

    @staticmethod
    def of_sum(name: str, visits: Ints, links: Ints | None, limit: int, unit: float) -> "Gauge":
        """Half of each visit lies on either side of it, so that both directions look alike."""
        high = np.full(len(visits), 2 * limit, np.int64)
        move = Move(visits, visits, None if links is None else 2 * links)
        return Gauge(name, (Track(move, np.zeros_like(high), high, 2 * limit),), unit / 2)

    def mirrored(self) -> "Gauge":
        """For routes driven backwards. Two halves fit if their levels and the move between them
        come to no more than the ceiling.
        """
        tracks = [
            Track(one.move.mirrored(), one.ceiling - one.high, one.ceiling - one.low, one.ceiling)
            for one in self.tracks
        ]
        for place, one in enumerate(self.tracks):
            if one.feed is not None:
                feed = one.feed.mirrored(tracks[one.source].ceiling - one.ceiling)
                tracks[one.source] = tracks[one.source]._replace(feed=feed, source=place)
        return self._replace(tracks=tuple(tracks))

    @property
    def is_reversible(self) -> bool:
        pairs = zip(self.content(), self.mirrored().content(), strict=False)
        return len(self.tracks) == 1 and all(np.array_equal(*pair) for pair in pairs)

    def content(self) -> Iterator[Any]:
        for one in self.tracks:
            yield from (one.low, one.high, one.source)
            for move in filter(None, (one.move, one.feed)):
                yield from (part for part in move if part is not None)

    def breach(self, path: Sequence[int]) -> int | None:
        """The first place at which a level is too high, from the best start at `path[0]`."""
        levels = [one.low[path[0]] for one in self.tracks]
        for place, (i, j) in enumerate(pairwise(path), 1):
            before, levels = levels, []
            for one, level in zip(self.tracks, before, strict=True):
                fed = 0 if one.feed is None else before[one.source] + one.feed.of(i, j)
                levels.append(max(one.low[j], level + one.move.of(i, j), fed))
                if levels[-1] > one.high[j]:
                    return place
        return None

    def narrowed(self, allowed: Flags) -> "Gauge":
        """With the windows that shortest paths leave. A direct link may not be the shortest."""
        tracks = []
        for one, back in zip(self.tracks, self.mirrored().tracks, strict=True):
            low, room = least_levels(one, allowed), least_levels(back, allowed.T)
            tracks.append(one._replace(low=low, high=one.ceiling - room))
        return self._replace(tracks=tuple(tracks))

    def usable(self, allowed: Flags) -> Flags:
        """Those of the links that do not break a window even at the best of levels."""
        for one in self.tracks:
            allowed = allowed & (one.low[:, None] + one.move.matrix <= one.high)
            allowed &= (one.low <= one.high) & (one.low <= one.high)[:, None]
        return allowed


def least_levels(track: Track, allowed: Flags) -> Ints:
    """By Dijkstra's method, a level that no path gets below at each vertex; NEVER if none comes."""
    move, everyone = track.move, slice(None)
    if not move.never_falls:
        return track.low
    if move.links is None:
        least: Ints = np.maximum(track.low, track.low[0] + move.of(0, everyone))
    else:
        least, unsettled = np.full(len(allowed), NEVER), np.ones(len(allowed), np.bool_)
        least[vertex := 0] = track.low[0]
        while unsettled[vertex]:
            unsettled[vertex] = False
            if least[vertex] <= track.high[vertex]:
                onward = np.maximum(track.low, least[vertex] + move.of(vertex, everyone))
                np.minimum(least, onward, out=least, where=allowed[vertex])
            vertex = int(np.where(unsettled, least, NEVER).argmin())
    least[0] = track.low[0]
    return least
