"""Splits clients into cells of neighbours. It looks up few costs, and needs no coordinates."""

from collections.abc import Iterator

import numpy as np

from cvrp_pyomo.common.arrays import Costs, Floats, Ints

_CLOSED = 1e150  # stands in for an infinite cost
_CELL, _NEAR_CELLS = 64, 80


def cells(costs: Costs, size: int, clients: Ints | None = None) -> Iterator[Ints]:
    """All but the last have `size` clients, and each lies near the one before."""
    waiting = [np.arange(1, len(costs)) if clients is None else clients]
    last = waiting[0][np.argmax(round_trips(costs, 0, waiting[0]))]
    while waiting:
        clients = waiting.pop()
        if len(clients) <= size:
            last = clients[-1]
            yield clients
            continue
        from_here = round_trips(costs, last, clients)
        from_far = round_trips(costs, clients[np.argmax(from_here)], clients)
        from_near = round_trips(costs, clients[np.argmax(from_far)], clients)
        ordered = clients[np.argsort(from_near**2 - from_far**2, kind="stable")]
        half = size * ((len(clients) + size - 1) // size // 2)
        waiting += ordered[half:], ordered[:half]


class Vicinity:
    """Finds a client's neighbours, among those of the nearest cells."""

    def __init__(self, costs: Costs) -> None:
        self._costs, self._cells = costs, list(cells(costs, _CELL))
        spans = (costs[cell[:, None], cell].clip(max=_CLOSED).max(axis=1) for cell in self._cells)
        self._centres = np.array(
            [cell[far.argmin()] for cell, far in zip(self._cells, spans, strict=True)]
        )

    def near(self, centre: int, random: np.random.Generator) -> tuple[Ints, Floats]:
        """With their distances. The closest come first, beginning with itself; ties by chance."""
        cells = random.permutation(len(self._cells))
        closest = cells[np.argsort(self.away(centre, self._centres[cells]))[:_NEAR_CELLS]]
        clients = random.permutation(np.concatenate([self._cells[k] for k in closest]))
        clients = np.append(centre, clients[clients != centre])
        away = np.append(-_CLOSED, self.away(centre, clients[1:]))
        order = np.argsort(away)
        return clients[order], away[order]

    def away(self, centre: int, clients: Ints) -> Floats:
        return round_trips(self._costs, centre, clients)


def round_trips(costs: Costs, vertex: int, others: Ints) -> Floats:
    return np.asarray(np.minimum(costs[vertex, others] + costs[others, vertex], _CLOSED))
