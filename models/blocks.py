"""The rows of P1 and P2, ready made for a new formulation. Adding the degrees twice is harmless."""

from pyomo.core import Block, Constraint

from cvrp_pyomo.declare.families import ColumnFamily
from cvrp_pyomo.declare.routing.model import DEPOT, RoutingModel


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
    rule, K = _fleet(m)
    if rule == "exactly":
        m.fleet.depot_degree = Constraint(rule=lambda _: m.cut([DEPOT]) == 2 * K)
    elif rule == "at_most":
        m.fleet.depot_degree = Constraint(rule=lambda _: m.cut([DEPOT]) <= 2 * K)


def add_routes(m: RoutingModel, routes: ColumnFamily) -> None:
    """`x` is a sum of routes, one for each vehicle: Σ q(e, r) λ(r) = x(e) and Σ λ(r) = K."""
    m.routes = routes
    m.coupling = Constraint(m.links, rule=lambda m, i, j: m.routes.uses[i, j] == m.x[i, j])
    rule, K = _fleet(m)
    if rule == "exactly":
        m.fleet.routes = Constraint(rule=lambda _: m.routes.number == K)
    elif rule == "at_most":
        m.fleet.routes = Constraint(rule=lambda _: m.routes.number <= K)


def _fleet(m: RoutingModel) -> tuple[str, int]:
    """The fleet's rule and size. Its rows share one block, which stays empty for a free fleet."""
    if m.component("fleet") is None:
        m.fleet = Block()
    return m.instance.fleet.rule, m.instance.fleet.vehicles or 0
