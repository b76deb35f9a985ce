"""The small instances that a family is tried on."""

from functools import lru_cache
from random import Random

import numpy as np

from cvrp_pyomo.instance import Fleet, Instance
from cvrp_pyomo.instance.vehicles import Depot, VehicleType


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


@lru_cache(1024)  # the searches on an instance are remembered for as long as it is the same object
def mixed_instance(clients: int, optional: bool, seed: str) -> Instance:
    """With vehicle types, at times a second depot, and with or without optional stops."""
    rng = Random(seed)
    instance = small_instance(clients, rng)
    if not optional or rng.random() < 0.6:
        instance = _with_types(instance, rng)
    return _with_choices(instance, rng) if optional else instance


def _with_types(instance: Instance, rng: Random) -> Instance:
    n, capacity, depots = instance.n, int(instance.capacity), []
    if rng.random() < 0.5:
        at = rng.randrange(100), rng.randrange(100)
        depots = [Depot("yard", at, costs_out=[rng.randint(1, 99) for _ in range(n)])]
    needed = max(1, -(-int(instance.demands.sum()) // capacity))
    truck = VehicleType(
        "truck",
        capacity,
        rng.choice([None, needed, max(1, needed - 1)]),
        depot=instance.ids[0],
        fixed_cost=rng.randint(1, 60),
    )
    van = VehicleType(
        "van",
        rng.choice([capacity, rng.randint(1, capacity)]),
        rng.choice([None, 1, 1, 2]),
        depot="yard" if depots else instance.ids[0],
        distance_cost=rng.choice([1, 0.5]),
        max_stops=rng.choice([None, None, 2]),
    )
    allowed = [rng.choice([["truck"], *[None] * 6]) for _ in range(n)]
    vehicles = rng.sample([truck, van], 2)
    return instance.replace(vehicles=vehicles, depots=depots, served_by=[None, *allowed])


def _with_choices(instance: Instance, rng: Random) -> Instance:
    n, share = instance.n, rng.choice([0.3, 0.6, 1])
    penalties = [rng.randint(0, 150) if rng.random() < share else None for _ in range(n + 1)]
    groups: list[str | None] = [None] * (n + 1)
    first, *others = rng.sample(range(1, n + 1), min(n, rng.choice([1, 1, 2, 3])))
    for client in [first, *others] if others else ():
        groups[client], penalties[client] = "either", penalties[first]
    if not others:
        penalties[first] = rng.randint(0, 150)
    return instance.replace(penalties=[None, *penalties[1:]], alternatives=groups)
