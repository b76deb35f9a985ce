"""Where solutions come in, from the LP, heuristics and workers, and are judged by the model."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from cvrp_pyomo.arrays import Floats
from cvrp_pyomo.declare.guard import blamed_on
from cvrp_pyomo.declare.mip import solve_mip
from cvrp_pyomo.engine.context import Context
from cvrp_pyomo.engine.separation import Separator
from cvrp_pyomo.engine.table import Columns
from cvrp_pyomo.protocols import Heuristic, Point, Proposal, Standing


class Intake:
    def __init__(
        self,
        context: Context,
        separator: Separator,
        heuristics: Sequence[Heuristic],
        on_solution: Callable[[], None],
    ) -> None:
        self._context = context
        self._separator = separator
        self._heuristics = heuristics
        self._on_solution = on_solution

    def offer(self, proposals: Iterable[Proposal]) -> None:
        problem = self._context.problem
        for values, columns in proposals if problem.takes_proposals else ():
            z = np.zeros(problem.size)
            if columns is not None and problem.columns is not None:
                z += np.bincount(Columns.of(problem, columns).places.items, minlength=problem.size)
            z[problem.x] = np.rint(values)
            self.consider(z)

    def consider(self, z: Floats, point: Point | None = None) -> None:
        """`z` is whole."""
        context, incumbent = self._context, self._context.incumbent
        point = point or new_point(context, values=z[context.problem.x])
        if incumbent.wants(point.values) and self._separator.admits(point, z):
            self.adopt(point.values)

    def adopt(self, x: Floats | None) -> None:
        """Take a solution that this model has admitted, here or in another process."""
        incumbent = self._context.incumbent
        if x is not None and incumbent.wants(x):
            with self._context.clock.lock:
                incumbent.accept(x)
            self._on_solution()

    def ask_heuristics(self, bound: float, point: Point, extra: float = 0.0) -> None:
        context, incumbent = self._context, self._context.incumbent
        for heuristic in self._heuristics:
            if bound <= incumbent.target:
                standing = Standing(incumbent.x, incumbent.target, bound, context.work, extra)
                with context.clock.phase("heuristic"), blamed_on(heuristic):
                    proposals = list(heuristic.propose(point, standing))
                self.offer(proposals)


def new_point(context: Context, **fields: Any) -> Point:
    model = context.problem.model

    def on_backend(mip: Any, cutoff: float = math.inf, *, first: bool = False) -> bool:
        context.counts["separation_mips"] += 1
        return solve_mip(context.new_backend(), mip, cutoff, first=first)

    return model.point_type(model=model, rng=context.rng, solve_mip=on_backend, **fields)
