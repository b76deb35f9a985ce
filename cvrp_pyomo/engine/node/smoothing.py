"""Dual stabilisation: price between the LP's duals and the best ones so far."""

import math
from collections.abc import Mapping

import numpy as np

from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.engine.master.master import Master
from cvrp_pyomo.engine.master.table import Columns, Duals

_COLD, _WARM = 0.5, 0.8  # the first weight, without and with a known centre


class Smoothing:
    """The weight of the centre adjusts itself, after Pessoa, Sadykov, Uchoa and Vanderbeck."""

    def __init__(self, master: Master, centre: Mapping[Row, float]) -> None:
        self._master = master
        self._weight = _COLD
        self._centre: Duals | None = None
        self.height = -math.inf
        """The bound at the centre, as far as the columns seen so far tell."""
        if centre:
            self._centre = master.duals(np.array([centre.get(r, 0.0) for r in master.table.rows]))
            self.height, self._weight = self._centre.value, _WARM

    def between(self, duals: Duals) -> Duals:
        if self._centre is None or self._weight < 0.05:
            return duals
        weight = self._weight
        return self._master.duals(weight * self._centre.rows + (1 - weight) * duals.rows)

    def learn(self, priced_at: Duals, duals: Duals, columns: Columns) -> None:
        """Move the centre if the estimated bound rose, and lean the way that it rises."""
        table, used = self._master.table, float(self._master.weights.sum())
        used = used if used > 0.5 else self._master.problem.most_columns
        reduced = table.reduced_costs(columns, priced_at)
        least = float(reduced.min(initial=0))
        height = priced_at.value + used * least
        rising = True
        if least < 0 and self._centre is not None:
            there, here = (
                one.value + used * table.reduced_costs(columns, one)
                for one in (duals, self._centre)
            )
            best = np.argmin(reduced)
            rising = there[best] > here[best]
            self.height = min(self.height, float(here.min()))  # quick pricing may have flattered it
        weight = self._weight
        self._weight = max(0.0, weight - 0.1) if rising else min(0.95, weight + 0.1 * (1 - weight))
        if height > self.height:
            self._centre, self.height = priced_at, height
