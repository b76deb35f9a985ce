"""What the search proves, the checker accepts: at the optimum that brute force finds."""

import math
import os
from collections import Counter

import numpy as np
import pytest
from certificates import KINDS, proved, random_case
from truth import assert_agrees

from cvrp_pyomo import Fleet, Instance, certify, generate
from cvrp_pyomo.solving import opening

INSTANCES = int(os.environ.get("CVRP_RANDOM_INSTANCES", 120))
PARTS = ["close", "reduce", "branch", "lists", "routes", "capacity", "rank_one", "infeasible"]
OWN_PARTS = {"plain": ["links"], "limited": [], "mixed": ["count"]}


def assert_certified(instance, path, best):
    verdict = certify(instance, path)
    assert verdict.ok, verdict.fault
    assert verdict.lower_bound == pytest.approx(best, rel=1e-7, abs=1e-12)
    assert verdict.cost == (None if best == math.inf else pytest.approx(best, rel=1e-7))
    if isinstance(verdict.cost, int):
        assert verdict.lower_bound == best or not np.all(instance.costs % 1 == 0)
    return verdict


@pytest.mark.parametrize("kind", KINDS)
def test_random_problems_are_certified_and_every_rule_is_used(kind, tmp_path):
    used, path = Counter(), tmp_path / "proof"
    for seed in (*range(INSTANCES), 559):  # that one has a capacity with finer decimals
        instance, best, settings = random_case(kind, seed)
        try:
            result, content = proved(instance, path, **settings)
            assert_agrees(result, best)
            assert result.certified_bound == assert_certified(instance, path, best).lower_bound
        except Exception as error:
            raise AssertionError(f"seed {seed}") from error
        steps = content["proof"]["steps"]
        used.update([result.status, *(row["row"] for row in content["proof"].get("rows", ()))])
        used.update(step["rule"] for step in steps)
        used.update(step["duals"]["by"] for step in steps if "duals" in step)
        used.update("lists" for step in steps if "lists" in step)
    assert [part for part in PARTS + OWN_PARTS[kind] if not used[part]] == []


@pytest.mark.parametrize("windows", ["none", "tight"])
@pytest.mark.parametrize("rounding", ["nearest", "dimacs", "none"])
def test_the_default_search_is_certified(windows, rounding, tmp_path):
    instance = generate(30, seed=5, route_size=6, windows=windows).replace(rounding=rounding)
    result, content = proved(instance, tmp_path / "proof")
    verdict = assert_certified(instance, tmp_path / "proof", result.cost)
    assert content["routes"] == result.routes
    assert (verdict.lower_bound == verdict.cost) == (rounding != "none")


def test_a_tree_of_p1_is_certified_with_no_labeling(tmp_path):
    instance = generate(22, seed=1, route_size=8)
    result, content = proved(instance, tmp_path / "proof", formulation="p1")
    assert_certified(instance, tmp_path / "proof", result.cost)
    assert {one["duals"]["by"] for one in content["proof"]["steps"] if "duals" in one} == {"links"}


@pytest.mark.parametrize("heuristic", [True, False])
@pytest.mark.parametrize("penalty", [1e6, 1e9, 1e15])
def test_huge_penalties_and_links_that_no_solution_pays(penalty, heuristic, tmp_path):
    for seed in range(6):
        instance = generate(12, seed=seed, route_size=4)
        costs = instance.costs.copy()
        costs[1, 2] = costs[2, 1] = penalty
        for changes in ({"penalties": penalty}, {"matrix": costs}):
            changed = instance.replace(**changes)
            result, _ = proved(changed, tmp_path / "proof", tuning={"heuristic": heuristic})
            verdict = certify(changed, tmp_path / "proof")
            assert verdict.ok, verdict.fault
            assert verdict.lower_bound == result.cost or (penalty > 1e9 and "penalties" in changes)


@pytest.mark.parametrize(
    "limit", [{"node_limit": 1}, {"node_limit": 2}, {"gap": 0.02}, {"upper_bound": 1}]
)
def test_a_search_that_stops_certifies_its_bound(limit, tmp_path):
    instance, tuning = (
        generate(35, seed=2),
        {"strong_branching": 1, "rank_one_cuts": False, "enumeration": 0},
    )
    result, _ = proved(instance, tmp_path / "proof", tuning=tuning, **limit)
    verdict = certify(instance, tmp_path / "proof")
    assert verdict.ok and result.status != "optimal"
    assert verdict.cost == result.cost
    assert verdict.lower_bound == result.certified_bound >= result.lower_bound


def test_a_solve_with_no_time_for_a_search_still_certifies_a_bound(tmp_path):
    instance = generate(30)
    result, _ = proved(instance, tmp_path / "proof", time_limit=0)
    assert 0 < certify(instance, tmp_path / "proof").lower_bound == result.certified_bound


@pytest.mark.parametrize("changes", [{}, {"open_routes": True}, {"vehicle_cost": 5000.5}])
def test_a_bound_that_needs_no_lp_is_certified(changes, monkeypatch, tmp_path):
    monkeypatch.setattr(opening, "root_is_out_of_reach", lambda *_: True)
    instance = generate(80, route_size=5).replace(**changes)
    result, _ = proved(instance, tmp_path / "proof", gap=0.06)
    assert result.nodes == 0
    assert certify(instance, tmp_path / "proof").lower_bound > 0.998 * result.lower_bound


def line(demands, **others):
    points = [(3 * k, 0) for k in range(len(demands))]
    return Instance(coordinates=points, demands=demands, capacity=10, **others)


@pytest.mark.parametrize(
    ("instance", "best"),
    [
        (line([0]), 0),
        (line([0, 0, 0]), 12),
        (line([0, 11, 1]), math.inf),
        (line([0, 6, 6], fleet=Fleet("at_most", 1)), math.inf),
        (line([0, 6, 6], fleet=Fleet("exactly", 3)), math.inf),
        (line([0, 1, 1], windows={2: (0, 5)}), math.inf),
        (line([0, 11, 1], penalties=[None, 4, 1e9]), 16),
        (line([0, 1, 1], windows={1: (0.1, 1e15), 2: (0, 6)}), 12),
        (
            Instance(matrix=[[0, 1, 1e15], [1, 0, 1], [1e15, 1, 0]], demands=[0, 1, 1], capacity=2),
            1e15 + 2,
        ),
        (Instance(matrix=np.zeros((3, 3)), demands=[0, 1, 1], capacity=1), 0),
    ],
)
def test_instances_at_the_edge(instance, best, tmp_path):
    result, _ = proved(instance, tmp_path / "proof")
    assert_agrees(result, best)
    verdict = certify(instance, tmp_path / "proof")
    assert verdict.ok, verdict.fault
    assert verdict.lower_bound == pytest.approx(best, rel=1e-9)
