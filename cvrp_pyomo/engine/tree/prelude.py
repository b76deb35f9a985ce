"""Branch-and-cut before branch-cut-and-price.

Where columns are long, pricing is dear and adds little to the bound. The rows alone may then
finish the job; if not, their cuts, duals and fixed links give column generation a good start,
and they go on beside it for as long as they might still finish first.
"""

import math
from dataclasses import replace

import numpy as np

from cvrp_pyomo.declare.families import ColumnCutFamily
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.rows import NO_PLACES, NO_VALUES
from cvrp_pyomo.engine.context import Steps
from cvrp_pyomo.engine.tree.tree import Tree

_PACE = 0.8  # the share of the gap that has to be closed when the work is spent
_SHARES = (0.02, 1.5), (0.1, 0.5)  # least and most: of its allowance, and of its rival's work


def without_columns(problem: Problem) -> Problem:
    """For a model whose `x` is substituted. Rows keep their places, so both masters share cuts."""
    rows = tuple(
        replace(row, lower=-math.inf, upper=math.inf, places=NO_PLACES, values=NO_VALUES)
        if problem.links in row.places
        else row
        for row in problem.rows
    )
    families = {k: f for k, f in problem.families.items() if not isinstance(f, ColumnCutFamily)}
    problem = replace(problem, coupled=False, rows=rows, families=families)
    return replace(problem, columns=(), columns_left_out=True)


class Prelude:
    """Gives a tree the work that its pace deserves."""

    def __init__(self, tree: Tree, allowance: float) -> None:
        self.tree = tree
        self._allowance = allowance
        self._start = self._first_bound = self._rival_start = 0.0

    def open(self) -> Steps[None]:
        """The root, and the nodes that its own allowance pays for."""
        yield from self._step()
        self._start, self._first_bound = self.tree.context.work, self.tree.bound
        yield from self._explore(0.0)

    def keep_up_with(self, main: Tree) -> Steps[None]:
        """The allowance grows with the work of column generation, while that is behind."""
        if main.bound <= self.tree.bound:
            yield from self._explore(main.context.work - self._rival_start)

    @property
    def has_proof(self) -> bool:
        return self.tree.bound > self.tree.context.incumbent.target or self.tree.bound == math.inf

    def _step(self) -> Steps[None]:
        self.tree.context.counts["prelude_nodes"] += 1
        return self.tree.step()

    def _explore(self, rival_work: float) -> Steps[None]:
        """More nodes, while the gap closes fast enough to end within the allowance."""
        tree, context = self.tree, self.tree.context
        while not tree.finished:
            gap = context.incumbent.target - self._first_bound
            closed = (tree.bound - self._first_bound) / gap if 0 < gap < math.inf else 0.0
            # The work of a tree grows about exponentially with the share of the gap that it closes.
            own, shared = (min(least ** (1 - closed / _PACE), most) for least, most in _SHARES)
            if context.work - self._start > own * self._allowance + shared * rival_work:
                return
            yield from self._step()

    def hand_over(self, main: Tree) -> None:
        first, listed = self.tree, main.context.problem.rows
        main.root.bound.value = first.bound
        if main.root.trail and first.root.trail:
            main.root.trail.reductions += first.root.trail.reductions
        main.context.other_work += first.context.work
        self._rival_start = main.context.work
        for block, source in first.solver.separator.sources.items():
            main.solver.separator.sources[block].recent = source.recent
        if (lp := first.root.lp) is None:
            return
        binding = np.flatnonzero((lp.duals != 0) | (np.arange(len(lp.rows)) < len(listed)))
        rows = (*listed, *(lp.rows[k] for k in binding[len(listed) :]))
        saved, forbidden = main.root.master, first.root.master.forbidden
        columns = saved.columns.avoiding(forbidden)
        main.root.master = replace(saved, rows=rows, columns=columns, forbidden=forbidden)
        main.solver.generator.centre = dict(zip(rows, lp.duals[binding].tolist(), strict=True))
