"""Branching in a model with vehicle types."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.protocols import Branch, Brancher, Point
from cvrp_pyomo.declare.routing.fleet_model import FleetModel
from cvrp_pyomo.declare.routing.point import RoutingPoint

_SETTLED = 1e-3
_TIER = 2  # times the next lower penalty


class TypeBrancher(Brancher):
    """Splits on how many clients are served and on the number of routes of a type, then on whether
    a client is served, and by whom.
    """

    _self_contained = True

    def candidates(self, point: Point) -> Iterable[Branch]:
        visits, types = point.model.visits_by_type(point.values), list(point.model.types)
        tiers = _tiers(point.model)
        for (k,), below in _fractional(np.array([visits[:, one].sum() for one in tiers])):
            yield Branch(("served", k, None), partial(_tier_sides, tiers[k], below))
        for (k,), below in _fractional(visits[:, 0]):
            yield Branch((types[k], 0), partial(_visit_sides, 0, types[k], below))
        for (i,), below in _fractional(visits.sum(axis=0)[1:]):
            yield Branch((None, i + 1), partial(_visit_sides, i + 1, None, below))
        for (k, i), below in _fractional(visits[:, 1:]) if len(types) > 1 else ():
            yield Branch((types[k], i + 1), partial(_visit_sides, i + 1, types[k], below))


class EdgeBrancher(Brancher):
    """Splits on the travel between two vertices, by all types together."""

    _self_contained = True

    def candidates(self, point: Point) -> Iterable[Branch]:
        assert isinstance(point, RoutingPoint)
        for (i, j), below in _fractional(np.triu(point.x)):
            yield Branch((i, j), partial(_edge_sides, i, j, below))


def _tiers(m: FleetModel) -> list[list[int]]:
    """The clients that may go unserved, and those of them whose penalties are far above the rest.

    If the fleet is too small, one client stands in for another, and only their number tells.
    """
    optional, given = np.flatnonzero(~m.required[1:]) + 1, m.instance.penalties
    penalties = np.zeros(len(optional)) if given is None else given[optional]
    levels = np.unique(penalties[np.isfinite(penalties)])
    lowest = [0, *levels[1:][levels[1:] >= _TIER * levels[:-1]]]
    tiers = (optional[penalties >= one].tolist() for one in lowest)
    return [one for one in tiers if len(one) > 1]


def _fractional(values: Floats) -> Iterator[tuple[list[int], int]]:
    """Each place with the whole number below its value, those farthest from one first."""
    distance = np.abs(values - np.rint(values))
    places = np.argwhere(distance > _SETTLED)
    for place in places[
        np.argsort(-np.round(distance[tuple(places.T)], 6), kind="stable")
    ].tolist():
        yield place, int(values[tuple(place)])


def _tier_sides(clients: list[int], below: int, m: FleetModel) -> tuple[Any, Any]:
    served = sum(m.visits(i) for i in clients)
    return served <= below, served >= below + 1


def _visit_sides(i: int, by: str | None, below: int, m: FleetModel) -> tuple[Any, Any]:
    return m.visits(i, by) <= below, m.visits(i, by) >= below + 1


def _edge_sides(i: int, j: int, below: int, m: FleetModel) -> tuple[Any, Any]:
    return m.edge(i, j) <= below, m.edge(i, j) >= below + 1
