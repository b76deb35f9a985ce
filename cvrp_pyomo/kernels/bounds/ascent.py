"""Raises the q-route bound by the volume algorithm (Barahona and Anbil, 2000).

Most steps look only at a few arcs of each client. Now and then one looks at all, and gives a bound.
"""

from collections.abc import Iterator

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Words
from cvrp_pyomo.kernels.bounds.relaxation import Relaxation

_FIRST_STEP, _LAST_STEP = 0.1, 1e-4  # of the way to the known cost, if the slope held
_PATIENCE = 10
_FIRST_NEWS, _LAST_NEWS = 0.25, 0.05  # the weight of the latest slope in the direction
_EXACT_SHARE = 0.2
_FEWEST_BETWEEN = 10
_MOST_STEPS = 1500


def rising_bounds(
    relaxation: Relaxation, upper: float, work: float, stop: Words
) -> Iterator[float]:
    """`upper` is a solution's cost, and only guides the steps."""
    climb = _Climb(relaxation.first_prices(), upper / relaxation.unit)
    each, between = relaxation.work(False), relaxation.work(True) / relaxation.work(False)
    between = max(_FEWEST_BETWEEN, int(between / _EXACT_SHARE))
    steps = min(_MOST_STEPS, int(work / each / (1 + _EXACT_SHARE)))
    for done in range(steps + 1):
        is_last = done == steps or climb.step < _LAST_STEP
        is_exact = is_last or done % between == 0
        prices = climb.centre if is_exact else relaxation.signed(climb.trial())
        if (found := relaxation.at(prices, is_exact, stop)) is not None:
            news = _FIRST_NEWS + (_LAST_NEWS - _FIRST_NEWS) * done / max(1, steps)
            climb.learn(prices, *found, news if done else 1.0)
            if is_exact:
                yield found[0] * relaxation.unit
        elif is_exact or stop[0]:
            return
        else:
            climb.step /= 2
        if is_last:
            return


class _Climb:
    def __init__(self, prices: Floats, upper: float) -> None:
        self.centre, self.step = prices, _FIRST_STEP
        self._upper, self._height, self._misses = upper, -np.inf, 0
        self._direction = np.zeros(len(prices))

    def trial(self) -> Floats:
        way = max(self._upper - self._height, 1e-3 * self._upper)
        length = float(self._direction @ self._direction) + 1e-9
        return self.centre + self.step * way / length * self._direction

    def learn(self, prices: Floats, value: float, slope: Floats, news: float) -> None:
        self._direction += news * (slope - self._direction)
        if prices is self.centre:  # with all arcs it may lie lower than it seemed
            self._height = value
        elif value > self._height:
            self.centre, self._height, self._misses = prices, value, 0
            self.step = min(2.0, self.step * (1.1 if self._direction @ slope > 0 else 1))
        elif (misses := self._misses + 1) < _PATIENCE:
            self._misses = misses
        else:
            self.step, self._misses = 0.66 * self.step, 0
