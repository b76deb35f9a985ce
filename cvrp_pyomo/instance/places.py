"""Checks the ids, the points and the matrices that an instance is given."""

from collections import Counter
from collections.abc import Iterable
from numbers import Integral
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import InputError, require_choice
from cvrp_pyomo.instance import labels
from cvrp_pyomo.instance.distances import Metric, Rounding, cost_fault, valid_costs

MAX_COORDINATE = 1e15


def rounding_in_force(matrix: Any, points: Any, metric: Metric, rounding: Rounding) -> Rounding:
    require_choice("the metric", metric, get_args(Metric))
    require_choice("the rounding", rounding, get_args(Rounding))
    if matrix is not None:
        return "given"
    if points is None:
        raise InputError("an instance needs a cost matrix or coordinates")
    if metric not in ("geo", "haversine") and labels.in_degrees(points):
        raise InputError("latitude and longitude are not a plane; give metric='haversine'")
    return "none" if rounding == "given" else rounding


def _float_copy(values: ArrayLike, what: str, masked: float) -> Floats:
    try:
        return np.asarray(np.ma.array(values, np.float64, copy=True, order="C").filled(masked))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a rectangular table of numbers") from None


def link_table(values: Any, what: str) -> Floats:
    """None closes a link, and so does a mask."""
    table = _float_copy(values, what, masked=np.inf)
    if table.ndim and (gaps := np.isnan(table)).any():  # numpy makes NaN of None
        table[gaps] = [np.inf if one is None else np.nan for one in np.array(values, object)[gaps]]
    return table


def is_symmetric(matrix: Any) -> bool:
    return matrix is None or bool(np.array_equal(matrix, matrix.T))


def checked_matrix(values: ArrayLike, size: int, entry: str) -> Floats:
    what = "matrix" if entry == "cost" else "time matrix"
    matrix = link_table(values, f"the {what}")
    if matrix.shape != (size, size):
        raise InputError(f"{size} demands need a {size} by {size} {what}, not {matrix.shape}")
    np.fill_diagonal(matrix, 0.0)
    wrong = ~valid_costs(matrix)
    if wrong.any():
        i, j = divmod(int(wrong.argmax()), size)
        raise InputError(f"the {entry} from vertex {i} to {j} {cost_fault(matrix[i, j])}")
    matrix.flags.writeable = False
    return matrix


def checked_points(values: ArrayLike, size: int, metric: Metric) -> Floats:
    points = _float_copy(values, "the coordinates", masked=np.nan)
    axes = (2,) if metric in ("att", "geo", "haversine") else (2, 3)
    if points.ndim != 2 or len(points) != size or points.shape[1] not in axes:
        raise InputError(f"{size} demands need {size} pairs of coordinates, not {points.shape}")
    wrong = ~(np.abs(points) <= MAX_COORDINATE).all(axis=1)
    if wrong.any():
        raise InputError(
            f"the coordinates of vertex {wrong.argmax()} must be unmasked, finite "
            f"and within {MAX_COORDINATE:g} of 0"
        )
    points.flags.writeable = False
    return points


def distinct_ids(given: Iterable[object], size: int) -> tuple[int | str, ...]:
    ids = tuple(int(one) if isinstance(one, Integral) else str(one) for one in given)
    if ids and len(ids) != size:
        raise InputError(f"{size} demands need {size} ids, not {len(ids)}")
    for one, count in Counter(ids).most_common(1):
        if count > 1:
            raise InputError(f"duplicate id {one!r}")
    return ids or tuple(range(size))
