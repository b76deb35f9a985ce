"""The q-route relaxation at given prices.

Share each route's reduced cost among its clients by their demands. No client can get less than
its part of the best route through it, so the prices plus those shares are a bound (Christofides,
Mingozzi and Toth, 1981).
"""

import math

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Words
from cvrp_pyomo.kernels.bounds.q_routes import Priced, Tally, fill, share_out
from cvrp_pyomo.kernels.bounds.tiles import BLOCK, HIGHEST, Tiles, tiles_of
from cvrp_pyomo.kernels.cells import cells

_MOST_STATES = 400_000  # loads times clients
_LOADS = 200, 2000  # the range of their number, where they are coarser than the real ones
_NEIGHBOURS = 6
_ENOUGH_ROUNDS = 1 << 40
_ROUTE_SCALE = 5.0  # the price on routes has far to go, so it is counted in larger units


class Relaxation:
    """It numbers the clients anew, so that neighbours share a block. No cost is negative.

    The prices are by vertex, and the depot's is that of the limit on the number of routes.
    """

    def __init__(
        self, costs: Floats, load: tuple[Ints, int], counts: tuple[int, int], dearest: float
    ) -> None:
        """No route that matters costs much more than `dearest`."""
        order = self._order = np.concatenate(([0], *cells(costs, BLOCK)))
        self.best_duals: Floats | None = None
        """Of the highest bound: the prices with their shares, in the caller's order and units."""
        self._best = -math.inf
        self._weights, self._loads = _coarse(load[0][order], load[1])
        size, width = len(order), BLOCK * (-(-len(order) // BLOCK) | 1)  # odd, for the caches
        self._counts, self._bits = counts, (width - 1).bit_length()
        self._most = HIGHEST >> self._bits
        self.unit = 2.0 ** math.frexp(2 * dearest / self._most)[1]
        lengths = np.minimum(costs[np.ix_(order, order)] / self.unit, self._most).astype(np.int32)
        np.fill_diagonal(lengths, self._most)
        self._lengths = lengths
        ways = [lengths] if np.array_equal(lengths, lengths.T) else [lengths, lengths.T]
        self._steps = [_packed(way, width, self._bits) for way in ways]
        everything = np.ones((width // BLOCK, size), np.bool_)
        self._all = [tiles_of(one, everything) for one in self._steps]
        self._tables = np.empty((len(ways), self._loads + 1, 2, width), np.int32)
        self._rates = np.zeros(size)
        self._used: Flags = np.zeros((width, width), np.bool_)
        near = np.argpartition(lengths + lengths.T, min(_NEIGHBOURS, size - 1), axis=1)
        self._used[np.arange(size)[:, None], near[:, :_NEIGHBOURS]] = self._used[0] = True
        self._near = self._tiles_in_use()

    def first_prices(self) -> Floats:
        lengths = self._lengths
        by_load = (lengths[0] + lengths[:, 0]) * self._weights / self._loads
        return np.append(0.0, (by_load + 0.9 * lengths.min(axis=1))[1:])

    def signed(self, prices: Floats) -> Floats:
        """A fleet that has a vehicle for each client never runs short."""
        if self._counts[1] >= len(prices) - 1:
            prices[0] = max(0.0, prices[0])
        return prices

    def work(self, exact: bool) -> float:
        tiles = sum(len(one.tail) for one in (self._all if exact else self._near))
        return 100 + self._loads * (0.002 * tiles + 0.014 * len(self._weights) * (1 + exact))

    def at(self, prices: Floats, exact: bool, stop: Words) -> tuple[float, Floats] | None:
        """The value and its slope. Only an exact one is a bound, and it brings in its arcs."""
        size, prices = len(prices), np.append(_ROUTE_SCALE * prices[0], prices[1:])
        whole = np.rint(prices.clip(-self._most, self._most)).astype(np.int64)
        priced = Priced(self._weights, whole, self._bits)
        for tiles, table in zip(self._all if exact else self._near, self._tables, strict=True):
            if not fill(tiles, priced, table, stop):
                return None
        tally = Tally(self._rates, np.zeros(size), np.zeros((size * exact, size), np.bool_))
        share_out(self._tables[0], self._tables[-1], priced, tally, _ENOUGH_ROUNDS if exact else 1)
        if exact:
            self._used[:size, :size] |= tally.used
            self._near = self._tiles_in_use()
        slope, (fewest, most) = 1 - tally.visits, self._counts
        routes = (
            fewest if whole[0] > 0 else most if whole[0] else np.clip(1 - slope[0], fewest, most)
        )
        slope[0] = _ROUTE_SCALE * (routes - tally.visits[0])
        value = float(whole[1:].sum() + routes * whole[0] + self._rates @ self._weights)
        if exact and value > self._best:
            duals = self.unit * (whole + self._rates * self._weights)
            self._best, self.best_duals = value, duals[np.argsort(self._order)]
        return value, slope

    def _tiles_in_use(self) -> list[Tiles]:
        size = len(self._weights)
        either = (self._used | self._used.T)[:, :size]
        kept = np.asarray(either.reshape(-1, BLOCK, size).any(axis=1))
        return [tiles_of(one, kept) for one in self._steps]


def _packed(lengths: Ints, width: int, bits: int) -> Ints:
    steps = np.full((len(lengths), width), HIGHEST, np.int32)
    steps[:, : len(lengths)] = lengths << bits
    return steps | np.arange(len(lengths), dtype=np.int32)[:, None]


def _coarse(demands: Ints, capacity: int) -> tuple[Ints, int]:
    """Positive weights and a small capacity that every real route still fits."""
    clients, capacity = demands[1:], max(1, min(capacity, int(demands[1:].sum())))
    most = int(np.clip(_MOST_STATES // len(demands), *_LOADS))
    if capacity <= 2 * most and clients.min() > 0:
        return np.append(0, clients), capacity
    weights = np.array([0, *(max(1, int(d) * most // capacity) for d in clients)], np.int64)
    raised = np.sort(clients[clients * float(most) < 1.001 * capacity])
    return weights, most + int(np.searchsorted(np.cumsum(raised), capacity, side="right"))
