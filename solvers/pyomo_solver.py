"""Any solver that Pyomo drives. Each solve builds a model and starts cold, so it is slow."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stdout
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.tempfiles import TempfileManager
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from cvrp_pyomo.common.arrays import Floats, Ints, Sparse
from cvrp_pyomo.common.backend import LpStatus, MipResult, Simplex
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.common.secrets import scrubbed, shown_value
from cvrp_pyomo.solvers.checked import (
    CheckedBackend,
    Trouble,
    admit_zero,
    gap_tolerance,
    warn_ignored,
)
from cvrp_pyomo.solvers.highs import forget_thread_count
from cvrp_pyomo.solvers.plain_lp import PlainLp

_NO_COLUMNS = np.zeros(0, np.int64)
_RESERVED = re.compile(
    r"gap|cutoff|limit|lim$|relax|stop|target|objective_?bound|nomip"
    r"|^(ratio|allow|inc|sec|max|dir|cuto)",  # CBC takes abbreviations
    re.IGNORECASE,
)
# Given a wrong option, CBC complains and goes on.
_COMPLAINT = re.compile(
    r"No match for|Multiple matches|Short match|illegal for|valid range|<Possible"
)


class _Dialect(NamedTuple):
    """What is known about one solver's options."""

    exact: Mapping[str, Any] = {}
    """With these, "optimal" means a gap of 0. Without any, the reported bound decides."""
    retries: tuple[Mapping[str, Any], ...] = ({}, {})
    relative_pruning: float = 0.0
    """A gap that no option removes."""


_DIALECTS = {
    "cbc": _Dialect(
        {"ratioGap": 0, "allowableGap": 0, "increment": 1e-7},
        ({"presolve": "off", "preprocess": "off"}, {"presolve": "off", "scaling": "off"}),
    ),
    "glpk": _Dialect({"mipgap": 0}, ({"nopresol": "", "nointopt": ""}, {"xcheck": ""}), 1e-7),
    "highs": _Dialect({"mip_rel_gap": 0.0, "mip_abs_gap": 0.0}),
    "gurobi": _Dialect({"MIPGap": 0.0, "MIPGapAbs": 0.0}),
}
_usable: set[str] = set()  # solvers with options that have passed their trial


class _Answer(NamedTuple):
    status: str
    x: Floats
    y: Floats
    bound: float = -math.inf
    log: str = ""


