"""From a resource's real numbers to the whole ones of its tracks.

Decimals are exact. What has more digits than fit is rounded in the route's favour, so no route
that keeps the rule is ever lost.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.common.errors import ModelError
from cvrp_pyomo.common.on_demand import OnDemand, Steps
from cvrp_pyomo.common.tracks import Move, Track

_MOST_LEVELS = 1e14  # a float's error is then a small part of one
_FAR = 1e17
_FEWEST_LEVELS = 1e7  # in the numbers that are rounded
_PLACEHOLDER = 1e4  # times the ordinary numbers
_FINE = 1e11  # levels in the longest step


class Scale(NamedTuple):
    levels: float
    """For each of the user's units: a power of ten."""

    @staticmethod
    def up_to(top: float) -> "Scale":
        return Scale(10.0 ** math.floor(math.log10(_MOST_LEVELS / max(top, 1e-100))))

    def down(self, values: Floats | float) -> Ints:
        scaled = np.clip(np.multiply(values, self.levels), -_FAR / 10, _FAR)
        return np.asarray(np.floor(scaled + 1e-15 * np.abs(scaled)), np.int64)

    def up(self, values: Floats | float) -> Ints:
        return -self.down(np.negative(values))


@dataclass(frozen=True, eq=False)
class Levels(OnDemand):
    """The links of a move, in a large model."""

    steps: Steps
    scale: Scale
    times: int = 1
    is_turned: bool = False
    rounds_up: bool = False

    def __len__(self) -> int:
        return len(self.steps)

    def __mul__(self, times: int) -> "Levels":
        return replace(self, times=times * self.times)

    def at(self, tails: Any, heads: Any) -> Ints:
        steps = self.steps.at(heads, tails) if self.is_turned else self.steps.at(tails, heads)
        if self.rounds_up:
            return self.times * np.maximum(self.scale.up(steps), self.scale.down(steps))
        return self.times * self.scale.down(steps)

    def recipe(self) -> Iterable[Any]:
        return *self.steps.recipe(), self.scale.levels, self.times, self.is_turned, self.rounds_up

    @property
    def shortcut(self) -> float | None:
        if (saved := self.steps.shortcut) is None:
            return None
        return self.times * (self.scale.levels * (saved + 1e-13 * self.steps.longest) + 3)

    @property
    def T(self) -> "Levels":
        return self if self.steps.is_symmetric else replace(self, is_turned=not self.is_turned)

    def min(self) -> int:
        return 0

    def cautious(self) -> "Levels":
        """For a heuristic. Among many thousand routes, coarse levels would let a late one pass."""
        return replace(self, rounds_up=self.scale.levels * self.steps.longest < _FINE)


