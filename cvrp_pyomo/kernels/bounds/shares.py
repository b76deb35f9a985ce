"""What each client pays at least on a q-route of one type, in whole units."""

import math

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Words
from cvrp_pyomo.kernels.bounds.q_routes import Priced, Tally, count_visits, fill, share_out
from cvrp_pyomo.kernels.bounds.tiles import BLOCK, HIGHEST, Tiles, tiles_of

_MOST_STATES = 400_000  # loads times clients
_LOADS = 200, 2000  # the range of their number, where they are coarser than the real ones
_FAITHFUL = 0.95  # of the vehicles that the real loads fill
_LINK_WORK, _TILE_WORK = 0.06, 0.002  # to set one up; and to step over one, for each load
_NEIGHBOURS = 6
_ROUGH = 0.02  # of the dearest route: how far off an inexact share may be


class Shares:
    def __init__(self, costs: Floats, load: tuple[Ints, int], dearest: float) -> None:
        size, width = len(costs), BLOCK * (-(-len(costs) // BLOCK) | 1)  # odd, for the caches
        self._weights, self._loads = _coarse(*load)
        self._bits = (width - 1).bit_length()
        self.highest = HIGHEST >> self._bits
        """No cost or price is larger."""
        self.unit = 2.0 ** math.frexp(2 * dearest / self.highest)[1]
        self._rough = _ROUGH * dearest / self.unit
        lengths = np.minimum(costs / self.unit, self.highest).astype(np.int32)
        np.fill_diagonal(lengths, self.highest)
        is_open = (costs < math.inf) & ~np.eye(size, dtype=np.bool_)
        self._serves = is_open.any(axis=0) & is_open.any(axis=1) & (load[0] <= load[1])
        self.parts = self._weights / self._loads
        """By vertex, of a vehicle."""
        by_load = (lengths[0] + lengths[:, 0]) * self.parts
        self.guesses = np.where(self._serves, by_load + 0.9 * lengths.min(axis=1), math.inf)
        """Of the dues."""
        ways = [lengths] if np.array_equal(lengths, lengths.T) else [lengths, lengths.T]
        self._steps = [_packed(way, width, self._bits) for way in ways]
        everything = np.ones((width // BLOCK, size), np.bool_)
        self._all = [tiles_of(one, everything) for one in self._steps]
        self._tables = np.empty((len(ways), self._loads + 1, 2, width), np.int32)
        self._rates, self._halves = np.zeros(size), np.zeros((size, 4), np.int64)
        self._used: Flags = np.zeros((width, width), np.bool_)
        apart = np.minimum(lengths, lengths.T)
        near = np.argpartition(apart, min(_NEIGHBOURS, size - 1), axis=1)
        self._used[np.arange(size)[:, None], near[:, :_NEIGHBOURS]] = self._used[0] = True
        self._near = self._tiles_in_use()

    def work(self, exact: bool) -> float:
        tiles = sum(len(one.tail) for one in (self._all if exact else self._near))
        return 100 + self._loads * (_TILE_WORK * tiles + 0.014 * len(self._weights) * (1 + exact))

    def dues(self, prices: Ints, exact: bool, stop: Words) -> Floats | None:
        """By vertex, the price with its share. The depot's price is earned once by each route."""
        self._priced = priced = Priced(self._weights, prices, self._bits)
        for tiles, table in zip(self._all if exact else self._near, self._tables, strict=True):
            if not fill(tiles, priced, table, stop):
                return None
        rough = 0.0 if exact else self._rough
        share_out(self._tables[0], self._tables[-1], priced, self._rates, self._halves, rough)
        return np.where(self._serves, prices + self._rates * self._weights, math.inf)

    def visits(self, payers: Flags, exact: bool) -> Floats:
        """By vertex, of the routes behind these clients' last dues."""
        size = len(payers)
        tally = Tally(np.zeros(size), np.zeros((size * exact, size), np.bool_))
        count_visits(self._tables[0], self._tables[-1], self._priced, self._halves, payers, tally)
        if exact:
            self._used[:size, :size] |= tally.used
            self._near = self._tiles_in_use()
        return tally.visits

    def _tiles_in_use(self) -> list[Tiles]:
        size = len(self._weights)
        either = (self._used | self._used.T)[:, :size]
        kept = np.asarray(either.reshape(-1, BLOCK, size).any(axis=1))
        return [tiles_of(one, kept) for one in self._steps]


def least_work(load: tuple[Ints, int]) -> float:
    """For the set-up and two exact bounds."""
    return len(load[0]) ** 2 * (_LINK_WORK + 2 * _coarse(*load)[1] * _TILE_WORK / BLOCK)


def _packed(lengths: Ints, width: int, bits: int) -> Ints:
    steps = np.full((len(lengths), width), HIGHEST, np.int32)
    steps[:, : len(lengths)] = lengths << bits
    return steps | np.arange(len(lengths), dtype=np.int32)[:, None]


def _coarse(demands: Ints, capacity: int) -> tuple[Ints, int]:
    """Positive weights and a small capacity that every real route still fits."""
    clients = demands[1:].clip(max=capacity + 1)
    capacity = max(1, min(capacity, int(clients.sum())))
    usual = int(np.clip(_MOST_STATES // len(demands), *_LOADS))
    for most in (usual, 2 * usual, 3 * usual):
        if capacity <= most + usual and clients.min() > 0:
            return np.append(0, clients), capacity
        weights = np.array([0, *(max(1, int(d) * most // capacity) for d in clients)], np.int64)
        raised = np.sort(clients[clients * float(most) < 1.001 * capacity])
        fitting = raised[: np.searchsorted(np.cumsum(raised), capacity, side="right")].tolist()
        loads = most + sum(max(0, capacity - d * most) for d in fitting) // capacity
        if weights.sum() / loads >= _FAITHFUL * clients.sum(dtype=float) / capacity:
            break
    return weights, loads
