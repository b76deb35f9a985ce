"""The cheapest values of a model's own variables for a given `x`."""

from collections.abc import Sequence

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Sparse
from cvrp_pyomo.common.backend import LpStatus
from cvrp_pyomo.common.protocols import INTEGER_TOLERANCE
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.engine.context import Context


def with_own_values(context: Context, z: Floats, rows: Sequence[Row]) -> Floats | None:
    """By a small MIP over those of the rows that have own variables. None if it finds none."""
    problem, backend = context.problem, context.new_backend()
    own, z = problem.own, z.copy()
    z[own.at] = 0
    if np.any(own.lower > own.upper):
        return None
    rows = [row for row in rows if len(row.places) and row.places[-1] >= own.at.start]
    given = np.array([row.values @ z[row.places] for row in rows])
    parts = ((row, row.places >= own.at.start) for row in rows)
    costs = problem.objective[own.at]
    backend.clear()
    backend.add_columns(
        costs / (np.abs(costs).max() or 1), own.lower, own.upper, Sparse.empty(len(costs))
    )
    backend.add_rows(
        np.array([row.lower for row in rows]) - given,
        np.array([row.upper for row in rows]) - given,
        Sparse.of((row.places[mine] - own.at.start, row.values[mine]) for row, mine in parts),
    )
    if backend.solve("dual") != LpStatus.OPTIMAL:
        return None
    values: Floats | None = backend.primal()
    assert values is not None
    if np.any(np.abs(values - np.rint(values))[own.integer] > INTEGER_TOLERANCE):
        values = backend.solve_mip(np.flatnonzero(own.integer)).values
    if values is None:
        return None
    z[own.at] = values
    return problem.rounded(z)
