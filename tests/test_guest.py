"""A solve leaves the process that called it as it was."""

import logging
import os
import resource
import signal
import subprocess
import sys
from contextlib import ExitStack

import hard
import highspy
import matplotlib
import pytest

from cvrp_pyomo import plot_routes, solve
from cvrp_pyomo.solvers.highs import Highs


def own_highs_runs():
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 2)
    highs.addVar(0, 1)
    return highs.run() == highspy.HighsStatus.kOk


@pytest.mark.parametrize("solver", ["highs", "pyomo:appsi_highs"])
def test_the_caller_s_threaded_highs_runs_before_during_and_after(instances, monkeypatch, solver):
    attempts, usual = [], Highs._try_lp
    monkeypatch.setattr(Highs, "_try_lp", lambda s, k, m: attempts.append(k) or usual(s, k, m))
    runs = [own_highs_runs()]
    result = solve(
        instances / "tiny-n9.vrp",
        solver=solver,
        formulation="p1",
        callback=lambda _: runs.append(own_highs_runs()),
    )
    assert (result.cost, all(runs), own_highs_runs(), any(attempts)) == (3892, True, True, False)


def test_the_memory_limit_holds_with_many_open_files():
    soft, hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= hard_limit < 2048:
        pytest.skip("this system allows too few open files")
    with ExitStack() as undo:
        resource.setrlimit(resource.RLIMIT_NOFILE, (2048, hard_limit))
        undo.callback(resource.setrlimit, resource.RLIMIT_NOFILE, (soft, hard_limit))
        for _ in range(1030):
            undo.callback(os.close, os.open(os.devnull, os.O_RDONLY))
        result = solve(hard.instance(), tuning=hard.TUNING, memory_limit=1)
    assert result.reason == "the memory limit was reached"


def test_logging_signals_environment_and_matplotlib_stay_as_they_were(monkeypatch):
    def state():
        loggers = map(logging.getLogger, ("", "concurrent.futures", "pyomo", "cvrp_pyomo"))
        return (
            [(one.disabled, one.level, one.propagate, [*one.handlers]) for one in loggers],
            [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)],
            dict(os.environ),
            matplotlib.rcParams.copy(),
        )

    monkeypatch.setattr(logging.getLogger("concurrent.futures"), "disabled", False)
    before = state()
    plot_routes(solve(hard.instance(), tuning=hard.TUNING, workers=2, node_limit=1))
    after = state()
    assert after[:3] == before[:3] and dict.__eq__(after[3], before[3])


def test_numba_without_its_compiler_is_refused_in_one_line(instances):
    done = subprocess.run(
        [sys.executable, "-m", "cvrp_pyomo", "solve", instances / "tiny-n9.vrp"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "unset NUMBA_DISABLE_JIT" in done.stderr
