"""P2, the explicit route master. It is solved by branch-and-price, and its LP value is L2."""

from __future__ import annotations

from cvrp_pyomo.declare.families import ColumnFamily
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.models.blocks import add_degrees, add_routes
from cvrp_pyomo.models.families.q_routes import QRoutes
from cvrp_pyomo.models.links import RoutingModel


def p2(instance: Instance, routes: ColumnFamily | None = None) -> RoutingModel:
    """Degrees over the links, which coupling rows tie to route columns."""
    m = RoutingModel(instance)
    add_p2(m, routes)
    return m


def add_p2(m: RoutingModel, routes: ColumnFamily | None = None) -> None:
    add_degrees(m)
    add_routes(m, routes or QRoutes())
