"""The declaration is what is solved."""

import itertools

import pyomo.environ as pyo
import pytest
from terse import solve
from truth import FORMULATIONS, random_instance

from cvrp_pyomo import LpSolved, ModelError, bound, build_model, read
from cvrp_pyomo.extend import RoundedCapacity


@pytest.fixture
def small(instances):
    return read(instances / "small-n21.vrp", vehicles=5)


def paper_model(instance, formulation):
    return build_model(instance, formulation=formulation, columns="q_routes", preset="paper")


def stock_value(snapshot):
    pyo.SolverFactory("appsi_highs").solve(snapshot)
    return pyo.value(snapshot.cost)


def test_without_its_capacity_block_dwm_falls_to_p2(small):
    model = paper_model(small, "dwm")
    model.no_lone_client.deactivate()
    assert bound(model) == pytest.approx(bound(small, formulation="dwm"))
    model.capacity.deactivate()
    model.edge_bound.deactivate()
    assert bound(model) == pytest.approx(bound(small, formulation="p2"))
    assert bound(model) < bound(small, formulation="dwm") - 1


def test_a_changed_rule_gives_the_bound_of_the_changed_mathematics(instances):
    class Fractional(RoundedCapacity):
        def rule(self, m, clients):
            return m.cut(clients) >= 2 * m.demand(clients) / m.instance.capacity

        def separate(self, point):
            return every_set

    tiny = read(instances / "tiny-n9.vrp")
    every_set = [s for size in range(1, 9) for s in itertools.combinations(range(1, 9), size)]
    model = paper_model(tiny, "p1")
    model.capacity = Fractional()

    plain = paper_model(tiny, "p1")
    plain.x.domain = pyo.NonNegativeReals
    plain.all_sets = pyo.ConstraintList()
    for clients in every_set:
        plain.all_sets.add(Fractional().rule(plain, clients))
    for i, j in itertools.combinations(range(1, 9), 2):
        plain.x[i, j].setub(1)
    pyo.SolverFactory("appsi_highs").solve(plain)

    assert bound(model) == pytest.approx(pyo.value(plain.length))
    assert bound(model) < bound(tiny, formulation="p1") - 1


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_without_its_fleet_block_the_fleet_is_free(instances, formulation):
    tiny = read(instances / "tiny-n9.vrp", vehicles=6)
    model = paper_model(tiny, formulation)
    model.fleet.deactivate()
    free = solve(read(instances / "tiny-n9.vrp", free_fleet=True))
    assert solve(model).cost == free.cost < solve(tiny).cost


def test_a_model_that_allows_more_than_routes_is_refused(small):
    model = paper_model(small, "p1")
    model.capacity.deactivate()
    with pytest.raises(ModelError, match="allows routes that the instance does not"):
        solve(model)


@pytest.mark.parametrize("preset", ["paper", "default"])
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_stock_pyomo_solves_the_snapshot_of_any_node(formulation, preset):
    depths = set()
    for seed in range(12):
        events = []
        instance = random_instance(seed, (10, 12), ["plane", "asymmetric"])
        tuning = {"heuristic": False}
        settings = {"formulation": formulation, "preset": preset, "tuning": tuning}
        solve(instance, node_limit=10, callback=events.append, **settings)
        solved = [event for event in events if isinstance(event, LpSolved)]
        for event in solved[:: 1 + len(solved) // 4]:
            snapshot = event.snapshot()
            assert isinstance(snapshot, pyo.ConcreteModel)
            assert pyo.value(snapshot.cost) == pytest.approx(event.value)
            if formulation == "dwm":
                sides = {row: row.lb if y > 0 else row.ub for row, y in snapshot.dual.items() if y}
                dual_value = sum(snapshot.dual[row] * side for row, side in sides.items())
                assert dual_value == pytest.approx(event.value)
            assert stock_value(snapshot) == pytest.approx(event.value)
            depths.add(event.depth)
    assert 0 in depths and (preset != "paper" or max(depths) > 1)
