"""The solution of a tableau's basis in double precision, by iterative refinement."""

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Singles, Sparse
from cvrp_pyomo.kernels.jit import kernel, loose
from cvrp_pyomo.kernels.simplex.program import Solution
from cvrp_pyomo.kernels.simplex.tableau import VALUE, Tableau

_MOST_STEPS = 6
_VALUE_RESIDUAL, _COST_RESIDUAL = 1e-10, 1e-8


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
