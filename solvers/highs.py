"""HiGHS, the default backend, through highspy's array calls."""

import math
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import highspy
import numpy as np
from highspy._core import _Highs

from cvrp_pyomo.common.arrays import Floats, Ints, Sparse
from cvrp_pyomo.common.backend import LpStatus, MipResult, Simplex
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.errors import InputError, OutOfTime, SolverError
from cvrp_pyomo.solvers import checked
from cvrp_pyomo.solvers.checked import CheckedBackend, Trouble

_Status = highspy.HighsModelStatus
_Callback = highspy.cb.HighsCallbackType
_ERROR = highspy.HighsStatus.kError
_STRATEGY = {"dual": 1, "primal": 4}

_DEFAULTS = {"output_flag": False, "threads": 1}
_LP_DEFAULTS = {"presolve": "off"}  # without its bound perturbation the primal simplex cycles
_PIVOTS_PER_VARIABLE = 10  # with nearly tied costs it can stall all the same, and is then retried
_LP_RETRIES: list[dict[str, Any]] = [
    {"solver": "simplex", "simplex_strategy": 1},
    {"solver": "simplex", "simplex_strategy": 4},
    {"solver": "simplex", "simplex_strategy": 1, "presolve": "on"},
    {"solver": "ipm", "run_crossover": "on"},
]
_MIP_ATTEMPTS: list[dict[str, Any]] = [
    {},
    {"presolve": "off"},
    {"mip_feasibility_tolerance": 1e-8},
    {"mip_feasibility_tolerance": 1e-9, "presolve": "off"},
    {"random_seed": 1},
]
_RESERVED = {
    *("mip_rel_gap", "mip_abs_gap", "mip_feasibility_tolerance", "solve_relaxation"),
    *("objective_bound", "objective_target", "allow_unbounded_or_infeasible"),
    *("time_limit", "simplex_iteration_limit", "ipm_iteration_limit", "pdlp_iteration_limit"),
    *("mip_max_nodes", "mip_max_stall_nodes", "mip_max_leaves", "mip_max_improving_sols"),
    *("infinite_cost", "infinite_bound", "small_matrix_value"),
    *("user_cost_scale", "user_objective_scale", "user_bound_scale"),
}
_VERDICTS = {
    _Status.kOptimal: LpStatus.OPTIMAL,
    _Status.kInfeasible: LpStatus.INFEASIBLE,
    _Status.kUnbounded: LpStatus.UNBOUNDED,
}


