from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np
import pytest
from truth import random_instance, solvers

from cvrp_pyomo import Fleet, Settings, build_model
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.declare.mip import solve_mip
from cvrp_pyomo.declare.routing.point import RoutingPoint
from cvrp_pyomo.models.cuts.capacity_mip import most_violated_set
from cvrp_pyomo.solving.wiring import Parts


def point_of(model, values, solver):
    backend = Parts(Settings.load(solver=solver), Clock()).new_backend()
    rng = np.random.default_rng(0)
    return RoutingPoint(model=model, values=values, rng=rng, solve_mip=partial(solve_mip, backend))


def slack(point, clients):
    return point.cut(clients) - 2 * point.model.vehicles_needed(clients)


@pytest.mark.parametrize("solver", solvers())
def test_it_finds_a_violated_set_exactly_when_there_is_one(solver):
    answers = set()
    for seed in range(40):
        rng = np.random.default_rng(seed)
        instance = replace(random_instance(seed, (6, 8), ["plane", "asymmetric"]), fleet=Fleet())
        model, values = build_model(instance, formulation="p1"), 0
        for weight in (0.5, 0.3, 0.2):
            order = rng.permutation(instance.n) + 1
            routes = np.array_split(order, rng.integers(2, 5))
            values = values + weight * model.proposal([r.tolist() for r in routes]).values
        point = point_of(model, values, solver)
        sets = [s for size in model.clients for s in combinations(model.clients, size)]
        violated = min(slack(point, clients) for clients in sets) < -1e-3
        found = most_violated_set(point, point.load)
        assert len(found) == violated
        assert all(slack(point, clients) < 0 for clients in found)
        answers.add(violated)
    assert answers == {True, False}


def test_a_cycle_of_clients_with_no_demand_needs_a_vehicle():
    instance = replace(
        random_instance(0, (5, 5), ["plane"]), demands=[0, 4, 4, 0, 0, 0], capacity=9
    )
    model = build_model(instance, formulation="p1")
    values = model.proposal([[1, 2]]).values
    values[[model.position(edge) for edge in [(3, 4), (3, 5), (4, 5)]]] = 1
    assert most_violated_set(point_of(model, values, "highs"), *model.whole_loads()) == [(3, 4, 5)]
