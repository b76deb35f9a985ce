"""What every backend promises."""

from __future__ import annotations

import itertools
import signal
import threading
import time
from typing import Any

import numpy as np
import pytest
from backend_twin import (
    INF,
    NONE,
    Twin,
    covering,
    create,
    every,
    long_lp,
    market_split,
    native,
)

from cvrp_pyomo.common.backend import LpStatus
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.errors import OutOfTime

LOOSE: dict[str, dict[str, Any]] = {
    "highs": {
        "mip_rel_gap": 0.5,
        "mip_abs_gap": 1e9,
        "objective_bound": -1e12,
        "time_limit": 0,
        "objective_target": 1e12,
        "mip_max_nodes": 0,
        "simplex_iteration_limit": 0,
        "solve_relaxation": True,
        "mip_max_improving_sols": 1,
        "solver": "simplex",
    },
    "gurobi": {
        "mip_gap": 0.5,
        "MIPGapAbs": 1e9,
        "Cutoff": -1e12,
        "TimeLimit": 0,
        "NodeLimit": 0,
        "BestObjStop": 1e12,
        "SolutionLimit": 1,
        "iterationlimit": 0,
    },
    "cbc": {"ratio": 0.5, "allowableGap": 1e9, "cutoff": -1e12, "maxN": 0, "increment": 1e5},
    "glpk": {"mipgap": 0.5, "nomip": "", "max": ""},
}


@every
@pytest.mark.parametrize("seed", range(4))
def test_edits_agree_with_a_solve_from_scratch(name: str, seed: int, capfd: Any) -> None:
    rng, backend = np.random.default_rng(seed), create(name)
    for _ in range(25 if name in ("highs", "gurobi") else 1):
        backend.clear()
        twin = Twin(backend)
        for _ in range(20):
            for _ in range(rng.integers(1, 4)):
                twin.edit(rng)
            twin.check(backend.solve(rng.choice(["primal", "dual"])))
    assert capfd.readouterr() == ("", "")


@every
@pytest.mark.parametrize(
    ("lower", "upper", "cost", "dual"),
    [
        *[(1, INF, 6, 3), (-INF, 4, -6, -3), (-INF, INF, 0, 0)],
        *[(2, 2, 6, 3), (2, 2, -6, -3), (1, 4, 6, 3), (1, 4, -6, -3)],
    ],
)
def test_dual_signs(name: str, lower: float, upper: float, cost: float, dual: float) -> None:
    twin = Twin(create(name))
    twin.add_columns([cost], [-10], [10])
    twin.add_rows([lower], [upper], [[2]])
    twin.check(twin.backend.solve("dual"))
    assert twin.backend.duals() == pytest.approx([dual])


@every
def test_large_costs_keep_their_digits(name: str) -> None:
    twin = covering(create(name), base=1_234_567.891)
    twin.check(twin.backend.solve("dual"))


@every
def test_empty_problems(name: str) -> None:
    twin = Twin(backend := create(name))
    for rows in (0, 1):
        twin.add_rows([-1] * rows, [2] * rows, np.zeros((rows, 0)))
        twin.check(backend.solve("dual"))
        backend.set_basis(backend.basis())
        found = backend.solve_mip(NONE)
        assert (found.values.tolist(), found.bound, found.complete) == ([], 0, True)
        assert backend.solve_mip(NONE, -1) == (None, -1, True)
    twin.add_rows([1], [2], np.zeros((1, 0)))
    assert backend.solve("primal") is LpStatus.INFEASIBLE
    assert backend.solve_mip(NONE) == (None, INF, True)

    backend.clear()
    twin = Twin(backend)
    twin.add_columns([1, -1, 0], [0.5, 0, 2], [3, 2.5, 2])
    twin.check(backend.solve("primal"))
    assert backend.solve_mip(np.arange(3)).values.tolist() == [1, 2, 2]
    assert backend.solve_mip(NONE).values.tolist() == [0.5, 2.5, 2]


@every
def test_crossed_bounds_are_infeasible(name: str) -> None:
    twin = covering(backend := create(name))
    backend.set_column_bounds(np.array([0]), np.ones(1), np.zeros(1))
    assert backend.solve("dual") is LpStatus.INFEASIBLE
    backend.set_column_bounds(np.array([0]), np.zeros(1), np.ones(1))
    twin.check(backend.solve("dual"))
    twin.add_rows([300], [200], twin.matrix[:1])
    assert backend.solve("dual") is LpStatus.INFEASIBLE


@every
def test_backends_do_not_disturb_each_other(name: str) -> None:
    twins = [covering(create(name), seed) for seed in range(3)]
    for twin, status in [(twin, twin.backend.solve("dual")) for twin in twins]:
        twin.check(status)


@every
def test_a_saved_basis_can_be_restored(name: str) -> None:
    twin = covering(backend := create(name))
    backend.set_basis(backend.basis())
    backend.solve("dual")
    root, basis, used = backend.objective(), backend.basis(), np.flatnonzero(backend.primal())[:9]
    backend.set_column_bounds(used, np.zeros(9), np.zeros(9))
    assert backend.solve("dual") is LpStatus.OPTIMAL and backend.objective() > root
    backend.set_column_bounds(used, np.zeros(9), np.ones(9))
    backend.set_basis(basis)
    twin.check(backend.solve("dual"))


