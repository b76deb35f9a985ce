"""P1, the edge formulation. It is solved by branch-and-cut, and its LP value is L1."""

from __future__ import annotations

from cvrp_pyomo.instance import Instance
from cvrp_pyomo.models.blocks import add_degrees, add_depot_degree
from cvrp_pyomo.models.families.edge_bound import EdgeBound
from cvrp_pyomo.models.families.rounded_capacity import RoundedCapacity
from cvrp_pyomo.models.links import RoutingModel


def p1(instance: Instance) -> RoutingModel:
    """Degrees, rounded capacity rows and edge bounds over the links."""
    m = RoutingModel(instance)
    add_p1(m)
    return m


def add_p1(m: RoutingModel) -> None:
    add_degrees(m)
    add_depot_degree(m)
    m.capacity = RoundedCapacity()
    m.edge_bound = EdgeBound()