class PyomoSolver(CheckedBackend):
    """Keeps the matrix, and checks against it what the solver answers."""

    retries = 2

    def __init__(self, options: Mapping[str, Any], clock: Clock, name: str) -> None:
        super().__init__(options, clock)
        self.name, self._solver = f"pyomo:{name}", name
        self._dialect = next((d for key, d in _DIALECTS.items() if key in name), _Dialect())
        self._passed = {key: value for key, value in options.items() if not _RESERVED.search(key)}
        self.clear()
        if (key := repr((name, sorted(options.items())))) not in _usable:
            self._try_out()
            _usable.add(key)

    def clear(self) -> None:
        self._problem = PlainLp()
        self._x = self._y = np.zeros(0)

    def add_rows(self, lower: Floats, upper: Floats, entries: Sparse) -> None:
        self._problem.add_rows(lower, upper, entries)

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, entries: Sparse) -> None:
        self._problem.add_columns(cost, lower, upper, entries)

    def delete_rows(self, rows: Ints) -> None:
        self._problem.delete_rows(rows)

    def delete_columns(self, columns: Ints) -> None:
        self._problem.delete_columns(columns)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self._problem.cost[columns] = cost

    def set_column_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._problem.lower[columns], self._problem.upper[columns] = lower, upper

    def objective(self) -> float:
        return float(self._problem.cost @ self._x)

    def primal(self) -> Floats:
        return self._x.copy()

    def duals(self) -> Floats:
        return self._y.copy()

    def _costs(self) -> Floats:
        return self._problem.cost

    def _try_lp(self, attempt: int, simplex: Simplex) -> LpStatus:
        problem, options = self._problem, self._options(attempt)
        if _plainly_infeasible(problem):
            return LpStatus.INFEASIBLE
        try:
            self._x, self._y = self._optimum(problem, options)
        except Trouble:
            # Pyomo's plugins mix up the other verdicts, so derive them from LPs that have optima.
            if self._value(problem.least_violation(), options) > 1e-8:
                return LpStatus.INFEASIBLE
            if self._value(problem.steepest_ray(), options) < -1e-8:
                return LpStatus.UNBOUNDED
            raise
        return LpStatus.OPTIMAL

    def _try_mip(self, attempt: int, integers: Ints, cutoff: float, first: bool) -> MipResult:
        lower, upper = self._problem.lower.copy(), self._problem.upper.copy()
        lower[integers] = np.ceil(lower[integers] - 1e-9)  # GLPK refuses fractional bounds
        upper[integers] = np.floor(upper[integers] + 1e-9)
        problem = replace(self._problem, lower=lower, upper=upper)
        options = {**self._options(attempt), **self._dialect.exact}
        if _plainly_infeasible(problem):
            return MipResult(None, math.inf, True)
        answer = self._run(problem, options, integers)
        if self._dialect.relative_pruning * abs(cost := float(problem.cost @ answer.x)) > 1e-6:
            answer = self._run(problem, options, integers, -cost)  # near 0, relative gaps vanish
        if answer.status != "optimal":
            confirmed = answer.status == "infeasible" and attempt > 0
            if confirmed or self._value(problem.least_violation(), options) > 1e-8:
                return MipResult(None, math.inf, True)
            raise Trouble(answer.status)
        x = answer.x
        x[integers] = np.where(abs(x - np.rint(x)) < 1e-4, np.rint(x), x)[integers]
        if not problem.is_feasible(x):
            raise Trouble("a solution that violates a row")
        cost = float(problem.cost @ x)
        bound = cost if self._dialect.exact else answer.bound
        return MipResult(x, bound, bound >= min(cost - gap_tolerance(cost), cutoff))

    def _options(self, attempt: int) -> dict[str, Any]:
        return {**self._passed, **(self._dialect.retries[attempt - 1] if attempt else {})}

    def _optimum(self, problem: PlainLp, options: Mapping[str, Any]) -> tuple[Floats, Floats]:
        answer = self._run(problem, options)
        if answer.status != "optimal":
            raise Trouble(answer.status)
        if not problem.is_optimal(answer.x, answer.y):
            raise Trouble("values and duals that do not prove each other optimal")
        return problem.refine(answer.x, answer.y)

    def _value(self, problem: PlainLp, options: Mapping[str, Any]) -> float:
        return float(problem.cost @ self._optimum(problem, options)[0])

    def _run(
        self,
        problem: PlainLp,
        options: Mapping[str, Any],
        integers: Ints = _NO_COLUMNS,
        offset: float = 0.0,
    ) -> _Answer:
        self.clock.check()
        model, rows = _build(problem, integers, offset)
        answer = _call(self._solver, model, rows, options, self.clock.remaining)
        self.clock.check()  # a solver that was stopped may still say "optimal"
        return answer._replace(bound=answer.bound - offset)

    def _try_out(self) -> None:
        """Fail now, in one line, if the solver or one of the options does not work."""
        with _silence():
            try:
                available = pyo.SolverFactory(self._solver).available(exception_flag=False)
            except Exception:
                available = False
        if not available:
            raise InputError(f"Pyomo finds no solver {self._solver!r}: is it installed?")
        trial = PlainLp(np.ones(1), np.zeros(1), np.ones(1))
        for option, value in self.options.items():
            if option not in self._passed:
                warn_ignored(option)
                continue
            answer = _call(self._solver, *_build(trial), {option: value}, math.inf)
            if answer.status != "optimal" or _COMPLAINT.search(answer.log):
                shown = shown_value(option, value)
                raise InputError(f"{self.name} refuses the option {option!r} = {shown}")


def _plainly_infeasible(problem: PlainLp) -> bool:
    """What Pyomo's writers cannot express: crossed bounds, and violated rows with no entries."""
    empty = np.bincount(problem.row[problem.value != 0], minlength=len(problem.row_lower)) == 0
    return problem.has_crossed_bounds() or not admit_zero(
        problem.row_lower[empty], problem.row_upper[empty]
    )


