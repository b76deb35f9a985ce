"""Builds and improves a large plan part by part, with no matrix of the whole."""

import math
from functools import cached_property

import numpy as np

from cvrp_pyomo.common.arrays import Kinded, Ragged, Words, kinds_of
from cvrp_pyomo.declare.routing.compiled import Routing
from cvrp_pyomo.declare.routing.fleet_routing import FleetRouting
from cvrp_pyomo.declare.routing.model import Routes
from cvrp_pyomo.declare.steps import Tariff
from cvrp_pyomo.kernels.heuristic.first_plan import first_plan
from cvrp_pyomo.kernels.heuristic.fleet.garage import Choices
from cvrp_pyomo.kernels.heuristic.fleet.regions import FleetRegions
from cvrp_pyomo.kernels.heuristic.fleet.workshop import FleetWorkshop
from cvrp_pyomo.kernels.heuristic.judge import Test
from cvrp_pyomo.kernels.heuristic.regions import Regions
from cvrp_pyomo.kernels.heuristic.workshop import Workshop
from cvrp_pyomo.kernels.packing.filling import filled
from cvrp_pyomo.solving.ways import way_of


class ByParts:
    def __init__(self, routing: Routing, allows: Test | None, seed: int, stop: Words) -> None:
        self._routing, self._allows, self._seed, self._stop = routing, allows, seed, stop
        costs, rules, fewest, most = routing.types[0]
        self.counts = max(1, fewest), int(min(routing.clients, most))
        """Of the first type."""
        self._workshop: Workshop | None = None
        """With one load and nothing else, there is a faster one."""
        if rules.is_plain and not isinstance(routing, FleetRouting):
            self._workshop = Workshop(costs, *rules.loads[0][:2], seed, stop)

    def regions(self, routes: Routes) -> Regions | FleetRegions:
        if self._workshop is None:
            return self._fleet_regions(routes)
        return Regions(self._workshop, routes, self.counts)

    def completed(self, start: Routes) -> Routes | None:
        """Sound routes stay as they are, if the fleet has room for the other clients."""
        costs = self._routing.types[0].costs
        is_open = costs.lengths.is_finite if isinstance(costs, Tariff) else np.isfinite(costs).all()
        if self._workshop is not None and is_open:
            return self._by_cells(self._workshop, start)
        regions = self._fleet_regions(self._sound(start))
        return regions.routes if regions.complete() else None

    def packed(self) -> Routes | None:
        """For a fleet that must be full."""
        return None if self._workshop is None else filled(self._workshop, self.counts)

    def _by_cells(self, workshop: Workshop, start: Routes) -> Routes | None:
        for kept in [start, []] if start else [start]:
            missing = np.setdiff1d(np.arange(1, self._routing.clients + 1), Ragged.of(kept).items)
            fewest, most = (count - len(kept) for count in self.counts)
            if not len(missing) and fewest <= 0 <= most:
                return list(kept)
            if len(missing) and (found := first_plan(workshop, missing, (fewest, most))):
                return [*kept, *found]
        return self.packed()

    def _fleet_regions(self, routes: Routes) -> FleetRegions:
        return FleetRegions(self._fleet_workshop, *self._choices_and_counts, routes)

    @cached_property
    def _choices_and_counts(self) -> tuple[Choices, tuple[int, float]]:
        if isinstance(routing := self._routing, FleetRouting):
            return routing.choices, routing.counts
        return [((client,), math.inf) for client in range(1, routing.clients + 1)], self.counts

    @cached_property
    def _fleet_workshop(self) -> FleetWorkshop:
        routing, costs = self._routing, self._routing.types[0].costs
        ways = [way_of(kind, by_parts=True) for kind in routing.types]
        places = costs.lengths if isinstance(costs, Tariff) else routing.cheapest
        return FleetWorkshop(ways, places, self._allows, self._seed, self._stop)

    def _sound(self, routes: Routes) -> Routes:
        """Those that keep the rules, each choice once, for as long as there are vehicles."""
        types, (choices, (_, most)), kept = self._routing.types, self._choices_and_counts, Kinded()
        left, served = [kind.most for kind in types], set[int]()
        first_of = {client: clients[0] for clients, _ in choices for client in clients}
        for given, k in zip(routes, kinds_of(routes), strict=True):
            own = {first_of[client]: client for client in given if first_of[client] not in served}
            route = list(own.values())
            is_sound = not (types[k].rules.fault(route) or types[k].closed_steps([route]))
            if is_sound and left[k] and len(kept) < most:
                left[k] -= 1
                served.update(own)
                kept.append(route)
                kept.kinds.append(k)
        return kept
