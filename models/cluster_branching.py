"""Branching on the travel into a region of clients, and between two regions."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.protocols import Branch, Brancher, Point
from cvrp_pyomo.declare.routing.model import DEPOT, RoutingModel
from cvrp_pyomo.declare.routing.point import RoutingPoint
from cvrp_pyomo.models.cut_set_branching import entries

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
        # A large region settles more, and entering it more than one way into it.
        worth = np.where(_unsettled(travel) > _FRACTIONAL, _unsettled(travel) / 2, 0)
        np.fill_diagonal(
            worth, np.where(_unsettled(vehicles) > _FRACTIONAL, _unsettled(vehicles), 0)
        )
        pairs = np.argwhere(worth)
        worth = (worth * np.outer(sizes, sizes) ** 0.25)[tuple(pairs.T)]
        for k, other in pairs[np.argsort(-np.round(worth, 6), kind="stable")].tolist():
            if k == other:
                yield Branch(("into", k), partial(entries, regions[k], int(vehicles[k])))
            else:
                sides = partial(_between, regions[k], regions[other], int(travel[k, other]))
                yield Branch(("between", k, other), sides)


def clusters(distances: Floats) -> Iterator[Clients]:
    """The groups met on joining the two that are nearest on average, until one is left."""
    apart = np.minimum(distances, 2 * distances[np.isfinite(distances)].max(initial=0) + 1)
    apart[DEPOT] = apart[:, DEPOT] = np.inf
    np.fill_diagonal(apart, np.inf)
    groups: dict[int, Clients] = {i: (i,) for i in range(1, len(apart))}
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


def _unsettled(values: Floats) -> Floats:
    return np.abs(values - np.rint(values))


def _between(one: Clients, other: Clients, below: int, m: RoutingModel) -> tuple[Any, Any]:
    return m.between(one, other) <= below, m.between(one, other) >= below + 1
