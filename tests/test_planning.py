"""Vehicle costs and open routes."""

from dataclasses import replace

import numpy as np
import pytest
from command import run
from terse import solve
from truth import FORMULATIONS, assert_agrees, optimum, random_instance

from cvrp_pyomo import InputError, read


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_they_agree_with_brute_force_on_a_changed_matrix(formulation):
    for seed in range(60):
        plain = random_instance(seed, (3, 8))
        each, is_open = (0, 7, 0.3, 1000)[seed % 4], seed % 3 == 0
        costs = plain.costs.copy()
        costs[0] += each
        if is_open:
            costs[:, 0] = 0
        instance = replace(plain, vehicle_cost=each, open_routes=is_open)
        result = solve(instance, formulation=formulation, tuning={"heuristic": seed % 5 == 0})
        assert_agrees(result, optimum(plain, costs))
        assert not result.routes or result.cost == pytest.approx(
            result.length + each * len(result.routes)
        )


def test_decimal_costs_are_solved_to_their_last_digit():
    for seed in range(40):
        whole = random_instance(seed, (7, 9), ["non-metric", "asymmetric"])
        costs = np.round(50_000 + whole.costs / 1000, 3)
        instance = replace(whole, matrix=costs)
        result, best = solve(instance, tuning={"heuristic": False}), optimum(instance)
        assert_agrees(result, best)
        assert result.cost is None or abs(result.cost - best) < 1e-6


def test_the_flags_reach_solve_and_check(instances, tmp_path):
    file, solution = instances / "tiny-n9.vrp", tmp_path / "open.sol"
    flags = ["--open-routes", "--vehicle-cost", 25, "--json"]
    result = run("solve", file, "-o", solution, *flags).json
    assert result["cost"] == result["length"] + 25 * len(result["routes"]) < optimum(read(file))
    assert run("check", file, solution, *flags).code == 0
    assert run("check", file, solution).code == 1
    with pytest.raises(InputError, match="vehicle cost"):
        read(file, vehicle_cost=-1)
