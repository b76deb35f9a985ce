"""Gurobi, through gurobipy."""

import math
import signal
import threading
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints, Sparse
from cvrp_pyomo.common.backend import LpStatus, MipResult, Simplex
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.errors import InputError, OutOfTime, SolverError
from cvrp_pyomo.common.escape import scrubbed
from cvrp_pyomo.solvers.checked import CheckedBackend, Trouble, clearly_below, warn_ignored

_DEFAULTS = {"OutputFlag": 0, "Threads": 1}
_SHORT_RUN = 0.1  # in Gurobi's deterministic units of work, each roughly a second
# Set even where they are the defaults, because Gurobi also reads a file `gurobi.env`.
_RESERVED: dict[str, Any] = {
    "MIPGap": 0.0,
    "MIPGapAbs": 0.0,
    "IntFeasTol": 1e-6,
    "SolutionLimit": 2_000_000_000,
    **dict.fromkeys(("Cutoff", "BestBdStop", "NodeLimit", "IterationLimit"), math.inf),
    "TimeLimit": math.inf,
    "WorkLimit": _SHORT_RUN,
    "BestObjStop": -math.inf,
}
_NO_LICENCE, _TOO_LARGE = 10009, 10010
_METHOD = {"primal": 0, "dual": 1}
_LP_RETRIES: list[dict[str, Any]] = [
    {"Method": 1, "DualReductions": 0, "Presolve": 0},
    {"Method": 0, "DualReductions": 0, "Presolve": 0},
    {"Method": 1, "DualReductions": 0, "NumericFocus": 3},
    {"Method": 2, "DualReductions": 0, "NumericFocus": 3, "Crossover": -1},
]
_MIP_ATTEMPTS: list[dict[str, Any]] = [
    {},
    {"DualReductions": 0},
    {"DualReductions": 0, "IntFeasTol": 1e-9},
    {"Presolve": 0, "IntFeasTol": 1e-9},
    {"Presolve": 0, "IntFeasTol": 1e-9, "NumericFocus": 3},
]

_local = threading.local()


class _Basis(NamedTuple):
    columns: list[int]
    rows: list[int]
    ranges: dict[Any, int]


