"""Branching on the travel into a region of clients, and between two regions."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.protocols import Branch, Brancher, Point
from cvrp_pyomo.declare.routing.model import DEPOT, RoutingModel, RoutingPoint

Clients = tuple[int, ...]

_FEWEST = 4
_FRACTIONAL = 0.15


class ClusterBrancher(Brancher):
    """The regions come from the costs alone, so the LP cannot dodge a split by a small change."""

    _self_contained = True

    def __init__(self) -> None:
        self._known: tuple[RoutingModel, list[Clients], Floats] | None = None

    def candidates(self, point: Point) -> Iterable[Branch]:
        assert isinstance(point, RoutingPoint)
        if self._known is None or self._known[0] is not point.model:
            regions = [(DEPOT,), *clusters(point.round_trips)]
            holds = np.zeros((len(regions), len(point.x)))
            for line, region in zip(holds, regions, strict=True):
                line[list(region)] = 1
            self._known = point.model, regions, holds
        _, regions, holds = self._known
        into, sizes = holds @ point.x, holds.sum(axis=1)
        vehicles = (into * (1 - holds)).sum(axis=1) / 2
        travel = np.where(holds @ holds.T == 0, np.triu(into @ holds.T), 0)
        found = [
            (
                _unsettled(vehicles[k]) * sizes[k] ** 0.5,
                ("into", k),
                partial(_into, regions[k], int(vehicles[k])),
            )
            for k in np.flatnonzero(_unsettled(vehicles) > _FRACTIONAL).tolist()
        ]
        for k, other in np.argwhere(_unsettled(travel) > _FRACTIONAL).tolist():
            value = travel[k, other]
            sides = partial(_between, regions[k], regions[other], int(value))
            found.append(
                (
                    _unsettled(value) * 0.5 * (sizes[k] * sizes[other]) ** 0.25,
                    ("between", k, other),
                    sides,
                )
            )
        found.sort(key=lambda one: -round(one[0], 6))
        return (Branch(key, sides) for _, key, sides in found)


def clusters(distances: Floats) -> Iterator[Clients]:
    """The groups met on joining the two that are nearest on average, until one is left."""
    apart = np.minimum(distances, 2 * distances[np.isfinite(distances)].max(initial=0) + 1)
    apart[DEPOT] = apart[:, DEPOT] = np.inf
    np.fill_diagonal(apart, np.inf)
    groups = {i: (i,) for i in range(1, len(apart))}
    chain: list[int] = []
    while len(groups) > 1:
        chain = chain or [next(iter(groups))]
        last, nearest = chain[-1], int(apart[chain[-1]].argmin())
        if len(chain) < 2 or apart[last, nearest] < apart[last, chain[-2]]:
            chain.append(nearest)
            continue
        gone, kept = chain.pop(), chain.pop()
        share = len(groups[gone]) / (len(groups[gone]) + len(groups[kept]))
        apart[kept] = apart[:, kept] = share * apart[gone] + (1 - share) * apart[kept]
        apart[gone] = apart[:, gone] = np.inf
        groups[kept] += groups.pop(gone)
        if len(groups[kept]) >= _FEWEST:
            yield groups[kept]


def _unsettled(value: Any) -> Any:
    return np.abs(value - np.rint(value))


def _into(clients: Clients, vehicles: int, m: RoutingModel) -> tuple[Any, Any]:
    return m.cut(clients) <= 2 * vehicles, m.cut(clients) >= 2 * (vehicles + 1)


def _between(one: Clients, other: Clients, below: int, m: RoutingModel) -> tuple[Any, Any]:
    return m.between(one, other) <= below, m.between(one, other) >= below + 1
