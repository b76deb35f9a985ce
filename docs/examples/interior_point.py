"""A backend from outside the package: it keeps a dense matrix and solves it from scratch.

Only `_run` knows the solver, which here is the interior point method of HiGHS.
"""

import math

import highspy
import numpy as np

from cvrp_pyomo import SolverError
from cvrp_pyomo.extend import Backend, LpStatus, MipResult, OutOfTime

Status = highspy.HighsModelStatus


class InteriorPoint(Backend):
    def __init__(self, options, clock):
        super().__init__(options, clock)
        self.clear()

    def clear(self):
        self.matrix = np.zeros((0, 0))
        self.rows = np.zeros((0, 2))  # lower, upper
        self.columns = np.zeros((0, 3))  # cost, lower, upper

    def add_rows(self, lower, upper, entries):
        self.matrix = np.vstack([self.matrix, _dense(entries, len(self.columns))])
        self.rows = np.vstack([self.rows, np.column_stack([lower, upper])])

    def add_columns(self, cost, lower, upper, entries):
        self.matrix = np.hstack([self.matrix, _dense(entries, len(self.rows)).T])
        self.columns = np.vstack([self.columns, np.column_stack([cost, lower, upper])])

    def delete_rows(self, rows):
        self.matrix, self.rows = np.delete(self.matrix, rows, 0), np.delete(self.rows, rows, 0)

    def delete_columns(self, columns):
        self.matrix = np.delete(self.matrix, columns, 1)
        self.columns = np.delete(self.columns, columns, 0)

    def set_costs(self, columns, cost):
        self.columns[columns, 0] = cost

    def set_column_bounds(self, columns, lower, upper):
        self.columns[columns, 1], self.columns[columns, 2] = lower, upper

    def solve(self, simplex):
        return LpStatus.OPTIMAL if self._run([]) else LpStatus.INFEASIBLE

    def solve_mip(self, integers, cutoff=math.inf, *, first=False):
        if self._run(integers) and self.objective() < cutoff:
            return MipResult(self.primal(), self.objective(), complete=True)
        return MipResult(None, cutoff, complete=True)

    def objective(self):
        return self.solver.getObjectiveValue()

    def primal(self):
        return np.array(self.solver.getSolution().col_value)

    def duals(self):
        return np.array(self.solver.getSolution().row_dual)

    def _run(self, integers):
        """Tells whether the problem is feasible. Any doubt is an error, never an answer."""
        self.solver = solver = highspy.Highs()
        method = "choose" if len(integers) else "ipm"
        fixed = {"output_flag": False, "mip_rel_gap": 0.0, "time_limit": self.clock.remaining}
        for option, value in {"solver": method, **self.options, **fixed}.items():
            solver.setOptionValue(option, value)
        for cost, lower, upper in self.columns:
            solver.addCol(cost, lower, upper, 0, [], [])
        for (lower, upper), row in zip(self.rows, self.matrix, strict=True):
            solver.addRow(lower, upper, np.count_nonzero(row), np.flatnonzero(row), row[row != 0])
        for column in integers:
            solver.changeColIntegrality(column, highspy.HighsVarType.kInteger)
        solver.run()
        status = solver.getModelStatus()
        if status == Status.kTimeLimit:
            raise OutOfTime
        if status not in (Status.kOptimal, Status.kInfeasible):
            raise SolverError(f"the interior point method ended with {status}")
        return status == Status.kOptimal


def _dense(vectors, length):
    start, index, value = vectors
    dense = np.zeros((len(start) - 1, length))
    dense[np.repeat(np.arange(len(dense)), np.diff(start)), index] = value
    return dense
