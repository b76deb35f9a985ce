"""When one type of vehicle can be priced from the labels of a larger one."""

import math

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.kernels.pricing.network import Network

_ROUNDING = 1e-13  # of the largest price


def surcharge(small: Network, large: Network, prices: Floats) -> float | None:
    """What each route of the small type costs more than by the large one, if that is the same for
    all. So it is where they differ only in capacity and fixed cost, until links are fixed by type.
    """
    padded = np.append(prices, math.inf)
    own, other = padded[small.link_at], padded[large.link_at]
    fits = small.demands[:, None] + small.demands <= small.capacity
    usable = np.isfinite(own) & fits
    if not (usable[0].any() and np.array_equal(usable, np.isfinite(other) & fits)):
        return None
    extra = np.subtract(own, other, out=np.zeros_like(own), where=usable)
    out, back = extra[0, usable[0].argmax()], extra[usable[:, 0].argmax(), 0]
    extra[0] -= out
    extra[:, 0] -= back
    is_same = np.abs(extra[usable]).max() <= _ROUNDING * np.abs(own[usable]).max()
    return float(out + back) if is_same else None
