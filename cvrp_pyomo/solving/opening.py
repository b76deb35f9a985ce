"""An answer comes first: bounds and routes that need no LP, where the declaration allows them."""

import math

import numpy as np

from cvrp_pyomo.common.arrays import Floats, kinds_of
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.routing.compiled import Routing
from cvrp_pyomo.declare.routing.fleet_routing import FleetRouting
from cvrp_pyomo.declare.routing.model import Routes
from cvrp_pyomo.declare.steps import Tariff
from cvrp_pyomo.models.cuts.rounded_capacity import RoundedCapacity
from cvrp_pyomo.solving.beyond import USUAL_SECONDS
from cvrp_pyomo.solving.carriers import MOST_PRICED, ByQRoutes, needed_routes
from cvrp_pyomo.solving.radial import radial_bound
from cvrp_pyomo.solving.standing import Standing

_LARGE = 150  # a smaller root is always tried
_SLOW_ROOT = 300  # from here on its first bound is seconds away
_BOUND_SHARE = 0.2
_WORK_PER_CLIENT = 1000  # for that bound, if a search follows


def degree_bound(routing: Routing) -> float:
    """Half of what each client must pay to be entered and left, and likewise the depot."""
    tariffs = [kind.costs for kind in routing.types if isinstance(kind.costs, Tariff)]
    if tariffs and not tariffs[0].lengths.is_given:
        prices = [min(one.factor, one.out, one.back) for one in tariffs]
        prices += (
            [one.penalty for one in routing.choices] if isinstance(routing, FleetRouting) else []
        )
        return _plus_constant(routing, 0.0) if min(prices) >= 0 else -math.inf
    costs = routing.cheapest
    np.fill_diagonal(costs, math.inf)
    if costs.min() < 0:
        return -math.inf
    if isinstance(routing, FleetRouting):
        halves = (costs.min(axis=0) + costs.min(axis=1)) / 2
        each = (min(one.penalty, halves[list(one.clients)].min()) for one in routing.choices)
        total = math.fsum(each)
        return _plus_constant(routing, total - 1e-12 * abs(total) if total < math.inf else total)
    clients = costs[:, 1:].min(axis=0).sum() + costs[1:].min(axis=1).sum()
    steps = float(clients + (costs[0].min() + costs[:, 0].min()) * needed_routes(routing))
    return _plus_constant(routing, steps / 2 * (1 - 1e-12))


def root_is_out_of_reach(routing: Routing, time_limit: float | None) -> bool:
    """By a rough estimate of the root's seconds. Its time is then better spent without a model."""
    n, types = routing.clients, len(routing.types)
    too_slow = time_limit is not None and n > _LARGE and time_limit < 10 * types * (n / 250) ** 3
    return too_slow or routing.is_large


def bound_large(
    standing: Standing, routing: Routing, plan: Routes | None, alone: bool, is_certified: bool
) -> tuple[Routing, Floats] | None:
    """If `alone`, no search will follow.

    For a certificate, returns the relaxation and the duals of the bound by q-routes.
    """
    is_plain = not (routing.types[0].rules.gauges or isinstance(routing, FleetRouting))
    if not (alone or (is_plain and routing.clients > _SLOW_ROOT)):
        return None
    with (clock := standing.clock).phase("bounding"):
        if alone:
            standing.raise_bound(_plus_constant(routing, radial_bound(routing, clock)))
        if not plan or routing.clients > MOST_PRICED or standing.within_gap:
            return None
        merged = routing.merged if is_certified else None
        seconds = USUAL_SECONDS if clock.remaining == math.inf else clock.remaining
        work = 1e6 * _BOUND_SHARE * seconds if alone else _WORK_PER_CLIENT * routing.clients
        if (priced := ByQRoutes(merged or routing)).least_work > work and alone and not merged:
            return None
        upper = math.fsum(routing.parts_of(plan))
        for bound in priced.bounds(upper, _dearest(routing, plan), work, clock.flag):
            standing.raise_bound(_plus_constant(routing, bound))
            if standing.within_gap:
                break
    return None if merged is None or priced.duals is None else (merged, priced.duals)


def _dearest(routing: Routing, plan: Routes) -> float:
    trips = zip(plan, kinds_of(plan), strict=True)
    return max(float(routing.types[kind].along([route]).sum()) for route, kind in trips)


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
    length = n / (kind.fewest or needed_routes(routing))
    typical = float(np.median(amounts[1:]))  # many small clients make long walks too
    length = max(length, min(1.5 * length, limit / max(typical, 1e-9)))
    # Labeling grows steeply with the clients on a route.
    return 1.5e6 * (n / 75) ** 2 * (min(length, 25) / 15) ** 2 if 0 < shortest <= length else None


def _plus_constant(routing: Routing, bound: float) -> float:
    return -math.inf if routing.constant == -math.inf else bound + routing.constant
