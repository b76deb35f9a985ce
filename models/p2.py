"""P2, the explicit route master. It is solved by branch-and-price, and its LP value is L2.

To change it, edit a copy and run `cvrp-pyomo solve FILE --formulation COPY.py`.
"""

from pyomo.core import Block, Constraint, Objective

from cvrp_pyomo import Instance
from cvrp_pyomo.extend import Load, NgRoutes, RankOne, RoutingModel, add_resources


def p2(instance: Instance) -> RoutingModel:
    """Degrees over the links, which coupling rows tie to route columns."""
    m = RoutingModel(instance)  # x(e) counts the uses of link e
    fleet, K = instance.fleet.rule, instance.fleet.vehicles or 0

    m.length = Objective(expr=m.distance() + instance.vehicle_cost * m.vehicles())

    # What a single route may do
    m.payload = Load(deliver=instance.demands, collect=instance.pickups, limit=instance.capacity)
    add_resources(m)  # the instance's further loads, windows and limits: see resources.py

    # Each client is visited once: x(δ(i)) = 2
    m.degrees = Block()
    if m.directed:
        m.degrees.enter = Constraint(m.clients, rule=lambda _, i: m.entering(i) == 1)
        m.degrees.leave = Constraint(m.clients, rule=lambda _, i: m.leaving(i) == 1)
    else:
        m.degrees.client = Constraint(m.clients, rule=lambda _, i: m.cut([i]) == 2)

    # x is a sum of routes: Σ q(e, r) λ(r) = x(e)
    m.routes = NgRoutes()
    m.coupling = Constraint(m.links, rule=lambda m, i, j: m.routes.uses[i, j] == m.x[i, j])

    # Each vehicle drives one route: Σ λ(r) = K
    m.fleet = Block()
    if fleet == "exactly":
        m.fleet.routes = Constraint(rule=lambda _: m.routes.number == K)
    elif fleet == "at_most":
        m.fleet.routes = Constraint(rule=lambda _: m.routes.number <= K)

    # Families of rows, which enter the LP when they are violated
    m.rank_one = RankOne()  # Σ ⌊Σ p(i) a(i, r)⌋ λ(r) ≤ ⌊Σ p(i)⌋
    return m
