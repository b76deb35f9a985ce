"""The search counts alike vehicle types as one kind. Its users number them one by one."""

from collections.abc import Iterable

from cvrp_pyomo.checker import vehicle_types
from cvrp_pyomo.common.arrays import Kinded, kinds_of
from cvrp_pyomo.declare.routing.model import Routes
from cvrp_pyomo.instance import Instance


def with_kinds(instance: Instance, routes: Routes, vehicles: Iterable[int] | None) -> Routes:
    if not instance.is_mixed:
        return routes
    types = vehicle_types(instance, routes, vehicles)
    return Kinded(routes, (instance.kinds.index(instance.kind_of(one)) for one in types))


def vehicles_of(instance: Instance, routes: Routes) -> list[int]:
    """Each route's type, from 1. Of alike types, the first are used up first."""
    left, vehicles = [one.most for one in instance.types], []
    for kind in kinds_of(routes):
        members = instance.kinds[kind].members if instance.is_mixed else (0,)
        member = next((one for one in members if left[one] > 0), members[-1])
        left[member] -= 1
        vehicles.append(member + 1)
    return vehicles
