"""The blocks that the formulations share. Adding a block a second time changes nothing."""

from __future__ import annotations

from typing import Any

from pyomo.core import Block, Constraint

from cvrp_pyomo.declare.families import ColumnFamily
from cvrp_pyomo.models.links import DEPOT, RoutingModel


def add_degrees(m: RoutingModel) -> None:
    """Each client is visited once: x(δ(i)) = 2."""
    if m.component("degrees") is not None:
        return
    m.degrees = Block()
    if m.directed:
        m.degrees.enter = Constraint(m.clients, rule=lambda _, i: m.entering(i) == 1)
        m.degrees.leave = Constraint(m.clients, rule=lambda _, i: m.leaving(i) == 1)
    else:
        m.degrees.client = Constraint(m.clients, rule=lambda _, i: m.cut([i]) == 2)


def add_depot_degree(m: RoutingModel) -> None:
    """Each vehicle leaves the depot and returns: x(δ(0)) = 2K."""
    _add_fleet_row(m, "depot_degree", lambda: m.cut([DEPOT]), per_vehicle=2)


def add_routes(m: RoutingModel, routes: ColumnFamily) -> None:
    """`x` is a sum of routes, one for each vehicle: Σ q(e, r) λ(r) = x(e) and Σ λ(r) = K."""
    m.routes = routes
    m.coupling = Constraint(m.links, rule=lambda m, i, j: m.routes.uses[i, j] == m.x[i, j])
    _add_fleet_row(m, "routes", lambda: m.routes.number, per_vehicle=1)


def _add_fleet_row(m: RoutingModel, name: str, count: Any, per_vehicle: int) -> None:
    if m.component("fleet") is None:
        m.fleet = Block()
    fleet = m.instance.fleet
    if fleet.vehicles is None:
        return
    limit = per_vehicle * fleet.vehicles
    row = Constraint(
        rule=lambda _: count() == limit if fleet.rule == "exactly" else count() <= limit
    )
    m.fleet.add_component(name, row)
