"""Solves a small ordinary Pyomo MIP, such as a separation problem, on a backend."""

import math
from typing import Any

import numpy as np
from pyomo.core import Constraint, Objective, Var, minimize

from cvrp_pyomo.common.arrays import Sparse
from cvrp_pyomo.common.backend import Backend
from cvrp_pyomo.common.errors import ModelError, SolverError
from cvrp_pyomo.declare.rows import Reader


def solve_mip(
    backend: Backend, model: Any, cutoff: float = math.inf, *, first: bool = False
) -> bool:
    """Load a solution that costs less than the cutoff into the model, if there is one."""
    variables = list(model.component_data_objects(Var))
    reader = Reader(model, {id(v): k for k, v in enumerate(variables)}, len(variables))
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) != 1 or objectives[0].sense != minimize:
        raise ModelError("a separation MIP needs one objective, to minimise")
    places, values, constant = reader.expression(objectives[0].expr)
    costs = np.bincount(places, values, len(variables)).astype(np.float64)
    bounds = np.array([(v.value,) * 2 if v.fixed else v.bounds for v in variables], np.float64)
    lower = np.where(np.isnan(bounds[:, 0]), -math.inf, bounds[:, 0])
    upper = np.where(np.isnan(bounds[:, 1]), math.inf, bounds[:, 1])
    rows = [
        row
        for one in model.component_data_objects(Constraint, active=True)
        if (row := reader.relation(one.expr, "of the separation MIP", None))
    ]

    backend.clear()
    backend.add_columns(costs, lower, upper, Sparse.of([([], [])] * len(variables)))
    backend.add_rows(
        np.array([row.lower for row in rows]),
        np.array([row.upper for row in rows]),
        Sparse.of((row.places, row.values) for row in rows),
    )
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
