"""What holds for a matrix in any kind of file."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance.distances import cost_fault, valid_costs
from cvrp_pyomo.instance.places import link_table
from cvrp_pyomo.io.source import quoted

MAX_EXPLICIT_VERTICES = 5_000


def blank_matrix(size: int) -> Floats:
    """NaN stands for a link that the file has not given."""
    if size > MAX_EXPLICIT_VERTICES:
        raise InputError(
            f"a matrix of {size:,} places is too large; the limit is {MAX_EXPLICIT_VERTICES:,}"
        )
    return np.full((size, size), np.nan)


def from_array(given: Any, positions: Sequence[int], ids: Sequence[object], what: str) -> Floats:
    """By vertex, from rows in the order of the stops. NaN is an empty cell, as in a frame."""
    values, size = link_table(given, what), len(positions)
    if values.shape != (size, size):
        raise InputError(
            f"{what} has the shape {values.shape}, but an array is in the order of the {size} "
            "stops, with the depot; a data frame with labels may have other places too"
        )
    values = values[np.ix_(positions, positions)]
    np.fill_diagonal(values, 0.0)
    for i, j in np.argwhere(~valid_costs(values) & ~np.isnan(values))[:1]:
        link = f"the link from {quoted(ids[i])} to {quoted(ids[j])}"
        raise InputError(f"in {what}, {link} {cost_fault(values[i, j])}")
    mirror_triangle(values, np.argsort(positions).tolist())
    return np.where(np.isnan(values), np.inf, values)


def mirror_triangle(costs: Floats, order: Sequence[int]) -> None:
    """Fill a triangle of only zeros and NaN from the other. `order` is that of the file."""
    rank = np.argsort(order)
    above = rank[:, None] < rank
    filled = costs > 0
    for half in (above, above.T):
        if not (filled & half).any() and (filled & half.T).any():
            costs[half] = costs.T[half]
