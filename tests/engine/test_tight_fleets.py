"""Fleets that must be exactly full, or nearly so."""

import math
from itertools import pairwise, product
from random import Random

import numpy as np
import pytest
from terse import solve
from truth import assert_agrees, optimum, random_instance

from cvrp_pyomo import Fleet, check, generate
from cvrp_pyomo.engine.search import Search
from cvrp_pyomo.kernels.packing.sets import sets_within


def filled(instance, vehicles, capacity, rng):
    """With demands that fill so many vehicles to the brim."""
    demands = []
    for k in range(vehicles):
        cuts = rng.sample(range(1, capacity), len(range(k, instance.n, vehicles)) - 1)
        demands += [b - a for a, b in pairwise([0, *sorted(cuts), capacity])]
    rng.shuffle(demands)
    fleet = Fleet(rng.choice(["exactly", "at_most"]), vehicles)
    return instance.replace(demands=[0, *demands], capacity=capacity, fleet=fleet)


def test_the_sets_within_a_range_are_all_found_with_any_room():
    for seed in range(60):
        rng = Random(seed)
        demands = np.array([rng.randint(0, rng.choice([5, 1000])) for _ in range(9)])
        least = rng.randint(0, demands.sum())
        most, room = least + rng.choice([0, 3, 40]), rng.choice([30, 100, 1000])
        true = [one for one in product([0, 1], repeat=9) if least <= demands @ one <= most]
        found = sets_within(demands, least, most, room, lambda _: None)
        assert (found is None and room < 1000) or sorted(map(tuple, found.tolist())) == true


def test_random_tight_fleets_agree_with_brute_force(monkeypatch):
    lists, statuses = [], set()
    keep_to = Search.keep_to
    monkeypatch.setattr(Search, "keep_to", lambda *given: lists.append(keep_to(*given)))
    for seed in range(120):
        rng = Random(seed)
        capacity = rng.choice([300, 10**4, 10**12])
        instance = filled(random_instance(seed, (6, 10)), rng.randint(2, 3), capacity, rng)
        demands = instance.demands.copy()
        demands[1:3] += np.array([1, -1]) * rng.choice([0, 0, 1]) * (demands[1] < capacity)
        instance = instance.replace(
            demands=demands, capacity=capacity + rng.choice([0, capacity // 100])
        )
        settings = {"formulation": rng.choice(["dwm", "dwm", "p2"])}
        if (best := optimum(instance)) < math.inf and seed % 3 == 0:
            settings["upper_bound"] = best * (1 + 1e-9)
        result = solve(instance, **settings, tuning={"heuristic": seed % 2 == 0})
        assert_agrees(result, best)
        statuses.add(result.status)
    assert len(lists) > 30 and statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize(("clients", "vehicles"), [(20, 2), (30, 5)])
def test_a_full_fleet_is_proved_with_no_labeling(monkeypatch, clients, vehicles):
    monkeypatch.delattr("cvrp_pyomo.kernels.pricing.labeler.grow")
    instance = filled(generate(clients, seed=1), vehicles, 10**5, Random(1))
    assert solve(instance).status == "optimal"


def test_a_full_fleet_of_many_clients_gets_routes():
    instance = filled(generate(120, seed=1), 8, 10**5, Random(1))
    result = solve(instance, gap=0.9)
    assert check(instance, result.routes, result.cost).ok
