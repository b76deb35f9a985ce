"""Where solutions come in, from the LP, heuristics and workers, and are judged by the model."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ragged
from cvrp_pyomo.common.backend import LpStatus
from cvrp_pyomo.common.errors import ModelError
from cvrp_pyomo.common.protocols import INTEGER_TOLERANCE, Outlook, Point, Proposal, Solution
from cvrp_pyomo.declare import mip
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.engine.context import Context
from cvrp_pyomo.engine.events import SolutionFound
from cvrp_pyomo.engine.master.table import Columns
from cvrp_pyomo.engine.node import audit
from cvrp_pyomo.engine.node.separation import Separator


class Intake:
    """`bound` gives what is proved for the solutions within the incumbent's target."""

    def __init__(self, context: Context, separator: Separator, bound: Callable[[], float]) -> None:
        self._context, self._separator, self._bound = context, separator, bound

    def offer(self, proposals: Iterable[Proposal]) -> None:
        for proposal in proposals if self._context.problem.takes_proposals else ():
            self.consider(self.coordinates(proposal), complete=proposal.own is not None)

    def coordinates(self, proposal: Proposal) -> Floats:
        problem, (values, columns, own) = self._context.problem, proposal
        z = np.zeros(problem.size)
        if columns is not None and problem.columns:
            z += np.bincount(Columns.of(problem, columns).places.items, minlength=problem.size)
        z[problem.x], z[problem.own.at] = values, 0 if own is None else own
        return problem.rounded(z)

    def consider(self, z: Floats, point: Point | None = None, complete: bool = True) -> None:
        """`z` is rounded. Unless it is `complete` and admitted, its own values are found anew."""
        has_own = bool(self._context.problem.own.variables)
        if (complete or not has_own) and self._improves(z, point):
            self._accept(z)
        elif has_own and (found := self._completed(z)) is not None and self._improves(found):
            self._accept(found)

    def ask_heuristic(self, bound: float, point: Point, extra: float = 0.0) -> None:
        context, incumbent = self._context, self._context.incumbent
        if context.heuristic is not None and bound <= incumbent.target:
            outlook = Outlook(incumbent.best, bound, context.work, extra)
            with context.clock.phase("heuristic"):
                proposals = list(context.heuristic.propose(point, outlook))
            self.offer(proposals)

    def _wants(self, z: Floats) -> bool:
        incumbent = self._context.incumbent
        unjudged = incumbent.best is not None and incumbent.z is None
        return unjudged or incumbent.wants(incumbent.cost_of(z))

    def _improves(self, z: Floats, point: Point | None = None) -> bool:
        return self._wants(z) and self._separator.admits(point or new_point(self._context, z))

    def _completed(self, z: Floats) -> Floats | None:
        """Lazy rows join the listed ones as they are found."""
        rows = dict.fromkeys(self._context.problem.rows)
        while (found := _with_own_values(self._context, z, rows)) is not None:
            point = new_point(self._context, found)
            lazy = self._separator.broken_constraints(point) if self._wants(found) else []
            if rows.keys() >= set(lazy):
                break
            rows.update(dict.fromkeys(lazy))
        return found

    def _accept(self, z: Floats) -> None:
        context, incumbent, problem = self._context, self._context.incumbent, self._context.problem
        try:
            routes = problem.model.trace(z[problem.x])
        except ModelError:
            if not context.relaxed:
                raise
            routes = None
        if routes is not None and not problem.columns:
            z = z.copy()
            z[problem.links] = len(routes)  # a prelude's solution also serves the main tree
        solution = Solution(incumbent.cost_of(z), routes, z)
        bound = self._bound() if solution.cost <= incumbent.target else -math.inf
        with context.clock.lock:
            incumbent.accept(solution)
            for source, rows in self._separator.known_rows():
                audit.check_rows(context, source, rows)
            audit.check_bound(context, bound)
        context.emit(SolutionFound)
        columns = Ragged.of(routes or [])
        point = new_point(context, z, columns=columns, weights=np.ones(len(columns)))
        audit.check_cuts(context, self._separator.sources.values(), point)


def _with_own_values(context: Context, z: Floats, rows: Iterable[Row]) -> Floats | None:
    """The cheapest for this `x`, by a small MIP over the rows that have own variables."""
    problem, backend = context.problem, context.new_backend()
    own, z = problem.own, z.copy()
    z[own.at] = 0
    if np.any(own.lower > own.upper):
        return None
    remainders = []
    for row in rows:
        if len(row.places) and row.places[-1] >= own.at.start:
            given, mine = float(row.values @ z[row.places]), row.places >= own.at.start
            terms = row.places[mine] - own.at.start, row.values[mine]
            remainders.append(Row(*row.key, row.lower - given, row.upper - given, *terms))
    costs = problem.objective[own.at]
    mip.load(backend, costs / (np.abs(costs).max() or 1), own.lower, own.upper, remainders)
    if backend.solve("dual") != LpStatus.OPTIMAL:
        return None
    values = backend.primal()
    if np.any(np.abs(values - np.rint(values))[own.integer] > INTEGER_TOLERANCE):
        if (whole := backend.solve_mip(np.flatnonzero(own.integer)).values) is None:
            return None
        values = whole
    z[own.at] = values
    return problem.rounded(z)


def new_point(context: Context, z: Floats, **fields: Any) -> Point:
    problem, own = context.problem, context.problem.own

    def on_backend(model: Any, cutoff: float = math.inf, *, first: bool = False) -> bool:
        context.counts["separation_mips"] += 1
        return mip.solve_mip(context.new_backend(), model, cutoff, first=first)

    values = list(zip(own.variables, z[own.at].tolist(), strict=True))
    integers = [pair for pair, whole in zip(values, own.integer, strict=True) if whole]
    for place, one in enumerate(problem.columns, problem.numbers.start):
        if problem.objective[place]:
            integers.append((one.block.number, float(z[place])))
    x = np.maximum(z[problem.x], 0.0)
    if np.all(np.abs(x - np.rint(x)) <= INTEGER_TOLERANCE):
        integers += problem.model.unsettled(np.rint(x))
    point: Point = problem.model.point_type(
        model=problem.model,
        values=x,
        coordinates=z,
        costs=problem.costs,
        variables={variable.name: value for variable, value in values},
        unsettled=[one for one in integers if abs(one[1] - round(one[1])) > INTEGER_TOLERANCE],
        rng=context.rng,
        solve_mip=on_backend,
        **fields,
    )
    return point
