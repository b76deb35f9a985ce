"""What holds for a matrix in any kind of file."""

from collections.abc import Sequence

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import InputError

MAX_EXPLICIT_VERTICES = 5_000


def blank_matrix(size: int) -> Floats:
    """NaN stands for a link that the file has not given."""
    if size > MAX_EXPLICIT_VERTICES:
        raise InputError(
            f"a matrix of {size:,} places is too large; the limit is {MAX_EXPLICIT_VERTICES:,}"
        )
    return np.full((size, size), np.nan)


def mirror_triangle(costs: Floats, order: Sequence[int]) -> None:
    """Fill a triangle of only zeros and NaN from the other. `order` is that of the file."""
    rank = np.argsort(order)
    above = rank[:, None] < rank
    filled = costs > 0
    for half in (above, above.T):
        if not (filled & half).any() and (filled & half.T).any():
            costs[half] = costs.T[half]
