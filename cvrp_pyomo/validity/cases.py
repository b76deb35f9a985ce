"""What a family is tried on: small instances, all their solutions, and points to separate."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise, permutations, product
from random import Random
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Ragged
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.protocols import Point
from cvrp_pyomo.declare.families import ConstraintFamily
from cvrp_pyomo.instance import Fleet, Instance
from cvrp_pyomo.solving.run import Run
from cvrp_pyomo.solving.settings import Settings

Plan = tuple[tuple[int, ...], ...]

_MOST_POINTS = 30
_REMEMBERED_SEARCHES = 1024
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


def small_instance(clients: int, rng: Random) -> Instance:
    """Tight or loose, with any fleet rule, at times with zero demands or asymmetric costs."""
    capacity = rng.choice([2, 3, 4, 5, 7, 8, 10, 12])
    lowest = rng.choice([0, 1, 1])
    highest = max(1, rng.choice([capacity, 2 * capacity // 3, capacity // 2, capacity // 3]))
    demands = [rng.randint(lowest, highest) for _ in range(clients)]
    needed = max(1, -(-sum(demands) // capacity))
    vehicles = min(clients, needed + rng.choice([0, 0, 1]))
    fleet = rng.choice([Fleet(), Fleet("exactly", vehicles), Fleet("at_most", vehicles)])

    vertices = range(clients + 1)
    places = np.array([(rng.randrange(100), rng.randrange(100)) for _ in vertices], np.float64)
    costs = np.rint(np.linalg.norm(places[:, None] - places, axis=2))
    kind = rng.random()
    if kind < 0.6:  # costs that are not distances give far more fractional points
        costs = np.array([[rng.randint(1, 99) for _ in vertices] for _ in vertices], np.float64)
        if kind > 0.15:
            costs = np.triu(costs) + np.triu(costs).T
    return Instance(
        demands=[0, *demands], capacity=capacity, matrix=costs, coordinates=places, fleet=fleet
    )


def solutions(instance: Instance) -> Iterator[Plan]:
    """Each feasible solution once; with symmetric costs, in one direction only."""
    fewest, most = instance.fleet.counts
    for groups in _packings(instance.whole_demands.tolist(), instance.whole_capacity, instance.n):
        if fewest <= len(groups) <= most:
            yield from product(*(_orders(group, instance.symmetric) for group in groups))


def _orders(clients: list[int], symmetric: bool) -> list[tuple[int, ...]]:
    return [route for route in permutations(clients) if not symmetric or route[0] <= route[-1]]


def _packings(demands: list[int], capacity: int, client: int) -> Iterator[list[list[int]]]:
    if client == 0:
        yield []
        return
    for groups in _packings(demands, capacity, client - 1):
        yield [*groups, [client]]
        for k, group in enumerate(groups):
            if sum(demands[i] for i in group) + demands[client] <= capacity:
                yield [*groups[:k], [*group, client], *groups[k + 1 :]]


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
    instance = blank.model.instance
    content = instance.demands.tobytes(), instance.capacity, instance.costs.tobytes()
    for formulation in formulations:
        for findings in _search(_Case(instance, (*content, instance.fleet)), formulation):
            yield replace(blank, **deepcopy(findings))  # a family may write to its point


@lru_cache(_REMEMBERED_SEARCHES)
def _search(case: _Case, formulation: str) -> list[dict[str, Any]]:
    """Most of a check's time goes here, and the answer is the same for every family."""
    witness = _Witness()
    tuning = {"heuristic": False, "exact_separation_depth": -1}
    settings = Settings.load(
        preset="paper", formulation=formulation, families=[witness], node_limit=4, tuning=tuning
    )
    Run(case.instance, settings, Clock(), relaxed=True).explore()
    points = witness.points[:_MOST_POINTS]
    return [{name: getattr(point, name) for name in _FINDINGS} for point in points]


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
