"""Mixes of types, depots, penalties, alternatives and resources against brute force."""

import math
import os
from collections import Counter
from random import Random

import pytest
from mixed import random_mixed
from terse import news_into, solve
from truth import assert_agrees, low_limits, workers_for

from cvrp_pyomo import check

INSTANCES = int(os.environ.get("CVRP_RANDOM_INSTANCES", 160))
SHARES = 2
PARTS = ["rounded_capacity", "rank_one", "fixed_links", "enumerations", "failed_enumerations"]
PARTS += ["rollbacks", "branchings", "probes", "tightenings", "infeasible"]


def solved(problem, best, callback=None, **settings):
    subject, settings = problem.subject(**settings)
    result = solve(subject, callback=callback, **settings)
    assert_agrees(result, best)
    if result.routes is not None:
        assert problem.cost_of(result.routes, result.route_vehicles) == pytest.approx(best)
    assert problem.base.own or not result.edited
    return result


@pytest.mark.parametrize("share", range(SHARES))
def test_random_fleets_agree_and_every_part_fires(share):
    fired = Counter()
    for seed in range(share, INSTANCES, SHARES):
        rng, problem = Random(seed), random_mixed(seed, (7, 10))
        settings = {"tuning": low_limits(rng)}
        settings["workers"] = workers_for(seed)
        if rng.random() < 0.15:
            settings["columns"] = "q_routes"
        if (best := problem.optimum()) < math.inf and rng.random() < 0.7:
            settings["upper_bound"] = best * rng.choice([1, 1.02, 1.2]) + 1e-9
        if best == math.inf and problem.base.own:  # with no list, that can take thousands of nodes
            settings["tuning"]["enumeration"] = 1000
        try:
            result = solved(problem, best, **settings)
        except Exception as error:
            raise AssertionError(f"seed {seed}") from error
        fired.update(result.counts, **{result.status: 1})
        fired.update({name: one.found for name, one in result.families.items()})
    print({part: fired[part] for part in [*PARTS, "mip_finishes", "optimal"]})
    assert [part for part in PARTS if not fired[part]] == []
    assert fired["optimal"] > 2 * fired["infeasible"]


def test_the_smallest_fleets_agree():
    for seed in range(60):
        problem = random_mixed(seed, (1, 3), own=0)
        solved(problem, problem.optimum(), tuning={"heuristic": seed % 2 == 0})


def test_the_heuristic_finds_the_optimum_before_any_lp():
    early = feasible = 0
    for seed in range(40):
        problem, events = random_mixed(seed, (7, 9), own=0.3), []
        best = problem.optimum()
        solved(problem, best, callback=news_into(events))
        if best < math.inf:
            feasible += 1
            early += events[0].cost == pytest.approx(best) and hasattr(events[0], "routes")
    assert early >= 0.8 * feasible


def test_the_checker_agrees_on_random_plans():
    verdicts = Counter()
    for seed in range(150):
        rng, problem = Random(seed), random_mixed(seed, (2, 4), own=0)
        instance, n = problem.instance(), problem.base.n
        for _ in range(10):
            served = rng.sample(range(1, n + 1), rng.choice([n, rng.randint(0, n)]))
            routes = [served[k : k + 2] for k in range(0, len(served), 2)]
            vehicles = [rng.randint(1, len(problem.types)) for _ in routes]
            cost, (fewest, most) = problem.cost_of(routes, vehicles), problem.base.fleet.counts
            verdict = check(instance, routes, vehicles=vehicles)
            assert verdict.feasible == (cost < math.inf and fewest <= len(routes) <= most), seed
            assert not verdict.feasible or verdict.cost == pytest.approx(cost)
            verdicts[verdict.feasible] += 1
    assert min(verdicts.values()) > 150


def test_with_no_solution_known_few_routes_are_all_listed():
    problem = random_mixed(131, (7, 10))
    assert problem.optimum() == math.inf
    assert solved(problem, math.inf, node_limit=50).counts["enumerations"]
