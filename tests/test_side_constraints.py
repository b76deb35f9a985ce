import math
from collections import Counter
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from edits import Lazy, edit
from terse import solve
from truth import FORMULATIONS, KINDS, assert_agrees, random_instance

from cvrp_pyomo import Fleet, Instance, build_model, read


@pytest.mark.parametrize("preset", ["paper", "default"])
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_random_edits_agree_with_brute_force(formulation, preset):
    statuses = Counter()
    for seed in range(120):
        instance = random_instance(seed, (4, 6), KINDS[:4])
        model = build_model(instance, formulation=formulation, preset=preset)
        best = edit(model, seed)
        result = solve(model, preset=preset, tuning={"heuristic": seed % 2 == 0})
        assert_agrees(result, best)
        statuses[result.status] += 1
    assert statuses["optimal"] > 40 and statuses["infeasible"] > 10


def test_an_incumbent_that_breaks_a_constraint_is_never_reported(instances):
    instance = read(instances / "small-n21.vrp")
    free = solve(instance)
    i, j = free.routes[0][:2]
    model = build_model(instance)
    model.closed = pyo.Constraint(expr=model.edge(i, j) == 0)
    events = []
    result = solve(model, initial=free.routes, callback=events.append)
    assert result.status == "optimal" and result.cost > free.cost
    assert min(event.cost or math.inf for event in events) == result.cost
    assert pyo.value(model.edge(i, j)) == 0 and pyo.value(model.length) == result.cost


def test_an_edited_objective_is_the_cost_and_the_length_is_kept():
    instance = replace(random_instance(3, (7, 7), ["plane"]), fleet=Fleet())
    model = build_model(instance)
    model.length.set_value(model.length.expr + 500 * model.cut([0]) / 2)
    result = solve(model)
    assert result.cost == result.length + 500 * len(result.routes)


def test_a_clone_is_edited_and_solved_apart_from_its_original(instances):
    model = build_model(instances / "tiny-n9.vrp")
    first = solve(model)
    copy = model.clone()
    copy.more = pyo.Constraint(expr=copy.cut([0]) >= 2 * len(first.routes) + 2)
    assert len(solve(copy).routes) > len(first.routes)
    assert solve(model).cost == first.cost


def star():
    costs = [[0, 1, 1, 1], [1, 0, 10, 10], [1, 10, 0, 10], [1, 10, 10, 0]]
    return Instance(demands=[0, 1, 1, 1], capacity=3, matrix=costs)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("rule", "best"),
    [
        (lambda m: m.length.expr >= 6 + 1e-8, 14),
        (lambda m: m.x[1, 2] >= 1e-8, 14),
        (lambda m: m.length.expr <= 6 - 1e-8, math.inf),
        (lambda m: 1e-10 * m.x[1, 2] >= 1e-10, 14),
        (lambda m: 1e12 * m.x[1, 2] + m.x[0, 3] <= 1, 14),
    ],
)
def test_rows_at_the_edge_of_the_lps_precision(formulation, lazy, rule, best):
    model = build_model(star(), formulation=formulation)
    model.row = Lazy([rule]) if lazy else pyo.Constraint(expr=rule(model))
    assert_agrees(solve(model), best)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_cuts_that_count_on_the_fleet_go_when_its_rows_change(formulation):
    instance = replace(star(), capacity=2, fleet=Fleet("at_most", 1))
    model = build_model(instance, formulation=formulation, preset="paper")
    for row in model.fleet.component_objects(pyo.Constraint):
        row.deactivate()
    assert solve(model, preset="paper").cost == 6
