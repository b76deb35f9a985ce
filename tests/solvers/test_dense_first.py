"""The tableau's answers against HiGHS, and what it leaves to the solver behind it."""

import numpy as np
import pytest
from backend_twin import INF, Twin, covering

from cvrp_pyomo import generate, solve
from cvrp_pyomo.common.backend import LpStatus
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.errors import OutOfTime
from cvrp_pyomo.kernels.simplex import resolver
from cvrp_pyomo.solvers.dense_first import DenseFirst
from cvrp_pyomo.solvers.highs import Highs


class Counted(Highs):
    solves = 0

    def solve(self, simplex):
        self.solves += 1
        return super().solve(simplex)


def pair(clock=None):
    inner = Counted({}, clock or Clock())
    return DenseFirst(inner), inner


@pytest.mark.parametrize("seed", range(4))
def test_any_edits_agree_with_a_solve_from_scratch(seed):
    rng, solves, passed_on = np.random.default_rng(seed), 0, 0
    for _ in range(60):
        backend, inner = pair()
        twin = Twin(backend)
        for _ in range(12):
            for _ in range(rng.integers(1, 4)):
                twin.edit(rng)
            twin.check(backend.solve("dual"))
        solves, passed_on = solves + 12, passed_on + inner.solves
    assert 30 < passed_on < solves - 30


def partitioning(backend, rng, rows, costs):
    """Grows and thins an LP as column generation with cuts does, and checks each solve."""
    twin = Twin(backend)
    twin.add_rows(np.ones(rows), np.ones(rows), np.zeros((rows, 0)))
    twin.add_columns(5 * costs(rows), np.zeros(rows), np.full(rows, INF), np.eye(rows))
    for turn in range(30):
        new = rng.random((25, len(twin.matrix))) < 0.1
        twin.add_columns(costs(25), np.zeros(25), np.full(25, INF), new)
        if turn % 3 == 2:
            cuts = rng.random((8, twin.matrix.shape[1])) < 0.15
            cuts[:, :rows] = False
            twin.add_rows(np.full(8, -INF), np.ones(8), cuts)
        twin.check(backend.solve("primal"))
        if turn % 5 == 4:
            slack = backend.basic_rows()
            twin.delete_rows(slack[slack >= rows])
            twin.delete_columns(rows + np.flatnonzero(rng.random(len(twin.columns.T) - rows) < 0.2))


@pytest.mark.parametrize("seed", range(3))
def test_a_master_needs_no_other_solver(seed):
    rng, (backend, inner) = np.random.default_rng(seed), pair()
    partitioning(backend, rng, 50, lambda count: rng.integers(100, 200, count))
    assert inner.solves == 0


def test_a_wrong_pivot_rule_never_gives_a_wrong_answer(monkeypatch):
    monkeypatch.setattr(resolver, "primal_simplex", lambda *_: 0)
    rng, (backend, inner) = np.random.default_rng(0), pair()
    partitioning(backend, rng, 20, lambda count: rng.integers(100, 200, count))
    assert inner.solves > 0


@pytest.mark.parametrize("scale", [1e-5, 1, 1e4])
def test_rows_that_differ_beyond_single_precision(scale):
    rng, (backend, inner) = np.random.default_rng(0), pair()
    twin = covering(backend)
    twin.check(backend.solve("dual"))
    rows = scale * twin.matrix[:10] * (1 + 1e-8 * rng.random((10, 90)))
    twin.add_rows(scale * twin.rows[0, :10] * (1 + 5e-9), np.full(10, INF), rows)
    assert backend.solve("dual") is LpStatus.OPTIMAL
    assert backend.objective() == pytest.approx(twin.reference(), rel=1e-7)
    assert inner.solves or scale == 1


def test_a_saved_basis_needs_no_pivot(monkeypatch):
    first, second = pair()[0], pair()[0]
    covering(first).check(first.solve("dual"))
    twin = covering(second)
    second.set_basis(first.basis())
    monkeypatch.setattr(resolver.Resolver, "_pivot", None)
    twin.check(second.solve("dual"))


def test_a_stop_is_no_answer():
    backend, _ = pair(clock := Clock())
    covering(backend)
    assert backend.solve("dual") is LpStatus.OPTIMAL
    clock.flag[0] = 1
    with pytest.raises(OutOfTime):
        backend.solve("dual")


@pytest.mark.parametrize(
    ("settings", "used"),
    [
        ({}, True),
        ({"tuning": {"dense_rows": 0}}, False),
        ({"solver_options": {"random_seed": 1}}, False),
        ({"solver": Counted}, False),
    ],
)
def test_a_chosen_solver_gets_every_lp(monkeypatch, settings, used):
    usual, calls = resolver.Resolver.solve, []
    monkeypatch.setattr(resolver.Resolver, "solve", lambda self: calls.append(1) or usual(self))
    assert solve(generate(50, seed=1, route_size=3), **settings).status == "optimal"
    assert bool(calls) == used


def test_a_residue_of_rounding_does_not_meet_a_huge_cost(monkeypatch):
    refined = resolver.Resolver.solve

    def with_residue(self):
        found = refined(self)
        found.values[-1] += 1e-12
        return found

    monkeypatch.setattr(resolver.Resolver, "solve", with_residue)
    backend, inner = pair()
    twin = Twin(backend)
    twin.add_rows(np.ones(1), np.ones(1), np.zeros((1, 0)))
    twin.add_columns(np.array([3.0, 1e9]), np.zeros(2), np.full(2, INF), np.ones((2, 1)))
    assert backend.solve("primal") == LpStatus.OPTIMAL
    assert (backend.objective(), inner.solves) == (3, 0)
