"""The types of vehicles, stacked so that a kernel can take out one type's view."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.common.tracks import Gauge
from cvrp_pyomo.kernels.heuristic.judge import Judge
from cvrp_pyomo.kernels.heuristic.landscape import Landscape, survey
from cvrp_pyomo.kernels.heuristic.strain import Rules, Strain, rules_of
from cvrp_pyomo.kernels.jit import inlined
from cvrp_pyomo.kernels.tracks import Tracks

Choices = Sequence[tuple[tuple[int, ...], float]]
"""Clients of which one is served, or else the penalty is paid."""


class Way(NamedTuple):
    costs: Any
    """A matrix. For a workshop it may be one on demand."""
    demands: Ints
    capacity: int
    fewest: int
    most: int
    gauges: Sequence[Gauge]
    """The resources besides that load."""


class Garage(NamedTuple):
    leaving: Floats
    entering: Floats
    demand: Ints
    capacity: Ints
    fewest: Ints
    most: Ints
    """These six are by type."""
    common: Landscape
    """With the cheapest cost of each link, and the counts of all routes together."""
    penalty: Floats
    rival: Ints
    """By client: the next in the ring of its alternatives."""
    has_choices: bool


class Rack(NamedTuple):
    """The tracks of all types for one direction, filled up with idle ones."""

    ends: Ints
    shape: Ints
    links: Ints
    arrived: Ints


class Rulebook(NamedTuple):
    forward: Rack
    backward: Rack
    price: Floats
    first_price: Floats
    offences: Ints
    """These three are by type and track."""
    common: Rules


def garage_of(ways: Sequence[Way], choices: Choices, counts: tuple[int, float]) -> Garage:
    leaving = np.array([way.costs for way in ways], np.float64)
    vertices = leaving.shape[1]
    leaving[:, range(vertices), range(vertices)] = 0
    penalty, rival = np.full(vertices, math.inf), np.arange(vertices)
    for clients, amount in choices:
        penalty[list(clients)], rival[list(clients)] = amount, np.roll(clients, 1)
    demand = np.array([way.demands for way in ways], np.int64)
    capacity = np.array([min(way.capacity, int(way.demands.sum())) for way in ways], np.int64)
    most = int(min(counts[1], len(choices), sum(way.most for way in ways)))
    common = survey(leaving.min(axis=0), demand[0], capacity.max(), counts[0], most)
    allowed, penalties = np.isfinite(leaving), np.abs(penalty[np.isfinite(penalty)]).sum()
    forbidden = 4.0 * (vertices * float(np.abs(leaving[allowed]).max()) + float(penalties)) or 1.0
    leaving[~allowed] = forbidden
    limits = np.array([[way.fewest for way in ways], [way.most for way in ways]], np.int64)
    has_choices = bool(np.isfinite(penalty).any()) or len(choices) < vertices - 1
    by_type = leaving, _transposed(leaving), demand, capacity, limits[0], limits[1]
    return Garage(*by_type, common._replace(forbidden=forbidden), penalty, rival, has_choices)


def discounted(garage: Garage, discounts: Floats) -> Garage:
    leaving = garage.leaving - discounts * (garage.leaving < garage.common.forbidden)
    least = garage.common.least_detour - discounts.max(axis=(0, 1)) - discounts.max(axis=(0, 2))
    common = garage.common._replace(least_detour=least)
    return garage._replace(leaving=leaving, entering=_transposed(leaving), common=common)


def _transposed(costs: Floats) -> Floats:
    turned = costs.transpose(0, 2, 1)
    return costs if np.array_equal(costs, turned) else turned.copy()


def rulebook_of(ways: Sequence[Way], judge: Judge, price: float) -> Rulebook:
    apart = ~np.eye(len(ways[0].costs), dtype=np.bool_)
    each = [rules_of(way.gauges, judge, np.isfinite(way.costs) & apart, price) for way in ways]
    tracks = max(len(one.price) - 1 for one in each)
    prices = np.zeros((len(each), tracks + 1))
    for row, one in zip(prices, each, strict=True):
        row[: len(one.price) - 1], row[-1] = one.price[:-1], one.price[-1]
    common = max(each, key=lambda one: len(one.price))._replace(
        mends=any(one.mends for one in each),
        reversible=all(one.reversible for one in each),
        tied=max((one.tied for one in each), key=lambda tied: np.sum(tied != np.sort(tied))),
    )
    forward = _rack([one.forward for one in each], tracks)
    backward = _rack([one.backward for one in each], tracks)
    return Rulebook(
        forward, backward, prices.copy(), prices, np.zeros(prices.shape, np.int64), common
    )


def _rack(each: Sequence[Tracks], count: int) -> Rack:
    ends = np.zeros((len(each), len(each[0].ends), count, 6), np.int64)
    shape, layers = np.tile(np.array([-1, -1, -1, 0], np.int64), (len(each), count, 1)), 0
    for k, one in enumerate(each):
        ends[k, :, : len(one.shape)], shape[k, : len(one.shape)] = one.ends, one.shape
        shape[k, :, :2] += layers * (shape[k, :, :2] >= 0)
        layers += len(one.links)
    return Rack(ends, shape, np.concatenate([one.links for one in each]), np.zeros(count, np.int64))


@inlined
def land_of(garage: Garage, kind: int, capacity: int) -> Landscape:
    common = garage.common
    return Landscape(
        garage.leaving[kind],
        garage.entering[kind],
        common.forbidden,
        garage.demand[kind],
        capacity,
        garage.fewest[kind],
        garage.most[kind],
        common.nearest,
        common.least_detour,
        common.priority,
    )


@inlined
def rules_for(book: Rulebook, kind: int, strain: Strain) -> Rules:
    """It also makes the depot's levels in `strain` those of this type."""
    forward, backward, common = (
        _tracks(book.forward, kind),
        _tracks(book.backward, kind),
        book.common,
    )
    for r in range(len(forward.shape)):
        strain.ahead.levels[0, r] = forward.ends[0, r, 0]
        strain.behind.levels[0, r] = backward.ends[0, r, 0]
    common.judge.route[-1] = kind
    return Rules(
        forward,
        backward,
        common.judge,
        book.price[kind],
        book.first_price[kind],
        common.offences,
        common.mends,
        common.reversible,
        common.tied,
    )


@inlined
def _tracks(rack: Rack, kind: int) -> Tracks:
    return Tracks(rack.ends[kind], rack.shape[kind], rack.links, rack.arrived)
