"""An LP as plain arrays, and the checks of a solution that another program printed."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Sparse

PRINTED = 2e-7
"""The relative error allowed for a printed number. CBC prints eight digits."""
TOLERANCE = 1e-6

_no_floats = partial(np.zeros, 0)


@dataclass
class PlainLp:
    """Minimise `cost · x` within bounds on x and on Ax, where `A[row[k], column[k]] = value[k]`."""

    cost: Floats = field(default_factory=_no_floats)
    lower: Floats = field(default_factory=_no_floats)
    upper: Floats = field(default_factory=_no_floats)
    row_lower: Floats = field(default_factory=_no_floats)
    row_upper: Floats = field(default_factory=_no_floats)
    row: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    column: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    value: Floats = field(default_factory=_no_floats)

    def add_rows(self, lower: Floats, upper: Floats, entries: Sparse) -> None:
        self._add_entries(len(self.row_lower) + _owners(entries), entries.index, entries.value)
        self.row_lower = np.append(self.row_lower, lower)
        self.row_upper = np.append(self.row_upper, upper)

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, entries: Sparse) -> None:
        self._add_entries(entries.index, len(self.cost) + _owners(entries), entries.value)
        self.cost = np.append(self.cost, cost)
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)

    def delete_rows(self, rows: Ints) -> None:
        self._keep_entries(~np.isin(self.row, rows))
        self.row = self.row - np.searchsorted(rows, self.row)
        self.row_lower = np.delete(self.row_lower, rows)
        self.row_upper = np.delete(self.row_upper, rows)

    def delete_columns(self, columns: Ints) -> None:
        self._keep_entries(~np.isin(self.column, columns))
        self.column = self.column - np.searchsorted(columns, self.column)
        self.cost = np.delete(self.cost, columns)
        self.lower, self.upper = np.delete(self.lower, columns), np.delete(self.upper, columns)

    def has_crossed_bounds(self) -> bool:
        return bool(np.any(self.lower > self.upper) or np.any(self.row_lower > self.row_upper))

    def least_violation(self) -> PlainLp:
        """A bounded LP whose optimum is positive just when this one is infeasible."""
        rows = len(self.row_lower)
        elastic = replace(self, cost=np.zeros_like(self.cost))
        for sign in (1.0, -1.0):
            entries = Sparse(np.arange(rows + 1), np.arange(rows), np.full(rows, sign))
            elastic.add_columns(np.ones(rows), np.zeros(rows), np.full(rows, np.inf), entries)
        return elastic

    def steepest_ray(self) -> PlainLp:
        """A bounded LP whose optimum is negative just when this one, if feasible, is unbounded."""
        return replace(
            self,
            lower=np.where(np.isfinite(self.lower), 0.0, -1.0),
            upper=np.where(np.isfinite(self.upper), 0.0, 1.0),
            row_lower=np.where(np.isfinite(self.row_lower), 0.0, -np.inf),
            row_upper=np.where(np.isfinite(self.row_upper), 0.0, np.inf),
        )

    def is_feasible(self, x: Floats) -> bool:
        activity, error = self._activity(x)
        return _within(x, self.lower, self.upper, PRINTED * abs(x)) and _within(
            activity, self.row_lower, self.row_upper, error
        )

    def is_optimal(self, x: Floats, y: Floats) -> bool:
        """Whether x is feasible, and each dual and reduced cost belongs to a bound that binds."""
        activity, row_error = self._activity(x)
        reduced, error = self._reduced_costs(y)
        return (
            self.is_feasible(x)
            and _binds(x, self.lower, PRINTED * abs(x), reduced > TOLERANCE + error)
            and _binds(x, self.upper, PRINTED * abs(x), reduced < -TOLERANCE - error)
            and _binds(activity, self.row_lower, row_error, y > TOLERANCE)
            and _binds(activity, self.row_upper, row_error, y < -TOLERANCE)
        )

    def refine(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Recover the digits that printing lost, from the equations that a vertex satisfies."""
        bound = _nearer(x, self.lower, self.upper)
        free = abs(x - bound) > PRINTED * abs(x)
        x = np.where(free, x, bound)
        activity, error = self._activity(x)
        residual = _nearer(activity, self.row_lower, self.row_upper) - activity
        tight = abs(residual) <= error
        x = _corrected(x, free, self._block(tight, free), residual[tight])
        reduced, error = self._reduced_costs(y)
        # A degenerate basis holds columns at their bounds too: they show only by a cost near 0.
        basic = abs(reduced) <= error
        for equations in (basic, basic & free):
            better = _corrected(y, y != 0, self._block(y != 0, equations).T, reduced[equations])
            left = self._reduced_costs(better)[0][equations]
            if np.all(abs(left) <= 1e-12 * max(1.0, abs(y).max(initial=0.0))):
                return x, better
        return x, y

    def _activity(self, x: Floats) -> tuple[Floats, Floats]:
        """Ax, and how far the rounding of x can have moved it."""
        return _sums(self.row, self.value * x[self.column], len(self.row_lower))

    def _reduced_costs(self, y: Floats) -> tuple[Floats, Floats]:
        total, error = _sums(self.column, self.value * y[self.row], len(self.cost))
        return self.cost - total, error

    def _block(self, rows: Flags, columns: Flags) -> Floats:
        block = np.zeros((rows.sum(), columns.sum()))
        inside = rows[self.row] & columns[self.column]
        places = rows.cumsum()[self.row[inside]] - 1, columns.cumsum()[self.column[inside]] - 1
        block[places] = self.value[inside]
        return block

    def _add_entries(self, row: Ints, column: Ints, value: Floats) -> None:
        self.row, self.column = np.append(self.row, row), np.append(self.column, column)
        self.value = np.append(self.value, value)

    def _keep_entries(self, kept: Flags) -> None:
        self.row, self.column, self.value = self.row[kept], self.column[kept], self.value[kept]


def _owners(entries: Sparse) -> Ints:
    return np.arange(len(entries.start) - 1).repeat(np.diff(entries.start))


def _sums(owner: Ints, terms: Floats, count: int) -> tuple[Floats, Floats]:
    total, size = (np.bincount(owner, w, count).astype(np.float64) for w in (terms, abs(terms)))
    return total, PRINTED * size


def _nearer(x: Floats, lower: Floats, upper: Floats) -> Floats:
    return np.where(x - lower <= upper - x, lower, upper)


def _within(x: Floats, lower: Floats, upper: Floats, error: Floats) -> bool:
    return bool(np.all(np.maximum(lower - x, x - upper) <= TOLERANCE + error))


def _binds(x: Floats, bound: Floats, error: Floats, where: Flags) -> bool:
    return bool(np.all((abs(x - bound) <= TOLERANCE + error)[where]))


def _corrected(vector: Floats, free: Flags, matrix: Floats, residual: Floats) -> Floats:
    """The least change that removes the residual, unless it is more than rounding explains."""
    corrected = vector.copy()
    if matrix.size:
        step = np.linalg.lstsq(matrix, residual, rcond=None)[0]
        if abs(step).max() <= PRINTED * abs(vector).max():
            corrected[free] += step
    return corrected
