"""A bound in nearly linear time, from how far out routes go and how close their clients lie.

Call half a client's round trip from the depot its radius. The radius changes along a route by at
least twice its largest. So a share of each step's change in radius is paid by the far clients, one
for each vehicle's load, and the rest of the step by the two cheapest steps of each client.
"""

import math
from collections.abc import Iterator

import numpy as np

from cvrp_pyomo.common.arrays import Costs, Floats, Ints, Words
from cvrp_pyomo.kernels.cells import cells

_SHARES = np.array([0, 0.6, 0.9, 1])
_CELL = 32
_ROUNDING = 1e-9


def radial_bound(
    costs: Costs, load: tuple[Ints, int], fewest: int, shortcut: float | None, stop: Words
) -> float:
    """With `shortcut`, costs between clients are distances: no detour saves more than that."""
    (demands, capacity), vertices = load, np.arange(len(costs))
    out, back = costs[0, vertices], costs[vertices, 0]
    if not np.all(np.isfinite(out + back) & (out + back >= 0)):
        return -math.inf
    radius, skew = (out + back) / 2, (out - back) / 2
    spread = float(np.ptp(skew[1:]))
    totals = _SHARES * 2 * _farthest_radii(radius[1:], demands[1:], capacity, fewest)
    for cell, near, beyond in _surroundings(costs, shortcut):
        if stop[0]:
            return -math.inf
        # Along a route the changes in skew cancel.
        lean = skew[cell, None] - skew[near]
        steps = np.minimum(costs[cell[:, None], near] + lean, costs[near, cell[:, None]] - lean)
        steps[cell[:, None] == near] = math.inf
        change = np.abs(radius[cell, None] - radius[near])
        for k, share in enumerate(_SHARES):
            far = _least_rest(beyond, share, shortcut or 0, spread) if beyond < math.inf else beyond
            alone = np.minimum(2 * (1 - share) * radius[cell], far)
            rest = np.column_stack((steps - share * change, alone, alone))
            totals[k] += np.partition(rest, 1, axis=1)[:, :2].sum() / 2
    return float(totals.max() - _ROUNDING * radius.sum())


def _least_rest(cost: float, share: float, shortcut: float, spread: float) -> float:
    """Of a step of at least this cost. Radius and skew together change by at most a distance."""
    cost = max(cost, 0)
    closed, opened = (cost - part * (cost + shortcut) for part in (share, (1 + share) / 2))
    return max(closed - spread, opened)


def _farthest_radii(radius: Floats, demands: Ints, capacity: int, fewest: int) -> float:
    """The k-th farthest route reaches a client beyond whom k − 1 vehicles cannot carry the load."""
    order = np.argsort(-radius, kind="stable")
    needed = np.maximum(1, -(-np.cumsum(demands[order]) // max(capacity, 1)))
    further = max(0, fewest - int(needed[-1]))
    return float(radius[order] @ np.diff(needed, prepend=0) + further * radius.min())


def _surroundings(costs: Costs, shortcut: float | None) -> Iterator[tuple[Ints, Ints, float]]:
    """Each cell, the clients around it, and a cost that a step to any other one reaches."""
    groups = list(cells(costs, _CELL))
    if shortcut is None:
        yield from ((cell, np.arange(1, len(costs)), math.inf) for cell in groups)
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
