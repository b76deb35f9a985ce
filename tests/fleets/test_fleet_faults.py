"""Corners of fleets and optional stops that a random mix seldom reaches."""

from dataclasses import replace
from random import Random

import pyomo.environ as pyo
import pytest
from limited import NO_LIMIT, Problem
from mixed import Mixed, Type, random_mixed
from truth import assert_agrees

from cvrp_pyomo import Depot, InputError, Instance, VehicleType, build_model, generate, solve


def short_of_vehicles(clients, seed, penalties, vehicles=3):
    plain = generate(clients, seed=seed, route_size=4).replace(rounding="none")
    return plain.replace(
        vehicles=[VehicleType("van", plain.capacity, vehicles)], penalties=penalties
    )


@pytest.mark.parametrize("penalty", [1e11, 1e12])
def test_a_huge_penalty_that_is_paid_does_not_hide_the_routes(penalty):
    modest = solve(short_of_vehicles(12, 0, 1e4, 2))
    detours = [[route[1], route[0], *route[2:]] for route in modest.routes]
    day, events = short_of_vehicles(12, 0, penalty, 2), []
    huge = solve(day, initial=detours, tuning={"heuristic": False}, callback=events.append)
    assert events[0].cost > huge.cost + 10
    assert (huge.status, huge.skipped) == ("optimal", modest.skipped)
    assert huge.length == pytest.approx(modest.length)


@pytest.mark.parametrize("penalties", [1e4, [None, *[1e6] * 17, 50, 60, 70]])
def test_a_fleet_too_small_for_all_is_settled_by_the_number_served(penalties):
    assert solve(short_of_vehicles(20, 0, penalties), node_limit=25).status == "optimal"


def test_a_route_keeps_its_direction_where_an_edit_closes_the_other():
    one_way = Depot("far", costs_out=[50, 60], costs_back=[70, 80])
    matrix = [[0, 5, 5], [5, 0, 1], [5, 1, 0]]
    model = build_model(Instance(matrix=matrix, demands=[0, 1, 1], capacity=5, depots=[one_way]))
    model.x["0", 1, 2].setub(0)
    assert solve(model).routes == [[2, 1]]


def test_a_checkpoint_is_refused_where_the_variables_are_in_another_order(tmp_path):
    day, file = short_of_vehicles(8, 1, 300, 1), tmp_path / "day.ckpt"
    best = solve(day, checkpoint=file)
    assert solve(build_model(day), resume=file).cost == best.cost
    model = build_model(day)
    model.out = pyo.Var(range(8, 0, -1), domain=pyo.Binary)
    model.cost.expr = model.distance() + 300 * sum(model.out.values())
    for i in model.clients:
        model.once[i].set_value(model.visits(i) + model.out[i] == 1)
    model.del_component("skip")
    assert not solve(model).edited
    with pytest.raises(InputError, match="another model"):
        solve(model, resume=file)


def test_types_of_very_different_sizes_share_their_labels():
    for seed in range(12):
        rng, drawn = Random(seed), random_mixed(seed, (5, 6), own=0)
        costs, zeros = drawn.base.costs, [0] * (drawn.base.n + 1)
        demands = [0, *(rng.choice([0, 1, 5, 20, 40, 150]) for _ in zeros[1:])]
        base = Problem(costs, costs, zeros, [(0, NO_LIMIT)] * len(zeros), [(demands, zeros, 500)])
        types = [
            Type(
                replace(base, loads=[(demands, zeros, size)]),
                VehicleType(f"t{size}", {"l0": size / 10}, fixed_cost=size / 50),
            )
            for size in (*rng.sample([0, 1, 5, 30, 60], 2), 5000)
        ]
        problem = Mixed(base, types, [], drawn.choices)
        assert_agrees(solve(problem.instance(), tuning={"heuristic": False}), problem.optimum())
