"""Anneals a part of a large instance, on a matrix of its own that fits the processor's cache."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Costs, Ints, Words
from cvrp_pyomo.kernels.heuristic.annealing import Run, Workspace, anneal
from cvrp_pyomo.kernels.heuristic.landscape import cost_scale, survey
from cvrp_pyomo.kernels.heuristic.plan import UNPLACED, no_change, plan_of
from cvrp_pyomo.kernels.heuristic.route_pool import no_pool
from cvrp_pyomo.kernels.heuristic.ruin_recreate import FIRST_PRICE


class Part(NamedTuple):
    pieces: Sequence[Sequence[int]]
    """Each is a stretch of clients that counts as one, entered at one end and left at the other."""
    fewest_routes: int
    most_routes: int
    reserved: int = 0
    """So much load is kept free on one of the routes, which then comes last."""


class Effort(NamedTuple):
    iterations: int
    """For each piece."""
    first_heat: float
    last_heat: float
    wander: bool = False
    """From a feasible start: end where the search is, and not at the best plan that it met."""
    strict: bool = True
    """Take on no overload."""


class Workshop:
    """For one load and nothing else. The same seed and the same calls give the same answers."""

    def __init__(self, costs: Costs, demands: Ints, capacity: int, seed: int, stop: Words) -> None:
        self.costs, self.demands, self.capacity, self.stop = costs, demands, capacity, stop
        self.random = np.random.default_rng(seed % 2**64)
        self._rng = self.random.integers(0, 2**64, 1, np.uint64)

    def anneal(self, part: Part, start: list[list[int]], effort: Effort) -> list[list[int]] | None:
        """`start` numbers the pieces from 1, and may lack some. None if nothing was feasible."""
        pieces = [[0], *part.pieces, *[[0]] * bool(part.reserved)]
        firsts, lasts = np.array([(piece[0], piece[-1]) for piece in pieces]).T
        loads = self.demands[firsts]
        for k in np.flatnonzero(firsts != lasts):
            loads[k] = self.demands[pieces[k]].sum()
        loads[-1] += part.reserved
        counts = max(1, part.fewest_routes), part.most_routes
        land = survey(self.costs[lasts[:, None], firsts], loads, self.capacity, *counts)
        plan, trial = (plan_of(start, land, None) for _ in range(2))
        missing = np.flatnonzero(plan.route_of == UNPLACED)[1:]
        change = no_change(len(pieces), land.most_routes, self._rng)
        change.removed[: len(missing)] = missing
        scale, tour = cost_scale(land), np.zeros(len(pieces) + land.most_routes, np.int32)
        heats = scale * effort.first_heat, scale * effort.last_heat
        price = FIRST_PRICE * scale / (float(loads[1:].mean()) or 1.0)
        iterations, at_first = effort.iterations * len(pieces), (len(missing), len(start))
        run = Run(iterations, *heats, price, -math.inf, *at_first, self.stop, effort.strict)
        if anneal(land, None, run, Workspace(plan, trial, change, no_pool(), tour)) == math.inf:
            return None
        routes = [list(route) for is_route, route in groupby(tour.tolist(), bool) if is_route]
        if effort.wander:
            routes = [
                plan.stops[r, 1 : 1 + size].tolist() for r, size in enumerate(plan.size) if size
            ]
        if part.reserved:
            routes.sort(key=lambda route: len(pieces) - 1 in route)
        return [[i for k in route for i in pieces[k] if i] for route in routes]
