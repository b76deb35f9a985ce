"""Re-solves a small, dense LP on a tableau, and leaves all else to a real solver."""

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

    slowness = 0.09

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
        self._holders: list[Program | Backend] = [self._lp]
        """Those that get the edits. The inner backend is among them only while it is in use."""

    def add_rows(self, lower: Floats, upper: Floats, entries: Sparse) -> None:
        self._tame &= _is_tame(entries)
        for holder in self._holders:
            holder.add_rows(lower, upper, entries)

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, entries: Sparse) -> None:
        self._tame &= _is_tame(entries)
        for holder in self._holders:
            holder.add_columns(cost, lower, upper, entries)

    def delete_rows(self, rows: Ints) -> None:
        for holder in self._holders if len(rows) else ():
            holder.delete_rows(rows)

    def delete_columns(self, columns: Ints) -> None:
        for holder in self._holders if len(columns) else ():
            holder.delete_columns(columns)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        for holder in self._holders:
            holder.set_costs(columns, cost)

    def set_column_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        for holder in self._holders:
            holder.set_column_bounds(columns, lower, upper)

    def solve(self, simplex: Simplex) -> LpStatus:
        lp, self._found = self._lp, None
        self.clock.check()
        if self._resting:
            self._resting -= 1
        elif self._tame and 0 < lp.rows * (lp.size - lp.rows) <= _MOST_ENTRIES:
            self._found = self._resolver.solve()
            if self._found is not None:
                self._rest, self._holders = self._rest // 2, [lp]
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
        if self._inner in self._holders:
            return self._inner.basic_rows()
        return np.flatnonzero(self._lp.wishes[: self._lp.rows] == BASIC)

    def basis(self) -> object:
        inner = self._inner.basis() if self._inner in self._holders else None
        return _Basis(self._lp.wishes.copy(), inner)

    def set_basis(self, basis: object) -> None:
        if isinstance(basis, _Basis):
            self._lp.wishes[:] = basis.wishes
            self._resolver.forget()
            if basis.inner is not None:
                self._loaded().set_basis(basis.inner)

    def _loaded(self) -> Backend:
        inner, lp, rows = self._inner, self._lp, self._lp.rows
        if inner not in self._holders:
            inner.clear()
            inner.add_rows(lp.lower[:rows], lp.upper[:rows], Sparse.empty(rows))
            inner.add_columns(lp.costs[rows:], lp.lower[rows:], lp.upper[rows:], lp.entries)
            self._holders.append(inner)
        return inner


def _cost(lp: Program, values: Floats) -> float:
    """A residue of rounding would show if it met a huge cost."""
    return float(lp.costs @ np.where(np.abs(values - lp.lower) < _RESIDUE, lp.lower, values))


def _is_tame(entries: Sparse) -> bool:
    sizes = np.abs(entries.value)
    return bool(sizes.max(initial=1) <= _WIDEST and sizes.min(initial=1) >= 1 / _WIDEST)
