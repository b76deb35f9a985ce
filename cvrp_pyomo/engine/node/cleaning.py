"""Keeps the master small. Pricing and separation bring back what is needed again."""

import math

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints
from cvrp_pyomo.engine.context import Context
from cvrp_pyomo.engine.master.master import Master
from cvrp_pyomo.engine.master.table import Duals

_KEPT_COLUMNS = 350
_QUICK = 0.5  # a backend that is less slow than this keeps twice as many
_LINKS_PER_ROW = 8  # that a master with no column family keeps, for each listed row
_CROWDED = 1.5  # columns leave once there are this many times as many as are kept


class ColumnPurge:
    """Without progress ever more columns stay, so that none can cycle."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._value, self._idle = math.inf, 0

    def __call__(self, duals: Duals) -> None:
        master = self._context.master
        if master.value < self._value - master.tolerance:
            self._idle = 0
        # An explicit x is a column too, and Gurobi's free licence counts it.
        room = min(len(master.table), 400) - min(len(master.explicit), 400)
        keep = _KEPT_COLUMNS * (1 + (master.backend.slowness < _QUICK)) + room + 20 * self._idle
        if self._context.tuning.clean_master and len(master.columns) >= _CROWDED * keep:
            self._value = min(self._value, master.value)
            self._idle += 1
            reduced = master.table.reduced_costs(master.columns, duals)
            master.keep_columns(_cheapest(master, reduced, keep))


def clean(master: Master, z: Floats) -> None:
    """Between rounds of cuts: drop the generated rows that are slack at z, and idle links."""
    idle, keep = idle_cuts(master, z), _LINKS_PER_ROW * len(master.problem.rows)
    if not master.problem.columns and len(master.explicit) > _CROWDED * keep:
        reduced = master.duals().reduced[master.problem.x][master.explicit]
        master.keep_explicit(_cheapest(master, reduced, keep))
    master.delete_rows(idle)
    master.drop_forbidden()


def idle_cuts(master: Master, z: Floats) -> Ints:
    """The generated rows without which the LP's solution z stays a vertex."""
    idle = master.backend.basic_rows()
    if idle is None:
        idle = np.flatnonzero((master.table.violations(z) < -1e-6) & (master.duals().rows == 0))
    return idle[[master.table.rows[k].family is not None for k in idle]]


def drop_dear_links(context: Context) -> None:
    """Huge costs that mean "avoid this link" would ruin the LP's precision."""
    problem, incumbent, master = context.problem, context.incumbent, context.master
    if problem.objective[: problem.own.at.start].min() >= 0:
        most = incumbent.target if incumbent.best is None else incumbent.cost
        dear = (problem.costs + problem.least_constant > most) & ~master.forbidden
        if dear.any():
            master.forbid(dear)
            master.drop_forbidden()


def _cheapest(master: Master, reduced: Floats, count: int) -> Flags:
    """Every column in use is among them."""
    return reduced <= max(float(np.partition(reduced, count)[count]), master.tolerance)
