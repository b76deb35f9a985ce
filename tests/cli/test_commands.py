import json
import subprocess
import sys

import pytest
from command import run
from truth import optimum

from cvrp_pyomo import read


@pytest.fixture
def tiny(instances):
    return instances / "tiny-n9.vrp"


def test_solve_as_a_process_prints_one_json_object(tiny):
    command = [sys.executable, "-m", "cvrp_pyomo", "solve", tiny, "--json", "--vehicles", "4"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    result = json.loads(done.stdout)
    assert result["cost"] == result["lower_bound"] == optimum(read(tiny, vehicles=4))
    assert (result["format"], result["status"], result["gap"]) == (1, "optimal", 0.0)
    assert result["fleet"] == {"rule": "exactly", "vehicles": 4}
    assert result["routes"] == sorted(result["routes"])
    assert result["route_ids"] == [[client + 1 for client in route] for route in result["routes"]]
    assert "bound" in done.stderr


def test_the_summary_names_fleet_and_rounding(tiny):
    ran = run("solve", tiny, "--max-vehicles", 5, "--rounding", "none", "--quiet")
    assert (ran.code, ran.err) == (0, "")
    assert "fleet at most 5, rounding none" in ran.out and "Route 1" in ran.out


def test_a_written_solution_is_checked_and_reused(tiny, tmp_path):
    file = tmp_path / "routes.sol"
    cost = run("solve", tiny, "-o", file, "--json").json["cost"]
    assert run("check", tiny, file, "--json").json["cost"] == cost
    assert run("solve", tiny, "--initial", file, "--time-limit", 0, "--json").json["cost"] == cost
    assert run("check", tiny, file, "--vehicles", 8).code == 1
    refused = run("solve", tiny, "--initial", file, "--vehicles", 8)
    assert refused.code == 2 and "initial solution" in refused.err


def test_exit_codes_without_a_solution(tiny):
    infeasible = run("solve", tiny, "--vehicles", 1, "--json")
    assert (infeasible.code, infeasible.json["status"]) == (3, "infeasible")
    assert "vehicle" in infeasible.json["reason"]
    unknown = run("solve", tiny, "--upper-bound", 10, "--json")
    assert (unknown.code, unknown.json["status"], unknown.json["cost"]) == (4, "unknown", None)
    assert run("bound", tiny, "--vehicles", 1).code == 3


@pytest.mark.parametrize(
    "flags",
    [
        ["--solver", "nonesuch"],
        ["--solver", "pyomo:nonesuch"],
        ["--config", "nonesuch.toml"],
        ["--vehicles", 2, "--free-fleet"],
        ["--time-limit", -1],
        ["--rounding", "sideways"],
        ["-o", "nonesuch/routes.sol"],
    ],
)
def test_bad_input_gets_one_line(tiny, flags):
    ran = run("solve", tiny, *flags)
    assert (ran.code, ran.out) == (2, "")
    assert ran.err.startswith("error: ") and ran.err.count("\n") == 1


def test_bound(instances):
    file = instances / "small-n21.vrp"
    levels = run("bound", file, "--json").json
    assert list(levels) == ["L1", "L2", "L3"]
    assert levels["L3"] >= max(levels["L1"], levels["L2"]) - 1e-6
    assert run("bound", file, "--json", "--formulation", "p2").json == {"L2": levels["L2"]}


def test_generate_is_repeatable_and_readable(tmp_path):
    file = tmp_path / "made.vrp"
    assert run("generate", "--clients", 12, "--seed", 3, "-o", file).code == 0
    assert file.read_text() == run("generate", "--clients", 12, "--seed", 3).out
    assert read(file).n == 12


def test_the_flags_of_verify_choose_its_instances(tmp_path):
    def tried(*flags):
        small = "--clients", 2, "--instances", 3
        return run("families", "--verify", "edge_bound", *small, "--json", *flags).json

    plain = tried("--no-fleets", "--no-optional-stops")
    assert (plain["instances"], plain["optional_rows"]) == (6, None)
    assert tried("--no-optional-stops")["instances"] > 6
    assert tried("--no-fleets", "--optional-stops")["optional_rows"] is not None
    run("generate", "--clients", 3, "-o", tmp_path / "own.vrp")
    assert tried("--instance", tmp_path / "own.vrp")["instances"] == 1