def _build(
    problem: PlainLp, integers: Ints = _NO_COLUMNS, offset: float = 0.0
) -> tuple[Any, list[list[Any]]]:
    """A Pyomo model, and for each row the constraints that stand for it."""
    model = pyo.ConcreteModel()
    bounds = list(zip(problem.lower.tolist(), problem.upper.tolist(), strict=True))
    # The start is the value of a column that is in no row and costs nothing: solvers never see it.
    start = np.clip(0.0, problem.lower, problem.upper).tolist()
    model.x = pyo.Var(range(len(bounds)), bounds=lambda _, j: bounds[j], initialize=start)
    x = list(model.x.values())
    for j in integers.tolist():
        x[j].domain = pyo.Integers
    model.one = pyo.Var(bounds=(0, 2))  # with its row, it keeps the model from being empty
    model.anchor = pyo.Constraint(expr=model.one == 1)
    costs = [MonomialTermExpression(pair) for pair in zip(problem.cost.tolist(), x, strict=True)]
    model.cost = pyo.Objective(expr=LinearExpression(costs) + model.one + (offset - 1))

    terms: list[list[Any]] = [[] for _ in problem.row_lower]
    entries = problem.row.tolist(), problem.column.tolist(), problem.value.tolist()
    for i, j, value in zip(*entries, strict=True):
        if value:
            terms[i].append(MonomialTermExpression((value, x[j])))
    model.rows = pyo.ConstraintList()
    sides = problem.row_lower.tolist(), problem.row_upper.tolist()
    rows = [_add_row(model.rows, *row) for row in zip(terms, *sides, strict=True)]
    if not len(integers):
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model, rows


def _add_row(rows: Any, terms: list[Any], lower: float, upper: float) -> list[Any]:
    if not terms:
        return []
    body = LinearExpression(terms)
    if lower == upper:
        return [rows.add(body == lower)]
    # A range is two constraints, as the plugins differ in how they report its dual.
    below = [rows.add(body >= lower)] if lower > -math.inf else []
    return below + ([rows.add(body <= upper)] if upper < math.inf else [])


def _call(
    name: str, model: Any, rows: list[list[Any]], options: Mapping[str, Any], seconds: float
) -> _Answer:
    limit = {"timelimit": math.ceil(seconds)} if seconds < 1e9 else {}
    x, y = np.zeros(len(model.x)), np.zeros(len(rows))
    with _silence(), _own_thread_count(name):
        try:
            solver = pyo.SolverFactory(name)
            solver.options.update(options)
            results = solver.solve(model, load_solutions=False, **limit)
            status = str(results.solver.termination_condition)
            if status != "optimal":
                return _Answer(status, x, y)
            model.solutions.load_from(results)
            x[:] = [variable.value for variable in model.x.values()]
            if hasattr(model, "dual"):
                y[:] = [sum(model.dual.get(side, 0.0) for side in row) for row in rows]
        except Exception as error:  # the plugins raise errors of every kind
            cause = " ".join(scrubbed(str(error), options).split())
            return _Answer(cause[:200] or type(error).__name__, x, y)
    bound = results.problem.lower_bound
    known = isinstance(bound, int | float) and math.isfinite(bound)
    return _Answer(status, x, y, bound if known else -math.inf, getattr(solver, "_log", "") or "")


@contextmanager
def _own_thread_count(name: str) -> Iterator[None]:
    """Pyomo runs HiGHS in this process, which others may do too."""
    with ExitStack() as after:
        if "highs" in name:
            forget_thread_count()
            after.callback(forget_thread_count)
        yield


@contextmanager
def _silence() -> Iterator[None]:
    """Keep Pyomo's messages off the terminal, and remove the files that a failed solve leaves."""
    outer = TempfileManager.push()
    try:
        with LoggingIntercept(io.StringIO(), "pyomo"), redirect_stdout(io.StringIO()):
            yield
    finally:
        while TempfileManager.pop() is not outer:
            pass
