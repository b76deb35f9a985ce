"""Tries many rows, one at a time, on a solved LP. The results are estimates, and never a bound."""

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Words
from cvrp_pyomo.kernels.simplex.pivoting import Limits, dual_simplex
from cvrp_pyomo.kernels.simplex.program import BASIC, Program, Solution
from cvrp_pyomo.kernels.simplex.reshaping import fresh_tableau, put_on_bounds
from cvrp_pyomo.kernels.simplex.tableau import BATCH, LOWER, VALUE, flush, jitter, new_tableau

_MOST_PENDING = 32  # a trial of no more pivots never writes to the matrix, so it needs no copy
_VALUE_TOLERANCE, _COST_TOLERANCE = 1e-4, 1e-5


class Trial(NamedTuple):
    rise: float
    """Of the LP's value. It stops at 1, so the reduced costs should be shares of the gap."""
    work: float


class Trials:
    """The last `spare` rows of the LP are not in force. So many `hands` may try them at once."""

    def __init__(
        self, lp: Program, solution: Solution, spare: int, hands: int, stop: Words
    ) -> None:
        self._size = size = lp.rows - spare
        self._stop = stop
        lp.wish_for(solution)
        lp.wishes[size : lp.rows] = BASIC
        whole, exchanges = fresh_tableau(lp, stop)
        put_on_bounds(whole, lp.lower, lp.upper, lp.wishes)
        whole.basic.state[VALUE] = solution.values[whole.basic.variables]
        self._spare = whole.matrix[size:], whole.basic.state[:, size:]
        self.work = 5e-5 * whole.matrix.size * (exchanges + 20)

        basic = np.append(whole.basic.variables[:size], size)
        self._base = t = new_tableau(basic, whole.nonbasic.variables)
        t.matrix[:size], t.ways[:] = whole.matrix[:size], whole.ways
        t.basic.state[:, :size] = whole.basic.state[:, :size]
        t.nonbasic.state[:] = whole.nonbasic.state
        t.basic.state[VALUE] = np.clip(t.basic.state[VALUE], *t.basic.state[LOWER:])
        prices = np.abs(solution.reduced[t.nonbasic.variables])
        t.costs[:] = t.ways * (prices + _COST_TOLERANCE * jitter(len(prices)))
        flush(t, True, False)
        self._matrices = [t.matrix, *(t.matrix.copy() for _ in range(hands - 1))]

    def rise(self, spare: int, pivots: int, hand: int) -> Trial:
        """With one of the spare rows in force, after at most so many pivots."""
        base, size, shared = self._base, self._size, pivots <= _MOST_PENDING
        matrix = self._matrices[hand] if shared else self._matrices[hand].copy()
        variables = base.basic.variables.copy(), base.nonbasic.variables.copy()
        t = new_tableau(*variables, matrix, batch=pivots if shared else BATCH)
        t.basic.state[:], t.nonbasic.state[:] = base.basic.state, base.nonbasic.state
        t.costs[:], t.ways[:], t.basic.lengths[:] = base.costs, base.ways, base.basic.lengths
        matrix[size], t.basic.state[:, size] = self._spare[0][spare], self._spare[1][:, spare]
        limits = Limits(pivots, _VALUE_TOLERANCE, _COST_TOLERANCE, self._stop)
        rise, done = dual_simplex(t, limits, 1.0)
        each = 0.002 * sum(matrix.shape) + (0 if shared else 2.5e-5 * matrix.size)
        return Trial(min(1.0, rise) if rise > 0 else 0.0, 40 + each * (done + 3))
