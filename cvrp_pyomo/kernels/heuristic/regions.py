"""Improves a large plan by ruin and recreate, one region at a time."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from cvrp_pyomo.kernels.cells import round_trips
from cvrp_pyomo.kernels.heuristic.workshop import Effort, Part, Workshop

SIZE = 250
_FEWEST_ROUTES = 8
_SPARE_ROUTES = 2


class Regions:
    def __init__(
        self, shop: Workshop, routes: Sequence[Sequence[int]], counts: tuple[int, int]
    ) -> None:
        self.routes: list[list[int]] = []
        self._shop, (self._fewest, self._most) = shop, counts
        self._route_of = np.zeros(len(shop.demands), np.int64)
        self._turns = np.zeros(len(shop.demands))
        """How often each client has been in a region."""
        self._replace([], [list(route) for route in routes])

    def anneal(self, effort: Effort) -> int:
        """A region that is due. Returns its size."""
        numbers, free = self._next_region()
        pieces: list[list[int]] = []
        start = []
        for number in numbers:
            first = len(pieces)
            for is_free, run in groupby(self.routes[number], free.__contains__):
                stretch = list(run)
                pieces += [[client] for client in stretch] if is_free else [stretch]
            start.append(list(range(first + 1, len(pieces) + 1)))
        outside = len(self.routes) - len(numbers)
        most = min(self._most - outside, len(numbers) + _SPARE_ROUTES)
        found = self._shop.anneal(Part(pieces, self._fewest - outside, most), start, effort)
        if found is not None:
            self._replace(numbers, found)
        return len(pieces)

    def _next_region(self) -> tuple[list[int], set[int]]:
        """The routes that come closest to a client, and those of their clients that may move."""
        clients = np.arange(1, len(self._turns))
        centre = 1 + int(np.argmin(self._turns[1:] + self._shop.random.random(len(clients))))
        away = round_trips(self._shop.costs, centre, clients)
        near = np.argpartition(away, min(SIZE, len(away) - 1))[:SIZE]
        numbers: list[int] = []
        members: list[int] = []
        for number in dict.fromkeys(self._route_of[1 + near[np.argsort(away[near])]].tolist()):
            if len(members) < SIZE or len(numbers) < _FEWEST_ROUTES:
                numbers.append(number)
                members += self.routes[number]
        free = np.array(members)
        free = free[np.argsort(away[free - 1], kind="stable")[: SIZE + SIZE // 4]]
        self._turns[free] += 1
        self._turns[centre] += 1
        return numbers, set(free.tolist())

    def _replace(self, numbers: list[int], routes: list[list[int]]) -> None:
        for number in sorted(numbers, reverse=True):
            last = self.routes.pop()
            if number < len(self.routes):
                self.routes[number], self._route_of[last] = last, number
        for route in routes:
            self._route_of[route] = len(self.routes)
            self.routes.append(route)
