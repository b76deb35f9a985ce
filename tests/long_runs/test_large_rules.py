"""Instances beyond proof, with windows, further resources and fleets."""

import math
import os
from collections import Counter
from functools import cache
from random import Random

import numpy as np
import pytest
from limited import random_problem
from mixed import random_mixed
from terse import solve
from truth import assert_agrees

import cvrp_pyomo
from cvrp_pyomo import Depot, Fleet, Instance, VehicleType, build_model, check, generate
from cvrp_pyomo.extend import Resource, Together

INSTANCES = int(os.environ.get("CVRP_RANDOM_INSTANCES", 80))


def on_a_plane(seed):
    """Short links and many kinds of rounding, so that detours save something."""
    rng = Random(seed)
    n, side = rng.randint(6, 9), rng.choice([4, 12, 60])

    def point():
        return rng.uniform(0, side), rng.uniform(0, side)

    def some(make, blank=None):
        return [blank, *(make() if rng.random() < 0.5 else blank for _ in range(n))]

    def window():
        return (opens := rng.uniform(0, 2 * side)), opens + rng.uniform(0.4, 3) * side

    options = {
        "windows": some(window),
        "service": rng.choice([0.3, 2, side / 2]),
        "speed": rng.choice([45, 100]),
        "max_duration": rng.uniform(2, 5) * side,
        "max_distance": rng.uniform(1.3, 4) * side,
        "pickups": some(lambda: rng.randint(1, 5), 0),
        "open_routes": True,
        "vehicle_cost": side,
        "fleet": Fleet(rng.choice(["at_most", "exactly"]), rng.randint(3, 5)),
        "penalties": some(lambda: rng.uniform(0, side), math.inf),
    }
    given = {name: one for name, one in options.items() if rng.random() < 0.35}
    if rng.random() < 0.5:
        given["depots"] = [Depot("far", point())]
        given["served_by"] = some(lambda: [rng.choice(["van", "truck"])])
        given["vehicles"] = [
            VehicleType("van", 7, rng.choice([None, 2, 3]), depot=0, distance_cost=0.5),
            VehicleType("truck", 15, rng.choice([None, 1, 2]), depot="far", fixed_cost=side),
        ]
    return Instance(
        demands=[0, *(rng.randint(0, 5) for _ in range(n))],
        capacity=None if "vehicles" in given else rng.choice([8, 100]),
        coordinates=[point() for _ in range(n + 1)],
        metric=rng.choice(["euclidean", "manhattan"]),
        rounding=rng.choice(["nearest", "up", "down", "dimacs", "none"]),
        **given,
    )


@cache
def proved_on_a_plane():
    results = (solve(on_a_plane(seed)) for seed in range(INSTANCES))
    return [math.inf if one.status == "infeasible" else one.cost for one in results]


@pytest.fixture
def optima():
    """Asked for before the limits on size are lowered."""
    return proved_on_a_plane()


def enclosure(result, best):
    assert result.nodes == 0
    if best == math.inf:
        assert result.cost is None
        return result.status
    assert result.status != "infeasible" and (result.lower_bound or 0) <= best + 1e-9
    assert result.cost is None or result.cost >= best - 1e-9
    return "missed" if result.cost is None else "best" if result.cost < best + 1e-6 else "worse"


@pytest.mark.parametrize("make", [random_problem, random_mixed])
def test_routes_and_bounds_enclose_the_optimum_with_matrices(small_is_large, make):
    outcomes = Counter()
    for seed in range(INSTANCES):
        problem = make(seed, (7, 9))
        result = solve(problem.subject()[0])
        try:
            outcomes[enclosure(result, problem.optimum())] += 1
        except AssertionError as error:
            raise AssertionError(f"seed {seed}") from error
    print(outcomes)
    assert outcomes["best"] > max(outcomes["worse"], 5 * outcomes["missed"])


