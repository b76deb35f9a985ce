"""Routes as values of `x` and back, and the last check before they are reported."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
from pyomo.core import Constraint, Objective, value

from cvrp_pyomo.arrays import Floats, Ragged
from cvrp_pyomo.checker import check
from cvrp_pyomo.declare.compiler import Problem
from cvrp_pyomo.errors import ModelError
from cvrp_pyomo.instance import Fleet
from cvrp_pyomo.models.links import DEPOT, RoutingModel
from cvrp_pyomo.protocols import Proposal

Routes = list[list[int]]


def proposal_of(model: RoutingModel, routes: Routes) -> Proposal:
    values = np.zeros(len(model.tails))
    for route in routes:
        for i, j in pairwise([DEPOT, *route, DEPOT]):
            values[max(model.link_at[i, j], -1 if model.directed else model.link_at[j, i])] += 1
    return Proposal(values, Ragged.of(routes))


def routes_of(model: RoutingModel, x: Floats) -> Routes:
    """Follows the links from the depot. Clients that it does not reach are left out."""
    onward = defaultdict(list)
    for link in np.flatnonzero(x):
        i, j = int(model.tails[link]), int(model.heads[link])
        for _ in range(int(x[link])):
            onward[i].append(j)
            if not model.directed:
                onward[j].append(i)
    routes = []
    while onward[DEPOT]:
        route, here = [], DEPOT
        while onward[here]:
            previous, here = here, onward[here].pop()
            if not model.directed:
                onward[here].remove(previous)
            if here == DEPOT:
                break
            route.append(here)
        routes.append(route)
    return routes


def audit_edited(problem: Problem, routes: Routes) -> tuple[float, float]:
    """The objective and the length of routes, once Pyomo itself has found them feasible.

    The routes stay loaded in the model's `x`. The fleet is the model's to say.
    """
    model = problem.model
    verdict = check(replace(model.instance, fleet=Fleet()), routes)
    if not verdict.feasible or verdict.length is None:
        raise ModelError(f"the model allows routes that the instance does not: {verdict.faults[0]}")
    values = proposal_of(model, routes).values.tolist()
    for variable, count in zip(model.x.values(), values, strict=True):
        wrong = variable.fixed and abs(variable.value - count) > 1e-9
        lower, upper = variable.lb or 0, count if variable.ub is None else variable.ub
        if wrong or not lower - 1e-9 <= count <= upper + 1e-9:
            raise AssertionError(f"the solution breaks the bounds of {variable.name}")
        variable.set_value(int(count))
    if problem.columns is not None:
        block = model.find_component(problem.columns_block)
        block.number.set_value(len(routes))
        for variable, count in zip(block.uses.values(), values, strict=True):
            variable.set_value(count)
    for row in model.component_data_objects(Constraint, active=True):
        if row.slack() < -1e-7 * max(1.0, abs(value(row.body))):
            raise ModelError(f"the solution breaks {row.name}, which the driver cannot honour")
    objective = next(model.component_data_objects(Objective, active=True))
    return float(value(objective)), verdict.length
