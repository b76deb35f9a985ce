"""From the duals of a stock master to those of a certificate: whole, and good for every route."""

import math
from collections import defaultdict
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.certifier import format as stored
from cvrp_pyomo.certifier.problem import LARGEST
from cvrp_pyomo.certifier.problem import Problem as Whole
from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.routing.paths import InfeasiblePath
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.engine.evidence import Notary
from cvrp_pyomo.engine.master.master import Master
from cvrp_pyomo.engine.master.table import Duals
from cvrp_pyomo.models.cuts.rank_one import RankOne
from cvrp_pyomo.models.cuts.rounded_capacity import RoundedCapacity
from cvrp_pyomo.proof.decisions import Decision, decision_of

_NO_COSTS = 2**62  # as a unit, it rounds every cost down to 0
_ROUNDINGS = 4  # units that each client gives up: for its link, its potential and its fixed cost
_FLOAT_ERROR = 2e-13  # of the largest dual


class Reason(NamedTuple):
    """Duals with their rows still by name. Amounts are in the certificate's units of cost."""

    is_priced: bool
    unit: int
    visits: Ints
    potentials: Ints
    rows: list[stored.Row]
    decisions: list[Row]
    duals: Ints
    """Those of the rows, then those of the decisions."""
    value: float
    """No solution costs less."""
    loss: float
    """What rounding may have taken from the search's bound."""


class _Sums:
    """The duals by what they charge for, in the user's units."""

    def __init__(self, vertices: int) -> None:
        self.entering, self.leaving = np.zeros((2, vertices))
        self.rows: dict[stored.Row, float] = defaultdict(float)
        self.decisions: dict[Row, float] = defaultdict(float)
        self.heights = 0.0
        """The right-hand sides together."""


