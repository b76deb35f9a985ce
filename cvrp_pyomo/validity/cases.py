"""Small instances of every kind, with all their solutions."""

from collections.abc import Iterator
from itertools import permutations, product
from random import Random

import numpy as np

from cvrp_pyomo.instance import Fleet, Instance

Plan = tuple[tuple[int, ...], ...]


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
    fleet = instance.fleet
    for groups in _packings(instance.whole_demands.tolist(), instance.whole_capacity, instance.n):
        spare = (fleet.vehicles or len(groups)) - len(groups)
        if spare == 0 or (spare > 0 and fleet.rule == "at_most"):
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
