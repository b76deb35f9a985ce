"""Tracks: the one form to which every resource of a route compiles.

A track has a whole-numbered level, which starts at `low[0]`. A step from i to j makes it

    max(low[j], level + move(i, j), level of the source + feed(i, j))

and it must then be at most `high[j]`. A lower level is never worse, which is all that dominance
needs. Seen from the route's other end, the room left below `ceiling` obeys the same law.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints
from cvrp_pyomo.common.on_demand import OnDemand, are_alike

NEVER = 10**18
"""Above any level, and any sum of a level and a move."""


class Move(NamedTuple):
    """A step from i to j adds `leaving[i] + links[i, j] + entering[j]`."""

    leaving: Ints
    entering: Ints
    links: Any = None
    """A matrix, or one on demand that has `T` and `min` too."""

    def of(self, tails: Any, heads: Any) -> Any:
        ends = self.leaving[tails] + self.entering[heads]
        return ends if self.links is None else ends + self.links[tails, heads]

    @property
    def matrix(self) -> Ints:
        ends = self.leaving[:, None] + self.entering
        return ends if self.links is None else ends + np.asarray(self.links)

    @property
    def never_falls(self) -> bool:
        least = 0 if self.links is None else self.links.min()
        return bool(self.leaving.min() + self.entering.min() + least >= 0)

    def mirrored(self, shift: int = 0) -> "Move":
        return Move(
            self.entering, self.leaving + shift, None if self.links is None else self.links.T
        )

    def among(self, tails: Ints, heads: Ints) -> "Move":
        links = None if self.links is None else self.links[tails[:, None], heads]
        return Move(self.leaving[tails], self.entering[heads], links)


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
    def of_sum(name: str, visits: Ints, links: Any, limit: int, unit: float) -> "Gauge":
        """Half of each visit lies on either side of it, so that both directions look alike."""
        high = np.full(len(visits), 2 * limit, np.int64)
        move = Move(visits, visits, None if links is None else links * 2)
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
        return len(self.tracks) == 1 and all(are_alike(*pair) for pair in pairs)

    def content(self) -> Iterator[Any]:
        for one in self.tracks:
            yield from (one.low, one.high, one.source)
            for move in filter(None, (one.move, one.feed)):
                yield from (part for part in move if part is not None)

    def breach(self, path: Sequence[int]) -> int | None:
        """The first place at which a level is too high, from the best start at `path[0]`."""
        levels, stops = np.array(self.levels_along(path)), np.asarray(path)
        late = np.max(levels - [one.high[stops] for one in self.tracks], axis=0)[1:] > 0
        return 1 + int(late.argmax()) if late.any() else None

    def levels_along(self, path: Sequence[int]) -> list[list[int]]:
        """By track and place, from the best start at `path[0]`."""
        stops = np.asarray(path)
        steps = stops[:-1], stops[1:]
        levels, laws = [[int(one.low[stops[0]])] for one in self.tracks], []
        for one, own in zip(self.tracks, levels, strict=True):
            feeds = one.feed and one.feed.of(*steps).tolist()
            laws.append((own, one.low[steps[1]].tolist(), one.move.of(*steps).tolist(), feeds, one))
        for k in range(len(stops) - 1):
            for own, lows, moves, feeds, one in laws:
                fed = levels[one.source][k] + feeds[k] if feeds else 0
                own.append(min(NEVER, max(lows[k], own[k] + moves[k], fed)))
        return levels

    def allows_lone_clients(self) -> Flags:
        """By client, from 1: whether a route that serves only that one keeps it."""
        clients = np.arange(1, len(self.tracks[0].low))
        levels, fits = [one.low[0] for one in self.tracks], np.ones(len(clients), np.bool_)
        for step in (0, clients), (clients, 0):
            before, levels = levels, []
            for one, level in zip(self.tracks, before, strict=True):
                fed = 0 if one.feed is None else before[one.source] + one.feed.of(*step)
                levels.append(np.maximum(one.low[step[1]], level + one.move.of(*step)).clip(fed))
                fits &= levels[-1] <= one.high[step[1]]
        return fits

    def parts_of_a_route(self) -> Floats:
        """By vertex, the part of a route that its visit takes. They add up to at most 1."""
        move, low, high = self.tracks[0][:3]
        visits, room = move.entering + move.leaving, np.full(len(low), high[0] - low[0])
        if not move.never_falls or visits.min() < 0:
            return np.zeros(len(low))
        shortcut = move.links.shortcut if isinstance(move.links, OnDemand) else None
        if shortcut is not None and shortcut <= visits[1:].min():  # it drives there and back
            visits, room = visits - int(shortcut), room - move.links[0, :] - move.links[:, 0]
        return np.asarray(visits.clip(min=0) / room.clip(min=1))

    def between(self, before: Sequence[int], clients: Ints, after: Sequence[int]) -> "Gauge":
        """For a stretch of these clients, numbered from 1, in a route whose two ends stay.

        Vertex 0 is left as the last stop `before`, and entered as the first `after`.
        """
        start, end = [0, *before], [0, *reversed(after)]
        tails, heads = np.append(start[-1], clients), np.append(end[-1], clients)
        rooms = [[one.ceiling - one.high[0]] for one in self.tracks]
        ends = self.levels_along(start), self.mirrored().levels_along(end) if after else rooms
        tracks = tuple(
            one._replace(
                move=one.move.among(tails, heads),
                feed=one.feed and one.feed.among(tails, heads),
                low=np.append(ahead[-1], one.low[clients]),
                high=np.append(one.ceiling - behind[-1], one.high[clients]),
            )
            for one, ahead, behind in zip(self.tracks, *ends, strict=True)
        )
        together = 1 + np.flatnonzero(np.isin(clients, self.together))
        return self._replace(tracks=tracks, together=tuple(together.tolist()))

    def narrowed(self, allowed: Flags, stops: int | None = None) -> "Gauge":
        """With the windows that shortest paths leave. A direct link may not be the shortest.

        No route has more than so many `stops`.
        """
        tracks, stops = [], stops or len(allowed)
        for one, back in zip(self.tracks, self.mirrored().tracks, strict=True):
            low, room = least_levels(one, allowed, stops), least_levels(back, allowed.T, stops)
            tracks.append(one._replace(low=low, high=one.ceiling - room))
        return self._replace(tracks=tuple(tracks))

    def usable(self, allowed: Flags) -> Flags:
        """Those of the links that do not break a window even at the best of levels."""
        for one in self.tracks:
            allowed = allowed & (one.low[:, None] + one.move.matrix <= one.high)
            allowed &= (one.low <= one.high) & (one.low <= one.high)[:, None]
        return allowed


def least_levels(track: Track, allowed: Flags, stops: int) -> Ints:
    """By Dijkstra's method, a level that no path gets below at each vertex; NEVER if none comes.

    Where detours are known to save little, the direct links tell it.
    """
    move, everyone = track.move, slice(None)
    if not move.never_falls:
        return track.low
    if move.links is None:
        least: Ints = np.maximum(track.low, track.low[0] + move.of(0, everyone))
    elif isinstance(move.links, OnDemand) and (shortcut := move.links.shortcut) is not None:
        stop = int((move.entering + move.leaving)[1:].min())
        saved = min(NEVER, stops * max(0, int(shortcut) - stop))
        least = np.maximum(track.low, track.low[0] + move.of(0, everyone) - saved)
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
