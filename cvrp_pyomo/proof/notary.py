"""From the duals of a stock master to those of a certificate, at which no route is below 0."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from cvrp_pyomo.certifier import format as stored
from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.routing.paths import InfeasiblePath
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.engine.evidence import Notary
from cvrp_pyomo.engine.master.master import Master
from cvrp_pyomo.engine.master.table import Duals
from cvrp_pyomo.models.cuts.rank_one import RankOne
from cvrp_pyomo.proof.decisions import Decision, decision_of
from cvrp_pyomo.proof.rounding import Charges, Reason, Units

_DEGREES = {
    "degrees.client": (1, 1),
    "degrees.enter": (1, 0),
    "degrees.leave": (0, 1),
    "fleet.depot_degree": (1, 1),
    "fleet.routes": (0, 1),
    "fleet": (0, 1),
}
"""By block: what a row counts of the steps into its vertex, and of those out of it."""


class RoutingNotary(Notary):
    def __init__(self, problem: Problem, units: Units) -> None:
        self._problem, self.units = problem, units
        whole = self._whole = units.problem
        model = self._model = problem.model
        kinds = np.arange(problem.links) * len(whole.costs) // max(1, problem.links)
        costs = whole.costs  # 0 where a link is of no use in that direction
        costs = costs if model.directed else np.maximum(costs, costs.transpose(0, 2, 1))
        self.costs = costs[kinds, model.tails, model.heads].astype(float)
        self._choices = {clients[0]: list(clients) for clients, _ in whole.choices}
        self._skips = [self._choices[one.index()] for one in problem.own.variables]
        self._named: dict[tuple[str, Hashable], stored.Row] = {}
        self._decisions: dict[Row, Decision | None] = {}

    def decision(self, row: Row) -> Decision | None:
        if row not in self._decisions:
            self._decisions[row] = decision_of(self._problem, row, self._skips)
        return self._decisions[row]

    def reason(self, master: Master, duals: Duals, bound: float, each: Floats | None) -> Reason:
        charges, rows, values = Charges(self._whole.size), master.table.rows, duals.rows.copy()
        for k in np.flatnonzero(values).tolist():
            if (origin := rows[k].thinned_from) is not None:
                values[origin[1]] -= values[k] * origin[2]
        for k in np.flatnonzero(values).tolist():
            self._add(charges, rows[k].declared, float(values[k]))
        if each is not None:
            self._lift(charges, master, each, bound - duals.value)
        elif not self._model.directed and not master.phase_one:
            half = self._model.instance.vehicle_cost / 2  # the model has it on both depot links
            charges.leaving[0] += half
            charges.entering[0] -= half
        return self.units.rounded(charges, bound, each is not None, master.phase_one)

    def loss(self, reason: Reason) -> float:
        return reason.loss / self.units.scale

    def _add(self, charges: Charges, row: Row, dual: float) -> None:
        charges.heights += abs(row.upper if math.isfinite(row.upper) else row.lower)
        if row.family is not None:
            charges.rows[self._name(row)] += dual
        elif row.block == "branching":
            self._add_decision(charges, row, dual)
        elif row.block == "available":
            charges.rows[stored.Count(list(self._model.kind).index(row.index))] += dual
        elif row.block == "once":
            charges.entering[self._choices[row.index]] += dual  # type: ignore[index]
        else:
            vertex: Any = row.index if row.block.startswith("degrees") else 0
            entering, leaving = _DEGREES[row.block]
            charges.entering[vertex] += entering * dual
            charges.leaving[vertex] += leaving * dual

    def _add_decision(self, charges: Charges, row: Row, dual: float) -> None:
        if (decision := self.decision(row)) is not None:  # else the writer stops above this node
            charges.decisions[row] += dual * decision.factor
            charges.leaving[decision.leaving] += dual * decision.factor / 2
            charges.entering[decision.leaving] -= dual * decision.factor / 2
            for clients, weight in decision.skipped:
                charges.entering[clients] += dual * weight

    def _lift(self, charges: Charges, master: Master, each: Floats, total: float) -> None:
        """Lowers the duals until no route is below 0. That takes just what the bound allowed."""
        problem, most = self._problem, master.table.most
        for kind in np.flatnonzero(each).tolist():
            if most[kind] < problem.most_by_family[kind]:
                place = [problem.numbers.start + kind]
                limits = (r for r in master.table.rows if r.block == "branching")
                row = next(r for r in limits if r.upper == most[kind] and [*r.places] == place)
                self._add_decision(charges, row, float(each[kind]))
            else:
                charges.rows[stored.Count(kind)] += each[kind]
            charges.heights += most[kind]
        amounts = self._whole.loads[0][0]
        if (shared := total - float(most @ each)) < 0 and amounts.any():
            charges.entering += shared * (amounts / amounts.sum())

    def _name(self, row: Row) -> stored.Row:
        if (named := self._named.get(row.key)) is None:
            named = self._named[row.key] = self._new_name(row.family, row.index)
        return named

    def _new_name(self, family: object, index: Any) -> stored.Row:
        if isinstance(family, RankOne):
            return stored.RankOne(*index)
        if isinstance(family, InfeasiblePath):
            return stored.Infeasible(index[0], index[2:-1], not self._model.directed)
        clients = sorted(set(index))
        needed = [max(1, -(-int(one[clients].sum()) // limit)) for one, limit in self._whole.loads]
        needed = needed[: len(self._model.counted_loads())]
        return stored.Capacity(tuple(clients), needed.index(max(needed)))
