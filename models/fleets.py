"""The master for mixed fleets, several depots and optional stops: DWM with a family for each type.

To change it, edit a copy and run `cvrp-pyomo solve FILE --formulation COPY.py`.
"""

import math

from pyomo.core import Binary, Constraint, Objective, Var

from cvrp_pyomo import Instance
from cvrp_pyomo.extend import (
    EdgeBound,
    FleetModel,
    NgRoutes,
    RankOne,
    RoundedCapacity,
    add_resources,
    substitute,
)


def fleets(instance: Instance) -> FleetModel:
    """Each type of vehicle has its own links, resources and routes."""
    m = FleetModel(instance)  # x(t, e) counts the uses of link e by type t
    kind, (fewest, most) = m.kind, instance.fleet.counts

    # A choice is one client, or a group of alternatives. It goes by its first client.
    clients = {one.clients[0]: one.clients for one in instance.choices}
    penalty = {one.clients[0]: one.penalty for one in instance.choices if one.penalty < math.inf}
    m.skip = Var(list(penalty), domain=Binary)

    m.cost = Objective(
        expr=sum(kind[t].distance_cost * m.distance(by=t) for t in m.types)
        + sum(kind[t].instance.vehicle_cost * m.vehicles(by=t) for t in m.types)
        + sum(penalty[c] * m.skip[c] for c in penalty)
    )

    # What a single route of each type may do
    add_resources(m)  # loads, windows and limits: see resources.py

    # Each choice is served once, or its penalty is paid
    m.once = Constraint(
        list(clients),
        rule=lambda m, c: (
            sum(m.visits(i) for i in clients[c]) + (m.skip[c] if c in penalty else 0) == 1
        ),
    )

    # Each type's x is a sum of its routes: Σ q(e, r) λ(t, r) = x(t, e)
    m.routes = {t: NgRoutes(t) for t in m.types}
    m.coupling = Constraint(
        m.links, rule=lambda m, t, i, j: m.routes[t].uses[t, i, j] == m.x[t, i, j]
    )
    substitute(m.coupling)  # the LP has λ in place of x

    # There are so many vehicles of a type, and a rule may limit all together
    limited = [t for t in m.types if kind[t].count < math.inf]
    m.available = Constraint(limited, rule=lambda m, t: m.routes[t].number <= kind[t].count)
    if most < math.inf:
        m.fleet = Constraint(expr=(fewest, sum(m.routes[t].number for t in m.types), most))

    # Families of rows, which enter the LP when they are violated
    m.capacity = RoundedCapacity()  # with the largest capacity, and the depots as one
    m.edge_bound = EdgeBound()
    m.rank_one = RankOne()
    return m
