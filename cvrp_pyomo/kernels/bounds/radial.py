"""A bound in nearly linear time, from how far out routes go and how close their clients lie.

Call half a client's round trip from the depot its radius. The radius changes along a route by at
least twice its largest. So a share of each step's change in radius is paid by the far clients, one
for each vehicle's load, and the rest of the step by the two cheapest steps of each client.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cvrp_pyomo.common.arrays import Costs, Floats, Ints
from cvrp_pyomo.common.tracks import Gauge
from cvrp_pyomo.kernels.cells import cells

SHARES = np.array([0, 0.6, 0.9, 1])
_CELL = 32
_ROUNDING = 1e-9


class Radial:
    """With `shortcut`, costs between clients are distances: no detour saves more than that."""

    def __init__(self, costs: Costs, clients: Ints, shortcut: float | None) -> None:
        self.clients, self._costs, self._shortcut = clients, costs, shortcut
        out, back = np.zeros((2, len(costs)))
        out[clients], back[clients] = costs[0, clients], costs[clients, 0]
        self._radius, self._skew = (out + back) / 2, (out - back) / 2
        self.radius, self._spread = self._radius[clients], float(np.ptp(self._skew[clients]))
        least = [-math.inf if shortcut is None else self._least_rest(0, one) for one in SHARES]
        self._rests = np.repeat(np.array(least)[:, None], len(costs), axis=1)

    @property
    def rests(self) -> Floats:
        """By share and client. A route costs its clients' rests, and that share of two radii."""
        return np.asarray(self._rests[:, self.clients] - _ROUNDING * self.radius)

    def bound(self, load: tuple[Ints, int], fewest: int) -> float:
        """If all the clients are served."""
        radii = _farthest_radii(self.radius, load[0][self.clients], load[1], fewest)
        return float((2 * SHARES * radii + self.rests.sum(axis=1)).max())

    def prices(self, parts: Floats) -> Floats:
        """By share and client. `parts` is by vertex, and adds up to at most 1 on a route."""
        return np.asarray(self.rests + 2 * np.outer(SHARES, self.radius * parts[self.clients]))

    def sharpening(self, gauges: Sequence[Gauge]) -> Iterator[bool]:
        """Looks at the steps of one cell after another. The rests hold at every pause."""
        costs, radius, skew = self._costs, self._radius, self._skew
        for cell, near, beyond in _surroundings(costs, self.clients, self._shortcut):
            # Along a route the changes in skew cancel.
            lean = skew[cell, None] - skew[near]
            leaving = _open_steps(costs, gauges, cell[:, None], near) + lean
            steps = np.minimum(leaving, _open_steps(costs, gauges, near, cell[:, None]) - lean)
            change = np.abs(radius[cell, None] - radius[near])
            for k, share in enumerate(SHARES):
                far = self._least_rest(beyond, share) if beyond < math.inf else beyond
                alone = np.minimum(2 * (1 - share) * radius[cell], far)
                rest = np.column_stack((steps - share * change, alone, alone))
                self._rests[k, cell] = np.partition(rest, 1, axis=1)[:, :2].sum(axis=1) / 2
            yield True

    def _least_rest(self, cost: float, share: float) -> float:
        """Of a step of at least this cost. Radius and skew together change by at most a length."""
        cost, shortcut = max(cost, 0), self._shortcut or 0
        closed, opened = (cost - part * (cost + shortcut) for part in (share, (1 + share) / 2))
        return max(closed - self._spread, opened)


def radial(costs: Costs, clients: Ints, shortcut: float | None) -> Radial | None:
    trips = costs[0, clients] + costs[clients, 0]
    return Radial(costs, clients, shortcut) if np.all(np.isfinite(trips) & (trips >= 0)) else None


def _open_steps(costs: Costs, gauges: Sequence[Gauge], tails: Ints, heads: Ints) -> Floats:
    is_open = tails != heads
    for track in (track for gauge in gauges for track in gauge.tracks):
        if track.low.any():
            is_open &= track.low[tails] + track.move.of(tails, heads) <= track.high[heads]
    return np.where(is_open, costs[tails, heads], math.inf)


def _farthest_radii(radius: Floats, demands: Ints, capacity: int, fewest: int) -> float:
    """The k-th farthest route reaches a client beyond whom k − 1 vehicles cannot carry the load."""
    order = np.argsort(-radius, kind="stable")
    needed = np.maximum(1, -(-np.cumsum(demands[order]) // max(capacity, 1)))
    further = max(0, fewest - int(needed[-1]))
    return float(radius[order] @ np.diff(needed, prepend=0) + further * radius.min())


def _surroundings(
    costs: Costs, clients: Ints, shortcut: float | None
) -> Iterator[tuple[Ints, Ints, float]]:
    """Each cell, the clients around it, and a cost that a step to any other one reaches."""
    groups = list(cells(costs, _CELL, clients))
    if shortcut is None:
        yield from ((cell, clients, math.inf) for cell in groups)
        return
    farthest = [costs[cell[:, None], cell].max(axis=1) for cell in groups]
    centres = np.array([cell[far.argmin()] for cell, far in zip(groups, farthest, strict=True)])
    reach = np.array([far.min() for far in farthest])
    for k, cell in enumerate(groups):
        apart = costs[centres[k], centres] - reach[k] - reach - 2 * shortcut
        is_near = apart < reach[k] / 2
        is_near[k] = True
        near = np.concatenate([groups[other] for other in np.flatnonzero(is_near)])
        yield cell, near, float(apart[~is_near].min(initial=math.inf))
