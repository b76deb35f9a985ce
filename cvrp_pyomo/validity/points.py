"""The points that a family is asked to separate."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain, pairwise
from random import Random
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Kinded, Ragged
from cvrp_pyomo.common.protocols import Point
from cvrp_pyomo.declare.families import ConstraintFamily
from cvrp_pyomo.declare.routing.model import RoutingModel, steps_of
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.solving.run import Run
from cvrp_pyomo.solving.settings import Settings
from cvrp_pyomo.solving.stopping import SolveClock
from cvrp_pyomo.validity.solutions import Solutions

_MOST_POINTS = 30
_REMEMBERED_SEARCHES = 2048
# What a point says, apart from the model and the tools of the search that it came from.
_FINDINGS = (
    "values",
    "columns",
    "weights",
    "costs",
    "coordinates",
    "node",
    "depth",
    "enumerated",
    "pricing_is_dear",
)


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


@dataclass(frozen=True)
class _Case:
    """A small instance, equal to any other with the same content."""

    instance: Instance = field(compare=False)
    content: Hashable


def lp_points(blank: Point, formulations: Sequence[str]) -> Iterator[Point]:
    """The vertices that short searches visit, before and after capacity rows."""
    model = blank.model
    if model.serves_fleets:
        yield from _of_one_type(blank, formulations)
    for findings in _findings(model.instance, ["fleets"] if model.serves_fleets else formulations):
        yield _at(blank, **findings)


def _of_one_type(blank: Point, formulations: Sequence[str]) -> Iterator[Point]:
    """A fleet's own LP is too strong to break many rows, so its largest type serves all alone."""
    model = blank.model
    kinds = [kind.instance for kind in model.kind.values()]
    k = int(np.argmax([one.capacity for one in kinds]))
    own = kinds[k]
    demands = np.minimum(own.whole_demands, own.whole_capacity)
    alone = RoutingModel(Instance(demands=demands, capacity=own.whole_capacity, matrix=own.costs))
    links = model.ways[k].link_at[alone.tails, alone.heads]
    for found in _findings(
        alone.instance, formulations if alone.directed == model.directed else ()
    ):
        spread = {
            name: np.bincount(links, found[name], len(model.x)) for name in ("values", "costs")
        }
        yield _at(blank, **found | spread | {"columns": found["columns"].of_kind(k)})


def _findings(instance: Instance, formulations: Sequence[str]) -> Iterator[dict[str, Any]]:
    content = instance.demands.tobytes(), instance.capacity, instance.costs.tobytes()
    is_simple = instance.is_plain and not (instance.is_mixed or instance.vehicle_cost)
    case = _Case(instance, (*content, instance.fleet) if is_simple else id(instance))
    for formulation in formulations:
        yield from deepcopy(_search(case, formulation))  # a family may write to its point


@lru_cache(_REMEMBERED_SEARCHES)
def _search(case: _Case, formulation: str) -> list[dict[str, Any]]:
    """Most of a check's time goes here, and the answer is the same for every family."""
    witness = _Witness()
    tuning = {"heuristic": False, "exact_separation_depth": -1}
    tuning |= {"lone_client_cuts": False} if case.instance.has_choices else {}
    settings = Settings.load(
        preset="paper", formulation=formulation, families=[witness], node_limit=4, tuning=tuning
    )
    Run(case.instance, settings, SolveClock(), relaxed=True).explore()
    points = witness.points[:_MOST_POINTS]
    return [{name: getattr(point, name) for name in _FINDINGS} for point in points]


def mixtures(blank: Point, feasible: Solutions, rng: Random, count: int) -> Iterator[Point]:
    """Single plans and averages of a few: feasible ones, and ones that ignore the capacity.

    A valid family finds nothing at the first kind, so whatever it does find there is wrong.
    """
    model = blank.model
    for k in range(count):
        size, only_feasible = (1, 2, 2, 3)[k // 2 % 4], k % 2 == 0
        plans = [feasible.plan(rng.randrange(len(feasible.members))) for _ in range(size)]
        if not only_feasible:
            plans = [_shuffled(plan, rng) for plan in plans]
        routes = Kinded(chain(*plans), chain(*(plan.kinds for plan in plans)))
        if all(model.ways[0].link_at[step] >= 0 for step in steps_of(routes)):
            values = model.proposal(routes).values / size
            weights = np.full(len(routes), 1 / size)
            yield _at(blank, values=values, columns=Ragged.of(routes), weights=weights)


def _at(blank: Point, **findings: Any) -> Point:
    """With types, a whole `x` may still share a client out."""
    point = replace(blank, **findings)
    shared = point.model.unsettled(np.rint(point.values)) if point.integral else ()
    return replace(point, unsettled=shared)


def _shuffled(plan: Kinded, rng: Random) -> Kinded:
    """As many routes, with the clients dealt out anew."""
    if not plan:
        return plan
    clients = [client for route in plan for client in route]
    rng.shuffle(clients)
    ends = [0, *sorted(rng.sample(range(1, len(clients)), len(plan) - 1)), len(clients)]
    return Kinded((clients[first:end] for first, end in pairwise(ends)), plan.kinds)
