"""Solves a small ordinary Pyomo MIP, such as a separation problem, on a backend."""

import math
from typing import Any

import numpy as np
from pyomo.core import Constraint, Objective, Var, minimize

from cvrp_pyomo.common.arrays import Floats, Sparse
from cvrp_pyomo.common.backend import Backend
from cvrp_pyomo.common.errors import ModelError, SolverError
from cvrp_pyomo.declare.rows import Reader, Row
from cvrp_pyomo.declare.variables import bounds_of


def solve_mip(
    backend: Backend, model: Any, cutoff: float = math.inf, *, first: bool = False
) -> bool:
    """Load a solution that costs less than the cutoff into the model, if there is one."""
    variables = list(model.component_data_objects(Var))
    reader = Reader(model, (variables, 0))
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) != 1 or objectives[0].sense != minimize:
        raise ModelError("a separation MIP needs one objective, to minimise")
    places, values, constant = reader.expression(objectives[0].expr)
    costs = np.bincount(places, values, len(variables)).astype(np.float64)
    lower, upper = bounds_of((v.value,) * 2 if v.fixed else v.bounds for v in variables)
    constraints = model.component_data_objects(Constraint, active=True)
    rows = (reader.relation(one.expr, "of the separation MIP", None) for one in constraints)
    load(backend, costs, lower, upper, list(filter(None, rows)))
    integers = np.flatnonzero([v.is_integer() for v in variables])
    result = backend.solve_mip(integers, cutoff - constant, first=first)
    if result.values is None:
        if not result.complete:
            backend.clock.check()
            raise SolverError("a separation MIP stopped before it had an answer")
        return False
    result.values[integers] = np.rint(result.values[integers])
    for variable, found in zip(variables, result.values.tolist(), strict=True):
        variable.set_value(found, skip_validation=True)
    return True


def load(backend: Backend, costs: Floats, lower: Floats, upper: Floats, rows: list[Row]) -> None:
    backend.clear()
    backend.add_columns(costs, lower, upper, Sparse.empty(len(costs)))
    sides = np.array([row.lower for row in rows]), np.array([row.upper for row in rows])
    backend.add_rows(*sides, Sparse.of((row.places, row.values) for row in rows))
