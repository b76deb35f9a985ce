"""Which families are asked for cuts at a node, and when it is time to branch instead."""

import math

from cvrp_pyomo.common.protocols import Point
from cvrp_pyomo.declare.families import ColumnCutFamily
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.engine.context import Context
from cvrp_pyomo.engine.node.separation import Separator
from cvrp_pyomo.engine.node.source import Source

_PATIENCE = 3  # idle rounds before a node branches
_POOL_PATIENCE, _POOL_HASTE = 2, 4  # over a pool a branch is cheap, so cuts must do that much more
_NEXT_TIER = 0.1  # joins in once a round closes less of the gap than this


class Schedule:
    """Calls in the next tier of families when those before it find nothing or slow down."""

    def __init__(self, context: Context, separator: Separator, depth: int, patient: bool) -> None:
        self.spare_pricing = False
        """Set once pricing can bear no more cuts over columns."""
        self._context, self._separator, self._patient = context, separator, patient
        self._tiers = separator.tiers(depth)
        self._open = 1
        self._idle = 0
        self._value = -math.inf

    def rows(self, point: Point) -> list[Row]:
        """The rows of the next round; none when it is time to branch."""
        progress, threshold = self._progress(), self._context.tuning.tailing_off
        patience = 1 if self.spare_pricing else _PATIENCE
        if point.enumerated:
            patience, threshold = _POOL_PATIENCE, _POOL_HASTE * threshold
        if self._open < len(self._tiers):
            self._open += progress < max(threshold, _NEXT_TIER)
        else:
            self._idle += progress < threshold
        if self._idle >= patience:
            return []
        rows = self._cuts(self._tiers[: self._open], point)
        while not rows and self._open < len(self._tiers):
            self._open += 1
            rows = self._cuts([self._tiers[self._open - 1]], point)
        return rows

    def _cuts(self, tiers: list[list[Source]], point: Point) -> list[Row]:
        spared = ColumnCutFamily if self.spare_pricing else ()
        sources = [one for tier in tiers for one in tier if not isinstance(one.family, spared)]
        return self._separator.cuts(sources, point)

    def _progress(self) -> float:
        """The share of the gap that the last round closed."""
        incumbent, value = self._context.incumbent, self._context.master.value
        gap = min(incumbent.target - self._value, 0.02 * incumbent.magnitude)
        gain, self._value = value - self._value, value
        return math.inf if self._patient or gap <= 0 else gain / gap
