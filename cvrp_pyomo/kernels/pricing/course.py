"""Which of a route's resources labeling follows, and where its two halves meet.

One rising track is the main one: labels hold it as their load, and grow in its order. Exact
labeling leaves each other resource out until the best routes break it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Ints, Ragged
from cvrp_pyomo.common.tracks import NEVER, Gauge, Track
from cvrp_pyomo.kernels.pricing.labels import Walks
from cvrp_pyomo.kernels.tracks import first_broken, packed

_WINDOWS_COUNT = 0.7  # windows also order the clients, so they narrow more than their width says
_MANY_WINDOWS = 0.3  # of the clients
_BALANCED = 1.2
_SHIFT = 0.03


class Side(NamedTuple):
    """What one direction of labeling needs."""

    walks: Walks
    lags: Ints | None
    """By tail and head: what a step adds to the load, beyond the head's demand."""


class Course:
    def __init__(self, gauges: Sequence[Gauge], allowed: Flags, directed: bool) -> None:
        self._allowed, self._directed = allowed, directed
        rising = (k for k, g in enumerate(gauges) if _may_lead(g))
        leader = min(rising, key=lambda k: _fitness_to_lead(gauges[k].tracks[0], allowed))
        self.leader = gauges[leader]
        self._main = [one.tracks[0] for one in (gauges[leader], gauges[leader].mirrored())]
        self._others = [one for k, one in enumerate(gauges) if k != leader]
        self._followed = 0
        """So many of the others, from the first."""
        main = self._main[0]
        self._lags = main.move.matrix
        self._least = np.where(allowed, self._lags, NEVER).min(axis=0)[1:]
        reachable = main.low <= main.high
        self._range = int(main.low[0]), int(main.high[reachable].max(initial=main.low[0]))
        centres = (main.low + main.high)[reachable] // 2
        self._middle = int(np.median(centres)) if directed and len(centres) else main.ceiling // 2
        self._pack()

    @property
    def tracks(self) -> int:
        """All but the main one."""
        return len(self._tracks[0].shape)

    @property
    def followed_tracks(self) -> int:
        return sum(len(one.tracks) for one in self._others[: self._followed])

    @property
    def followed(self) -> list[Gauge]:
        return self._others[: self._followed]

    def light(self, longest: int) -> Ints:
        """1 for a client that so many visits to would not use up the main track."""
        between = np.where(self._allowed, self._lags, NEVER)[1:].min(axis=0)
        light = between <= (max(1, self._range[1] - self._range[0]) - 1) // longest
        light[0] = False
        return np.asarray(light, np.int32)

    def sides(self, walks: Walks) -> list[Side]:
        """Forward and, unless that is the same, backward."""
        capacity, small = self._main[0].ceiling, int(np.quantile(self._least, 0.2))
        middles = self._middle, capacity - self._middle - 1
        walks = walks._replace(demand=np.zeros_like(walks.demand), capacity=capacity)
        walks = walks._replace(lightest=int(self._least.min()), small=min(small, capacity))
        sides = []
        for k in range(1 + self._directed):
            low, high = (
                self._main[k].low.clip(0, capacity + 1),
                self._main[k].high.clip(-1, capacity),
            )
            span = np.column_stack((low, np.minimum(high, middles[k]), high))
            order = 1 + np.argsort(low[1:], kind="stable")
            own = walks._replace(span=span, order=order, tracks=self._tracks[k])
            sides.append(Side(own, self._lags.T if k else self._lags))
        return sides

    def balance(self, forward: float, backward: float) -> None:
        """Move the middle away from the direction that had more work."""
        if max(forward, backward) > _BALANCED * min(forward, backward):
            first, last = self._range
            step = int(
                _SHIFT * (last - first) * np.clip(np.log2((backward + 1) / (forward + 1)), -2, 2)
            )
            self._middle = min(max(self._middle + step, first), last)

    def broken(self, routes: Ragged) -> Ints:
        """For each route, a track that it breaks, or -1."""
        return first_broken(self._tracks[0], routes.start, routes.items)

    def follow(self, track: int) -> None:
        """From now on, with the rest of its resource."""
        ends = np.cumsum([len(one.tracks) for one in self._others])
        gauge = int(np.searchsorted(ends, track, side="right"))
        assert gauge >= self._followed
        self._others.insert(self._followed, self._others.pop(gauge))
        self._followed += 1
        self._pack()

    def put_first(self, place: int) -> None:
        """Of the followed resources."""
        self._others.insert(0, self._others.pop(place))
        self._pack()

    def _pack(self) -> None:
        ways = [self._others, [one.mirrored() for one in self._others]][: 1 + self._directed]
        self._tracks = [packed(gauges, len(self._allowed)) for gauges in ways]


def _may_lead(gauge: Gauge) -> bool:
    return len(gauge.tracks) == 1 and gauge.tracks[0].move.never_falls


def _fitness_to_lead(track: Track, allowed: Flags) -> tuple[bool, float]:
    """The least is the best. A toll can stand in for a limit, but not for many windows."""
    widths, whole = (track.high - track.low)[1:], track.high[0] - track.low[0]
    is_binding = not Gauge("", (track,)).is_reversible
    has_many = is_binding and np.mean(2 * widths < whole) >= _MANY_WINDOWS
    return not has_many, _steps_within(track, allowed)


def _steps_within(track: Track, allowed: Flags) -> float:
    """How many short steps a typical window holds. The resource with the fewest binds most."""
    near = np.sort(np.where(allowed, track.move.matrix, NEVER)[:, 1:], axis=0)[:3]
    step = float(near[near < NEVER].mean()) if np.any(near < NEVER) else 0.0
    widths = (track.high - track.low)[1:].clip(min=0)
    has_windows = not Gauge("", (track,)).is_reversible
    steps = float(widths.mean()) / step + 1 if step else np.inf
    return steps * (_WINDOWS_COUNT if has_windows else 1)
