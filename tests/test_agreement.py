"""The solver against brute force."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from terse import solve
from truth import (
    FORMULATIONS,
    KINDS,
    assert_agrees,
    optimum,
    random_instance,
    solutions,
    solvers,
)

from cvrp_pyomo import Fleet, Instance, check


def test_the_two_reference_methods_agree():
    for seed in range(40):
        instance = random_instance(seed, (1, 5))
        costs = [check(instance, plan).cost for plan in solutions(instance)]
        assert optimum(instance) == pytest.approx(min(costs, default=math.inf))


# The defaults solve every instance, and the other native settings share them out.
SEEDS = {
    ("highs", "default"): range(150),
    ("highs", "paper"): range(50),
    ("gurobi", "paper"): range(50, 100),
    ("gurobi", "default"): range(100, 150),
}


def traits(instance):
    costs = instance.costs[~np.eye(instance.n + 1, dtype=bool)]
    present = {
        instance.fleet.rule: True,
        "symmetric" if instance.symmetric else "asymmetric": True,
        "one or two clients": instance.n <= 2,
        "zero demand": not instance.demands[1:].all(),
        "zero cost": not costs.all(),
        "forbidden link": np.isinf(costs).any(),
        "real cost": (costs != np.rint(costs)).any(),
    }
    return [name for name, holds in present.items() if holds]


@pytest.mark.parametrize("preset", ["paper", "default"])
@pytest.mark.parametrize("solver", solvers())
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_each_formulation_on_each_backend(formulation, solver, preset):
    slow = solver.startswith("pyomo:")
    kinds = [kind for kind in KINDS if not (slow and kind == "real")]  # CBC prints eight digits
    seen = Counter()
    for seed in range(14) if slow else SEEDS[solver, preset]:
        instance = random_instance(seed, (5, 8) if slow or seed % 3 else (1, 4), kinds)
        tuning = {"heuristic": seed % 4 == 3}
        result = solve(
            instance, formulation=formulation, solver=solver, preset=preset, tuning=tuning
        )
        assert_agrees(result, optimum(instance))
        seen.update([result.status, *traits(instance), "branched" if result.nodes > 1 else "root"])
    assert slow or seen.keys() >= {"optimal", "infeasible", "free", "exactly", "at_most"}
    assert slow or seen.keys() >= {"symmetric", "asymmetric", "one or two clients", "zero demand"}
    assert slow or seen.keys() >= {"zero cost", "forbidden link", "real cost"}
    assert slow or preset != "paper" or seen["branched"]


@st.composite
def odd_instances(draw):
    n = draw(st.integers(1, 6))
    lengths = st.sampled_from([0, 1, 2, 7, 50, 2**31 - 1, math.inf])
    matrix = [[draw(lengths) for _ in range(n + 1)] for _ in range(n + 1)]
    if draw(st.booleans()):
        matrix = [[matrix[min(i, j)][max(i, j)] for j in range(n + 1)] for i in range(n + 1)]
    capacity = draw(st.sampled_from([1, 3, 10, 10**12]))
    loads = st.sampled_from([0, 1, capacity // 3, capacity // 2, capacity // 2 + 1, capacity])
    rule = draw(st.sampled_from(["free", "exactly", "at_most"]))
    fleet = Fleet(rule, None if rule == "free" else draw(st.integers(1, n)))
    demands = [0, *(draw(loads) for _ in range(n))]
    return Instance(demands=demands, capacity=capacity, matrix=matrix, fleet=fleet)


@settings(max_examples=250, derandomize=True, deadline=None, database=None)
@given(odd_instances(), st.sampled_from(FORMULATIONS), st.booleans())
def test_ties_and_extreme_numbers(instance, formulation, heuristic):
    result = solve(instance, formulation=formulation, tuning={"heuristic": heuristic})
    assert_agrees(result, optimum(instance))


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_an_upper_bound_is_inclusive_and_never_means_infeasible(formulation):
    for seed in range(25):
        instance = replace(random_instance(seed, (5, 8), KINDS[:4]), fleet=Fleet())
        best, tuning = optimum(instance), {"heuristic": seed % 2 == 0}
        assert_agrees(
            solve(instance, formulation=formulation, upper_bound=best, tuning=tuning), best
        )
        below = solve(instance, formulation=formulation, upper_bound=best - 0.5, tuning=tuning)
        assert (below.status, below.routes, below.lower_bound) == ("unknown", None, best - 0.5)


def test_limits_leave_a_valid_bound():
    stopped = 0
    for seed in range(30):
        instance = replace(random_instance(seed, (8, 9)), fleet=Fleet())
        best = optimum(instance)
        for limit in ({"node_limit": 1}, {"gap": 0.1}, {"time_limit": 0}):
            result = solve(instance, preset="paper", formulation="p1", **limit)
            assert result.lower_bound is None or result.lower_bound <= best * (1 + 1e-9)
            assert result.status != "optimal" or result.cost == pytest.approx(best)
            stopped += result.status == "feasible" and "node_limit" in limit
    assert stopped


def test_no_clients():
    result = solve(Instance(demands=[0], capacity=1, matrix=[[0]]))
    assert (result.status, result.cost, result.routes) == ("optimal", 0, [])


def test_the_same_seed_gives_the_same_search(instances):
    first, second = (solve(instances / "demo-n41.vrp", seed=3) for _ in range(2))
    assert (first.routes, first.root_bound) == (second.routes, second.root_bound)
    assert (first.nodes, first.counts) == (second.nodes, second.counts)


@pytest.mark.parametrize("preset", ["paper", "default"])
def test_a_capacity_far_above_the_demand_does_not_make_walks_long(preset):
    instance = replace(random_instance(1, (12, 12), ["plane"]), capacity=20_000, fleet=Fleet())
    result = solve(instance, preset=preset, tuning={"long_routes": 0})
    assert_agrees(result, optimum(instance))
    assert max(map(len, result.snapshot().routes.columns)) < 12 * 12