class Gurobi(CheckedBackend):
    """One live Gurobi LP. A MIP runs on a copy, so that the LP keeps its basis."""

    name = "Gurobi"
    retries = len(_LP_RETRIES)

    def __init__(self, options: Mapping[str, Any], clock: Clock) -> None:
        super().__init__(options, clock)
        try:
            import gurobipy
        except ImportError:
            raise InputError(
                "The solver 'gurobi' needs the package gurobipy: pip install 'cvrp-pyomo[gurobi]'"
            ) from None
        self._gp: Any = gurobipy
        self._follow_hints = "method" not in map(_plain_name, options)
        self._stop = lambda model, _where: model.terminate() if clock.remaining <= 0 else None
        self.clear()

    def clear(self) -> None:
        # Starting an environment checks the licence and is slow, but threads may not share one.
        environments, key = vars(_local), repr(sorted(self.options.items()))
        try:
            if key not in environments:
                environments[key] = self._start_environment()
            self._lp = self._gp.Model(env=environments[key])
        except self._gp.GurobiError as error:
            raise self._explained(error) from None
        self._rows: list[Any] = []
        self._columns: list[Any] = []
        # Gurobi has no ranges: such a row becomes `row = s`, and the variable s takes its bounds.
        self._ranges: dict[Any, Any] = {}
        self._simplex: Simplex | None = None

    def add_rows(self, lower: Floats, upper: Floats, entries: Sparse) -> None:
        vectors = _vectors(entries, self._columns)
        for low, high, vector in zip(lower.tolist(), upper.tolist(), vectors, strict=True):
            side = _one_side(low, high)
            self._rows.append(self._lp.addLConstr(self._gp.LinExpr(*vector), *side or ("=", 0.0)))
            if side is None:
                self._lp.update()  # a row cannot be hashed before
                slack = self._gp.Column(-1.0, self._rows[-1])
                self._ranges[self._rows[-1]] = self._lp.addVar(low, high, column=slack)

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, entries: Sparse) -> None:
        add, column = self._lp.addVar, self._gp.Column
        lists = lower.tolist(), upper.tolist(), cost.tolist(), _vectors(entries, self._rows)
        self._columns += [
            add(low, high, price, "C", "", column(*vector))
            for low, high, price, vector in zip(*lists, strict=True)
        ]

    def delete_rows(self, rows: Ints) -> None:
        if len(rows):
            self._lp.update()
            gone, self._rows = _split(self._rows, rows)
            self._lp.remove(gone + [self._ranges.pop(row) for row in gone if row in self._ranges])

    def delete_columns(self, columns: Ints) -> None:
        if len(columns):
            self._lp.update()
            gone, self._columns = _split(self._columns, columns)
            self._lp.remove(gone)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self._set_attribute("Obj", _pick(self._columns, columns), cost.tolist())

    def set_column_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        chosen = _pick(self._columns, columns)
        self._set_attribute("LB", chosen, lower.tolist())
        self._set_attribute("UB", chosen, upper.tolist())

    def objective(self) -> float:
        return float(self._lp.ObjVal)

    def primal(self) -> Floats:
        return np.array(self._attribute("X", self._columns), np.float64)

    def duals(self) -> Floats:
        return np.array(self._attribute("Pi", self._rows), np.float64)

    def basis(self) -> object:
        try:
            return _Basis(
                self._attribute("VBasis", self._columns),
                self._attribute("CBasis", self._rows),
                {row: variable.VBasis for row, variable in self._ranges.items()},
            )
        except (self._gp.GurobiError, AttributeError):  # no solve has left one
            return None

    def set_basis(self, basis: object) -> None:
        if isinstance(basis, _Basis):
            self._lp.update()
            self._set_attribute("VBasis", self._columns, basis.columns)
            self._set_attribute("CBasis", self._rows, basis.rows)
            for row, variable in self._ranges.items():
                variable.VBasis = basis.ranges.get(row, self._gp.GRB.NONBASIC_LOWER)

    def _try_lp(self, attempt: int, simplex: Simplex) -> LpStatus:
        lp, codes = self._lp, self._gp.GRB
        if simplex != self._simplex and self._follow_hints:
            lp.setParam("Method", _METHOD[simplex])
            self._simplex = simplex
        status = self._run_afresh(_LP_RETRIES[attempt - 1]) if attempt else self._run(lp)
        if status != codes.UNBOUNDED:
            return self._verdict(status)
        # Gurobi says "unbounded" when it finds a ray, even if there is no point to start from.
        with lp.copy() as free_of_cost:
            free_of_cost.setObjective(0.0)
            verdict = self._verdict(self._run(free_of_cost))
        return LpStatus.UNBOUNDED if verdict is LpStatus.OPTIMAL else verdict

    def _try_mip(self, attempt: int, integers: Ints, cutoff: float, first: bool) -> MipResult:
        codes = self._gp.GRB
        self._lp.update()
        places = [column.index for column in self._columns]
        with self._lp.copy() as mip:
            columns = _pick(mip.getVars(), np.array(places, np.int64))
            if len(integers):
                mip.setAttr("VType", _pick(columns, integers), ["I"] * len(integers))
            if self._follow_hints:
                mip.setParam("Method", -1)
            _set(mip, {"IterationLimit": math.inf, "Cutoff": cutoff, **_MIP_ATTEMPTS[attempt]})
            if first and len(integers):
                mip.setParam("BestObjStop", min(clearly_below(cutoff), 1e20))
            status = self._run(mip)
            if status in (codes.INFEASIBLE, codes.CUTOFF):
                return MipResult(None, cutoff, True)
            if status not in (codes.OPTIMAL, codes.USER_OBJ_LIMIT) or not mip.SolCount:
                raise Trouble(f"status {status}")
            values = np.array(mip.getAttr("X", columns) if columns else [], np.float64)
            bound = mip.ObjBound if len(integers) else mip.ObjVal
            return MipResult(values, bound, status == codes.OPTIMAL)

    def _costs(self) -> Floats:
        return np.array(self._attribute("Obj", self._columns), np.float64)

    def _start_environment(self) -> Any:
        gp = self._gp
        known = {_plain_name(name): name for name in dir(gp.GRB.Param) if not name.startswith("_")}
        environment = gp.Env(empty=True)
        _set(environment, _DEFAULTS)
        for option, value in self.options.items():
            if (name := known.get(_plain_name(option))) is None:
                raise InputError(f"Gurobi has no option {option!r}")
            if name in _RESERVED:
                warn_ignored(option)
                continue
            try:
                environment.setParam(name, value)
            except (gp.GurobiError, TypeError, ValueError, AttributeError):
                raise self._refusal(option) from None
        environment.start()
        _set(environment, _RESERVED)
        return environment

    def _explained(self, error: Any) -> SolverError:
        if error.errno == _TOO_LARGE:
            return SolverError(
                "The problem exceeds Gurobi's size-limited licence (2,000 columns and 2,000 rows): "
                "use a full licence, or the solver 'highs'"
            )
        advice = "check its licence, or use the solver 'highs'"
        return SolverError(f"Gurobi cannot run ({self._one_line(error)}): {advice}")

    def _one_line(self, error: Exception) -> str:
        return " ".join(scrubbed(str(error), self.options).split())

    def _run(self, model: Any) -> int:
        try:
            self._optimize(model)
        except self._gp.GurobiError as error:
            if error.errno in (_NO_LICENCE, _TOO_LARGE):
                raise self._explained(error) from None
            raise Trouble(self._one_line(error)) from None
        status: int = model.Status
        if status == self._gp.GRB.INTERRUPTED:
            if self.clock.remaining <= 0:
                raise OutOfTime
            signal.raise_signal(signal.SIGINT)  # Gurobi kept a Ctrl-C from the program
        return status

    def _optimize(self, model: Any) -> None:
        """Watch the clock only in long runs: a callback slows a short one by a quarter."""
        model.optimize()
        if model.Status == self._gp.GRB.WORK_LIMIT:
            model.setParam("WorkLimit", math.inf)
            try:
                model.optimize(self._stop)
            finally:
                model.setParam("WorkLimit", _SHORT_RUN)

    def _run_afresh(self, parameters: Mapping[str, Any]) -> int:
        usual = {name: self._lp.getParamInfo(name)[2] for name in parameters}
        self._lp.update()
        self._lp.reset(1)
        _set(self._lp, parameters)
        try:
            return self._run(self._lp)
        finally:
            _set(self._lp, usual)

    def _verdict(self, status: int) -> LpStatus:
        if status not in (self._gp.GRB.OPTIMAL, self._gp.GRB.INFEASIBLE):
            raise Trouble(f"status {status}")
        return LpStatus.OPTIMAL if status == self._gp.GRB.OPTIMAL else LpStatus.INFEASIBLE

    def _attribute(self, name: str, items: list[Any]) -> list[Any]:
        return self._lp.getAttr(name, items) if items else []

    def _set_attribute(self, name: str, items: list[Any], values: list[Any]) -> None:
        if items:
            self._lp.setAttr(name, items, values)


def _plain_name(option: str) -> str:
    """Gurobi ignores case and underscores in names."""
    return option.replace("_", "").lower()


def _set(target: Any, parameters: Mapping[str, Any]) -> None:
    for name, value in parameters.items():
        target.setParam(name, value)


def _one_side(lower: float, upper: float) -> tuple[str, float] | None:
    """The sense and right-hand side of a row, or None for a range."""
    if lower == upper:
        return "=", lower
    if lower == -math.inf:
        return "<", upper
    return (">", lower) if upper == math.inf else None


def _vectors(entries: Sparse, items: list[Any]) -> list[tuple[list[float], list[Any]]]:
    values, chosen = entries.value.tolist(), _pick(items, entries.index)
    return [(values[a:b], chosen[a:b]) for a, b in pairwise(entries.start.tolist())]


def _pick(items: list[Any], places: Ints) -> list[Any]:
    return list(map(items.__getitem__, places.tolist()))


def _split(items: list[Any], places: Ints) -> tuple[list[Any], list[Any]]:
    """The items at the given places, and the others."""
    return _pick(items, places), _pick(items, np.delete(np.arange(len(items)), places))
