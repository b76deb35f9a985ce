"""Exact separation of rounded capacity rows, as a MIP."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.declare.resources import WholeLoad
from cvrp_pyomo.declare.routing.point import RoutingPoint
from cvrp_pyomo.kernels.separation.shrinking import shrunk_groups

_LEAST_VIOLATION = 1e-4


def most_violated_set(point: RoutingPoint, load: WholeLoad) -> list[tuple[int, ...]]:
    """A violated set, or none if the point satisfies every rounded capacity row."""
    groups = shrunk_groups(point.x, load.amounts)
    member = np.equal.outer(np.unique(groups), groups)
    demand = [int(load.amounts[inside].sum()) for inside in member]
    mip = separation_mip(member @ point.x @ member.T, demand, load.limit)
    if not point.solve_mip(mip, -_LEAST_VIOLATION, first=True):
        return []
    chosen = [i for i in mip.y if mip.y[i].value == 1]
    return [tuple(np.flatnonzero(member[chosen].any(axis=0)).tolist())]


def separation_mip(x: Floats, demand: list[int], capacity: int) -> Any:
    """Minimise x(δ(S)) − 2(M + 1) over the sets S, marked by y, that overfill M vehicles."""
    vertices = range(len(demand))
    edges = [(i, j) for i, j in np.argwhere(np.triu(x, 1) > 1e-9).tolist()]
    m = pyo.ConcreteModel()
    m.y = pyo.Var(vertices, domain=pyo.Binary)
    m.w = pyo.Var(edges, domain=pyo.NonNegativeReals)
    m.M = pyo.Var(domain=pyo.NonNegativeIntegers, bounds=(0, max(0, sum(demand) - 1) // capacity))
    m.y[0].fix(0)
    m.slack = pyo.Objective(expr=pyo.quicksum(x[e] * m.w[e] for e in edges) - 2 * (m.M + 1))
    m.leaves = pyo.Constraint(edges, rule=lambda m, i, j: m.w[i, j] >= m.y[i] - m.y[j])
    m.enters = pyo.Constraint(edges, rule=lambda m, i, j: m.w[i, j] >= m.y[j] - m.y[i])
    m.not_empty = pyo.Constraint(expr=pyo.quicksum(m.y[i] for i in vertices) >= 1)

    # d(S) ≥ M·C + 1, but only for M ≥ 1: a set with no demand needs a vehicle too. The fraction
    # is 0 at M = 0 and within (0, 1] above it, which for whole demands says the same.
    overfill = m.M / max(1, m.M.ub) if 0 in demand[1:] else 1
    carried = pyo.quicksum(demand[i] * m.y[i] for i in vertices)
    m.overfills = pyo.Constraint(expr=carried >= capacity * m.M + overfill)
    return m
