"""Where no proof is in reach, the time goes to better routes."""

import math

import numpy as np

from cvrp_pyomo.common.arrays import Kinded, kinds_of
from cvrp_pyomo.common.on_demand import MOST_LINKED
from cvrp_pyomo.declare.routing.compiled import Routing
from cvrp_pyomo.declare.routing.fleet_routing import FleetRouting
from cvrp_pyomo.kernels.heuristic.workshop import Effort
from cvrp_pyomo.solving.heuristic import RouteSearch
from cvrp_pyomo.solving.standing import Standing

USUAL_SECONDS = 50.0  # of work, if there is no time limit

_WORK_A_SECOND = 1e6
_GROWTH = 10  # from one annealing to the next, so that a solve that is cut short has good routes
_FIRST_HEAT, _LAST_HEAT = 0.3, 0.03
_AMPLE = 2000  # iterations a client; with fewer, an annealing starts cooler
_SWEEPS = 25
_SETTLING = 0.93  # of an annealing, after which each region keeps its best
_REPORT_SECONDS = 1.0


def improve_routes(standing: Standing, routing: Routing, search: RouteSearch | None) -> None:
    """Until the time limit or the gap; or else for a fixed amount of work."""
    clock = standing.clock
    with clock.phase("heuristic"):
        if search is not None:
            _as_a_whole(standing, search)
        if search is not None and search.best is not None:
            _by_regions(standing, routing, search)
    if search is not None and search.best is None and (client := hardest_client(routing)):
        name = f"client {client} (id {standing.instance.ids[client]})"
        standing.obstacle = f"no routes were found; even alone on a route, {name} breaks a rule"
    elif (search is None or clock.remaining == math.inf) and not standing.within_gap:
        standing.obstacle = _why_unproved(routing)


def hardest_client(routing: Routing) -> int | None:
    """One that has to be served, and breaks a rule even alone on a route."""
    is_hard = np.append(False, routing.hard_to_serve())
    if not isinstance(routing, FleetRouting):
        return int(is_hard.argmax()) or None
    required = (clients for clients, penalty in routing.choices if penalty == math.inf)
    return next((clients[0] for clients in required if is_hard[list(clients)].all()), None)


def _why_unproved(routing: Routing) -> str:
    types = len(routing.types)
    fleet = f" and {types} vehicle types" * (types > 1)
    return f"no proof is tried for more than {int(MOST_LINKED / types**0.5):,} clients{fleet}"


def _as_a_whole(standing: Standing, search: RouteSearch) -> None:
    """Until there are routes."""
    clock, left = standing.clock, USUAL_SECONDS
    while clock.remaining > 0 and left > 0 and not standing.within_gap:
        if search.best is not None:
            return
        seconds = min(clock.remaining / 2 + 0.2, 10)
        left -= seconds * (clock.remaining == math.inf)
        search.improve(seconds * 1e6)
        standing.offer(search.best)


def _by_regions(standing: Standing, routing: Routing, search: RouteSearch) -> None:
    clock = standing.clock
    lengths = [USUAL_SECONDS if clock.remaining == math.inf else clock.remaining]
    while lengths[0] * _WORK_A_SECOND / search.iteration_work > 20 * _GROWTH * routing.clients:
        lengths.insert(0, lengths[0] / _GROWTH)
    for seconds in lengths:
        if not standing.within_gap:
            _anneal(standing, routing, search, min(seconds, clock.remaining))


def _anneal(standing: Standing, routing: Routing, search: RouteSearch, seconds: float) -> None:
    """It cools by the clock if there is a time limit, and otherwise by the work done."""
    assert search.best is not None
    clock, regions = standing.clock, search.by_parts.regions(search.best)
    pace = _WORK_A_SECOND / search.iteration_work
    each = seconds * pace / routing.clients
    first = max(_LAST_HEAT, _FIRST_HEAT * min(1, each / _AMPLE) ** 0.5)
    iterations = int(min(max(each / _SWEEPS, 20), 150))
    start = reported = clock.elapsed
    spent, is_over = 0.0, False
    while not is_over:
        done = spent / seconds if seconds else 1.0
        heat = first * (_LAST_HEAT / first) ** done
        size = regions.anneal(Effort(iterations, heat, heat, wander=done < _SETTLING))
        spent += size * iterations / pace
        spent = spent if clock.remaining == math.inf else clock.elapsed - start
        is_over = spent >= seconds or clock.remaining == 0
        if is_over or clock.elapsed > reported + _REPORT_SECONDS * max(1, routing.clients / 1e4):
            if search.keep(Kinded(map(list, regions.routes), kinds_of(regions.routes))):
                standing.offer(search.best)
            reported, is_over = clock.elapsed, is_over or standing.within_gap
