"""What routes may be, and the same as the arrays that labeling walks."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.common.tracks import Gauge
from cvrp_pyomo.kernels.pricing.course import Course
from cvrp_pyomo.kernels.pricing.labels import Arcs, Walks


class Network(NamedTuple):
    link_at: Ints
    """The link position for each step from i to j, or -1."""
    directed: bool
    """Whether a route differs from its reverse. Two opposite steps may still share a link."""
    demands: Ints
    capacity: int
    gauges: tuple[Gauge, ...] = ()
    """All resources, unless that load is the only one."""
    accepts: Callable[[tuple[int, ...]], bool] | None = None
    """A test of whole routes, which labeling cannot look into."""


def walks_of(network: Network, course: Course | None, longest: int | None) -> Walks:
    """With no memory. A course puts its main resource in place of the load."""
    demands, capacity, vertices = network.demands, network.capacity, len(network.demands)
    if longest is None:
        capacity, longest = min(capacity, int(demands.sum())), 10 * vertices
    light = (demands <= (max(1, capacity) - 1) // longest).astype(np.int32)
    light[0] = 0
    light = light if course is None else course.light(longest)
    order = 1 + np.argsort(-demands[1:], kind="stable")
    # A vertex is in the first half of a route if the load is, with its own demand counted half.
    span = np.column_stack((0 * demands, (capacity + demands) // 2, 0 * demands + capacity))
    lightest, small = demands[order[[-1, 4 * len(order) // 5]]].tolist()
    bit, member = np.zeros((vertices, vertices), np.int32), np.zeros((vertices, 32), np.int32)
    load = demands, capacity, span, lightest, small
    mirrored = course is None and not network.directed
    return Walks(*load, None, light, int(light.sum()), bit, member, False, mirrored, order)


def arcs_into(costs: Floats, lags: Ints | None) -> Arcs:
    usable = np.isfinite(costs.T)
    start = np.zeros(len(costs) + 1, np.int64)
    np.cumsum(usable.sum(axis=1), out=start[1:])
    tails = np.flatnonzero(usable) % len(costs)
    return Arcs(start, tails, costs.T[usable], None if lags is None else lags.T[usable])


def cheapest_arcs(costs: Floats, keep: int) -> Floats:
    if keep >= len(costs) - 1:
        return costs
    leaving = np.partition(costs, keep, axis=1)[:, keep]
    entering = np.partition(costs, keep, axis=0)[keep]
    leaving[0] = entering[0] = math.inf
    return np.where(costs <= np.maximum(leaving[:, None], entering), costs, math.inf)
