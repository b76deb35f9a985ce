"""Which level of pricing runs next, and when more columns would change too little."""

import math
from enum import IntEnum

from cvrp_pyomo.common.protocols import Pricer
from cvrp_pyomo.engine.context import Context

_FEW_COLUMNS = 10  # a level of pricing that finds fewer is used up
_MANY_COLUMNS = 40  # and one that finds this many leaves some for the level below
_STALLED_SOLVES = 3
# Shares of the gap:
_NEAR = 0.08  # between the bound and the LP's value
_SPENT = 0.03  # what a quick level could still gain
_STALLED = 0.01  # what the last solves gained together


class Care(IntEnum):
    """How far column generation goes. Its bound is valid in each case."""

    ROUGH = 0
    """Until the LP's value stalls after an exact pricing: enough to look for cuts."""
    NEAR = 1
    """Until the bound is near the LP's value."""
    FULL = 2


class Pace:
    """For one run of column generation. Even with ROUGH care, the bound is brought near once the
    gap is below `near_below`.
    """

    def __init__(
        self, context: Context, pricer: Pricer | None, care: Care, near_below: float = math.inf
    ) -> None:
        self.effort = 0
        self._context, self._care, self._near_below = context, care, near_below
        self._last = pricer.efforts - 1 if pricer else 0
        self._values: list[float] = []
        """Of the LP, since the last exact pricing or the last stall."""

    @property
    def at_last_level(self) -> bool:
        return self.effort == self._last

    def restart(self) -> None:
        self.effort, self._values = 0, []

    def solved(self) -> None:
        self._values.append(self._context.master.value)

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
        if quick and (found < _FEW_COLUMNS or spent):
            self.effort += 1
        elif found >= _MANY_COLUMNS and work > master.solve_work and self.effort:
            self.effort -= not (quick and self._stalled(1))

    def _stalled(self, solves: int) -> bool:
        values = self._values
        if self._care == Care.FULL or len(values) <= solves:
            return False
        return self._is_little(values[-1 - solves] - values[-1], _STALLED)

    def _is_little(self, amount: float, share: float) -> bool:
        master, target = self._context.master, self._context.incumbent.target
        return amount < share * (target - master.value) < math.inf and not master.needs_artificials
