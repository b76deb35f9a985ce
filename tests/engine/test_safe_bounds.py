"""Each way in which a wrong "optimal" is known to get in."""

import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from terse import news_into, solve
from truth import FORMULATIONS, KINDS, assert_agrees, optimum, random_instance, solvers

from cvrp_pyomo import Fleet, Instance, SolverError, bound, build_model
from cvrp_pyomo.declare.compiler import compile_model
from cvrp_pyomo.solvers.highs import Highs

NO_HEURISTIC = {"heuristic": False}


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_wrong_duals_and_lp_values_cannot_prove_a_wrong_optimum(formulation):
    rng = np.random.default_rng(0)

    class Sloppy(Highs):
        def duals(self):
            duals = super().duals()
            return duals + rng.normal(0, 0.3, len(duals))

        def objective(self):
            return super().objective() + 50

    statuses = set()
    for seed in range(25):
        instance = random_instance(seed, (6, 8), KINDS[:4])
        best = optimum(instance)
        result = solve(instance, formulation=formulation, solver=Sloppy, node_limit=30)
        assert result.lower_bound is None or result.lower_bound <= best
        assert result.status != "optimal" or result.cost == best
        assert result.status != "infeasible" or best == math.inf
        statuses.add(result.status)
    assert "feasible" in statuses


def test_a_free_fleet_may_use_far_more_routes_than_the_demand_needs():
    costs = np.full((7, 7), 100)
    costs[0] = costs[:, 0] = 1
    star = Instance(demands=[0, *[1] * 6], capacity=6, matrix=costs)
    assert compile_model(build_model(star)).most_columns == 6
    events = []
    assert (
        solve(star, tuning=NO_HEURISTIC, initial=[range(1, 7)], callback=news_into(events)).cost
        == 12
    )
    assert max(event.lower_bound for event in events) == 12


def test_the_limit_on_routes_comes_from_the_rows_not_from_the_instance():
    model = build_model(replace(random_instance(0, (8, 8)), fleet=Fleet("at_most", 4)))
    assert compile_model(model).most_columns == 4
    model.fleet.deactivate()
    assert compile_model(model).most_columns == 8


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_bound_is_rounded_up_only_if_the_compiled_objective_is_whole(formulation):
    for seed in range(15):
        instance = replace(random_instance(seed, (7, 8), ["non-metric"]), fleet=Fleet())
        model = build_model(instance, formulation=formulation)
        model.length.set_value(model.length.expr / 1000 + 0.25)
        result = solve(model, tuning=NO_HEURISTIC, initial=[[i] for i in model.clients])
        assert_agrees(result, optimum(instance) / 1000 + 0.25)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_positive_artificial_proves_nothing(formulation):
    """The one feasible link is far dearer than the first artificials."""
    costs = np.ones((7, 7))
    costs[1, 2] = costs[2, 1] = 10**6
    model = build_model(
        Instance(demands=[0, *[1] * 6], capacity=6, matrix=costs), formulation=formulation
    )
    model.forced = pyo.Constraint(expr=model.edge(1, 2) >= 1)
    result = solve(model, tuning=NO_HEURISTIC)
    assert_agrees(result, 10**6 + 6)
    assert result.counts["phase_ones"]


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_fleet_that_holds_the_total_but_not_the_items_is_infeasible(formulation):
    instance = Instance(
        demands=[0, 6, 6, 6, 1], capacity=10, matrix=np.ones((5, 5)), fleet=Fleet("at_most", 2)
    )
    assert_agrees(solve(instance, formulation=formulation), math.inf)
    assert bound(instance, formulation="dwm") == math.inf


@pytest.mark.parametrize("solver", solvers()[:2])
def test_a_users_mip_gap_does_not_reach_exact_separation(instances, solver):
    option = {"highs": "mip_rel_gap", "gurobi": "MIPGap"}[solver]
    file, settings = instances / "small-n21.vrp", {"formulation": "p1", "solver": solver}
    assert bound(file, solver_options={option: 10.0}, **settings) == bound(file, **settings)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_far_cluster_with_no_demand_is_still_visited(formulation):
    places = [(0, 0), (5, 0), (0, 5), (900, 900), (901, 900), (900, 901), (901, 901)]
    instance = Instance(demands=[0, 2, 2, 0, 0, 0, 0], capacity=3, coordinates=places)
    assert_agrees(solve(instance, formulation=formulation, tuning=NO_HEURISTIC), optimum(instance))


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_rows_are_made_sparser_only_by_equations_that_the_model_has(instances, formulation):
    model = build_model(instances / "small-n21.vrp", formulation=formulation, preset="paper")
    for client in range(1, 21, 2):
        model.degrees.client[client].deactivate()
    assert bound(model) == pytest.approx(bound(model, tuning={"sparse_rows": False}))


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_failing_backend_leaves_a_valid_result(formulation):
    instance = replace(random_instance(5, (9, 9), ["plane"]), fleet=Fleet())
    best = optimum(instance)
    for fatal in (1, 2):
        calls = iter(range(1, 10**6))

        class Failing(Highs):
            def solve(self, simplex):
                if next(calls) == fatal:  # noqa: B023
                    raise SolverError("worn out")
                return super().solve(simplex)

        with pytest.raises(SolverError) as caught:
            solve(
                instance,
                formulation=formulation,
                solver=Failing,
                preset="paper",
                tuning=NO_HEURISTIC,
            )
        result = caught.value.result
        assert result.status in ("unknown", "feasible") and result.reason == "worn out"
        assert result.lower_bound <= best
