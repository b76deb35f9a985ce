"""Retries, wrong answers, wrong options and missing solvers."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
from backend_twin import (
    FILES,
    GUROBI,
    covering,
    create,
    every,
    external,
)

from cvrp_pyomo.common.backend import LpStatus, MipResult
from cvrp_pyomo.common.errors import InputError, SolverError
from cvrp_pyomo.solvers import pyomo_solver
from cvrp_pyomo.solvers.checked import Trouble


def spoil(backend: Any, method: str, faults: list[Any]) -> None:
    """Replaces the outcomes of the next attempts."""
    real: Callable[..., Any] = getattr(backend, method)

    def attempt(*arguments: Any) -> Any:
        outcome = faults.pop(0) if faults else real(*arguments)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    setattr(backend, method, attempt)


@every
def test_each_retry_solves_and_one_verdict_is_not_believed(name: str) -> None:
    twin = covering(backend := create(name), m=4, n=12)
    faults: list[Any] = []
    spoil(backend, "_try_lp", faults)
    spoil(backend, "_try_mip", faults)
    for count in range(1, backend.retries + 1):
        faults += [LpStatus.INFEASIBLE, LpStatus.UNBOUNDED, Trouble("a"), Trouble("b")][:count]
        twin.check(backend.solve("primal"))
        fractional, unproved = np.full(12, 0.5), np.ones(12)
        wrong = [MipResult(fractional, 0, True), MipResult(unproved, 0, True)]
        faults += [*wrong, Trouble("a"), Trouble("b")][:count]
        assert backend.solve_mip(np.arange(12)).bound == pytest.approx(twin.brute_force())
    for solve in (lambda: backend.solve("dual"), lambda: backend.solve_mip(np.arange(12))):
        faults += [Trouble("singular")] * (backend.retries + 1)
        with pytest.raises(SolverError, match="singular"):
            solve()
    twin.check(backend.solve("dual"))


def test_highs_recovers_from_a_foreign_thread_count() -> None:
    for options in ({"threads": 2}, {}):
        twin = covering(create("highs", options))
        twin.check(twin.backend.solve("dual"))


def attempts_of(backend: Any) -> list[int]:
    attempts, real = [], backend._try_lp
    backend._try_lp = lambda attempt, simplex: attempts.append(attempt) or real(attempt, simplex)
    return attempts


def test_a_simplex_that_stalls_is_cut_short(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr("cvrp_pyomo.solvers.highs._PIVOTS_PER_VARIABLE", 0)
    twin = covering(create("highs"))
    attempts = attempts_of(twin.backend)
    twin.check(twin.backend.solve("dual"))
    assert max(attempts) > 0


def test_the_limit_on_pivots_counts_one_solve_only(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr("cvrp_pyomo.solvers.highs._PIVOTS_PER_VARIABLE", 1)
    backend, rng = covering(create("highs"), m=10, n=30).backend, np.random.default_rng(0)
    attempts = attempts_of(backend)
    for _ in range(300):
        backend.set_costs(np.arange(30), rng.uniform(1, 9, 30))
        backend.solve("primal")
    assert attempts == [0] * 300


def test_highs_reports_a_refused_edit() -> None:
    with pytest.raises(SolverError, match="delete columns"):
        covering(create("highs")).backend.delete_columns(np.array([1, 1]))


@external
def test_a_false_optimum_is_caught(name: str, monkeypatch: pytest.MonkeyPatch) -> None:
    backend, real = covering(create(name)).backend, pyomo_solver._call

    def poor(*arguments: Any) -> Any:
        answer = real(*arguments)
        return answer._replace(x=np.ones_like(answer.x))

    monkeypatch.setattr(pyomo_solver, "_call", poor)
    with pytest.raises(SolverError, match="do not prove"):
        backend.solve("dual")


@pytest.mark.parametrize("name", ["appsi_highs", *FILES])
def test_an_unknown_solver_is_judged_by_its_bound(name: str, monkeypatch: Any) -> None:
    monkeypatch.setattr(pyomo_solver, "_DIALECTS", {})
    twin = covering(create(name), m=4, n=12)
    twin.check(twin.backend.solve("dual"))
    assert twin.backend.solve_mip(np.arange(12)).bound == pytest.approx(twin.brute_force())


@every
def test_options_are_checked(name: str) -> None:
    option = {"highs": "random_seed", "gurobi": "Seed", "cbc": "randomSeed", "glpk": "seed"}[name]
    twin = covering(create(name, {option: 3}))
    twin.check(twin.backend.solve("dual"))
    with pytest.raises(InputError, match="no_such_thing"):
        create(name, {"no_such_thing": 1})
    with pytest.raises(InputError, match=option):
        create(name, {option: "many"})


def test_missing_solvers_are_explained(monkeypatch: pytest.MonkeyPatch, capfd: Any) -> None:
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    for name in ("gurobi", "no_such_solver", ""):
        with pytest.raises(InputError, match=name or "''") as caught:
            create(name)
        assert "\n" not in str(caught.value)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", [GUROBI])
def test_an_exceeded_licence_is_explained(name: str) -> None:
    twin = covering(create(name), m=1, n=2001)
    try:
        twin.backend.solve("dual")
    except SolverError as error:
        assert "licence" in str(error)
        assert "\n" not in str(error)
    else:
        pytest.skip("this licence has no size limit")


@pytest.mark.parametrize("name", [GUROBI])
def test_a_broken_licence_is_explained(name: str, tmp_path: Any, monkeypatch: Any) -> None:
    (tmp_path / "gurobi.lic").write_text("TYPE=NODE\nEXPIRATION=2001-01-01\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    code = "from cvrp_pyomo.solvers.gurobi import Clock, Gurobi; Gurobi({}, Clock())"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "SolverError: Gurobi cannot run" in run.stderr.splitlines()[-1]
    assert not run.stdout


@pytest.mark.parametrize("name", [GUROBI])
def test_gurobi_resumes_a_long_run(name: str) -> None:
    twin = covering(backend := create(name), m=5, n=16)
    backend._lp.setParam("WorkLimit", 1e-6)
    best = twin.brute_force()
    assert backend.solve_mip(np.arange(16), best + 0.5).bound == pytest.approx(best)
    twin.check(backend.solve("dual"))
