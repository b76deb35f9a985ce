"""Anneals a part of a large plan under any rules, on matrices of its own."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Costs, Ints, Kinded, Words
from cvrp_pyomo.kernels.cells import Vicinity
from cvrp_pyomo.kernels.heuristic.fleet.garage import Choices, Way
from cvrp_pyomo.kernels.heuristic.fleet.search import FleetSearch
from cvrp_pyomo.kernels.heuristic.judge import Test
from cvrp_pyomo.kernels.heuristic.workshop import Effort


class Offer(NamedTuple):
    """Vehicles of one type. A long route that keeps its two ends is an offer of its own."""

    kind: int
    fewest: int
    most: int
    rent: float = 0.0
    """On each route."""
    before: tuple[int, ...] = ()
    after: tuple[int, ...] = ()


class Job(NamedTuple):
    choices: Choices
    offers: Sequence[Offer]
    counts: tuple[int, float]
    start: Kinded
    """By offer, and without the ends that stay."""


class FleetWorkshop:
    """The same seed and the same calls give the same answers."""

    def __init__(
        self, ways: Sequence[Way], places: Costs, allows: Test | None, seed: int, stop: Words
    ) -> None:
        """`places` says which clients are close to each other."""
        self.ways, self.vicinity, self.stop, self._allows = ways, Vicinity(places), stop, allows
        self.random = np.random.default_rng(seed % 2**64)

    def anneal(self, job: Job, effort: Effort) -> Kinded | None:
        """Whole routes, with their types. None if nothing was feasible."""
        vertices = np.array([0, *(client for clients, _ in job.choices for client in clients)])
        place = {client: k for k, client in enumerate(vertices.tolist())}
        choices = [(tuple(map(place.__getitem__, one)), penalty) for one, penalty in job.choices]
        ways = [self._within(offer, vertices[1:]) for offer in job.offers]

        def whole(route: Sequence[int], number: int) -> list[int]:
            offer = job.offers[number]
            return [*offer.before, *vertices[list(route)].tolist(), *offer.after]

        def allows(route: tuple[int, ...], number: int) -> bool:
            assert self._allows is not None
            return self._allows(tuple(whole(route, number)), job.offers[number].kind)

        seed = int(self.random.integers(2**63))
        search = FleetSearch(ways, choices, job.counts, self._allows and allows, seed)
        start = Kinded(([place[client] for client in one] for one in job.start), job.start.kinds)
        if (found := search.toil(start, effort, self.stop)) is None:
            return None
        return Kinded(map(whole, found, found.kinds), (job.offers[k].kind for k in found.kinds))

    def _within(self, offer: Offer, clients: Ints) -> Way:
        way, before, after = self.ways[offer.kind], offer.before, offer.after
        tails, heads = np.append(before[-1:] or 0, clients), np.append(after[:1] or 0, clients)
        costs = way.costs[tails[:, None], heads]
        costs[0] += offer.rent
        gauges = [gauge.between(before, clients, after) for gauge in way.gauges]
        allowed = np.isfinite(costs)
        for gauge in gauges:
            allowed = gauge.usable(allowed)
        room = way.capacity - int(way.demands[[*before, *after]].sum())
        demands, counts = np.append(0, way.demands[clients]), (offer.fewest, offer.most)
        return Way(np.where(allowed, costs, math.inf), demands, room, *counts, gauges)
