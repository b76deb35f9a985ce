"""The backends under test, sample problems, and a dense copy to check answers against."""

from __future__ import annotations

import itertools
import math
import shutil
from importlib.util import find_spec
from typing import Any

import highspy
import numpy as np
import pytest

from cvrp_pyomo.common.arrays import Sparse
from cvrp_pyomo.common.backend import Backend, LpStatus
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.solvers.gurobi import Gurobi
from cvrp_pyomo.solvers.highs import Highs
from cvrp_pyomo.solvers.pyomo_solver import PyomoSolver

INF = math.inf
NONE = np.zeros(0, np.int64)


def needs(name: str, present: object) -> Any:
    return pytest.param(name, marks=pytest.mark.skipif(not present, reason="not installed"))


GUROBI = needs("gurobi", find_spec("gurobipy"))
FILES = [needs("cbc", shutil.which("cbc")), needs("glpk", shutil.which("glpsol"))]
native = pytest.mark.parametrize("name", ["highs", GUROBI])
external = pytest.mark.parametrize("name", FILES)
every = pytest.mark.parametrize("name", ["highs", GUROBI, *FILES])


def create(name: str, options: dict[str, Any] | None = None, clock: Clock | None = None) -> Any:
    arguments = options or {}, clock or Clock()
    if name in ("highs", "gurobi"):
        return (Highs if name == "highs" else Gurobi)(*arguments)
    return PyomoSolver(*arguments, name)


def sparse(vectors: Any) -> Sparse:
    return Sparse.of((np.flatnonzero(vector), vector[vector != 0]) for vector in vectors)


def floats(*lists: Any) -> list[Any]:
    return [np.array(one, np.float64) for one in lists]


class Twin:
    """Makes each edit both to a backend and to dense arrays."""

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.matrix = np.zeros((0, 0))
        self.columns = np.zeros((3, 0))  # cost, lower, upper
        self.rows = np.zeros((2, 0))

    def add_rows(self, lower: Any, upper: Any, rows: Any) -> None:
        lower, upper, rows = floats(lower, upper, rows)
        self.backend.add_rows(lower, upper, sparse(rows))
        self.matrix = np.vstack((self.matrix, rows))
        self.rows = np.hstack((self.rows, [lower, upper]))

    def add_columns(self, cost: Any, lower: Any, upper: Any, columns: Any = None) -> None:
        empty = np.zeros((len(cost), len(self.matrix)))
        cost, lower, upper, new = floats(cost, lower, upper, empty if columns is None else columns)
        self.backend.add_columns(cost, lower, upper, sparse(new))
        self.matrix = np.hstack((self.matrix, new.T))
        self.columns = np.hstack((self.columns, [cost, lower, upper]))

    def delete_rows(self, rows: Any) -> None:
        self.backend.delete_rows(rows)
        self.matrix, self.rows = np.delete(self.matrix, rows, 0), np.delete(self.rows, rows, 1)

    def delete_columns(self, columns: Any) -> None:
        self.backend.delete_columns(columns)
        self.matrix = np.delete(self.matrix, columns, 1)
        self.columns = np.delete(self.columns, columns, 1)

    def edit(self, rng: np.random.Generator) -> None:
        (m, n), count = self.matrix.shape, rng.integers(4)
        rows, columns = np.flatnonzero(rng.random(m) < 0.3), np.flatnonzero(rng.random(n) < 0.25)
        match rng.integers(8):
            case 0 | 1:
                self.add_rows(*random_bounds(rng, count), random_matrix(rng, count, n))
            case 2 | 3:
                cost = rng.integers(-2, 9, count)
                self.add_columns(cost, *random_bounds(rng, count), random_matrix(rng, count, m))
            case 4:
                self.delete_rows(rows)
            case 5:
                self.delete_columns(columns)
            case 6:
                self.columns[0, columns] = rng.integers(-2, 9, len(columns))
                self.backend.set_costs(columns, self.columns[0, columns])
            case _:
                self.columns[1:, columns] = random_bounds(rng, len(columns))
                self.backend.set_column_bounds(columns, *self.columns[1:, columns])

    def reference(self) -> float:
        """The optimum of a new HiGHS model: inf if infeasible, and -inf if unbounded."""
        if not self.matrix.shape[1]:
            return 0.0 if np.all((self.rows[0] <= 0) & (self.rows[1] >= 0)) else INF
        fresh: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        fresh.setOptionValue("output_flag", False)
        fresh.setOptionValue("presolve", "off")
        for lower, upper in self.columns[1:].T:
            fresh.addVar(lower, upper)
        for (lower, upper), row in zip(self.rows.T, self.matrix, strict=True):
            fresh.addRow(lower, upper, np.count_nonzero(row), np.flatnonzero(row), row[row != 0])
        fresh.run()  # with no costs yet, so that it cannot be unbounded
        if fresh.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return INF
        for column, cost in enumerate(self.columns[0]):
            fresh.changeColCost(column, cost)
        fresh.run()
        optimal = fresh.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return fresh.getObjectiveValue() if optimal else -INF

    def check(self, status: LpStatus) -> None:
        expected = self.reference()
        verdicts = {INF: LpStatus.INFEASIBLE, -INF: LpStatus.UNBOUNDED}
        assert status is verdicts.get(expected, LpStatus.OPTIMAL)
        if status is not LpStatus.OPTIMAL:
            return
        x, y, cost = self.backend.primal(), self.backend.duals(), self.columns[0]
        dual_value = 0.0
        for value, dual, (lower, upper) in (
            (self.matrix @ x, y, self.rows),
            (x, cost - y @ self.matrix, self.columns[1:]),
        ):
            assert np.all((lower - 1e-7 <= value) & (value <= upper + 1e-7))
            used = abs(dual) > 1e-7  # with a wrong sign, this picks an infinite or a slack bound
            dual_value += dual[used] @ np.where(dual > 0, lower, upper)[used]
        found = [self.backend.objective(), cost @ x, dual_value]
        assert found == pytest.approx([expected] * 3, rel=1e-10, abs=1e-7)

    def brute_force(self) -> float:
        points = np.array(list(itertools.product((0, 1), repeat=self.matrix.shape[1])))
        activity = points @ self.matrix.T
        feasible = np.all((self.rows[0] <= activity) & (activity <= self.rows[1]), axis=1)
        return float((points @ self.columns[0])[feasible].min(initial=INF))


