"""Points at which to call a separator, so that it shows as many of its rows as it can."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from random import Random
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Ragged
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.protocols import Point
from cvrp_pyomo.declare.families import ConstraintFamily
from cvrp_pyomo.declare.routing.model import RoutingModel
from cvrp_pyomo.solving.run import Run
from cvrp_pyomo.solving.settings import Settings
from cvrp_pyomo.validity.cases import Plan

_MOST_POINTS = 30


class _Witness(ConstraintFamily):
    """Adds no row, and keeps the points that a real search shows it."""

    essential = True  # so that it sees integer points too

    def __init__(self) -> None:
        self.points: list[Point] = []

    def rule(self, m: Any, index: Any) -> Any:
        raise NotImplementedError

    def separate(self, point: Point) -> Iterable[Any]:
        self.points.append(point)
        return ()


def lp_points(model: RoutingModel, formulations: Sequence[str]) -> Iterator[Point]:
    """The vertices that short searches visit, before and after capacity rows."""
    for formulation in formulations:
        witness = _Witness()
        tuning = {"heuristic": False, "exact_separation_depth": -1}
        settings = Settings.load(
            preset="paper", formulation=formulation, families=[witness], node_limit=4, tuning=tuning
        )
        Run(model.instance, settings, Clock(), relaxed=True).explore()
        for point in witness.points[:_MOST_POINTS]:
            yield replace(point, model=model, known={})


def mixtures(blank: Point, feasible: Sequence[Plan], rng: Random, count: int) -> Iterator[Point]:
    """Single plans and averages of a few: feasible ones, and ones that ignore the capacity.

    A valid family finds nothing at the first kind, so whatever it does find there is wrong.
    """
    model = blank.model
    for k in range(count):
        size, only_feasible = (1, 2, 2, 3)[k // 2 % 4], k % 2 == 0
        plans = [rng.choice(feasible) for _ in range(size)]
        if not only_feasible:
            plans = [_shuffled(plan, rng) for plan in plans]
        routes = [list(route) for plan in plans for route in plan]
        values = model.proposal(routes).values / size
        weights = np.full(len(routes), 1 / size)
        yield replace(blank, values=values, columns=Ragged.of(routes), weights=weights)


def _shuffled(plan: Plan, rng: Random) -> Plan:
    """As many routes, with the clients dealt out anew."""
    clients = [client for route in plan for client in route]
    rng.shuffle(clients)
    ends = [0, *sorted(rng.sample(range(1, len(clients)), len(plan) - 1)), len(clients)]
    return tuple(tuple(clients[first:end]) for first, end in pairwise(ends))
