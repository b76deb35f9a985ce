"""Checks a solution that another program printed, and recovers the digits that it left off."""

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats
from cvrp_pyomo.kernels.simplex.program import Program, Solution

PRINTED = 2e-7
"""The relative error allowed for a printed number. CBC prints eight digits."""
TOLERANCE = 1e-6


def is_feasible(lp: Program, x: Floats) -> bool:
    (values, _), errors = _with_errors(lp, x, np.zeros(lp.rows))
    beyond = np.maximum(lp.lower - values, values - lp.upper)
    return bool(np.all(beyond <= TOLERANCE + errors.values))


def is_optimal(lp: Program, x: Floats, y: Floats) -> bool:
    """Whether x is feasible, and each dual and reduced cost belongs to a bound that binds."""
    (values, reduced), errors = _with_errors(lp, x, y)
    priced = abs(reduced) > TOLERANCE + errors.reduced
    binds = abs(values - np.where(reduced > 0, lp.lower, lp.upper)) <= TOLERANCE + errors.values
    return is_feasible(lp, x) and bool(binds[priced].all())


def refined(lp: Program, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """In full precision, from the equations that a vertex satisfies."""
    rows, columns = slice(lp.rows), slice(lp.rows, None)
    bound = _nearer(lp, lp.solution(x, y).values)[columns]
    free = abs(x - bound) > PRINTED * abs(x)
    x = np.where(free, x, bound)
    (values, reduced), errors = _with_errors(lp, x, y)
    residual, reduced = (_nearer(lp, values) - values)[rows], reduced[columns]
    tight = abs(residual) <= errors.values[rows]
    x = _corrected(x, free, _block(lp, tight, free), residual[tight])
    # A degenerate basis holds columns at their bounds too: they show only by a cost near 0.
    basic = abs(reduced) <= errors.reduced[columns]
    for equations in (basic, basic & free):
        better = _corrected(y, y != 0, _block(lp, y != 0, equations).T, reduced[equations])
        left = lp.solution(x, better).reduced[columns][equations]
        if np.all(abs(left) <= 1e-12 * max(1.0, abs(y).max(initial=0.0))):
            return x, better
    return x, y


def _with_errors(lp: Program, x: Floats, y: Floats) -> tuple[Solution, Solution]:
    """The solution, and how far the rounding of x and y can have moved each of its numbers."""
    row, column, value = lp.triples()
    values, reduced = np.zeros((2, lp.size))
    values[: lp.rows], values[lp.rows :] = np.bincount(row, abs(value * x[column]), lp.rows), abs(x)
    reduced[lp.rows :] = np.bincount(column, abs(value * y[row]), len(x))
    return lp.solution(x, y), Solution(PRINTED * values, PRINTED * reduced)


def _nearer(lp: Program, values: Floats) -> Floats:
    return np.where(values - lp.lower <= lp.upper - values, lp.lower, lp.upper)


def _block(lp: Program, rows: Flags, columns: Flags) -> Floats:
    row, column, value = lp.triples()
    block, inside = np.zeros((rows.sum(), columns.sum())), rows[row] & columns[column]
    block[rows.cumsum()[row[inside]] - 1, columns.cumsum()[column[inside]] - 1] = value[inside]
    return block


def _corrected(vector: Floats, free: Flags, matrix: Floats, residual: Floats) -> Floats:
    """The least change that removes the residual, unless it is more than rounding explains."""
    corrected = vector.copy()
    if matrix.size:
        step = np.linalg.lstsq(matrix, residual, rcond=None)[0]
        if abs(step).max() <= PRINTED * abs(vector).max():
            corrected[free] += step
    return corrected
