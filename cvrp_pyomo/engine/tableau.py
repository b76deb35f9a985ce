"""A dense simplex tableau in single precision, on which many branches are tried cheaply.

A backend takes ten times as long for a pivot on these small, dense LPs, and starts each run by
factorising anew. The results are estimates that only choose a branch, and never a bound.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cvrp_pyomo._jit import kernel, loose
from cvrp_pyomo.arrays import Floats, Words

_AT_BOUND = 1e-7
_PIVOT = 1e-4
_FEASIBLE = 1e-4
_HARRIS = 1e-5
DOWN, UP, COST = 0, 1, 2


class Trial(NamedTuple):
    rise: float
    """Of the LP's value, as a share of the gap. It stops at 1."""
    work: float


class Tableau:
    """An LP around its optimum. Its last `spare` lines are rows that are not in force.

    `rows` and `columns` have a line for each variable: how far it can go DOWN and UP, and the
    size of its dual or reduced COST as a share of the gap.
    """

    def __init__(
        self, matrix: Floats, rows: Floats, columns: Floats, spare: int, stop: Words
    ) -> None:
        self._size = size = len(rows) - spare
        self._stop = stop
        self.work = 2e-4 * matrix.size * _find_basis(matrix, rows, columns, size, stop)
        moves = np.flatnonzero(columns[:, :COST].max(axis=1) > _AT_BOUND)
        down, up, cost = columns[moves].T
        self._matrix = (matrix[:, moves] * np.where(up > _AT_BOUND, 1, -1)).astype(np.float32, "C")
        self._bounds = np.column_stack((-rows[:, DOWN], rows[:, UP]))
        self._ranges = down + up
        # Unequal costs keep the dual simplex from stalling.
        self._costs = (cost + 1e-5 * (1 + np.arange(len(cost)) * 0.618 % 1)).astype(np.float32)

    def rise(self, spare: int, pivots: int) -> Trial:
        """With one of the spare rows in force, after at most so many pivots."""
        lines = np.append(np.arange(self._size), self._size + spare)
        matrix, costs, ranges = self._matrix[lines], self._costs.copy(), self._ranges.copy()
        rise, done = _dual_simplex(matrix, self._bounds[lines], costs, ranges, pivots, self._stop)
        return Trial(min(1.0, rise), 40 + 1e-4 * matrix.size * (done + 3))


@kernel
def _find_basis(matrix: Floats, rows: Floats, columns: Floats, size: int, stop: Words) -> int:
    """Exchange variables until those with a price are non-basic, and those off bounds basic.

    This needs nothing but the solution, so it works with every backend.
    """
    pivots = 0
    for row in range(size):
        if stop[0] or (rows[row, COST] < _AT_BOUND and rows[row, DOWN] + rows[row, UP] > 0):
            continue
        chosen, best = -1, _PIVOT
        for column in range(len(columns)):
            if columns[column, COST] < 10 * _AT_BOUND:
                room = min(columns[column, DOWN], columns[column, UP])
                merit = abs(matrix[row, column]) * (100 if room > _AT_BOUND else 1)
                if merit > best and columns[column, DOWN] + columns[column, UP] > 0:
                    chosen, best = column, merit
        if chosen >= 0:
            pivots += _exchange(matrix, rows, columns, row, chosen)
    for column in range(len(columns)):
        if stop[0] or min(columns[column, DOWN], columns[column, UP]) <= _AT_BOUND:
            continue
        chosen, best = -1, _PIVOT
        for row in range(size):
            if min(rows[row, DOWN], rows[row, UP]) <= _AT_BOUND and abs(matrix[row, column]) > best:
                chosen, best = row, abs(matrix[row, column])
        if chosen >= 0:
            pivots += _exchange(matrix, rows, columns, chosen, column)
    return pivots


@loose
def _exchange(matrix: Floats, rows: Floats, columns: Floats, row: int, column: int) -> int:
    inverse, line = 1 / matrix[row, column], matrix[row]
    for j in range(len(line)):
        line[j] *= -inverse
    line[column] = inverse
    for i in range(len(matrix)):
        factor, other = matrix[i, column], matrix[i]
        if i != row and abs(factor) > 1e-12:
            other[column] = 0.0
            for j in range(len(line)):
                other[j] += factor * line[j]
    for field in range(3):
        rows[row, field], columns[column, field] = columns[column, field], rows[row, field]
    return 1


@kernel
def _dual_simplex(
    matrix: Floats, bounds: Floats, costs: Floats, ranges: Floats, pivots: int, stop: Words
) -> tuple[float, int]:
    """Each basic variable is its value plus its line times the non-basic ones, which are 0."""
    values, lengths = np.zeros(len(matrix)), np.empty(len(matrix))
    line: Floats = np.zeros(matrix.shape[1], matrix.dtype)
    for i in range(len(matrix)):
        lengths[i] = _add(matrix[i], np.float32(0), line)
    rise = 0.0
    for done in range(pivots):
        row, steepest, miss = -1, 0.0, 0.0
        for i in range(len(matrix)):
            short = max(0.0, bounds[i, 0] - values[i]) + min(0.0, bounds[i, 1] - values[i])
            if abs(short) > _FEASIBLE and short * short > steepest * lengths[i]:
                row, steepest, miss = i, short * short / lengths[i], short
        if row < 0 or rise >= 1 or stop[0]:
            return rise, done
        sign = 1.0 if miss > 0 else -1.0
        column = _entering(matrix[row], sign, costs, ranges)
        if column < 0:
            return 1.0, done

        inverse = 1 / matrix[row, column]
        step, price = miss * inverse, costs[column]
        for j in range(len(line)):
            line[j] = -inverse * matrix[row, j]
        line[column] = sign * inverse
        rise, costs[column] = rise + price * step, 0.0
        for j in range(len(line)):
            costs[j], matrix[row, j] = max(0.0, costs[j] + price * line[j]), 0.0
        matrix[row, column], values[row] = 1.0, 0.0
        for i in range(len(matrix)):
            factor, matrix[i, column] = matrix[i, column], 0.0
            if abs(factor) > 1e-7:
                values[i] += factor * step
                lengths[i] = _add(matrix[i], factor, line)
        width = bounds[row, 1] - bounds[row, 0]
        bounds[row, 0], bounds[row, 1], ranges[column] = 0.0, ranges[column], width
    return rise, pivots


@loose
def _add(target: Floats, factor: np.float32, line: Floats) -> float:
    """Returns the squared length of the sum, for the steepest-edge rule."""
    length = np.float32(1)
    for j in range(len(line)):
        target[j] += factor * line[j]
        length += target[j] * target[j]
    return float(length)


@loose
def _entering(line: Floats, sign: float, costs: Floats, ranges: Floats) -> int:
    """Harris's ratio test: of the columns that nearly tie, the one with the largest pivot."""
    limit = 1e30
    for j in range(len(line)):
        if (
            sign * line[j] > _PIVOT
            and ranges[j] > 0
            and costs[j] + _HARRIS < limit * sign * line[j]
        ):
            limit = (costs[j] + _HARRIS) / (sign * line[j])
    chosen, largest = -1, _PIVOT
    for j in range(len(line)):
        if sign * line[j] > largest and ranges[j] > 0 and costs[j] <= limit * sign * line[j]:
            chosen, largest = j, sign * line[j]
    return chosen
