"""Safe shrinking: merge the clients that a most violated capacity set has no reason to part.

Vertices may merge if any set that holds some of them can take in the rest without a rise in its
cut. Its demand can only grow, so it stays as violated as it was. With degrees of 2 this asks for
a weight of 1 in a pair, or 2 in a triple; the tests here use the actual degrees.
"""

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.kernels.jit import kernel, leaf

_ROUNDING = 1e-7


def shrunk_groups(x: Floats, demands: Ints) -> Ints:
    """The group of each vertex, numbered from 0, where the depot is alone.

    If a client set violates its capacity row, so does some union of groups. That holds whatever
    the demands are.
    """
    weight = np.array(x, np.float64, order="C")
    np.fill_diagonal(weight, 0.0)
    leader = np.arange(len(demands))
    _shrink(weight, weight.sum(axis=1), leader)
    leads = leader == np.arange(len(leader))
    group: Ints = (np.cumsum(leads) - 1)[leader]
    return group


@kernel
def _shrink(weight: Floats, degree: Floats, leader: Ints) -> None:
    changed = True
    while changed:
        changed = False
        for u in range(1, len(leader)):
            while leader[u] == u and (
                _merge_pair(weight, degree, leader, u) or _merge_triple(weight, degree, leader, u)
            ):
                changed = True


@leaf
def _merge_pair(weight: Floats, degree: Floats, leader: Ints, u: int) -> bool:
    for v in range(1, len(leader)):
        between = weight[u, v]
        if between > _ROUNDING and _held(between, degree[u]) and _held(between, degree[v]):
            _merge(weight, degree, leader, u, v)
            return True
    return False


@leaf
def _merge_triple(weight: Floats, degree: Floats, leader: Ints, u: int) -> bool:
    for v in range(1, len(leader)):
        uv = weight[u, v]
        if uv <= _ROUNDING or not _held(2 * uv, degree[u]):  # uv is to be the heavier edge at u
            continue
        for w in range(1, len(leader)):
            uw, vw = weight[u, w], weight[v, w]
            if uw <= _ROUNDING or vw <= _ROUNDING:
                continue
            du, dv, dw = degree[u], degree[v], degree[w]
            each_follows_two = _held(uv + uw, du) and _held(uv + vw, dv) and _held(uw + vw, dw)
            if each_follows_two and _held(uv + uw + vw, max(du + dv, du + dw, dv + dw)):
                _merge(weight, degree, leader, u, v)
                _merge(weight, degree, leader, u, w)
                return True
    return False


@leaf
def _held(link: float, degree: float) -> bool:
    """Whether a vertex with this link to a set can join it without raising the cut."""
    return 2 * link >= degree - _ROUNDING


@leaf
def _merge(weight: Floats, degree: Floats, leader: Ints, kept: int, gone: int) -> None:
    degree[kept] += degree[gone] - 2 * weight[kept, gone]
    for v in range(len(leader)):
        if leader[v] == gone:
            leader[v] = kept
        if weight[gone, v] != 0:
            if v != kept:
                weight[kept, v] += weight[gone, v]
                weight[v, kept] = weight[kept, v]
            weight[gone, v] = 0.0
            weight[v, gone] = 0.0