def test_routes_and_bounds_enclose_the_optimum_with_coordinates(optima, small_is_large):
    outcomes = Counter()
    for seed, best in enumerate(optima):
        result = solve(on_a_plane(seed))
        assert not result.edited
        try:
            outcomes[enclosure(result, best)] += 1
        except AssertionError as error:
            raise AssertionError(f"seed {seed}") from error
    print(outcomes)
    assert outcomes["best"] > max(outcomes["worse"], 5 * outcomes["missed"])
    assert outcomes["infeasible"]


def test_the_search_is_exact_with_steps_on_demand(optima, monkeypatch):
    monkeypatch.setattr("cvrp_pyomo.declare.routing.model.is_too_large", lambda *_: True)
    for seed, best in enumerate(optima[: INSTANCES // 2]):
        assert_agrees(solve(on_a_plane(seed), tuning={"heuristic": False}), best)
        problem = random_problem(seed, (5, 7))
        assert_agrees(solve(problem.subject()[0]), problem.optimum())


def test_a_stretch_keeps_its_rule_just_if_the_whole_route_does():
    verdicts = Counter()
    for seed in range(60):
        rng, problem = Random(seed), random_problem(seed, (7, 7), own=0, sizes=(4, 5))
        routes = [one for one in problem.routes() if len(one) > 2]
        for gauge in build_model(problem.instance()).ways[0].rules.gauges if routes else ():
            for route in rng.choices(routes, k=10):
                before, after = route[: rng.randint(0, 1)], route[rng.randint(2, len(route)) :]
                free = np.setdiff1d(np.arange(1, 8), before + after)
                chosen = rng.sample(range(len(free)), rng.randint(1, 2))
                whole = gauge.breach([0, *before, *free[chosen], *after, 0]) is None
                part = gauge.between(before, free, after).breach([0, *np.add(chosen, 1), 0])
                assert whole == (part is None)
                verdicts[whole] += 1
    assert min(verdicts.values()) > 100


def large(kind):
    rng, plain = np.random.default_rng(0), generate(3100, seed=2, route_size=12)
    timed, capacity = generate(3100, seed=2, route_size=12, windows="tight"), int(plain.capacity)
    needed = int(plain.demands.sum() / capacity)
    if kind == "fleet":
        vans = VehicleType("van", capacity // 2, needed, depot=plain.ids[0], fixed_cost=100)
        trucks = VehicleType("truck", capacity, needed * 3 // 5, depot="yard", distance_cost=1.3)
        return plain.replace(
            vehicles=[vans, trucks],
            depots=[Depot("yard", (100, 100))],
            served_by=[None, *(["van"] if draw < 0.1 else None for draw in rng.random(3100))],
            penalties=[None, *(90 if draw < 0.1 else None for draw in rng.random(3100))],
        )
    return {
        "windows": lambda: timed,
        "few vehicles": lambda: timed.replace(fleet=Fleet("at_most", int(1.2 * needed))),
        "many vehicles": lambda: timed.replace(fleet=Fleet("exactly", 2 * needed)),
        "a vehicle for most clients": lambda: timed.replace(fleet=Fleet("exactly", 2200)),
        "dear penalties": lambda: plain.replace(
            penalties=[None if k % 4 else 1e6 for k in range(3101)],
            fleet=Fleet("at_most", needed * 5 // 6),
        ),
        "shifts": lambda: plain.replace(service=40, max_duration=1900, rounding="none"),
        "one route": lambda: plain.replace(
            capacity=10**9, max_distance=10**6, fleet=Fleet("at_most", 1)
        ),
        "alternatives": lambda: plain.replace(
            alternatives=[None, *(f"g{k % 100}" for k in range(3100))]
        ),
    }[kind]()


@pytest.mark.parametrize(
    "kind",
    [
        "windows",
        "few vehicles",
        "many vehicles",
        "a vehicle for most clients",
        "dear penalties",
        "shifts",
        "one route",
        "fleet",
        "alternatives",
    ],
)
def test_a_large_instance_needs_no_matrix(no_matrix, kind, tmp_path):
    instance = large(kind)
    result = solve(instance, gap=0.99, checkpoint=tmp_path / "run")
    assert result.reason == "the requested gap was reached" and not result.edited
    assert check(instance, result.routes, result.cost, result.route_vehicles).ok
    assert solve(instance, gap=0.99, resume=tmp_path / "run").cost == result.cost


def test_clients_that_are_tied_share_a_route_however_far_apart(no_matrix):
    instance = large("shifts").replace(max_duration=4000)
    pair = [1 + int(end(instance.coordinates[1:, 0])) for end in (np.argmin, np.argmax)]

    def formulation(instance):
        model = cvrp_pyomo.models.dwm.dwm(instance)
        model.pair = Together(*pair)
        return model

    result = solve(instance, formulation=formulation, gap=0.99)
    assert any({*pair} <= {*route} for route in result.routes)


def test_an_earlier_plan_is_kept_and_completed(no_matrix):
    instance = large("windows")
    first = solve(instance, gap=0.8)
    demands = instance.demands.copy()
    demands[first.routes[0][0]] = instance.capacity
    again = solve(instance.replace(demands=demands), initial=first, gap=0.8)
    assert 0 < len(again.start.moved) <= len(first.routes[0])


def test_a_window_that_nobody_can_keep_is_named(no_matrix):
    instance = large("windows")
    windows = instance.windows.copy()
    windows[77] = 0, 1
    result = solve(instance.replace(windows=windows))
    assert result.status == "infeasible" and "client 77 " in result.reason


def test_a_client_out_of_range_is_named_though_rounding_may_save_a_little(no_matrix):
    points = np.random.default_rng(0).uniform(100, 900, (1601, 2))
    points[0], points[7] = (500, 500), (1200, 500)
    given = {"coordinates": points, "rounding": "nearest", "demands": [0] + [1] * 1600}
    result = solve(Instance(**given, capacity=10, max_distance=1200))
    assert result.status == "infeasible" and "client 7 " in result.reason


def test_a_client_that_only_a_detour_might_reach_is_named(small_is_large):
    given = {"coordinates": [(k, 0) for k in range(8)], "demands": [0] + [1] * 7}
    result = solve(Instance(**given, rounding="nearest", capacity=10, max_distance=13))
    assert result.status == "unknown" and "client 7 " in result.reason


def test_stops_at_one_address_share_routes(no_matrix):
    given = {"coordinates": [(0, 0), *[(3, 4)] * 2000], "demands": [0] + [1] * 2000}
    assert len(solve(Instance(**given, capacity=10, max_duration=900), gap=0.99).routes) < 220


def test_a_placeholder_in_a_large_matrix_costs_no_digits(small_is_large):
    plain = generate(12, seed=1).replace(rounding="none")
    matrix = plain.costs.copy()
    matrix[7, 5] = 1e15
    given = {"demands": plain.demands, "capacity": plain.capacity, "matrix": matrix}
    assert solve(Instance(**given, windows=[(0, 1e15), *[(0, 3000.5)] * 12])).routes


def test_a_fault_in_a_resource_is_told_without_building_the_links(no_matrix):
    def formulation(instance):
        model = cvrp_pyomo.models.dwm.dwm(instance)
        model.odd = Resource(visit=1 / 3, window={0: (0, 1e15), 1: (0, 0.7), 2: (1e14, 1e15)})
        return model

    with pytest.raises(cvrp_pyomo.ModelError, match="too far apart"):
        solve(generate(1600), formulation=formulation)


def test_an_earlier_plan_is_kept_when_some_of_its_stops_become_alternatives(no_matrix):
    instance = large("windows")
    first = solve(instance, gap=0.8)
    pair = first.routes[0][0], first.routes[1][0]
    changed = instance.replace(alternatives=["either" if i in pair else None for i in range(3101)])
    start = solve(changed, initial=first, gap=0.8).start
    assert len(start.left_out) == 1 and not start.moved


def test_a_large_problem_is_explained_without_a_matrix(no_matrix):
    instance = generate(1600, seed=2, windows="wide")
    windows = instance.windows.copy()
    windows[77] = 0, 1
    told = cvrp_pyomo.solve(instance.replace(windows=windows), explain_seconds=600).explanation
    assert told.stops == (77,) and told.is_minimal
    assert {"window", "stop"} <= {one.kind for one in told.changes}
