"""A type of route, as the heuristics take it."""

import math

import numpy as np

from cvrp_pyomo.common.tracks import Gauge, Move
from cvrp_pyomo.declare.levels import Levels
from cvrp_pyomo.declare.routing.compiled import RouteType
from cvrp_pyomo.kernels.heuristic.fleet.garage import Way


def way_of(kind: RouteType, by_parts: bool = False) -> Way:
    """The search handles one load faster than the other resources, so that is the tightest."""
    costs, rules, fewest, most = kind
    tightest = int(np.argmax([one.of(slice(None)) / max(1, one.limit) for one in rules.loads]))
    gauges = (*rules.gauges, *(load.gauge() for load in rules.loads))
    if by_parts:
        gauges = tuple(map(_cautious, gauges))
    elif not rules.is_plain:
        gauges, allowed = kind.narrowed
        costs = np.where(allowed, costs, math.inf)
    others = [one for k, one in enumerate(gauges) if k != len(rules.gauges) + tightest]
    load, most = rules.loads[tightest], int(min(len(costs) - 1, most))
    return Way(costs, load.amounts, load.limit, fewest, most, others)


def _cautious(gauge: Gauge) -> Gauge:
    def of(move: Move) -> Move:
        return (
            move._replace(links=move.links.cautious()) if isinstance(move.links, Levels) else move
        )

    tracks = (
        one._replace(move=of(one.move), feed=one.feed and of(one.feed)) for one in gauge.tracks
    )
    return gauge._replace(tracks=tuple(tracks))