class Highs(CheckedBackend):
    """One live HiGHS LP. A MIP runs on a copy, so that the LP keeps its basis."""

    name = "HiGHS"
    retries = len(_LP_RETRIES)

    def __init__(self, options: Mapping[str, Any], clock: Clock) -> None:
        super().__init__(options, clock)
        self._ctrl_c = ctrl_c = _HeldCtrlC()
        self._lp = self._create(_LP_DEFAULTS)
        self._simplex: Simplex = "dual"
        stops = _Callback.kCallbackSimplexInterrupt, _Callback.kCallbackIpmInterrupt
        _stop_when(self._lp, lambda _: ctrl_c.pressed or clock.remaining <= 0, *stops)

    def clear(self) -> None:
        _check(self._lp.clearModel(), "clear the problem")

    def add_rows(self, lower: Floats, upper: Floats, entries: Sparse) -> None:
        _edit("add rows", self._lp.addRows, lower, upper, entries.start[-1], *entries)

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, entries: Sparse) -> None:
        _edit("add columns", self._lp.addCols, cost, lower, upper, entries.start[-1], *entries)

    def delete_rows(self, rows: Ints) -> None:
        _edit("delete rows", self._lp.deleteRows, _int32(rows))

    def delete_columns(self, columns: Ints) -> None:
        _edit("delete columns", self._lp.deleteCols, _int32(columns))

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        _edit("change costs", self._lp.changeColsCost, _int32(columns), cost)

    def set_column_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        _edit("change bounds", self._lp.changeColsBounds, _int32(columns), lower, upper)

    def objective(self) -> float:
        return float(self._lp.getObjectiveValue()) if self._lp.getNumCol() else 0.0

    def primal(self) -> Floats:
        return _floats(self._lp.getSolution().col_value) if self._lp.getNumCol() else np.zeros(0)

    def duals(self) -> Floats:
        if not self._lp.getNumCol():
            return np.zeros(self._lp.getNumRow())
        return _floats(self._lp.getSolution().row_dual)

    def basic_rows(self) -> Ints | None:
        status, basic = self._lp.getBasicVariables()
        return None if status == _ERROR else np.sort(-1 - basic[basic < 0])

    def basis(self) -> object:
        basis = self._lp.getBasis()
        return basis if basis.valid else None

    def set_basis(self, basis: object) -> None:
        if basis is not None:
            _check(self._lp.setBasis(basis), "restore a basis")

    def _try_lp(self, attempt: int, simplex: Simplex) -> LpStatus:
        lp = self._lp
        if simplex != self._simplex and "simplex_strategy" not in self.options:
            _set(lp, {"simplex_strategy": _STRATEGY[simplex]})
            self._simplex = simplex
        pivots = _PIVOTS_PER_VARIABLE * (lp.getNumRow() + lp.getNumCol() + 200)
        _set(lp, {"simplex_iteration_limit": min(pivots, 2**31 - 1)})
        status = self._run_afresh(_LP_RETRIES[attempt - 1]) if attempt else self._run(lp)
        if status in _VERDICTS:
            return _VERDICTS[status]
        if status == _Status.kModelEmpty:
            return LpStatus.OPTIMAL if self._admits_zero() else LpStatus.INFEASIBLE
        raise Trouble(lp.modelStatusToString(status))

    def _try_mip(self, attempt: int, integers: Ints, cutoff: float, first: bool) -> MipResult:
        if not self._lp.getNumCol():
            if self._admits_zero():
                return MipResult(np.zeros(0), 0.0, True)
            return MipResult(None, math.inf, True)
        mip = self._copy(integers)
        _set(mip, _MIP_ATTEMPTS[attempt])
        target = checked.clearly_below(cutoff) if first else -math.inf

        def decided(state: Any) -> bool:
            # Not `objective_bound`: some releases ignore it, and others then report false bounds.
            settled = state.mip_primal_bound < target or state.mip_dual_bound >= cutoff
            return bool(settled or self._ctrl_c.pressed or self.clock.remaining <= 0)

        _stop_when(mip, decided, _Callback.kCallbackMipInterrupt)
        status, info = self._run(mip), mip.getInfo()
        # A verdict of presolve alone gets a second opinion.
        if status == _Status.kInfeasible and (attempt or info.mip_node_count > 0):
            return MipResult(None, math.inf, True)
        solved = info.primal_solution_status == int(highspy.kSolutionStatusFeasible)
        values = _floats(mip.getSolution().col_value) if solved else None
        bound = info.mip_dual_bound if len(integers) else info.objective_function_value
        if status == _Status.kOptimal and solved:
            return MipResult(values, bound, True)
        if status == _Status.kInterrupt and (bound >= cutoff or (first and solved)):
            return MipResult(values, bound, bound >= cutoff)
        raise Trouble(mip.modelStatusToString(status))

    def _costs(self) -> Floats:
        return np.array(self._lp.getLp().col_cost_)

    def _create(self, defaults: Mapping[str, Any]) -> Any:
        highs: Any = _Highs()  # bare, as the wrapper `Highs` puts Python around calls and callbacks
        _set(highs, {**_DEFAULTS, **defaults})
        for option, value in self.options.items():
            text = str(value).lower() if isinstance(value, bool) else str(value)
            if highs.getOptionType(option)[0] == _ERROR:
                raise InputError(f"HiGHS has no option {option!r}")
            if option in _RESERVED:
                checked.warn_ignored(option)
            elif highs.setOptionValue(option, text) == _ERROR:
                raise self._refusal(option)
        return highs

    def _copy(self, integers: Ints) -> Any:
        mip = self._create({"mip_rel_gap": 0.0, "mip_abs_gap": 0.0})
        _set(mip, {"solver": "choose"})  # with an LP method here, HiGHS may drop integrality
        _check(mip.passModel(self._lp.getLp()), "copy the problem")
        kinds = np.full(len(integers), int(highspy.HighsVarType.kInteger), np.uint8)
        _edit("make columns integer", mip.changeColsIntegrality, _int32(integers), kinds)
        return mip

    def _run(self, highs: Any) -> Any:
        remaining = self.clock.remaining
        if remaining < math.inf:  # the limit counts all runs of the object
            highs.setOptionValue("time_limit", highs.getRunTime() + remaining)
        with self._ctrl_c, own_thread_count():
            outcome = highs.run()
        if outcome == _ERROR:
            raise Trouble("an error")  # the model status may be that of an earlier run
        status = highs.getModelStatus()
        if status == _Status.kTimeLimit:
            raise OutOfTime
        if status == _Status.kInterrupt:
            self.clock.check()
        return status

    def _run_afresh(self, options: Mapping[str, Any]) -> Any:
        usual = {option: self._lp.getOptionValue(option)[1] for option in options}
        _check(self._lp.clearSolver(), "drop its basis")
        _set(self._lp, options)
        try:
            return self._run(self._lp)
        finally:
            _set(self._lp, usual)

    def _admits_zero(self) -> bool:
        problem = self._lp.getLp()
        return checked.admit_zero(np.array(problem.row_lower_), np.array(problem.row_upper_))


@contextmanager
def own_thread_count() -> Iterator[None]:
    """A run fixes the count for later runs in its thread, by anyone, and any other count fails.

    For a count of one, starting afresh takes a few allocations and no new thread.
    """
    _Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        _Highs.resetGlobalScheduler(True)


class _HeldCtrlC:
    """Delays a `KeyboardInterrupt` to the end of a run: in a callback, HiGHS would swallow it."""

    pressed = False

    def __enter__(self) -> None:
        self._held = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if self._held:
            signal.signal(signal.SIGINT, self._press)

    def __exit__(self, *_: object) -> None:
        if self._held:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if self.pressed:
            self.pressed = False
            raise KeyboardInterrupt

    def _press(self, *_: object) -> None:
        self.pressed = True


def _stop_when(highs: Any, condition: Callable[[Any], bool], *events: Any) -> None:
    def callback(_event: int, _message: str, state: Any, reply: Any, _data: None) -> None:
        reply.user_interrupt = condition(state)

    _check(highs.setCallback(callback, None), "take a callback")
    for event in events:
        _check(highs.startCallback(event), "start a callback")


def _set(highs: Any, options: Mapping[str, Any]) -> None:
    for option, value in options.items():
        _check(highs.setOptionValue(option, value), f"set {option}")


def _edit(action: str, call: Callable[..., Any], first: Ints | Floats, *others: Any) -> None:
    """Each call that edits takes the number of rows or columns, and then its arrays."""
    if len(first):
        _check(call(len(first), first, *others), action)


def _check(status: Any, action: str) -> None:
    if status == _ERROR:
        raise SolverError(f"HiGHS refused to {action}")


def _int32(positions: Ints) -> Ints:
    return np.asarray(positions, np.int32)


def _floats(values: list[float]) -> Floats:
    return np.fromiter(values, np.float64, len(values))
