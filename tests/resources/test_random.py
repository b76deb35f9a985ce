"""Mixes of all resources against a list of every route."""

import math
import os
from collections import Counter
from random import Random

import pytest
from limited import random_problem
from terse import news_into, solve
from truth import assert_agrees, low_limits, workers_for

from cvrp_pyomo import check

INSTANCES = int(os.environ.get("CVRP_RANDOM_INSTANCES", 160))
SHARES = 2
PARTS = ["rounded_capacity", "rank_one", "infeasible_path", "fixed_links", "enumerations"]
PARTS += ["failed_enumerations", "rollbacks", "branchings", "probes", "tightenings"]


def solved(problem, best, **settings):
    subject, settings = problem.subject(**settings)
    result = solve(subject, **settings)
    assert_agrees(result, best)
    assert all(problem.allows(route) for route in result.routes or ())
    assert problem.own or not result.edited
    return result


@pytest.mark.parametrize("share", range(SHARES))
def test_random_problems_agree_and_every_part_fires(share):
    fired = Counter()
    for seed in range(share, INSTANCES, SHARES):
        rng, problem = Random(seed), random_problem(seed, (7, 11))
        settings = {"tuning": low_limits(rng), "formulation": rng.choice(["dwm"] * 5 + ["p2"])}
        settings["workers"] = workers_for(seed)
        if rng.random() < 0.15:
            settings["columns"] = "q_routes"
        if (best := problem.optimum()) < math.inf and rng.random() < 0.7:
            settings["upper_bound"] = best * rng.choice([1, 1.02, 1.2])
        try:
            result = solved(problem, best, **settings)
        except Exception as error:
            raise AssertionError(f"seed {seed}") from error
        fired.update(result.counts, **{result.status: 1})
        fired.update({name: one.found for name, one in result.families.items()})
    print({part: fired[part] for part in [*PARTS, "mip_finishes", "optimal", "infeasible"]})
    assert [part for part in [*PARTS, "infeasible"] if not fired[part]] == []
    assert fired["optimal"] > 3 * fired["infeasible"]


def test_p1_honours_the_rules():
    rows = 0
    for seed in range(40):
        problem = random_problem(seed, (4, 7))
        result = solved(problem, problem.optimum(), formulation="p1", tuning={"heuristic": False})
        rows += sum(one.found for name, one in result.families.items() if "path" in name)
    assert rows > 20


def test_the_heuristic_finds_the_optimum_before_any_lp():
    early = feasible = 0
    for seed in range(40):
        problem, events = random_problem(seed, (7, 9), own=0.5), []
        best = problem.optimum()
        subject, _ = problem.subject()
        assert_agrees(solve(subject, callback=news_into(events)), best)
        if best < math.inf:
            feasible += 1
            early += events[0].cost == pytest.approx(best) and hasattr(events[0], "routes")
    assert early >= 0.8 * feasible


def test_the_checker_agrees_on_each_route():
    verdicts = Counter()
    for seed in range(150):
        rng, problem = Random(seed), random_problem(seed, (3, 6), own=0)
        instance = problem.instance()
        for _ in range(10):
            route = rng.sample(range(1, problem.n + 1), rng.randint(1, 3))
            faults = [one for one in check(instance, [route]).faults if one.startswith("route 1")]
            assert (not faults) == problem.allows(route), (seed, route, faults)
            verdicts[not faults] += 1
            if (least := problem.least_duration(route)) < math.inf:
                assert instance.schedule(route).duration == pytest.approx(least / 10)
    assert min(verdicts.values()) > 300
