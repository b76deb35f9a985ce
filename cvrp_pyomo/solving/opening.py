"""An answer comes first: bounds and routes that need no LP, where the declaration allows them."""

import math
from collections.abc import Iterator

import numpy as np

from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.routing.compiled import Routing
from cvrp_pyomo.declare.routing.fleet_routing import FleetRouting
from cvrp_pyomo.kernels.pricing.lagrangian import rising_bounds, step_work
from cvrp_pyomo.models.cuts.rounded_capacity import RoundedCapacity
from cvrp_pyomo.solving.heuristic import RouteSearch
from cvrp_pyomo.solving.standing import Standing

_LARGE = 150  # from here on the root's first bound is seconds away
_TOO_LARGE = 1500  # its model would not fit in memory
_BOUND_SHARE = 0.3


def degree_bound(routing: Routing) -> float:
    """Half of what each client must pay to be entered and left, and likewise the depot."""
    costs = np.min([kind.costs for kind in routing.types], axis=0)
    np.fill_diagonal(costs, math.inf)
    if costs.min() < 0:
        return -math.inf
    if isinstance(routing, FleetRouting):
        halves = (costs.min(axis=0) + costs.min(axis=1)) / 2
        each = (min(one.penalty, halves[list(one.clients)].min()) for one in routing.choices)
        total = math.fsum(each)
        return _plus_constant(routing, total - 1e-12 * abs(total) if total < math.inf else total)
    clients = costs[:, 1:].min(axis=0).sum() + costs[1:].min(axis=1).sum()
    steps = float(clients + (costs[0].min() + costs[:, 0].min()) * _needed_routes(routing))
    return _plus_constant(routing, steps / 2 * (1 - 1e-12))


def root_is_out_of_reach(routing: Routing, time_limit: float | None) -> bool:
    """By a rough estimate of the root's seconds. Its time is then better spent without a model."""
    n, types = routing.clients, len(routing.types)
    too_slow = time_limit is not None and n > _LARGE and time_limit < 10 * types * (n / 250) ** 3
    return too_slow or types * n**2 > _TOO_LARGE**2


def open_large(standing: Standing, routing: Routing, routes: RouteSearch, alone: bool) -> None:
    """A Lagrangian bound. If `alone`, no search will follow, and the heuristic gets the rest."""
    clock, limit = standing.clock, standing.settings.time_limit
    if routes.best is None or not (alone or routing.clients > _LARGE):
        return
    if not alone and (routing.types[0].rules.gauges or isinstance(routing, FleetRouting)):
        return  # it knows only one load, so it would be weak
    work = 1e6 * (limit or 60) if alone else 2e4 * routing.clients
    with clock.phase("bounding"):
        merged = routing.merged
        for bound in _lagrangian_bounds(merged, routes, _BOUND_SHARE * work) if merged else ():
            standing.raise_bound(bound)
            if standing.within_gap:
                break
    rounds = 0
    while alone and clock.remaining > 0 and not standing.within_gap:
        rounds += 1
        if clock.remaining == math.inf and rounds > 5:
            most = int(_TOO_LARGE / math.sqrt(types := len(routing.types)))
            fleet = f" and {types} vehicle types" * (types > 1)
            standing.obstacle = f"no proof is tried for more than {most:,} clients{fleet}"
            return
        with clock.phase("heuristic"):
            routes.improve(min(clock.remaining / 2 + 0.2, 10) * 1e6)
        standing.offer(routes.best)


def prelude_work(problem: Problem, routing: Routing, shortest: float) -> float | None:
    """The work for the rows alone, if they state the whole problem and routes are this long."""
    kind, n = routing.types[0], routing.clients
    amounts, limit, _ = kind.rules.loads[0]
    rows_keep_loads = any(
        isinstance(family, RoundedCapacity) and family.essential
        for family in problem.families.values()
    )
    rows_say_all = routing.complete and rows_keep_loads and kind.rules.only_loads
    if problem.explicit or not (rows_say_all and routing.counts_by_links):
        return None
    length = n / (kind.fewest or _needed_routes(routing))
    typical = float(np.median(amounts[1:]))  # many small clients make long walks too
    length = max(length, min(1.5 * length, limit / max(typical, 1e-9)))
    # Labeling grows steeply with the clients on a route.
    return 1.5e6 * (n / 75) ** 2 * (min(length, 25) / 15) ** 2 if 0 < shortest <= length else None


def _lagrangian_bounds(routing: Routing, routes: RouteSearch, work: float) -> Iterator[float]:
    costs, (amounts, limit, _) = routing.types[0].costs, routing.types[0].rules.loads[0]
    if costs.min() < 0:
        return
    # A route's cost may lie in two halves on its steps at the depot.
    inner, ends = costs[1:, 1:], np.append(costs[0, 1:], costs[1:, 0])
    fractions = np.unique(ends[np.isfinite(ends)] % 1).tolist()
    whole = fractions in ([0], [0.5]) and not np.any(inner[np.isfinite(inner)] % 1)
    each = step_work(len(costs), amounts, limit)
    bounds = rising_bounds(costs, amounts, limit, routes.best_cost, routes.clock.flag)
    for step, bound in enumerate(bounds, 1):
        yield _plus_constant(routing, math.ceil(bound) if whole else bound)
        if step * each > work:
            return


def _plus_constant(routing: Routing, bound: float) -> float:
    return -math.inf if routing.constant == -math.inf else bound + routing.constant


def _needed_routes(routing: Routing) -> int:
    return max(load.vehicles_needed(slice(None)) for load in routing.types[0].rules.loads)