@native
def test_the_basis_survives_edits_and_a_mip(name: str) -> None:
    twin = covering(backend := create(name), m=12, n=24)
    twin.add_rows([3], [20], np.ones((1, 24)))
    backend.solve("dual")
    backend.solve_mip(np.arange(24))
    twin.add_columns([1e4], [0], [1], np.ones((1, 13)))
    twin.add_rows([0], [INF], np.ones((1, 25)))
    twin.check(backend.solve("dual"))


@every
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("base", [0, 30_000_000])
def test_mip_is_exact_whatever_the_options(name: str, seed: int, base: float) -> None:
    twin = covering(backend := create(name, LOOSE[name]), seed, 4, 14, base)
    best, integers = twin.brute_force(), np.arange(14)
    for cutoff in (INF, best + 0.5):
        values, bound, complete = backend.solve_mip(integers, cutoff)
        assert complete
        assert set(values) <= {0, 1}
        assert twin.columns[0] @ values == best
        assert best - 0.1 < bound <= best
    for cutoff, first in itertools.product((best - 0.5, best - 1000), (False, True)):
        assert backend.solve_mip(integers, cutoff, first=first) == (None, cutoff, True)
    assert backend.solve_mip(integers, best).values is None
    for cutoff in (INF, best + 40, best + 0.5):
        values, bound, complete = backend.solve_mip(integers, cutoff, first=True)
        assert np.all(twin.matrix @ values >= twin.rows[0])
        assert bound <= best <= twin.columns[0] @ values < cutoff
        assert not complete or twin.columns[0] @ values == best
    twin.check(backend.solve("dual"))


@every
def test_mixed_and_infeasible_mips(name: str) -> None:
    twin = Twin(backend := create(name))
    twin.add_columns([1, 1, 5], [0, 0, 0], [9, 9, 9])
    twin.add_rows([6.5], [7], [[2, 4, 1]])
    assert backend.solve_mip(np.arange(2)).values == pytest.approx([1, 1, 0.5])
    backend.set_column_bounds(np.array([2]), np.zeros(1), np.zeros(1))
    assert backend.solve_mip(np.arange(2)) == (None, INF, True)
    twin.add_rows([99], [INF], [[2, 4, 1]])
    assert backend.solve_mip(np.arange(2), 7) == (None, 7, True)


@native
def test_first_and_cutoff_end_an_endless_search(name: str) -> None:
    backend = create(name, clock=Clock(20))
    integers = market_split(backend, slack=True)
    for cutoff in (INF, 500):
        values, bound, complete = backend.solve_mip(integers, cutoff, first=True)
        assert bound < values[60:].sum() < cutoff
        assert not complete
    assert backend.solve_mip(integers, -0.5) == (None, -0.5, True)


@every
def test_time_limit(name: str) -> None:
    backend = create(name, clock=(clock := Clock(0.5)))
    with pytest.raises(OutOfTime):
        backend.solve_mip(market_split(backend, slack=True))
    assert clock.elapsed < 6
    with pytest.raises(OutOfTime):
        backend.solve("dual")


@native
def test_earlier_solves_do_not_count_twice_against_the_limit(name: str) -> None:
    backend = covering(create(name, clock=(clock := Clock(0.6))), m=60, n=300).backend
    rng = np.random.default_rng(0)
    with pytest.raises(OutOfTime):
        while True:
            backend.set_costs(np.arange(300), rng.random(300))
            backend.solve("primal")
    assert clock.remaining < 0.02


@native
@pytest.mark.parametrize("integer", [False, True])
def test_another_thread_interrupts(name: str, integer: bool) -> None:
    backend = create(name, clock=(clock := Clock(30)))
    integers = market_split(backend) if integer else long_lp(backend)
    threading.Timer(0.1, clock.interrupt).start()
    start = time.perf_counter()
    with pytest.raises(OutOfTime):
        backend.solve_mip(integers) if integer else backend.solve("dual")
    assert time.perf_counter() - start < 5


@native
def test_ctrl_c_reaches_the_program(name: str) -> None:
    backend = create(name, clock=(clock := Clock(20)))
    usual = signal.signal(signal.SIGINT, lambda *_: clock.interrupt())
    try:
        threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
        with pytest.raises(OutOfTime):
            backend.solve_mip(market_split(backend))
    finally:
        signal.signal(signal.SIGINT, usual)
    assert clock.interrupted
    assert clock.elapsed < 10


@native
@pytest.mark.parametrize("integer", [False, True])
def test_ctrl_c_raises_as_usual(name: str, integer: bool) -> None:
    backend = create(name, clock=Clock(20))
    integers = market_split(backend) if integer else long_lp(backend)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            backend.solve_mip(integers) if integer else backend.solve("dual")
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, usual)
    backend.clear()
    covering(backend).check(backend.solve("dual"))
