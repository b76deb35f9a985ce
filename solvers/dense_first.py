"""Re-solves a small, dense LP on a tableau, and leaves all else to a real solver."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints, Sparse
from cvrp_pyomo.common.backend import Backend, LpStatus, MipResult, Simplex
from cvrp_pyomo.kernels.simplex.program import BASIC, Program, Solution
from cvrp_pyomo.kernels.simplex.resolver import Resolver

_MOST_ENTRIES = 4e6
_MOST_REST = 64
_RESIDUE = 1e-9
_WIDEST = 1e3  # the tableau does not scale, so entries must lie within this factor of 1


class _Basis(NamedTuple):
    wishes: Floats
    inner: object


class DenseFirst(Backend):
    """The tableau only ever answers "optimal", and only with a checked solution."""

    slowness = 0.15

    def __init__(self, inner: Backend) -> None:
        super().__init__(inner.options, inner.clock)
        self._inner = inner
        self._rest = self._resting = 0
        self.clear()

    def clear(self) -> None:
        self._lp = Program()
        self._resolver = Resolver(self._lp, self.clock.flag)
        self._found: Solution | None = None
        self._tame = True
        self._in_step = False
        """Whether the inner backend holds this LP. It gets the edits only while it is in use."""

    def add_rows(self, lower: Floats, upper: Floats, entries: Sparse) -> None:
        self._lp.add_rows(lower, upper, entries)
        self._tame &= _is_tame(entries)
        if self._in_step:
            self._inner.add_rows(lower, upper, entries)

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, entries: Sparse) -> None:
        self._lp.add_columns(cost, lower, upper, entries)
        self._tame &= _is_tame(entries)
        if self._in_step:
            self._inner.add_columns(cost, lower, upper, entries)

    def delete_rows(self, rows: Ints) -> None:
        if len(rows):
            self._lp.delete_rows(rows)
            if self._in_step:
                self._inner.delete_rows(rows)

    def delete_columns(self, columns: Ints) -> None:
        if len(columns):
            self._lp.delete_columns(columns)
            if self._in_step:
                self._inner.delete_columns(columns)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self._lp.costs[self._lp.rows + columns] = cost
        if self._in_step:
            self._inner.set_costs(columns, cost)

    def set_column_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        variables = self._lp.rows + columns
        self._lp.lower[variables], self._lp.upper[variables] = lower, upper
        if self._in_step:
            self._inner.set_column_bounds(columns, lower, upper)

    def solve(self, simplex: Simplex) -> LpStatus:
        lp, self._found = self._lp, None
        self.clock.check()
        if self._resting:
            self._resting -= 1
        elif self._tame and 0 < lp.rows * (lp.size - lp.rows) <= _MOST_ENTRIES:
            self._found = self._resolver.solve()
            if self._found is not None:
                self._rest, self._in_step = self._rest // 2, False
                self._rows, self._value = lp.rows, _cost(lp, self._found.values)
                return LpStatus.OPTIMAL
            # Some LPs are too ill-scaled for single precision, so try ever more rarely.
            self._resting, self._rest = self._rest, min(_MOST_REST, 2 * self._rest + 1)
        self._resolver.forget()
        inner = self._loaded()
        status = inner.solve(simplex)
        if status == LpStatus.OPTIMAL:
            lp.wish_for(lp.solution(inner.primal(), inner.duals()))
        return status

    def objective(self) -> float:
        return self._inner.objective() if self._found is None else self._value

    def primal(self) -> Floats:
        return self._inner.primal() if self._found is None else self._found.values[self._rows :]

    def duals(self) -> Floats:
        return self._inner.duals() if self._found is None else self._found.reduced[: self._rows]

    def solve_mip(
        self, integers: Ints, cutoff: float = math.inf, *, first: bool = False
    ) -> MipResult:
        return self._loaded().solve_mip(integers, cutoff, first=first)

    def basic_rows(self) -> Ints | None:
        if self._in_step:
            return self._inner.basic_rows()
        return np.flatnonzero(self._lp.wishes[: self._lp.rows] == BASIC)

    def basis(self) -> object:
        return _Basis(self._lp.wishes.copy(), self._inner.basis() if self._in_step else None)

    def set_basis(self, basis: object) -> None:
        if isinstance(basis, _Basis):
            self._lp.wishes[:] = basis.wishes
            self._resolver.forget()
            if basis.inner is not None:
                self._loaded().set_basis(basis.inner)

    def _loaded(self) -> Backend:
        inner, lp, rows = self._inner, self._lp, self._lp.rows
        if not self._in_step:
            inner.clear()
            inner.add_rows(lp.lower[:rows], lp.upper[:rows], Sparse.empty(rows))
            inner.add_columns(lp.costs[rows:], lp.lower[rows:], lp.upper[rows:], lp.entries)
            self._in_step = True
        return inner


def _cost(lp: Program, values: Floats) -> float:
    """A residue of rounding would show if it met a huge cost."""
    return float(lp.costs @ np.where(np.abs(values - lp.lower) < _RESIDUE, lp.lower, values))


def _is_tame(entries: Sparse) -> bool:
    sizes = np.abs(entries.value)
    return bool(sizes.max(initial=1) <= _WIDEST and sizes.min(initial=1) >= 1 / _WIDEST)