class RoutingNotary(Notary):
    def __init__(self, problem: Problem, whole: Whole, scale: float) -> None:
        self._problem, self._whole, self._scale = problem, whole, scale
        model = self._model = problem.model
        kinds = np.arange(problem.links) * len(whole.costs) // max(1, problem.links)
        costs = whole.costs  # 0 where a link is of no use in that direction
        costs = costs if model.directed else np.maximum(costs, costs.transpose(0, 2, 1))
        self.costs = costs[kinds, model.tails, model.heads].astype(float)
        self._choices = {clients[0]: clients for clients, _ in whole.choices}
        self._skips = [self._choices[one.index()] for one in problem.own.variables]
        self._has_optional = not whole.required[1:].all()
        self._named: dict[tuple[str, Hashable], stored.Row] = {}
        self._decisions: dict[Row, Decision | None] = {}

    def decision(self, row: Row) -> Decision | None:
        if row not in self._decisions:
            self._decisions[row] = decision_of(self._problem, row, self._skips)
        return self._decisions[row]

    def reason(self, master: Master, duals: Duals, bound: float, each: Floats | None) -> Reason:
        sums, rows, values = _Sums(self._whole.size), master.table.rows, duals.rows.copy()
        for k in np.flatnonzero(values).tolist():
            if (origin := rows[k].thinned_from) is not None:
                values[origin[1]] -= values[k] * origin[2]
        for k in np.flatnonzero(values).tolist():
            self._add(sums, rows[k].declared, float(values[k]))
        if each is not None:
            self._lift(sums, master, each, bound - duals.value)
        elif not self._model.directed and not master.phase_one:
            half = self._model.instance.vehicle_cost / 2  # the model has it on both depot links
            sums.leaving[0] += half
            sums.entering[0] -= half
        return self._rounded(sums, bound, each is not None, master.phase_one)

    def _add(self, sums: _Sums, row: Row, dual: float) -> None:
        sums.heights += abs(row.upper if math.isfinite(row.upper) else row.lower)
        if row.family is not None:
            sums.rows[self._name(row)] += dual
        elif row.block == "branching":
            self._add_decision(sums, row, dual)
        elif row.block == "available":
            sums.rows[stored.Count(list(self._model.kind).index(row.index))] += dual
        elif row.block == "once":
            sums.entering[self._choices[row.index]] += dual  # type: ignore[index]
        else:
            vertex: Any = row.index if row.block.startswith("degrees") else 0
            entering, leaving = _DEGREES[row.block]
            sums.entering[vertex] += entering * dual
            sums.leaving[vertex] += leaving * dual

    def _add_decision(self, sums: _Sums, row: Row, dual: float) -> None:
        if (decision := self.decision(row)) is not None:  # else the writer stops above this node
            sums.decisions[row] += dual * decision.factor
            sums.leaving[decision.leaving] += dual * decision.factor / 2
            sums.entering[decision.leaving] -= dual * decision.factor / 2
            for clients, weight in decision.skipped:
                sums.entering[clients] += dual * weight

    def _lift(self, sums: _Sums, master: Master, each: Floats, total: float) -> None:
        """Lowers the duals until no route is below 0. That takes just what the bound allowed."""
        problem, most = self._problem, master.table.most
        for kind in np.flatnonzero(each).tolist():
            if most[kind] < problem.most_by_family[kind]:
                place = [problem.numbers.start + kind]
                limits = (r for r in master.table.rows if r.block == "branching")
                row = next(r for r in limits if r.upper == most[kind] and [*r.places] == place)
                self._add_decision(sums, row, float(each[kind]))
            else:
                sums.rows[stored.Count(kind)] += each[kind]
            sums.heights += most[kind]
        amounts = self._whole.loads[0][0]
        if (shared := total - float(most @ each)) < 0 and amounts.any():
            sums.entering += shared * (amounts / amounts.sum())

    def _name(self, row: Row) -> stored.Row:
        if (named := self._named.get(row.key)) is None:
            named = self._named[row.key] = self._new_name(row.family, row.index)
        return named

    def _new_name(self, family: object, index: Any) -> stored.Row:
        if isinstance(family, RankOne):
            return stored.RankOne(*index)
        if isinstance(family, InfeasiblePath):
            return stored.Infeasible(index[0], index[2:-1], not self._model.directed)
        if not isinstance(family, RoundedCapacity):
            return stored.Pair(index)
        clients = sorted(set(index))
        needed = [max(1, -(-int(one[clients].sum()) // limit)) for one, limit in self._whole.loads]
        needed = needed[: len(self._model.counted_loads())]
        return stored.Capacity(tuple(clients), needed.index(max(needed)))

    def _rounded(self, sums: _Sums, bound: float, is_priced: bool, is_ray: bool) -> Reason:
        """Rounding a dual down only raises reduced costs."""
        visits, clients = sums.entering + sums.leaving, self._whole.size - 1
        potentials = sums.leaving * (not is_priced)  # they cancel along a route
        duals = np.array([*sums.rows.values(), *sums.decisions.values()])
        weight = 3 * np.abs(duals).sum() + np.abs(visits).sum() + 2 * np.abs(potentials).max()
        unit = _NO_COSTS if is_ray else max(1, math.ceil(2 * weight * self._scale / LARGEST))
        scale = LARGEST / (2 * weight or 1) if is_ray else self._scale / unit
        largest = max(np.abs(duals).max(initial=0), np.abs(visits).max(), np.abs(potentials).max())
        shift = (
            _ROUNDINGS + 2 * len(sums.rows) * self._has_optional + _FLOAT_ERROR * largest * scale
        )
        loss = (
            2 * clients * (shift + 2) + sums.heights + len(sums.rows) * clients * self._has_optional
        )
        loss += _FLOAT_ERROR * weight * scale
        return Reason(
            is_priced,
            min(unit, _NO_COSTS),
            np.floor(visits * scale - shift).astype(np.int64),
            np.floor(potentials * scale).astype(np.int64),
            list(sums.rows),
            list(sums.decisions),
            np.floor(duals * scale).astype(np.int64),
            (math.inf if bound * scale > loss + 2 else -math.inf)
            if is_ray
            else (bound * scale - loss) * unit,
            loss * unit,
        )


_DEGREES = {
    "degrees.client": (1, 1),
    "degrees.enter": (1, 0),
    "degrees.leave": (0, 1),
    "fleet.depot_degree": (1, 1),
    "fleet.routes": (0, 1),
    "fleet": (0, 1),
}
"""By block: what a row counts of the steps into its vertex, and of those out of it."""
