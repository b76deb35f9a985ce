"""Edited fleet models, settings, checkpoints and workers, against brute force."""

import math
from dataclasses import replace
from random import Random

import pyomo.environ as pyo
import pytest
from mixed import random_mixed
from terse import news_into, solve
from truth import assert_agrees

import cvrp_pyomo as cvrp
from cvrp_pyomo import Depot, InputError, ModelError, VehicleType, build_model, generate
from cvrp_pyomo.extend import FleetModel, RouteRule
from cvrp_pyomo.solving import statement

BRANCHY = {"heuristic": False, "rank_one_cuts": False, "enumeration": 0, "strong_branching": 1}


@pytest.fixture(scope="module")
def day():
    plain = generate(16, seed=5, route_size=4)
    small = plain.capacity * 2 // 3
    return plain.replace(
        depots=[Depot("north", (200, 900))],
        vehicles=[
            VehicleType("van", small, 3, depot="north", fixed_cost=150),
            VehicleType("truck", plain.capacity, depot=1, fixed_cost=300, distance_cost=1.25),
        ],
        penalties={4: 90, 8: 2000},
    )


@pytest.fixture(scope="module")
def best(day):
    return solve(day)


def feasible_problems(count, clients=(5, 7)):
    problems = (random_mixed(seed, clients, own=0) for seed in range(10 * count))
    several = (one for one in problems if len(one.instance().kinds) == len(one.types) > 1)
    return [
        one
        for one, _ in zip(
            (p for p in several if p.optimum() < math.inf), range(count), strict=False
        )
    ]


def test_a_row_on_the_number_of_a_type_counts():
    changed = 0
    for problem in feasible_problems(12):
        model, before = build_model(problem.instance()), problem.optimum()
        vehicle = solve(problem.instance()).route_vehicles[:1] or [1]
        first = problem.types[vehicle[0] - 1]
        model.grounded = pyo.Constraint(expr=model.vehicles(by=first.record.name) <= 0)
        first.record = replace(first.record, count=0)
        assert_agrees(solve(model), problem.optimum())
        changed += problem.optimum() > before
    assert changed > 5


def test_rows_and_rules_that_the_heuristic_cannot_read_count():
    changed = 0
    for seed, problem in enumerate(feasible_problems(12)):
        model, before, rng = build_model(problem.instance()), problem.optimum(), Random(seed)
        first, second = problem.types[:2]
        clients = rng.sample(range(1, problem.base.n + 1), 2)
        model.barred = pyo.Constraint(expr=sum(model.visits(i, "t0") for i in clients) == 0)
        model.short = RouteRule(lambda route: len(route) < 3, types=["t1"])
        first.barred, second.routes.stops = first.barred | {*clients}, min(2, second.routes.stops)
        result = solve(model)
        assert_agrees(result, problem.optimum())
        assert result.edited
        changed += problem.optimum() > before
    assert changed > 5


def test_an_edited_penalty_counts(day, best):
    assert best.skipped == [3]
    model = build_model(day)
    model.cost.expr += 5000 * model.skip[3]
    result = solve(model)
    assert (result.skipped, result.edited) == ([], True)
    assert result.cost == solve(day.replace(penalties={8: 2000})).cost


def test_the_solution_stays_in_the_model(day, best):
    model = build_model(day)
    result = solve(model)
    assert pyo.value(model.cost) == result.cost == best.cost
    assert (model.skip[3].value, result.edited) == (1, False)
    assert pyo.value(model.vehicles(by="van")) == result.route_vehicles.count(1)


def test_a_sketch_reads_what_the_full_model_says(monkeypatch):
    monkeypatch.setattr(statement, "_SKETCHED_FROM", 0)
    sketches = []
    sketched = statement.sketched
    monkeypatch.setattr(
        statement, "sketched", lambda *a: sketches.append(sketched(*a)) or sketches[-1]
    )
    for seed in range(25):
        problem = random_mixed(seed, (4, 6), own=0)
        result = solve(problem.instance())
        assert_agrees(result, problem.optimum())
        assert not result.edited
    assert None not in sketches


def test_forty_alike_vans_are_one_type():
    plain = generate(12, seed=1, route_size=4)
    vans = plain.replace(vehicles=[VehicleType(f"van {k}", plain.capacity, 1) for k in range(40)])
    assert len(vans.kinds) == 1
    for formulation in (None, "p1", "fleets"):
        result = solve(vans, formulation=formulation)
        assert (result.cost, result.edited) == (solve(plain).cost, False)
        assert result.route_vehicles == list(range(1, len(result.routes) + 1))
    assert solve(build_model(vans)).route_vehicles == result.route_vehicles


@pytest.mark.parametrize("formulation", ["p1", "p2"])
def test_a_formulation_for_one_type_refuses_more(day, formulation):
    with pytest.raises(ModelError, match="need the formulation `fleets`"):
        solve(day, formulation=formulation)


def test_a_model_must_say_who_is_served_once(day):
    model = build_model(day)
    assert isinstance(model, FleetModel)
    model.once[5].deactivate()
    with pytest.raises(ModelError, match="client 5 is served at most once"):
        solve(model)


def test_a_result_starts_the_next_solve(day, best):
    events = []
    solve(day, initial=best, callback=news_into(events), tuning={"heuristic": False})
    assert (events[0].cost, events[0].route_vehicles) == (best.cost, best.route_vehicles)


def test_a_search_goes_on_from_each_checkpoint(day, best, tmp_path):
    file, rounds = tmp_path / "day.ckpt", 0
    result = solve(day, checkpoint=file, node_limit=2, tuning=BRANCHY)
    while result.status != "optimal":
        result, rounds = (
            solve(day, checkpoint=file, resume=file, node_limit=1, tuning=BRANCHY),
            rounds + 1,
        )
        assert result.lower_bound <= best.cost
    assert rounds > 1
    assert result.cost == best.cost
    van, truck = day.vehicles
    others = [replace(van, count=2), truck], [van, replace(truck, distance_cost=1)], [truck, van]
    for changes in (*({"vehicles": one} for one in others), {"penalties": {4: 91, 8: 2000}}):
        with pytest.raises(InputError, match="another instance"):
            solve(day.replace(**changes), resume=file)


def test_two_workers_agree(day, best):
    for tuning in (BRANCHY, BRANCHY | {"enumeration": 60}):
        result = solve(day, workers=2, tuning=tuning | {"parallel_seconds": 0})
        assert (result.status, result.cost) == ("optimal", best.cost)
        assert cvrp.check(day, result.routes, result.cost, result.route_vehicles).ok


def test_the_bound_of_a_fleet_holds(day, best):
    assert 0.8 * best.cost < cvrp.bound(day) <= best.cost


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"served_by": {5: []}}, "no vehicle can serve client 4 (id 5): van may not go there"),
        ({"fleet": cvrp.Fleet("at_most", 1)}, "above the capacity of all vehicles"),
    ],
)
def test_what_is_plainly_infeasible_is_named(day, changes, reason):
    result = solve(day.replace(**changes))
    assert (result.status, result.nodes) == ("infeasible", 0)
    assert reason in result.reason
