"""The bounds that need no LP, against brute force and against the LP that they approach."""

import math
import os
from itertools import product
from random import Random

import numpy as np
import pytest
from mixed import random_mixed
from terse import routing_of, solve
from truth import optimum, random_instance

from cvrp_pyomo import Instance, VehicleType, bound, generate
from cvrp_pyomo.declare.steps import Lengths, Tariff, Travel
from cvrp_pyomo.kernels.bounds.ascent import rising_bounds
from cvrp_pyomo.kernels.bounds.radial import radial
from cvrp_pyomo.kernels.bounds.relaxation import Carrier, Relaxation
from cvrp_pyomo.kernels.bounds.shares import _coarse
from cvrp_pyomo.solving.carriers import ByQRoutes

GO = np.zeros(1, np.uint8)


def load_of(instance):
    return instance.whole_demands, instance.whole_capacity


def relaxation_of(instance, dearest):
    fewest, most = instance.fleet.counts
    counts = max(1, fewest), int(min(most, instance.n))
    return Relaxation([Carrier(instance.costs, load_of(instance), counts)], dearest)


def by_q_routes(instance, upper, work=3e4):
    return max(rising_bounds(relaxation_of(instance, upper), upper, work, GO))


def feasible_cases(count):
    for seed in range(count):
        instance, unit = random_instance(seed, (1, 9)), (1, 1, 37, 10**10)[seed % 4]
        instance = instance.replace(
            demands=instance.demands * unit,
            capacity=instance.capacity * unit + unit // 2,
            open_routes=seed % 7 == 0,
        )
        if 0 < (best := optimum(instance)) < math.inf:
            yield instance, best


def test_q_routes_never_exceed_the_optimum():
    shares = [by_q_routes(one, 1.05 * best) / best for one, best in feasible_cases(120)]
    assert 0.99 < max(shares) <= 1


def test_any_prices_give_a_bound_even_if_the_costs_are_out_of_range():
    rng, values = np.random.default_rng(0), 0
    for instance, best in feasible_cases(80):
        relaxation = relaxation_of(instance, best * rng.choice([0.01, 1]))
        for _ in range(10):
            prices = relaxation.first_prices() * rng.uniform(0, 2, instance.n + 1)
            prices[0] = rng.normal() * prices.mean() / 10
            if (found := relaxation.at(prices, True, GO)) is not None:
                values += 1
                assert found[0] * relaxation.unit <= best
    assert values > 300


@pytest.mark.parametrize("open_routes", [False, True])
def test_q_routes_come_close_to_l2(open_routes):
    instance = generate(40, seed=1, demands="small").replace(open_routes=open_routes)
    best, l2 = solve(instance).cost, bound(instance, formulation="p2")
    assert 0.985 * l2 < by_q_routes(instance, best, 2e5) <= best


@pytest.mark.parametrize("carriers", [1, 2, 8])
def test_q_routes_never_exceed_the_optimum_of_a_fleet(monkeypatch, carriers):
    monkeypatch.setattr("cvrp_pyomo.solving.carriers._MOST_CARRIERS", carriers)
    shares = []
    for seed in range(carriers, int(os.environ.get("CVRP_RANDOM_INSTANCES", 50)) * 3, 3):
        problem = random_mixed(seed, (5, 8))
        if 0 < (best := problem.optimum()) < math.inf:
            routing = routing_of(problem.subject()[0])
            bounds = ByQRoutes(routing).bounds(1.05 * best, best, 3e4, GO)
            shares.append((max(bounds, default=0) + routing.constant) / best)
    assert 0.99 < max(shares) <= 1 + 1e-12


def test_q_routes_know_that_large_vehicles_are_few_and_stops_optional():
    plain = generate(40, seed=1, demands="small")
    vans = VehicleType("van", plain.capacity // 2, fixed_cost=100)
    lorry = VehicleType("lorry", 2 * plain.capacity, 1, fixed_cost=150, distance_cost=1.2)
    instance = plain.replace(vehicles=[vans, lorry], penalties=[None, *[None, 150] * 20])
    best = solve(instance).cost
    assert 0.93 * best < max(ByQRoutes(routing_of(instance)).bounds(best, best, 1e6, GO)) <= best


def test_q_routes_give_no_bound_for_a_fleet_with_no_vehicles():
    instance = generate(5).replace(vehicles=[VehicleType("van", 999, 0)], penalties=[0] + [9] * 5)
    assert not list(ByQRoutes(routing_of(instance)).bounds(45, 45, 3e4, GO))


def test_coarse_loads_let_every_real_route_fit(monkeypatch):
    monkeypatch.setattr("cvrp_pyomo.kernels.bounds.shares._LOADS", (4, 4))
    rng, subsets, full = np.random.default_rng(0), np.array([*product((0, 1), repeat=10)]), 0
    for _ in range(200):
        demands, capacity = rng.integers(0, rng.choice([9, 40], 10)), int(rng.integers(40, 90))
        weights, loads = _coarse(np.append(0, demands), capacity)
        heaviest = (subsets[subsets @ demands <= capacity] @ weights[1:]).max()
        assert weights[1:].min() > 0 and heaviest <= loads
        full += heaviest == loads
    assert full > 20


def radial_bound(costs, load, fewest, shortcut):
    if (found := radial(costs, np.arange(1, len(costs)), shortcut)) is None:
        return -np.inf
    bounds = [found.bound(load, fewest)]
    bounds += (found.bound(load, fewest) for _ in found.sharpening(()))
    assert bounds == pytest.approx(sorted(bounds))
    return bounds[-1]


def test_the_radial_bound_never_exceeds_the_optimum():
    shares = [
        radial_bound(one.costs, load_of(one), one.fleet.counts[0], None) / best
        for one, best in feasible_cases(300)
    ]
    assert 0.99 < max(shares) <= 1


@pytest.mark.parametrize("rounding", ["nearest", "up", "down", "dimacs"])
@pytest.mark.parametrize("unit", [10, 100])
def test_no_detour_saves_more_than_the_shortcut(rounding, unit):
    """On a grid of decimals, a float's error decides how many distances are rounded."""
    points = np.random.default_rng(0).integers(0, 40, (120, 2)) / unit + 1000
    given = {"coordinates": points, "metric": "manhattan", "rounding": rounding}
    instance = Instance(demands=[0] * 120, capacity=1, **given)
    for steps in Lengths(instance), Travel(instance.replace(speed=7, max_duration=99)):
        table = np.asarray(steps)
        saved = (table[:, None] - table[:, :, None] - table).max()
        assert 0 <= saved <= steps.shortcut + 1e-9


@pytest.mark.parametrize("rounding", ["nearest", "up", "down", "dimacs", "none"])
@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "haversine"])
def test_passing_over_far_cells_only_lowers_the_radial_bound(monkeypatch, rounding, metric):
    monkeypatch.setattr("cvrp_pyomo.kernels.bounds.radial._CELL", 3)
    for seed in range(6):
        rng = Random(seed)
        side = rng.choice([6, 80]) / (100 if metric == "haversine" else 1)
        instance = Instance(
            demands=[0] + [1] * 60,
            capacity=rng.choice([2, 60]),
            coordinates=[(side * rng.random(), side * rng.random()) for _ in range(61)],
            metric=metric,
            rounding=rounding,
            open_routes=seed % 2 == 0,
        )
        costs = Tariff(Lengths(instance), 1.5, 2, 3)
        near, whole = (
            radial_bound(costs, load_of(instance), 1, shortcut)
            for shortcut in (costs.shortcut, None)
        )
        assert whole / 2 - 100 < near <= whole * (1 + 1e-12)
