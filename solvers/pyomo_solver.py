"""Any solver that Pyomo drives. Each solve builds a model and starts cold, so it is slow."""

import io
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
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
from cvrp_pyomo.common.escape import scrubbed
from cvrp_pyomo.kernels.simplex.program import Program
from cvrp_pyomo.solvers import checked, printed
from cvrp_pyomo.solvers.checked import CheckedBackend, Trouble
from cvrp_pyomo.solvers.highs import own_thread_count

_NONE = np.zeros(0, np.int64)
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


class PyomoSolver(Program, CheckedBackend):
    """Keeps the LP itself, and checks against it what the solver answers."""

    retries = 2

    def __init__(self, options: Mapping[str, Any], clock: Clock, name: str) -> None:
        Program.__init__(self)
        CheckedBackend.__init__(self, options, clock)
        self.name, self._solver = f"pyomo:{name}", name
        self._dialect = next((d for key, d in _DIALECTS.items() if key in name), _Dialect())
        self._passed = {key: value for key, value in options.items() if not _RESERVED.search(key)}
        self._x = self._y = np.zeros(0)
        if (key := repr((name, sorted(options.items())))) not in _usable:
            self._try_out()
            _usable.add(key)

    def objective(self) -> float:
        return float(self._costs() @ self._x)

    def primal(self) -> Floats:
        return self._x.copy()

    def duals(self) -> Floats:
        return self._y.copy()

    def _costs(self) -> Floats:
        return self.costs[self.rows :]

    def _try_lp(self, attempt: int, simplex: Simplex) -> LpStatus:
        options = self._options(attempt)
        if _plainly_infeasible(self):
            return LpStatus.INFEASIBLE
        try:
            self._x, self._y = self._optimum(self, options)
        except Trouble:
            # Pyomo's plugins mix up the other verdicts, so derive them from LPs that have optima.
            if self._value(_least_violation(self), options) > 1e-8:
                return LpStatus.INFEASIBLE
            if self._value(_steepest_ray(self), options) < -1e-8:
                return LpStatus.UNBOUNDED
            raise
        return LpStatus.OPTIMAL

    def _try_mip(self, attempt: int, integers: Ints, cutoff: float, first: bool) -> MipResult:
        lp, whole = self.copy(), self.rows + integers
        lp.lower[whole] = np.ceil(lp.lower[whole] - 1e-9)  # GLPK refuses fractional bounds
        lp.upper[whole] = np.floor(lp.upper[whole] + 1e-9)
        options = {**self._options(attempt), **self._dialect.exact}
        if _plainly_infeasible(lp):
            return MipResult(None, math.inf, True)
        answer = self._run(lp, options, integers)
        if self._dialect.relative_pruning * abs(cost := float(self._costs() @ answer.x)) > 1e-6:
            answer = self._run(lp, options, integers, -cost)  # near 0, relative gaps vanish
        if answer.status != "optimal":
            confirmed = answer.status == "infeasible" and attempt > 0
            if confirmed or self._value(_least_violation(lp), options) > 1e-8:
                return MipResult(None, math.inf, True)
            raise Trouble(answer.status)
        x = answer.x
        x[integers] = np.where(abs(x - np.rint(x)) < 1e-4, np.rint(x), x)[integers]
        if not printed.is_feasible(lp, x):
            raise Trouble("a solution that violates a row")
        cost = float(self._costs() @ x)
        bound = cost if self._dialect.exact else answer.bound
        return MipResult(x, bound, bound >= min(cost - checked.gap_tolerance(cost), cutoff))

    def _options(self, attempt: int) -> dict[str, Any]:
        return {**self._passed, **(self._dialect.retries[attempt - 1] if attempt else {})}

    def _optimum(self, lp: Program, options: Mapping[str, Any]) -> tuple[Floats, Floats]:
        answer = self._run(lp, options)
        if answer.status != "optimal":
            raise Trouble(answer.status)
        if not printed.is_optimal(lp, answer.x, answer.y):
            raise Trouble("values and duals that do not prove each other optimal")
        return printed.refined(lp, answer.x, answer.y)

    def _value(self, lp: Program, options: Mapping[str, Any]) -> float:
        return float(lp.costs[lp.rows :] @ self._optimum(lp, options)[0])

    def _run(
        self, lp: Program, options: Mapping[str, Any], integers: Ints = _NONE, offset: float = 0.0
    ) -> _Answer:
        self.clock.check()
        model, rows = _build(lp, integers, offset)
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
        trial = Program()
        trial.add_columns(np.ones(1), np.zeros(1), np.ones(1), Sparse.empty(1))
        for option, value in self.options.items():
            if option not in self._passed:
                checked.warn_ignored(option)
                continue
            answer = _call(self._solver, *_build(trial), {option: value}, math.inf)
            if answer.status != "optimal" or _COMPLAINT.search(answer.log):
                raise self._refusal(option)