def random_matrix(rng: np.random.Generator, *shape: Any) -> Any:
    return rng.integers(-3, 5, shape) * (rng.random(shape) < 0.7)


def random_bounds(rng: np.random.Generator, count: Any) -> Any:
    lower = rng.integers(-4, 2, count).astype(np.float64)
    upper = lower + rng.integers(0, 7, count)
    lower[rng.random(count) < 0.2] = -INF
    upper[rng.random(count) < 0.3] = INF
    return lower, upper


def covering(backend: Backend, seed: int = 0, m: int = 30, n: int = 90, base: float = 0) -> Twin:
    rng, twin = np.random.default_rng(seed), Twin(backend)
    twin.add_columns(base + rng.integers(10, 99, n), np.zeros(n), np.ones(n))
    matrix = rng.integers(1, 30, (m, n)) * (rng.random((m, n)) < 0.6)
    twin.add_rows(matrix.sum(axis=1) // 3, np.full(m, INF), matrix)
    return twin


def market_split(backend: Backend, slack: bool = False) -> Any:
    """Loads a MIP that no solver finishes, and gives its integer columns."""
    matrix, twin = np.random.default_rng(0).integers(0, 100, (7, 60)), Twin(backend)
    twin.add_columns(np.zeros(60), np.zeros(60), np.ones(60))
    twin.add_rows(matrix.sum(axis=1) // 2, matrix.sum(axis=1) // 2, matrix)
    for sign in (1, -1) if slack else ():
        twin.add_columns(np.ones(7), np.zeros(7), np.full(7, INF), sign * np.eye(7))
    return np.arange(60)


def long_lp(backend: Backend) -> None:
    rng, n = np.random.default_rng(0), 1900
    backend.add_columns(rng.random(n), np.zeros(n), np.full(n, INF), sparse(np.zeros((n, 0))))
    matrix = rng.normal(size=(n // 2, n)) * (rng.random((n // 2, n)) < 0.1)
    side = matrix @ rng.random(n)
    backend.add_rows(side, side, sparse(matrix))
