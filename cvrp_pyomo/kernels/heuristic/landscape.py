"""An instance as the search sees it: finite costs, neighbour lists and natural scales."""

import math
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints, Words

NEIGHBOURS = 100


class Landscape(NamedTuple):
    leaving: Floats  # [i, j] is the cost from i to j
    entering: Floats  # its transpose, so that placing a client reads two rows and no column
    forbidden: float  # stands in for an infinite cost
    demand: Ints
    capacity: int
    fewest_routes: int
    most_routes: int
    nearest: Words  # [i] lists clients by their distance from i, beginning with i
    least_detour: Floats  # an estimate from below of what inserting each client costs
    priority: Floats  # one row of sorting keys for each order of insertion


def survey(
    costs: Floats, demands: Ints, capacity: int, fewest_routes: int, most_routes: int
) -> Landscape:
    size = len(costs)
    leaving = np.array(costs, np.float64, order="C")
    np.fill_diagonal(leaving, 0.0)
    allowed = np.isfinite(leaving)
    # More than any two solutions can differ by.
    forbidden = 4.0 * size * float(np.abs(leaving[allowed]).max()) or 1.0
    leaving[~allowed] = forbidden
    entering = leaving if np.array_equal(leaving, leaving.T) else leaving.T.copy()
    demand = np.array(demands, np.int64)
    demand[0] = 0
    nearest = _nearest(np.minimum(leaving, entering))
    round_trip = leaving[0] + entering[0]
    return Landscape(
        leaving,
        entering,
        forbidden,
        demand,
        min(int(capacity), int(demand.sum())),
        max(int(fewest_routes), 0),
        min(int(most_routes), size - 1),
        nearest,
        _least_detours(leaving, entering, nearest),
        np.array([-demand, -round_trip, round_trip], np.float64),
    )


def discounted(land: Landscape, discounts: Floats) -> Landscape:
    """With lower costs on the links that are allowed, and the same neighbours."""
    leaving = np.where(land.leaving < land.forbidden, land.leaving - discounts, land.leaving)
    entering = np.ascontiguousarray(leaving.T)
    least = _least_detours(leaving, entering, land.nearest)
    return land._replace(leaving=leaving, entering=entering, least_detour=least)


def cost_scale(land: Landscape) -> float:
    """What a typical change to a solution costs, unmoved by a shift or a few huge entries.

    It is the geometric mean of how much dearer than a client's cheapest link its next few links
    are, and all of them: the first alone is too small where clients come in clusters.
    """
    links = np.where(land.leaving < land.forbidden, land.leaving, np.nan)
    np.fill_diagonal(links, np.nan)
    ranked = np.sort(links[1:], axis=1)
    gaps = ranked - ranked[:, :1]
    local = _typical(gaps[(gaps > 0).cumsum(axis=1) < 8])
    return math.sqrt(local * _typical(gaps[gaps < 1e4 * local]))


def _typical(gaps: Floats) -> float:
    """The mean of the positive entries that are not far above their lower quartile."""
    positive = gaps[gaps > 0]
    if not len(positive):
        return 1.0
    quartile = np.partition(positive, len(positive) // 4)[len(positive) // 4]
    return float(positive[positive <= 50 * quartile].mean())


def _nearest(distance: Floats) -> Words:
    np.fill_diagonal(distance, -np.inf)
    order = np.argsort(distance[:, 1:], axis=1, kind="stable")
    return (order[:, :NEIGHBOURS] + 1).astype(np.uint32)


def _least_detours(leaving: Floats, entering: Floats, nearest: Words) -> Floats:
    """The cheapest detour through each client from the depot or a close client to anywhere.

    Never above zero, and about zero for metric costs. The lower it is, the less is pruned.
    """
    everyone = np.arange(len(leaving))
    least = leaving[0] + entering[0]
    for before in (np.zeros_like(everyone), *nearest.T[1:5]):
        detour = leaving - leaving[before]
        detour[everyone, everyone] = detour[everyone, before] = np.inf
        least = np.minimum(least, leaving[before, everyone] + detour.min(axis=1))
    return np.asarray(np.minimum(least, 0.0), np.float64)