class Profile(NamedTuple):
    """A resource as arrays of the user's numbers, by vertex and by link."""

    step: Floats | Steps | None
    visit: Floats
    low: Floats
    high: Floats

    @property
    def never_falls(self) -> bool:
        may_fall = isinstance(self.step, np.ndarray) and self.step.min() < 0
        return bool(self.visit.min() >= 0 and not may_fall)

    @property
    def closes_links(self) -> bool:
        if isinstance(self.step, Steps):
            return not self.step.is_finite
        return self.step is not None and not np.isfinite(self.step).all()

    @property
    def is_a_sum(self) -> bool:
        """Whether nobody waits, and only the level at the end counts."""
        idle = np.all(self.low <= self.low[0]) and np.all(self.high >= self.high[0])
        return bool(idle) and self.never_falls

    def opposite(self) -> "Profile":
        """One that a route keeps if its visits add up to 0 or more."""
        start = np.abs(self.visit).sum()
        low, high = np.zeros_like(self.low), np.full(len(self.low), 2 * start)
        low[0] = high[0] = start
        return Profile(None, -self.visit, low, high)

    def without_placeholders(self, other_limit: float = 0.0) -> tuple["Profile", float]:
        """The same rule and limit, with numbers such as 1e15 for "never" made small.

        Of a number that no route's sum of smaller ones reaches, only the rank counts.
        """
        ordinary = max(self.low.max(), self.visit.max())
        if not (isinstance(self.step, np.ndarray) and self.never_falls):
            return self, other_limit
        values = np.unique(np.concatenate((self.step.ravel(), self.high, [ordinary, other_limit])))
        values, factor = values[(values > 0) & (values < math.inf)], 4.0 * len(self.low)
        last = len(values) - 1
        while last > 0 and values[last] > max(ordinary, factor * values[last - 1]):
            last -= 1
        if last < 0 or values[-1] < _PLACEHOLDER * values[last]:
            return self, other_limit
        step, high = self.step, self.high
        for rank, far in enumerate(values[last + 1 :].tolist(), 1):
            near = float(values[last]) * factor**rank
            step, high = np.where(step == far, near, step), np.where(high == far, near, high)
            other_limit = near if other_limit == far else other_limit
        return self._replace(step=step, high=high), other_limit

    def bounded(self, other_limit: float = 0.0) -> "Profile":
        """The same rule with no level higher than it need be, which leaves the most digits."""
        step, visit, beyond = self.step, self.visit, math.inf
        if self.never_falls:  # beyond the last limit, all levels are alike
            limits = other_limit, self.low.max(), self.high[np.isfinite(self.high)].max(initial=0)
            beyond = 2 * max(limits) or 1.0
        visit, longest = visit.clip(max=beyond), 0.0
        if isinstance(step, Steps):
            step = step.cut_to(beyond)
            longest = step.longest
        elif step is not None:
            step = np.where(np.isinf(step), step, step.clip(max=beyond))
            longest = step.max(axis=1, where=np.isfinite(step), initial=0)
        reach = self.low.max() + np.sum(visit.clip(min=0) + longest)
        return Profile(step, visit, self.low, self.high.clip(max=reach * (1 + 1e-9)))

    @property
    def top(self) -> float:
        return float(max(self.high.max(), self.low.max()))

    def scale(self, name: str) -> Scale:
        """Refuses a resource whose large numbers leave too few digits for its small ones."""
        scale = Scale.up_to(self.top)
        tightest = self.high[self.high > 0].min(initial=math.inf)
        if tightest * scale.levels < _FEWEST_LEVELS:
            given = (one[0, :] if isinstance(one, Steps) else one for one in self)
            sizes = np.abs(np.concatenate([one.ravel() for one in given if one is not None]))
            sizes = sizes[sizes <= self.top]
            rounded = sizes[scale.down(sizes) != scale.up(sizes)]
            if len(rounded) and np.median(rounded) * scale.levels < _FEWEST_LEVELS:
                raise ModelError(
                    f"{name} has limits from {tightest:g} to {self.top:g}, too far apart to count "
                    "exactly: write inf, and no large number, for a closed link or for no limit"
                )
        return scale

    def move(self, scale: Scale) -> Move:
        visit, step = scale.down(self.visit), self.step
        if isinstance(step, Steps):
            return Move(visit, np.zeros_like(visit), Levels(step, scale))
        return Move(visit, np.zeros_like(visit), None if step is None else scale.down(step))

    def tracks(self, scale: Scale) -> tuple[Track, ...]:
        move = self.move(scale)
        track = Track(move, scale.down(self.low), scale.up(self.high), int(scale.up(self.top)))
        if self.visit.min() >= 0 or move.links is None:
            return (track,)
        # A visit takes the level down to 0 and no further, so the next step counts in full.
        zero = move.entering
        ground = Track(Move(zero, zero), zero, zero, 0)
        return track._replace(feed=Move(zero, zero, move.links), source=1), ground

    def duration_tracks(self, scale: Scale, limit: float) -> tuple[Track, Track]:
        """The least duration so far, and how long before the day's end the route must have left.

        These are the resources of Tilk and Irnich (2017). The time itself is a track of its own.
        """
        (time,) = self.tracks(scale)
        end, zero = time.ceiling, time.move.entering
        most = int(scale.up(min(limit, self.top)))
        waiting = Move(zero, time.low - end)
        hurrying = time.move._replace(entering=end - time.high)
        head_start = np.full_like(zero, end - time.high[0])
        return (
            Track(time.move, zero, zero + most, most, waiting, 1),
            Track(Move(zero, zero), head_start, zero + end, end, hurrying, 0),
        )
