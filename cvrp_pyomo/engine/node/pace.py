"""Steers column generation: the level of pricing, the duals it gets, and when to stop."""

import math
from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.engine.context import Context
from cvrp_pyomo.engine.master.master import Master
from cvrp_pyomo.engine.master.pool import Pool
from cvrp_pyomo.engine.master.table import Columns, Duals
from cvrp_pyomo.engine.node.panel import Panel

_FEW_COLUMNS = 10  # a level of pricing that finds fewer is used up
_MANY_COLUMNS = 40  # and one that finds this many leaves some for the level below
_STALLED_SOLVES = 3
_WORTH_SOLVES = 5  # a level that takes the work of so many LPs repays it by its columns
# Shares of the gap:
_NEAR = 0.08  # between the bound and the LP's value
_SPENT = 0.03  # what a quick level could still gain
_STALLED = 0.01  # what the last solves gained together
_COLD, _WARM = 0.5, 0.8  # the first weight, without and with a known centre


class Care(IntEnum):
    """How far column generation goes. Its bound is valid in each case."""

    ROUGH = 0
    """Until the LP's value stalls after an exact pricing: enough to look for cuts."""
    NEAR = 1
    """Until the bound is near the LP's value."""
    FULL = 2


def levels_of(pricer: Panel | Pool | None) -> int:
    return 1 if pricer is None else pricer.efforts


class Pace:
    """For one run of column generation. Even with ROUGH care, the bound is brought near once the
    gap is below `near_below`.
    """

    def __init__(
        self, context: Context, levels: int, care: Care, near_below: float = math.inf
    ) -> None:
        self.effort = 0
        self._context, self._care, self._near_below = context, care, near_below
        self._last = levels - 1
        self._values: list[float] = []
        """Of the LP, since the last exact pricing or the last stall."""

    @property
    def at_last_level(self) -> bool:
        return self.effort == self._last

    @property
    def is_level(self) -> bool:
        """Whether the last of the levels no longer moves the LP, on either side of the target."""
        values, target = self._values, self._context.incumbent.target
        if not self.at_last_level or len(values) < _STALLED_SOLVES:
            return False
        return values[-_STALLED_SOLVES] - values[-1] < _SPENT * abs(target - values[-1]) < math.inf

    def restart(self, works: Mapping[int, float]) -> None:
        """Given each level's last work. Better columns save LPs, so a cheap level is skipped."""
        self.effort, self._values = 0, []
        while not self.at_last_level:
            if works.get(self.effort + 1, math.inf) > self._bearable(self.effort + 1):
                break
            self.effort += 1

    def _bearable(self, effort: int) -> float:
        """Exact pricing finds hardly better columns than the level below it."""
        return self._context.master.solve_work * (1 if effort == self._last else _WORTH_SOLVES)

    def solved(self) -> None:
        self._values.append(self._context.master.value)

    def forget_last(self) -> None:
        """An LP that no pricing follows tells nothing about the level."""
        self._values.pop()

    def priced_exactly(self) -> None:
        del self._values[:-1]

    def reached(self, bound: float, work: float) -> Care | None:
        """The care at which to stop, given the best bound and the work of its pricing."""
        master = self._context.master
        if self._care == Care.FULL or work <= master.solve_work:
            return None
        if self._is_little(master.value - bound, _NEAR):
            return Care.NEAR
        wide = self._context.incumbent.target - master.value > self._near_below
        if self._care == Care.ROUGH and wide and self._stalled(_STALLED_SOLVES):
            return Care.ROUGH
        return None

    def rise_if_stalled(self) -> None:
        """In a degenerate LP, a quick level can go on finding columns that gain nothing."""
        if not self.at_last_level and self._stalled(_STALLED_SOLVES):
            self.effort += 1
            del self._values[:-1]

    def adapt(self, found: int, work: float, estimate: float) -> None:
        """After a pricing that found columns. `estimate` is the bound as far as they tell."""
        master, quick = self._context.master, not self.at_last_level
        spent = self._care != Care.FULL and self._is_little(master.value - estimate, _SPENT)
        few = _FEW_COLUMNS * min(2, len(master.problem.columns))
        if quick and (found < few or spent):
            self.effort += 1
        elif found >= _MANY_COLUMNS and work > self._bearable(self.effort) and self.effort:
            self.effort -= not (quick and self._stalled(1))

    def _stalled(self, solves: int) -> bool:
        values = self._values
        if self._care == Care.FULL or len(values) <= solves:
            return False
        return self._is_little(values[-1 - solves] - values[-1], _STALLED)

    def _is_little(self, amount: float, share: float) -> bool:
        master, target = self._context.master, self._context.incumbent.target
        return amount < share * (target - master.value) < math.inf and not master.needs_artificials


class Smoothing:
    """Dual stabilisation: price between the LP's duals and the best ones so far. The weight of
    that centre adjusts itself, after Pessoa, Sadykov, Uchoa and Vanderbeck.
    """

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
