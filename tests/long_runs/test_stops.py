"""However a search ends, what it reports is true."""

import json
import math
import os
import signal
import subprocess
import sys
from dataclasses import replace
from random import Random

import hard
import pytest
from terse import solve
from truth import FORMULATIONS, optimum, random_instance

from cvrp_pyomo import LpSolved, SolverError, check, generate, read_solution, write_instance
from cvrp_pyomo.common.backend import LpStatus
from cvrp_pyomo.common.errors import OutOfTime
from cvrp_pyomo.solvers.highs import Highs


def assert_valid(result, best):
    assert result.lower_bound is None or result.lower_bound <= best * (1 + 1e-9)
    assert result.status != "optimal" or result.cost == pytest.approx(best)
    assert result.status != "infeasible" or best == math.inf
    assert result.routes is None or check(result.instance, result.routes).feasible


@pytest.mark.parametrize("fault", ["error", "time", "infeasible", "unbounded"])
def test_a_backend_that_fails_at_seeded_calls_proves_nothing_wrong(fault):
    failures = 0
    for seed in range(60):
        rng, instance = Random(seed), random_instance(seed, (9, 12))
        calls = iter(range(rng.randint(0, 25), -(10**6), -1))

        class Flaky(Highs):
            def solve(self, simplex, calls=calls):
                if next(calls):
                    return super().solve(simplex)
                if fault in ("error", "time"):
                    self.clock.stop("worn out")
                    raise SolverError("worn out") if fault == "error" else OutOfTime
                return LpStatus(fault)

        tuning = {"heuristic": seed % 3 == 0, "tailing_off": 1.0, "long_routes": seed % 2}
        try:
            result = solve(
                instance, solver=Flaky, formulation=FORMULATIONS[seed % 3], tuning=tuning
            )
        except SolverError as error:
            result = error.result
        assert_valid(result, optimum(instance))
        failures += result.status in ("feasible", "unknown")
    assert failures > 10


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_the_result_within_reach(number):
    def send(event):
        if isinstance(event, LpSolved) and event.node == 1 and not sent:
            sent.append(True)
            os.kill(os.getpid(), number)

    sent, before = [], signal.getsignal(number)
    with pytest.raises(KeyboardInterrupt) as caught:
        solve(hard.instance(), tuning=hard.TUNING, callback=send)
    assert (caught.value.result.status, caught.value.result.reason) == ("feasible", "interrupted")
    assert_valid(caught.value.result, hard.reference().cost)
    assert signal.getsignal(number) == before


STUCK = """
import time
from cvrp_pyomo import ConstraintFamily

class Stuck(ConstraintFamily):
    def rule(self, m, index): pass
    def separate(self, point):
        print("stuck", flush=True)
        while True:
            time.sleep(1)
"""


@pytest.mark.parametrize(
    ("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 130), (None, 0)]
)
def test_the_command_reports_and_writes_even_from_a_plugin_that_never_returns(
    tmp_path, number, code
):
    file, plugin, routes = tmp_path / "hard.vrp", tmp_path / "stuck.py", tmp_path / "best.sol"
    write_instance(hard.instance(), file)
    plugin.write_text(STUCK)
    best = hard.reference().cost  # which also fills the kernel cache
    command = [
        sys.executable,
        "-m",
        "cvrp_pyomo",
        "solve",
        file,
        "--plugin",
        plugin,
        "--json",
        "-q",
    ]
    command += ["-o", routes, "--checkpoint", tmp_path / "run.ckpt"] + ["--time-limit", "4"] * (
        not number
    )
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            assert process.stderr.readline() == "stuck\n"
            if number:
                process.send_signal(number)
            result = json.loads(process.communicate(timeout=60)[0])
        finally:
            process.kill()
    assert (process.returncode, result["status"]) == (code, "feasible")
    assert result["lower_bound"] < best and read_solution(routes).routes == result["routes"]
    assert solve(file, resume=tmp_path / "run.ckpt").cost == best


def test_a_memory_limit_ends_the_search():
    result = solve(hard.instance(), tuning=hard.TUNING, memory_limit=1)
    assert result.reason == "the memory limit was reached"
    assert_valid(result, hard.reference().cost)


def test_a_large_instance_gets_routes_and_a_bound_with_no_model():
    instance = generate(400, seed=1, demands="small")
    result = solve(instance, time_limit=40, gap=0.12)
    assert (result.status, result.nodes, result.reason) == (
        "feasible",
        0,
        "the requested gap was reached",
    )
    assert check(instance, result.routes).cost == result.cost and result.gap <= 0.12


def test_the_early_bound_of_a_large_instance_is_below_the_search(monkeypatch):
    monkeypatch.setattr("cvrp_pyomo.solving.opening._SLOW_ROOT", 3)
    for seed in range(40):
        instance = replace(
            random_instance(seed, (6, 10)), vehicle_cost=seed % 3, open_routes=seed % 5 == 0
        )
        costs = instance.costs.copy()
        costs[0] += instance.vehicle_cost
        result = solve(instance)
        assert_valid(result, optimum(instance, costs))
        assert result.status in ("optimal", "infeasible")
