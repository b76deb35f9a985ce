"""Points that are plainly not what their file says that they are."""

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io.source import quoted

_WIDEST_REGION = 20  # degrees
_WEST_OF_THE_ATLANTIC = -60
_NEAR_ZERO = 3  # degrees: the nearest coast is farther


def question_points(instance: Instance) -> None:
    points = instance.coordinates
    if instance.matrix is not None or points is None or points.shape[1] != 2:
        return
    points = np.vstack([points, *(one.at for one in instance.depots if one.at)])
    at_zero = ~points.any(axis=1)
    others = points[~at_zero]
    reach = np.abs(others).max(axis=0, initial=0)
    if not len(others) or reach.max() > 180 or reach.min() > 90:
        return
    if instance.metric == "haversine":
        usual_step = np.ptp(others, axis=0).max() / len(others)
        is_far = np.abs(others).max(axis=1).min() > max(_NEAR_ZERO, usual_step)
        if at_zero.any() and len(others) > 1 and is_far:
            name = quoted([*instance.ids, *instance.depot_names[1:]][at_zero.argmax()])
            raise InputError(
                f"{name} is at latitude and longitude 0, far from the other stops; "
                "correct it, or add --rounding none if it is really there"
            )
    elif instance.metric == "geo":
        if (np.abs(others) % 1 > 0.605).any() or _mostly_finer(others, places=3):
            raise InputError(
                "GEO points are degrees and minutes (DDD.MM), but these look like decimal "
                "degrees; add --column lat=x --column lon=y if they are, else --rounding nearest"
            )
    elif len(others) > 2 and _is_region(others):
        raise InputError(
            "x and y look like degrees of latitude and longitude, which are not a plane; add "
            "--column lat=y --column lon=x (or lat=x and lon=y, if the latitude is x), "
            f"or --rounding {'none' if instance.rounding == 'none' else 'nearest'} for a plane"
        )


def _is_region(points: Floats) -> bool:
    """Many decimals, in a patch that is small beside its distance from 0."""
    span = np.ptp(points, axis=0).max()
    if not _mostly_finer(points, places=1 if span < 1 else 2):
        return False
    offset = np.abs(points).min(axis=0).max()
    is_patch = span <= _WIDEST_REGION and offset > max(1, 2 * span)
    return bool(is_patch or points.max(axis=0).min() < _WEST_OF_THE_ATLANTIC)


def _mostly_finer(points: Floats, places: int) -> bool:
    return bool((np.abs(points - points.round(places)) > 1e-9).mean() > 0.5)
