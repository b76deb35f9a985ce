"""The restricted master LP, kept live in a backend.

Its columns are, in order: an artificial for each listed row that zero violates; one artificial
that satisfies all other rows at once; the model's own variables; `x` where it is explicit; and the
generated columns. So the LP is always feasible, and only a bound or a phase one can show that a
node is not.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Ragged, Sparse
from cvrp_pyomo.common.backend import Backend, LpStatus, Simplex
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.errors import ModelError, SolverError
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.engine.master import algebra
from cvrp_pyomo.engine.master.table import Columns, Duals, Table

_PRICING_TOLERANCE = 1e-6  # ten times what the backends allow themselves
_FEASIBILITY_TOLERANCE = 1e-8
_HIGHEST_SURCHARGE = 1e9
_DEAREST = 1e18  # solvers take 1e20 for infinity; bounds come from the true costs anyway


@dataclass(frozen=True, eq=False)
class Saved:
    """A master as plain data."""

    rows: tuple[Row, ...]
    columns: Columns
    explicit: Ints
    """The links whose `x` is a column of the LP."""
    forbidden: Flags
    basis: object = None


class Master:
    def __init__(self, problem: Problem, backend: Backend, clock: Clock) -> None:
        self.problem = problem
        self.backend = backend
        self.work = 0.0
        self.value = math.nan
        self._clock = clock
        self._simplex: Simplex = "dual"
        self._primal: Floats | None = None
        self._scale = 1.0
        self._penalty = 1.0
        self.phase_one = False
        self._surcharge = 1.0
        self.table = Table(problem, ())
        self._unmet = [k for k, row in enumerate(problem.rows) if _shortfall(row)]
        self._artificials = len(self._unmet) + 1
        self._first_explicit = self._artificials + len(problem.own.variables)
        self._own = slice(self._artificials, self._first_explicit)

    # Whole problems

    def empty(self) -> Saved:
        problem = self.problem
        forbidden = problem.upper == 0
        explicit = np.flatnonzero(~forbidden & problem.explicit)
        return Saved(problem.rows, Columns.of(problem, Ragged.of([])), explicit, forbidden)

    def save(self) -> Saved:
        basis = self.backend.basis()
        return Saved(self.table.rows, self.columns, self.explicit, self.forbidden, basis)

    def load(self, saved: Saved) -> None:
        self.table = Table(self.problem, saved.rows)
        self.explicit, self.forbidden = saved.explicit, saved.forbidden
        self.columns = saved.columns
        self.backend.clear()
        self.backend.add_rows(self.table.lower, self.table.upper, Sparse.empty(len(saved.rows)))

        rows, listed = saved.rows, len(self.problem.rows)
        artificials = [
            ([k], [math.copysign(rows[k].norm, _shortfall(rows[k]))]) for k in self._unmet
        ]
        others = [k for k in range(listed, len(rows)) if _shortfall(rows[k])]
        artificials.append((others, [_shortfall(rows[k]) for k in others]))
        zeros = np.zeros(self._artificials)
        self.backend.add_columns(self._penalties(), zeros, zeros + math.inf, Sparse.of(artificials))
        lower, upper = self._bounds()
        if self.problem.coupled:
            # The columns imply x ≥ 0. Saying it twice would leave the duals of the coupling rows
            # free to point pricing at links that are no use.
            lower[len(self.problem.own.variables) : len(lower) - len(self.columns)] = -math.inf
        self._send_columns(self._structural(), lower, upper)
        if saved.basis is not None:
            self.backend.set_basis(saved.basis)
        self._simplex = "dual"

    def set_objective(self, scale: float, penalty: float, phase_one: bool = False) -> None:
        """The backend sees costs times `scale`. In phase one only artificials cost anything."""
        if (scale, penalty, phase_one) != (self._scale, self._penalty, self.phase_one):
            self._scale, self._penalty, self.phase_one = scale, penalty, phase_one
            self._send_costs()

    # Edits

    def add_rows(self, rows: Sequence[Row]) -> None:
        self._send_rows(new := Table(self.problem, rows))
        self.table += new
        self._simplex = "dual"

    def delete_rows(self, doomed: Ints) -> None:
        if len(doomed):
            self.backend.delete_rows(doomed)
            self.table = self.table.take(np.delete(np.arange(len(self.table)), doomed))

    def add_columns(self, columns: Columns) -> None:
        self._send_columns(columns, np.zeros(len(columns)), np.full(len(columns), math.inf))
        self.columns += columns
        self._simplex = "primal"

    def add_explicit(self, links: Ints) -> None:
        """For a master with no generated columns."""
        columns = _as_columns(self.problem.x.start + links)
        self._send_columns(columns, np.zeros(len(links)), self.problem.upper[links])
        self.explicit = np.concatenate((self.explicit, links))
        self._simplex = "primal"

    def keep_explicit(self, kept: Flags) -> None:
        self.backend.delete_columns(self._first_explicit + np.flatnonzero(~kept))
        self.explicit = self.explicit[kept]

    def keep_columns(self, kept: Flags) -> None:
        if not kept.all():
            self.backend.delete_columns(self._first_generated + np.flatnonzero(~kept))
            self.columns = self.columns.take(np.flatnonzero(kept))

    def retire(self, doomed: Flags) -> None:
        """Delete columns that may be basic: pivot them out first, which keeps the basis."""
        if doomed.any():
            self._fix_at_zero(self._first_generated + np.flatnonzero(doomed))
            self._simplex = "dual"
            self.solve()
            self.keep_columns(~doomed)

    def forbid(self, links: Flags) -> None:
        """Take links out of pricing. The LP's own uses of them go with `drop_forbidden`."""
        self.forbidden = self.forbidden | links

    def drop_forbidden(self) -> None:
        if self.problem.coupled:
            self.keep_columns(self.usable(self.columns))
        self.keep_explicit(~self.forbidden[self.explicit])

    def usable(self, columns: Columns) -> Flags:
        return np.equal(columns.uses_of(self.forbidden & self.problem.coupled), 0)

    # Solving

    def solve(self) -> None:
        self._clock.check()
        with self._clock.phase("lp"):
            status = self.backend.solve(self._simplex)
            while status == LpStatus.UNBOUNDED and self.problem.own.variables:
                self._raise_surcharge()
                status = self.backend.solve(self._simplex)
        if status != LpStatus.OPTIMAL:
            raise SolverError(f"the master LP was reported {status.value}")
        self.value = self._unscaled(self.backend.objective())
        self._row_duals = self.backend.duals() / (1.0 if self.phase_one else self._scale)
        self._primal = None
        self.work += self.solve_work

    def _raise_surcharge(self) -> None:
        """An artificial that is too cheap lets an own variable gain without end."""
        own = self.problem.own
        if self._surcharge > _HIGHEST_SURCHARGE:
            endless = np.flatnonzero(np.isinf(own.upper - own.lower))[:5]
            names = ", ".join(own.variables[k].name for k in endless)
            raise ModelError(f"the listed rows leave the objective unbounded: give {names} bounds")
        self._surcharge *= 32
        self._send_costs()

    def solve_in_integers(self, cutoff: float) -> tuple[bool, float]:
        """With no artificials. Whether there is a point below the cutoff, and a lower bound."""
        self._fix_at_zero(np.arange(self._artificials))
        weights = self._first_generated + np.arange(len(self.columns))
        integers = np.append(self._artificials + np.flatnonzero(self.problem.own.integer), weights)
        result = self.backend.solve_mip(integers, (cutoff - self.problem.constant) * self._scale)
        self._primal = result.values
        return result.values is not None, self._unscaled(result.bound)

    @property
    def solve_work(self) -> float:
        """Roughly the microseconds of one re-solve."""
        rows = len(self.table)
        width = rows + len(self.columns) + 0.1 * len(self.explicit)
        return 200 + 0.0002 * self.backend.slowness * rows * rows * width

    @property
    def tolerance(self) -> float:
        """A reduced cost counts as negative below minus this."""
        return _PRICING_TOLERANCE / (1.0 if self.phase_one else self._scale)

    def duals(self, rows: Floats | None = None) -> Duals:
        costs = None if self.phase_one else self.problem.objective
        return self.table.duals(self._row_duals if rows is None else rows, costs, self.forbidden)

    @property
    def primal(self) -> Floats:
        if self._primal is None:
            self._primal = self.backend.primal()
        return self._primal

    @property
    def needs_artificials(self) -> bool:
        return bool(self.primal[: self._artificials].max() > _FEASIBILITY_TOLERANCE)

    @property
    def weights(self) -> Floats:
        return self.primal[self._first_generated :]

    def variables(self) -> tuple[Columns, Floats, Floats, Floats]:
        """All but the artificials, with their values and their lower and upper bounds."""
        lower, upper = self._bounds()
        values = np.clip(self.primal[self._artificials :], lower, upper)
        return self._structural(), values, lower, upper

    def point(self) -> Floats:
        """The LP's solution by coordinate."""
        places = self.columns.places
        z = np.zeros(self.problem.size)
        z += np.bincount(places.items, self.weights.repeat(places.lengths), len(z))
        explicit = slice(self._first_explicit, self._first_generated)
        z[self.problem.x.start + self.explicit] = self.primal[explicit]
        z[self.problem.own.at] = self.primal[self._own]
        return z

    # The backend's view

    @property
    def _first_generated(self) -> int:
        return self._first_explicit + len(self.explicit)

    def _structural(self) -> Columns:
        if self._first_generated == self._artificials:
            return self.columns
        own = self.problem.own.at
        places = np.append(np.arange(own.start, own.stop), self.problem.x.start + self.explicit)
        return _as_columns(places) + self.columns

    def _bounds(self) -> tuple[Floats, Floats]:
        """Of the structural columns."""
        own, upper = self.problem.own, np.where(self.forbidden, 0, self.problem.upper)
        generated = np.full(len(self.columns), math.inf)
        upper = np.concatenate((np.maximum(own.upper, 0), upper[self.explicit], generated))
        return np.append(np.minimum(own.lower, 0), np.zeros(len(upper) - len(own.lower))), upper

    def _fix_at_zero(self, columns: Ints) -> None:
        self.backend.set_column_bounds(columns, np.zeros(len(columns)), np.zeros(len(columns)))

    def _send_columns(self, columns: Columns, lower: Floats, upper: Floats) -> None:
        self.backend.add_columns(self._costs(columns), lower, upper, self.table.entries(columns))

    def _send_costs(self) -> None:
        costs = np.append(self._penalties(), self._costs(self._structural()))
        self.backend.set_costs(np.arange(len(costs)), costs)

    def _penalties(self) -> Floats:
        """The costs of the artificials."""
        penalties = np.full(self._artificials, self._penalty * self._surcharge)
        penalties[-1] *= 20  # it stands in for many rows
        return np.ones(self._artificials) if self.phase_one else self._scaled(penalties)

    def _costs(self, columns: Columns) -> Floats:
        if self.phase_one:
            return np.zeros(len(columns))
        return self._scaled(columns.sums(self.problem.objective))

    def _scaled(self, costs: Floats) -> Floats:
        return np.clip(self._scale * costs, -_DEAREST, _DEAREST)

    def _unscaled(self, objective: float) -> float:
        return objective if self.phase_one else objective / self._scale + self.problem.constant

    def _send_rows(self, new: Table) -> None:
        start, index, value = new.entries(self._structural())
        # The shared artificial is the column just before the structural ones.
        short = [k for k, row in enumerate(new.rows) if _shortfall(row)]
        by_column = Sparse(
            np.concatenate(([0], start + len(short)), dtype=np.int32),
            np.concatenate((np.array(short, np.int32), index)),
            np.concatenate(([_shortfall(new.rows[k]) for k in short], value)),
        )
        start, index, value = algebra.transpose(by_column, len(new))
        self.backend.add_rows(
            new.lower, new.upper, Sparse(start, index + np.int32(self._artificials - 1), value)
        )


def _as_columns(places: Ints) -> Columns:
    """Variables, as columns with one coordinate each."""
    nameless = Ragged(np.zeros(len(places) + 1, np.int64), np.zeros(0, np.int32))
    return Columns(nameless, Ragged(np.arange(len(places) + 1), places.astype(np.int32)))


def _shortfall(row: Row) -> float:
    """The activity nearest to zero that the row accepts."""
    return max(row.lower, min(row.upper, 0.0))
