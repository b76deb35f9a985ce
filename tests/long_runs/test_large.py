"""Instances beyond proof, with one load."""

from random import Random

import numpy as np
import pytest
from terse import solve
from truth import optimum

from cvrp_pyomo import Fleet, Instance, check, generate
from cvrp_pyomo.declare.steps import Lengths, Tariff
from cvrp_pyomo.kernels.cells import cells
from cvrp_pyomo.solving.checkpoints.file import instance_fingerprint


def test_routes_and_bounds_enclose_the_optimum(small_is_large):
    optimal = 0
    for seed in range(40):
        rng = Random(seed)
        instance = generate(10, seed=seed, route_size=rng.choice([2, 4, 10]), demands="small")
        needed = -(-int(instance.demands.sum()) // instance.capacity)
        fleets = Fleet(), Fleet("at_most", needed + 1), Fleet("exactly", needed + 2)
        instance = instance.replace(
            fleet=rng.choice(fleets), vehicle_cost=rng.choice([0, 75]), open_routes=seed % 4 == 0
        )
        costs = instance.costs.copy()
        costs[0] += instance.vehicle_cost
        result, best = solve(instance), optimum(instance, costs)
        assert result.nodes == 0 and result.lower_bound <= best <= (result.cost or np.inf), seed
        assert best == np.inf or check(instance, result.routes, result.cost).ok
        optimal += result.cost == best
    assert optimal >= 30


@pytest.mark.parametrize("route_size", [3, 40, 1200])
@pytest.mark.parametrize("rule", ["free", "at_most", "exactly"])
def test_a_large_instance_needs_no_matrix(no_matrix, route_size, rule):
    instance = generate(3100, seed=2, route_size=route_size, layout="mixed", demands="small")
    needed = -(-int(instance.demands.sum()) // instance.capacity)
    vehicles = {"at_most": needed + 1 + needed // 30, "exactly": 2 * needed}.get(rule)
    instance = instance.replace(fleet=Fleet(rule, vehicles))
    result = solve(instance, gap=0.8)
    assert result.reason == "the requested gap was reached"
    assert check(instance, result.routes, result.cost).ok


def test_an_earlier_plan_of_a_large_instance_is_kept_and_completed(no_matrix):
    instance = generate(3100, seed=3)
    first = solve(instance, gap=0.8)
    demands = instance.demands.copy()
    demands[first.routes[0][0]] = instance.capacity
    again = solve(instance.replace(demands=demands), initial=first, gap=0.8)
    assert 0 < len(again.start.moved) <= len(first.routes[0])


def test_with_no_heuristic_a_large_instance_gets_a_bound(no_matrix):
    result = solve(generate(3100), tuning={"heuristic": False})
    assert (result.status, result.reason) == (
        "unknown",
        "no proof is tried for more than 1,500 clients",
    )
    assert result.lower_bound > 0


def test_costs_on_demand_are_those_of_the_matrix_and_have_its_fingerprint(monkeypatch):
    instance = generate(30, seed=1).replace(open_routes=True, rounding="none")
    costs = Tariff(Lengths(instance), 2.5, 3, 4)
    matrix = 2.5 * instance.costs
    matrix[0, 1:] += 3
    matrix[1:, 0] += 4
    assert np.array_equal(list(costs.lines()), matrix) and np.array_equal(costs, matrix)
    by_matrix = instance_fingerprint(instance)
    monkeypatch.setattr("cvrp_pyomo.common.on_demand.MOST_LINKED", 5)
    assert instance_fingerprint(instance) == by_matrix


def test_cells_hold_each_client_once_and_keep_neighbours_together():
    clumps = [(1000 * (k % 8), k // 8) for k in range(64)]
    instance = Instance(demands=[0] * 65, capacity=1, coordinates=[(0, 500), *clumps])
    found = list(cells(instance.costs, 8))
    assert sorted(np.concatenate(found)) == list(range(1, 65))
    assert all(len(set(cell % 8)) == 1 for cell in found)
