"""The words of the TSPLIB format: those we read, and those that describe another problem."""

from __future__ import annotations

import re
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

SECTIONS = frozenset(
    f"{name}_SECTION"
    for name in ("NODE_COORD", "EDGE_WEIGHT", "DEMAND", "DEPOT", "DISPLAY_DATA", "SERVICE_TIME")
)
FIELDS = frozenset(
    {
        "NAME",
        "COMMENT",
        "TYPE",
        "DIMENSION",
        "CAPACITY",
        "VEHICLES",
        "EDGE_WEIGHT_TYPE",
        "EDGE_WEIGHT_FORMAT",
        "SERVICE_TIME",
    }
)
# These change nothing in the problem, and are skipped.
REMARKS = frozenset(
    {
        "NODE_COORD_TYPE",
        "DISPLAY_DATA_TYPE",
        "AUTHOR",
        "DATE",
        "SOURCE",
        "BEST_KNOWN",
        "OPTIMUM",
        "OPTIMAL_VALUE",
    }
)
# DCVRP files without a DISTANCE are plain CVRPs, and with one they are refused for it.
PROBLEM_TYPES = frozenset({"CVRP", "ACVRP", "SCVRP", "DCVRP", "VRP"})

_FEATURES_BY_KEYWORD = {
    "a route-length limit": r"^DISTANCE$|MAX.*(DIST|DURATION|LENGTH|TIME)|ROUTE_(LENGTH|DURATION)",
    "time windows": r"TIME_?WINDOW|^TW_|READY_TIME|DUE_(DATE|TIME)|RELEASE_TIME",
    "several depots": r"DEPOTS|VEHICLES?_DEPOT",
    "pickups": r"PICK_?UP|BACKHAUL|LINEHAUL",
    "a mixed fleet": r"^CAPACIT(Y|IES)_SECTION|VEHICLES?_(TYPE|KIND|CAPACIT|UNIT|ALLOWED)",
    "a second capacity": r"CAPACITY_?(\d|VOL|WEIGHT)|VOLUME|DEMAND_?(\d|DIM)",
    "optional clients": r"PRIZE|PROFIT|PENALT|OPTIONAL|MUTUALLY_EXCLUSIVE|SCORE",
}
_FEATURES_BY_TYPE = {
    "time windows": r"TW",
    "several depots": r"^MD",
    "pickups": r"PD|VRPM?B",
    "a mixed fleet": r"^H|^FSM",
    "optional clients": r"^PC|^C?T?OP",
}


def features_of_keyword(keyword: str) -> list[str]:
    return [name for name, sign in _FEATURES_BY_KEYWORD.items() if re.search(sign, keyword)][:1]


def features_of_type(problem_type: str) -> list[str]:
    return [name for name, sign in _FEATURES_BY_TYPE.items() if re.search(sign, problem_type)]
