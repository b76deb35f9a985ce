"""When and how long the ruin-and-recreate search runs."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Kinded, Ragged
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.protocols import Heuristic, Outlook, Point, Proposal
from cvrp_pyomo.declare.routing.compiled import Routing
from cvrp_pyomo.declare.routing.fleet_routing import FleetRouting
from cvrp_pyomo.declare.routing.model import Routes
from cvrp_pyomo.kernels.heuristic.fleet.search import FleetSearch
from cvrp_pyomo.kernels.heuristic.ruin_recreate import RuinRecreate
from cvrp_pyomo.kernels.pricing.columns import orient
from cvrp_pyomo.solving.by_parts import ByParts
from cvrp_pyomo.solving.packing import is_tight
from cvrp_pyomo.solving.settings import Settings
from cvrp_pyomo.solving.ways import way_of

ANY_COST = 1e290

_WORK_PER_ITERATION = 2.0
_WITH_RESOURCES = 2.5  # times as much
_WITH_TYPES = 1.5
_REHEAT, _POLISH = 0.35, 0.1
_MANY = 200  # beyond this many clients one long run beats several short ones
_FIRST_ITERATIONS = 6  # for each pair of clients
_LATER_ITERATIONS = 150  # for each client
_RUNS_SO_FAR, _LONGEST = 3, 7  # its part of the share so far, and how far a run may grow
_FAR = 0.01  # of the cost, between it and the bound
_PATIENCE, _MOST_DOUBT = 10, 5  # with each so many bursts in vain, a burst counts once more


class RouteSearch(Heuristic):
    """It proposes routes within the resources. The model's rows judge them."""

    def __init__(self, routing: Routing, share: float, seed: int, clock: Clock) -> None:
        self.best: Routes | None = None
        self.best_cost = math.inf
        """Without the objective's constant."""
        self.clock, self._routing, self._share = clock, routing, share
        self._seed, self.is_thread_safe = seed, not routing.tests
        is_plain = all(kind.rules.is_plain for kind in routing.types)
        self.iteration_work = _WORK_PER_ITERATION * (1 if is_plain else _WITH_RESOURCES)
        self.iteration_work *= _WITH_TYPES if isinstance(routing, FleetRouting) else 1
        self._is_plain = is_plain and not isinstance(routing, FleetRouting)
        self.by_parts = ByParts(routing, self._allows if routing.tests else None, seed, clock.flag)
        self._is_intricate = not is_plain and isinstance(routing, FleetRouting)
        self._constant = routing.constant if math.isfinite(routing.constant) else 0.0
        self._work, self._turn, self._misses, self._runs = 0.0, 0, 0, 0

    @cached_property
    def _search(self) -> RuinRecreate | FleetSearch:
        routing, ways = self._routing, [way_of(kind) for kind in self._routing.types]
        allows = self._allows if routing.tests else None
        if isinstance(routing, FleetRouting):
            return FleetSearch(ways, routing.choices, routing.counts, allows, self._seed)
        costs, demands, capacity, *_, gauges = ways[0]
        search = RuinRecreate(costs, demands, capacity, *self.by_parts.counts, self._seed)
        if not self._is_plain:
            search.keep_to(gauges, allows)
        return search

    def _allows(self, route: tuple[int, ...], kind: int) -> bool:
        """A slow test must not keep an iteration going past the time limit."""
        return self.clock.remaining > 0 and not self._routing.types[kind].rules.refusal(route)

    def first(self, enough: float, alone: bool = False) -> None:
        """A few short runs, then a cooler one from the best. The effort grows with the size.

        If it is to work `alone`, with no search to follow, it may begin more roughly.
        """
        n = self._routing.clients
        iterations = min(_FIRST_ITERATIONS * n * n, 1000 * n, 400_000)
        runs = [(0.2, 1.0)] * 3 + [(0.4, _REHEAT)] if n <= _MANY else [(0.05, 1.0), (0.45, 1.0)]
        if alone and n > 2 * _MANY and not (self._is_plain or self._routing.is_large):
            with self.clock.phase("heuristic"):
                if self.best or ((routes := self.by_parts.completed([])) and self.keep(routes)):
                    return
        if self._routing.is_large:
            runs = [(1.0, 1.0)] * (self.best is None)
        elif self._is_intricate and n <= _MANY:  # with types and resources, short runs end far off
            iterations, runs = min(3 * iterations, 60_000), [(0.85, 1.0), (0.15, _REHEAT)]
        with self.clock.phase("heuristic"):
            for share, heat in runs:
                if self.best_cost + self._constant > enough:
                    start = self.best if heat == _REHEAT or n > _MANY else None
                    self._run(int(share * iterations), start, heat, enough)
            if self.best is None and is_tight(self._routing) and (routes := self.by_parts.packed()):
                self.keep(routes)
                self._run(iterations // 5, routes, _REHEAT, enough)

    def complete(self, start: Routes) -> Routes | None:
        """The first feasible routes on the way from `start`, so most of it stays as it is."""
        with self.clock.phase("heuristic"):
            iterations = min(1000 * self._routing.clients, 100_000)
            return self._run(iterations, start, _POLISH, ANY_COST)

    def improve(self, work: float) -> None:
        """One long run from the best solution, each time a little cooler."""
        self._turn += 1
        heat = 0.25 + 0.75 / self._turn**2
        self._run(int(work / (3 * self.iteration_work)), self.best, heat, -math.inf)

    def propose(self, point: Point, outlook: Outlook) -> Iterator[Proposal]:
        """Short runs, mostly led by the LP, for as long as its share of the work lasts."""
        iterations = min(_LATER_ITERATIONS * self._routing.clients, 100_000)
        share, best = self._share, outlook.best
        is_far = best is None or best.cost - outlook.bound > _FAR * abs(best.cost)
        is_stubborn = is_far and not self._is_plain
        if is_stubborn:  # tight limits are met by a few long runs, not by many short ones
            share *= 2
            earned = int(share * outlook.work / (_RUNS_SO_FAR * self.iteration_work))
            iterations = max(iterations, min(earned, _LONGEST * iterations))
        until = max(share * outlook.work, self._work + outlook.extra_work)
        while self._work < until and self.clock.remaining > 0:
            doubt = min(_MOST_DOUBT, 1 + self._misses / _PATIENCE)
            self._work += self.iteration_work * iterations * doubt
            self._turn += 1
            self._misses += 1
            if is_stubborn and self._turn % 2:
                routes = self._run(iterations, None, 1.0, outlook.bound)
            elif self._turn % 5:
                routes = self._led_by(point, iterations, outlook.bound)
            else:
                start = None if outlook.best is None else outlook.best.routes
                routes = self._run(iterations, start, _REHEAT if start else 1.0, outlook.bound)
            if routes is not None:
                yield point.model.proposal(routes)

    def _led_by(self, point: Point, iterations: int, enough: float) -> Routes | None:
        """From the LP's routes, with its links made cheaper; then a cool run at the true costs."""
        bonus = _bonus(point, len(self._routing.types))
        bonus = bonus if isinstance(self._search, FleetSearch) else bonus[0]
        pull, heat = np.exp(point.rng.uniform(*np.log([(0.2, 0.15), (1.1, 0.8)])))
        start, flag = _rounded(point), self.clock.flag
        routes = self._search.search(
            3 * iterations // 4, flag, start, heat if start else 1.0, bonus=pull * bonus
        )
        return self._run(iterations // 4, routes, _POLISH, enough)

    def columns(self) -> Ragged:
        routing, routes = self._routing, Ragged.of(self.best or [])
        if isinstance(self._search, RuinRecreate):
            routes += self._search.routes_seen(4 * routing.clients)
        if not routing.directed and all(kind.rules.reversible for kind in routing.types):
            orient(routes.start, routes.items)
        return routes if isinstance(self._search, FleetSearch) else Ragged.of(dict.fromkeys(routes))

    def _run(
        self, iterations: int, start: Routes | None, heat: float, enough: float
    ) -> Routes | None:
        target = enough - self._constant
        if self._routing.is_large:
            routes = self.by_parts.completed(start or [])
        elif isinstance(self._search, RuinRecreate):
            strict = self._is_strict()
            routes = self._search.search(
                iterations, self.clock.flag, start, heat, target, None, strict
            )
        else:
            routes = self._search.search(iterations, self.clock.flag, start, heat, target)
        if routes is not None:
            self.keep(routes)
        return routes

    def _is_strict(self) -> bool:
        """Overloads help a tight fleet, but with many routes mending them undoes the gains."""
        self._runs += 1
        is_large = self._routing.clients > _MANY
        return self._is_plain and self.best is not None and (is_large or self._runs % 2 == 0)

    def keep(self, routes: Routes) -> bool:
        """Tells whether they are the best so far."""
        cost = math.fsum(self._routing.parts_of(routes))
        if is_best := cost < self.best_cost:
            self.best, self.best_cost, self._misses = routes, cost, 0
        return is_best


def route_search(routing: Routing, settings: Settings, clock: Clock) -> RouteSearch | None:
    tuning = settings.tuning
    if not tuning.heuristic or routing.why_infeasible(range(routing.clients + 1)):
        return None
    with clock.phase("heuristic"):
        # A given bound is mostly a known solution's cost, which leaves the heuristic less to gain.
        share = tuning.heuristic_share / (1 if settings.upper_bound is None else 2)
        return RouteSearch(routing, share, settings.seed, clock)


def _bonus(point: Point, types: int) -> Floats:
    """By type, tail and head. Between clients, what other types use counts half."""
    model, used = point.model, np.flatnonzero(point.values)
    flows = np.zeros((types, *model.link_at.shape))
    kinds = used // (len(point.values) // types)
    flows[kinds, model.tails[used], model.heads[used]] = point.values[used]
    if types > 1:
        flows[:, 1:, 1:] = (flows[:, 1:, 1:] + flows[:, 1:, 1:].sum(axis=0)) / 2
    bonus: Floats = np.sqrt(np.clip(flows, 0, 1))
    return bonus if model.directed else bonus + bonus.transpose(0, 2, 1)


def _rounded(point: Point) -> Routes:
    """Routes of the LP that hardly overlap, drawn with a bias to the heavy ones."""
    order = np.argsort(-point.weights * point.rng.uniform(0.3, 1, len(point.weights)))
    routes, served, columns = Kinded(), set[int](), point.columns.take(order)
    for route, kind in zip(columns, columns.families.tolist(), strict=True):
        new = [client for client in dict.fromkeys(route) if client not in served]
        if len(new) >= 0.8 * len(route):
            routes.append(new)
            routes.kinds.append(kind)
            served.update(new)
    return routes
