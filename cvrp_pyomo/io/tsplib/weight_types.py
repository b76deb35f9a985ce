"""What each EDGE_WEIGHT_TYPE but EXPLICIT means."""

from typing import NamedTuple

from cvrp_pyomo.instance.distances import Metric, Rounding


class WeightType(NamedTuple):
    metric: Metric
    rounding: Rounding
    axes: int


WEIGHT_TYPES = {
    "EUC_2D": WeightType("euclidean", "nearest", 2),
    "EUC_3D": WeightType("euclidean", "nearest", 3),
    "CEIL_2D": WeightType("euclidean", "up", 2),
    "FLOOR_2D": WeightType("euclidean", "down", 2),
    "EXACT_2D": WeightType("euclidean", "none", 2),
    "MAN_2D": WeightType("manhattan", "nearest", 2),
    "MAN_3D": WeightType("manhattan", "nearest", 3),
    "MAX_2D": WeightType("maximum", "nearest", 2),
    "MAX_3D": WeightType("maximum", "nearest", 3),
    "ATT": WeightType("att", "up", 2),
    "GEO": WeightType("geo", "up", 2),
}
