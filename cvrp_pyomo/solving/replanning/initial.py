"""What `initial` may be: routes by their numbers, or an earlier plan by its names."""

import os
from collections.abc import Iterable

from cvrp_pyomo.checker import as_lists, check
from cvrp_pyomo.common.errors import log
from cvrp_pyomo.declare.routing.model import Routes
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io import PathLike, read_solution
from cvrp_pyomo.io.plans.named import NamedRoute
from cvrp_pyomo.io.plans.solutions import read_named_plan
from cvrp_pyomo.solving.drivers import with_kinds
from cvrp_pyomo.solving.replanning.matching import Earlier, matched
from cvrp_pyomo.solving.result import Result

Initial = Result | Iterable[Iterable[int]] | PathLike


def initial_plan(instance: Instance, initial: Initial) -> Routes | Earlier:
    """Numbers mean other stops once a row is added, so only a plan with names is repaired."""
    if isinstance(initial, Result):
        return _by_names(instance, _named_routes(initial))
    if not isinstance(initial, str | os.PathLike):
        return with_kinds(instance, as_lists(initial), None)
    plan = read_named_plan(initial)
    if not plan or any(route.stops for route in plan):
        return _by_names(instance, plan)
    if os.path.isfile(initial):  # some formats tell the vehicles only to one who knows the instance
        solution = read_solution(initial, instance)
        return with_kinds(instance, solution.routes, solution.vehicles)
    vehicles = [route.vehicle_type for route in plan if route.vehicle_type is not None]
    return with_kinds(instance, [route.clients or [] for route in plan], vehicles or None)


def _named_routes(result: Result) -> list[NamedRoute]:
    ids, types = result.instance.ids, result.instance.types
    return [
        NamedRoute(
            [str(ids[client]) for client in route],
            route,
            types[vehicle - 1].name if result.instance.is_mixed else None,
            vehicle if result.instance.is_mixed else None,
            str(types[vehicle - 1].depot),
        )
        for route, vehicle in result.trips
    ]


def _by_names(instance: Instance, plan: list[NamedRoute]) -> Routes | Earlier:
    earlier = matched(instance, plan)
    if earlier.dropped and not any(earlier.routes):
        numbers = [route.clients or [] for route in plan]
        vehicles = list(filter(None, earlier.vehicles)) if all(earlier.vehicles) else None
        if check(instance, numbers, None, vehicles).feasible:  # the same problem, with other ids
            return with_kinds(instance, numbers, vehicles)
        log.warning("the initial plan names none of these stops")
    return earlier
