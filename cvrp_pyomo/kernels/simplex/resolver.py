"""Solves an LP again and again on one tableau, and checks each answer in double precision."""

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Singles, Sparse, Words
from cvrp_pyomo.kernels.jit import kernel, loose
from cvrp_pyomo.kernels.simplex.pivoting import Limits, dual_simplex, primal_simplex
from cvrp_pyomo.kernels.simplex.program import AT_LOWER, AT_UPPER, BASIC, Program, Solution
from cvrp_pyomo.kernels.simplex.reshaping import edited_tableau, fresh_tableau, put_on_bounds
from cvrp_pyomo.kernels.simplex.tableau import VALUE, Tableau, flush, jitter

_VALUE_TOLERANCE, _COST_TOLERANCE = 1e-9, 1e-7
_VALUE_JITTER, _COST_JITTER = 1e-4, 1e-6  # the second as a share of a column's cost
_TURNS = 1, 1, 0.1, 0.1, 0.01, 0.01, 1e-3, 1e-4, 1e-5, 0  # the share of the jitter in each
_LIFE = 8  # pivots for each row, after which rounding errors have spoilt a tableau
_FRESH_STARTS = 3
_MOST_STEPS = 6
_VALUE_RESIDUAL, _COST_RESIDUAL = 1e-10, 1e-8


class Resolver:
    def __init__(self, lp: Program, stop: Words) -> None:
        self._lp, self._stop = lp, stop
        self._tableau: Tableau | None = None
        self._age = 0

    def forget(self) -> None:
        self._tableau = None

    def solve(self) -> Solution | None:
        """An optimal solution, or None if none was found. It leaves its basis in the wishes."""
        lp, old = self._lp, self._tableau
        t = edited_tableau(old, lp) if old and self._age < _LIFE * lp.rows else None
        found = None if t is None else self._optimise(t)
        for _ in range(_FRESH_STARTS if found is None else 0):
            t, exchanges = fresh_tableau(lp, self._stop)
            self._age = exchanges
            found = self._optimise(t)
            if found is not None or self._age < exchanges + lp.rows:  # no long run has spoilt it
                break
        self._tableau = None if found is None else t
        lp.renumber()
        return found

    def _optimise(self, t: Tableau) -> Solution | None:
        """Each turn pivots on a slightly disturbed LP, from the true values and costs."""
        lp = self._lp
        found = Solution(np.empty(lp.size), np.empty(lp.size))
        typical = float(np.abs(lp.costs[-20:]).mean()) or 1.0
        for share in _TURNS:
            put_on_bounds(t, lp.lower, lp.upper, lp.wishes)
            if not refine(t, lp.entries, lp.costs, found) or self._stop[0]:
                return None
            values, reduced = found
            beyond = float(np.maximum(lp.lower - values, values - lp.upper).max())
            can_rise, can_fall = lp.upper - values, values - lp.lower
            wrong = max(
                np.max(-reduced, where=can_rise > _VALUE_TOLERANCE, initial=0),
                np.max(reduced, where=can_fall > _VALUE_TOLERANCE, initial=0),
            )
            optimal = beyond <= _VALUE_TOLERANCE and wrong <= _COST_TOLERANCE
            if not optimal and share:
                self._pivot(t, _VALUE_JITTER * share, _COST_JITTER * typical * share, beyond, wrong)
            lp.wishes[t.basic.variables] = BASIC
            lp.wishes[t.nonbasic.variables] = np.where(t.ways < 0, AT_UPPER, AT_LOWER)
            if optimal:
                return found
        return None

    def _pivot(self, t: Tableau, value: float, cost: float, beyond: float, wrong: float) -> None:
        rows, infeasible = self._lp.rows, beyond > _VALUE_TOLERANCE
        flush(t, infeasible, not infeasible)
        if infeasible:
            t.costs[:] += t.ways * (np.maximum(-t.ways * t.costs, 0) + cost * jitter(len(t.costs)))
            limits = Limits(10 * rows, min(value, beyond) / 10, cost / 10, self._stop)
            self._age += dual_simplex(t, limits, np.inf)[1]
        else:
            _, lower, upper = t.basic.state
            room = value * jitter(rows) * (lower < upper)
            lower -= room
            upper += room
            limits = Limits(10 * rows, value / 10, min(cost, wrong) / 10, self._stop)
            self._age += primal_simplex(t, limits)
        flush(t, False, False)


@kernel
def refine(t: Tableau, entries: Sparse, costs: Floats, found: Solution) -> bool:
    """Tells whether it converged. Then `found` satisfies the LP's own equations."""
    x, y = found
    basic, nonbasic = t.basic, t.nonbasic
    for i, variable in enumerate(basic.variables):
        x[variable], y[variable] = basic.state[VALUE, i], 0.0
    for j, variable in enumerate(nonbasic.variables):
        x[variable], y[variable] = nonbasic.state[VALUE, j], t.costs[j]
    shifts = np.zeros(t.matrix.shape[1], np.float32)
    for _ in range(_MOST_STEPS):
        _through_entries(entries, costs, x, y)
        exact = True
        for j, variable in enumerate(nonbasic.variables):
            shifts[j], t.costs[j] = nonbasic.state[VALUE, j] - x[variable], y[variable]
            exact &= abs(shifts[j]) < _VALUE_RESIDUAL
        for i, variable in enumerate(basic.variables):
            basic.state[VALUE, i] = x[variable]
            exact &= abs(y[variable]) < _COST_RESIDUAL
        if exact:
            return True
        gains = np.zeros(len(shifts), np.float32)
        for i, variable in enumerate(basic.variables):
            x[variable] += _dot_and_add(t.matrix[i], shifts, np.float32(y[variable]), gains)
            y[variable] = 0.0
        for j, variable in enumerate(nonbasic.variables):
            y[variable] += gains[j]
    return False


@loose
def _through_entries(entries: Sparse, costs: Floats, x: Floats, y: Floats) -> None:
    """The activities from the columns' values, and the reduced costs from the rows' duals."""
    rows = len(costs) - (len(entries.start) - 1)
    for row in range(rows):
        x[row] = 0.0
    for variable in range(rows, len(costs)):
        first, end = entries.start[variable - rows], entries.start[variable - rows + 1]
        index, value, cost = entries.index[first:end], entries.value[first:end], costs[variable]
        for k in range(len(index)):
            cost -= value[k] * y[np.uint32(index[k])]
        y[variable], weight = cost, x[variable]
        for k in range(len(index) if weight else 0):
            x[np.uint32(index[k])] += value[k] * weight


@loose
def _dot_and_add(line: Singles, shifts: Singles, factor: np.float32, gains: Singles) -> float:
    total = np.float32(0)
    for j in range(len(line)):
        total += line[j] * shifts[j]
        gains[j] += factor * line[j]
    return float(total)
