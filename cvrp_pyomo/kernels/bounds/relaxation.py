"""The q-route relaxation at given prices.

Share each route's reduced cost among its clients by their demands. No client can get less than
its part of the best route through it, so the prices plus those shares are a bound (Christofides,
Mingozzi and Toth, 1981). In a fleet, a choice pays the least of its types, clients and penalty.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Ragged, Words
from cvrp_pyomo.kernels.bounds.mixed import Choices, rising_rents
from cvrp_pyomo.kernels.bounds.shares import Shares
from cvrp_pyomo.kernels.bounds.tiles import BLOCK
from cvrp_pyomo.kernels.cells import cells

_ROUTE_SCALE = 5.0  # the price on routes has far to go, so it is counted in larger units


class Carrier(NamedTuple):
    """A type of route. No cost is negative."""

    costs: Floats
    load: tuple[Ints, int]
    counts: tuple[int, int]


class Relaxation:
    """It numbers the clients anew, so that neighbours share a block.

    The prices are those of the limits on each carrier's number of routes, and then by client.
    """

    def __init__(
        self,
        carriers: Sequence[Carrier],
        dearest: float,
        choices: Choices = (),
    ) -> None:
        """No route that matters costs much more than `dearest`. With no `choices`, all are due."""
        places = reduce(np.minimum, (one.costs for one in carriers))
        order = np.concatenate(([0], *cells(places, BLOCK)))
        self._place = np.argsort(order)
        self.best_duals: Floats | None = None
        """By vertex, of the highest bound: the first carrier's prices with their shares."""
        self._best = -math.inf
        self._carriers = [
            Shares(costs[np.ix_(order, order)], (demands[order], capacity), dearest)
            for costs, (demands, capacity), _ in carriers
        ]
        self.unit = self._carriers[0].unit
        self._fewest, self._most = np.transpose([one.counts for one in carriers])
        choices = choices or [((i,), math.inf) for i in range(1, len(order))]
        groups = Ragged.of(clients for clients, _ in choices)
        self._first, self._members = groups.start[:-1], self._place[groups.items]
        self._choice = np.arange(len(choices)).repeat(groups.lengths)
        self._penalties = np.array([penalty for _, penalty in choices]) / self.unit

    def first_prices(self) -> Floats:
        guesses = np.array([one.guesses for one in self._carriers])
        parts, unserved = np.array([one.parts for one in self._carriers]), np.zeros_like(guesses[0])
        unserved[self._members] = self._penalties[self._choice]
        *_, rents = rising_rents(guesses, parts, self._most, unserved)
        prices = np.minimum((guesses + rents[:, None] * parts).min(axis=0), unserved)
        return np.append(-rents / _ROUTE_SCALE, prices[1:].clip(max=self._carriers[0].highest))

    def signed(self, prices: Floats) -> Floats:
        """A fleet that has a vehicle for each client never runs short."""
        ample = np.flatnonzero(self._most >= len(self._place) - 1)
        prices[ample] = prices[ample].clip(min=0)
        return prices

    def work(self, exact: bool) -> float:
        return sum(one.work(exact) for one in self._carriers)

    def at(self, prices: Floats, exact: bool, stop: Words) -> tuple[float, Floats] | None:
        """The value and its slope. Only an exact one is a bound, and it brings in its arcs."""
        kinds, highest = len(self._carriers), self._carriers[0].highest
        prices = np.append(_ROUTE_SCALE * prices[:kinds], prices[kinds:])
        whole = np.rint(prices.clip(-highest, highest)).astype(np.int64)
        by_route, dues = whole[:kinds], np.empty((kinds, len(self._place)))
        for k, one in enumerate(self._carriers):
            if (found := one.dues(np.append(by_route[k], whole[kinds:]), exact, stop)) is None:
                return None
            dues[k] = found
        paid, pays = self._least(dues)
        visits = np.array(
            [one.visits(own, exact) for one, own in zip(self._carriers, pays, strict=True)]
        )
        routes = np.clip(visits[:, 0], self._fewest, self._most)
        routes = np.select([by_route > 0, by_route < 0], [self._fewest, self._most], routes)
        slope = np.append(_ROUTE_SCALE * (routes - visits[:, 0]), (pays - visits).sum(axis=0)[1:])
        value = paid + float(routes @ by_route)
        if exact and value > self._best:
            duals = self.unit * np.append(by_route[0], dues[0, 1:])
            self._best, self.best_duals = value, duals[self._place]
        return value, slope

    def _least(self, dues: Floats) -> tuple[float, Flags]:
        """What the choices pay; and by carrier and vertex, who pays."""
        cheapest = dues.min(axis=0)[self._members]
        best = np.lexsort((cheapest, self._choice))[self._first]
        served = self._members[best[cheapest[best] < self._penalties]]
        pays = np.zeros(dues.shape, np.bool_)
        pays[dues.argmin(axis=0)[served], served] = True
        terms = np.minimum(cheapest[best], self._penalties)
        return float(terms.sum() - 1e-12 * np.abs(terms).sum()), pays
