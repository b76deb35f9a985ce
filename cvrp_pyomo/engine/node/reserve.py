"""Columns that pricing met and the LP had no use for yet. Looking at them again is cheap."""

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints, Ragged
from cvrp_pyomo.engine.context import Context
from cvrp_pyomo.engine.master.table import Columns, Duals

_MOST_KEPT = 30_000
_MOST_WEIGHED = 3000  # against the cuts over columns, which can only make them dearer
_MOST_ADDED = 60


class Reserve:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._columns = Columns.of(context.problem, Ragged.of([]))
        self._arrived: list[Ragged] = []

    def __len__(self) -> int:
        return len(self._columns) + sum(map(len, self._arrived))

    @property
    def work(self) -> float:
        """That of one look."""
        return 1000 + 0.1 * len(self)

    def add(self, columns: Ragged) -> None:
        self._arrived.append(columns)
        if len(self) > 2 * _MOST_KEPT:
            self._take_in()

    def cheapest(self, duals: Duals, families: list[int]) -> Columns:
        """Of those in these families that have a negative reduced cost."""
        context, master, problem = self._context, self._context.master, self._context.problem
        context.other_work += self.work
        self._take_in()
        costs = duals.reduced.copy()
        costs[: problem.links][master.forbidden & problem.coupled] = np.inf
        costs[np.delete(np.r_[problem.numbers], families)] = np.inf
        reduced = self._columns.sums(costs)
        columns = self._columns.take(_lowest(reduced, -master.tolerance, _MOST_WEIGHED))
        reduced = master.table.reduced_costs(columns, duals)
        return columns.take(_lowest(reduced, -master.tolerance, _MOST_ADDED))

    def _take_in(self) -> None:
        """The oldest make room."""
        if not self._arrived:
            return
        columns = self._columns
        while self._arrived:
            columns = Columns.of(self._context.problem, self._arrived.pop(0)) + columns
        newest = np.unique(columns.fingerprints, return_index=True)[1]
        self._columns = columns.take(np.sort(newest)[:_MOST_KEPT])


def _lowest(costs: Floats, below: float, most: int) -> Ints:
    places = np.flatnonzero(costs < below)
    return places[np.argsort(costs[places], kind="stable")[:most]]