def _plainly_infeasible(lp: Program) -> bool:
    """What Pyomo's writers cannot express: crossed bounds, and violated rows with no entries."""
    empty = np.setdiff1d(np.arange(lp.rows), lp.entries.index[lp.entries.value != 0])
    crossed = bool(np.any(lp.lower > lp.upper))
    return crossed or not checked.admit_zero(lp.lower[empty], lp.upper[empty])


def _least_violation(lp: Program) -> Program:
    """A bounded LP whose optimum is positive just when the given one is infeasible."""
    elastic, rows = lp.copy(), lp.rows
    elastic.costs[:] = 0
    for sign in (1.0, -1.0):
        entries = Sparse(np.arange(rows + 1), np.arange(rows), np.full(rows, sign))
        elastic.add_columns(np.ones(rows), np.zeros(rows), np.full(rows, np.inf), entries)
    return elastic


def _steepest_ray(lp: Program) -> Program:
    """A bounded LP whose optimum is negative just when the given one, if feasible, is unbounded."""
    rays, reach = lp.copy(), np.where(np.arange(lp.size) < lp.rows, np.inf, 1.0)
    rays.lower[:] = np.where(np.isfinite(lp.lower), 0.0, -reach)
    rays.upper[:] = np.where(np.isfinite(lp.upper), 0.0, reach)
    return rays


def _build(lp: Program, integers: Ints = _NONE, offset: float = 0.0) -> tuple[Any, list[list[Any]]]:
    """A Pyomo model, and for each row the constraints that stand for it."""
    model = pyo.ConcreteModel()
    bounds = list(zip(lp.lower.tolist(), lp.upper.tolist(), strict=True))
    # The start is the value of a column that is in no row and costs nothing: solvers never see it.
    start = np.clip(0.0, lp.lower, lp.upper)[lp.rows :].tolist()
    model.x = pyo.Var(range(len(start)), bounds=lambda _, j: bounds[lp.rows + j], initialize=start)
    x = list(model.x.values())
    for j in integers.tolist():
        x[j].domain = pyo.Integers
    model.one = pyo.Var(bounds=(0, 2))  # with its row, it keeps the model from being empty
    model.anchor = pyo.Constraint(expr=model.one == 1)
    costs = list(map(MonomialTermExpression, zip(lp.costs[lp.rows :].tolist(), x, strict=True)))
    model.cost = pyo.Objective(expr=LinearExpression(costs) + model.one + (offset - 1))

    terms: list[list[Any]] = [[] for _ in range(lp.rows)]
    for i, j, value in zip(*(part.tolist() for part in lp.triples()), strict=True):
        if value:
            terms[i].append(MonomialTermExpression((value, x[j])))
    model.rows = pyo.ConstraintList()
    rows = [_add_row(model.rows, terms[i], *bounds[i]) for i in range(lp.rows)]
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
    with _silence(), own_thread_count():  # Pyomo may run HiGHS in this process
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
def _silence() -> Iterator[None]:
    """Keep Pyomo's messages off the terminal, and remove the files that a failed solve leaves."""
    outer = TempfileManager.push()
    try:
        with LoggingIntercept(io.StringIO(), "pyomo"), redirect_stdout(io.StringIO()):
            yield
    finally:
        while TempfileManager.pop() is not outer:
            pass
