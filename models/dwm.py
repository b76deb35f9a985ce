"""DWM, the Dantzig-Wolfe master. It is solved by branch-cut-and-price, and its LP value is L3."""

from __future__ import annotations

from cvrp_pyomo.declare.families import ColumnFamily
from cvrp_pyomo.declare.model import substitute
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.models.links import RoutingModel
from cvrp_pyomo.models.p1 import add_p1
from cvrp_pyomo.models.p2 import add_p2


def dwm(instance: Instance, routes: ColumnFamily | None = None) -> RoutingModel:
    """The intersection of P1 and P2, with x written in route columns."""
    m = RoutingModel(instance)
    add_p1(m)
    add_p2(m, routes)
    substitute(m.coupling)
    return m
